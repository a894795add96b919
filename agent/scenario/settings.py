"""Scenario files: what to explore, and how. docs/scenarios.md lists the keys."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    JsonValue,
    ValidationInfo,
    field_validator,
    model_validator,
)

from agent.scenario.explorer import AnyExplorerSettings, QuantumSettings, read_explorer_settings
from network_store import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import MAX_MEMBERS
from network_store.formats.common.text import read_text
from network_store.formats.recipes import read_recipe
from network_store.quantities import energy_with_error, has_unit, kelvin, seconds
from network_store.settings import Duration, Positive, Settings, require_shallow, validate
from network_store.units import energy_unit

FORMAT_VERSION = 1
_KEYED_BY_NAMES = ("concentrations", "reactants", "feed", "resources")  # A name may hold a dot.
TARGET_KINDS = ("amount", "ratio", "time", "turnover_frequency")
Name = Annotated[str, Field(min_length=1, max_length=10_000)]
Names = Annotated[list[Name], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class ExplorationSettings(Settings):
    stopping: Literal["flux", "full-network"] = "flux"
    ranking: Literal["flux", "peak-rate", "concentration"] = "flux"
    flux_share: float = Field(default=1e-3, ge=0)  # of the tolerance
    species_per_step: int = Field(default=1, ge=1)
    exclude: Names = Field(default=[])  # species and reactions
    explore: Names = Field(default=[])  # species, whatever their flux


class KnownEnergySettings(Settings):
    """A free energy in kJ/mol, at the run's temperature and 1 mol/L."""

    reaction: Name  # its equation or its id
    barrier: Annotated[float, Field(ge=0, le=2000)] | None = None
    reaction_energy: Annotated[float, Field(ge=-2000, le=2000)] | None = None
    sigma: float = Field(default=4.0, ge=0, le=200)

    @model_validator(mode="before")
    @classmethod
    def _with_their_units(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        values = dict(given)
        for key in ("sigma", "barrier", "reaction_energy"):
            if isinstance(values.get(key), str):
                values[key], error = energy_with_error(values[key])
                values |= {} if error is None else {"sigma": error}
        return values

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if (self.barrier is None) == (self.reaction_energy is None):
            raise ValueError("each of the known_energies needs a barrier or a reaction_energy")
        return self

    def __str__(self) -> str:
        is_barrier = self.barrier is not None
        name, value = (
            ("barrier", self.barrier) if is_barrier else ("reaction energy", self.reaction_energy)
        )
        return f"the {name} of {self.reaction} is {value:g} ± {self.sigma:g} kJ/mol"


Pair = Annotated[list[str], Field(min_length=2, max_length=2)]


class TargetSettings(Settings):
    """Has exactly one of its first four keys."""

    amount: str | None = None
    ratio: Pair | None = None
    time: Annotated[float, Field(gt=0, lt=1)] | None = None  # to this conversion
    turnover_frequency: str | None = None  # of this product
    tolerance: float = Field(default=0.05, ge=1e-4, le=10)  # relative

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in TARGET_KINDS) != 1:
            raise ValueError(f"each of the targets needs exactly one of {', '.join(TARGET_KINDS)}")
        if self.ratio and self.ratio[0] == self.ratio[1]:
            raise ValueError(f"the target has the ratio of '{self.ratio[0]}' to itself")
        return self


class ReportSettings(Settings):
    seed: int = Field(default=0, ge=0)
    energy_unit: str | None = None  # of the report; None: the network's own
    interval: float = Field(default=0.9, gt=0, lt=1)
    report: bool = True

    @field_validator("energy_unit")
    @classmethod
    def _is_a_unit(cls, unit: str | None) -> str | None:
        return unit and energy_unit(unit)


class FitSettings(ReportSettings):
    temperature: Positive | None = None
    members: int = Field(default=513, ge=3, le=MAX_MEMBERS)

    @field_validator("temperature", mode="before")
    @classmethod
    def _with_its_unit(cls, given: object) -> object:
        return kelvin(given) if isinstance(given, str) else given


class AnalysisSettings(ReportSettings):
    targets: list[TargetSettings] | None = Field(default=None, max_length=50)  # None: inferred
    compare: list[Pair] = Field(default_factory=list, max_length=50)
    confidence: float = Field(default=0.9, ge=0, le=1)  # gamma
    flux_threshold: Positive | None = None  # G_min
    time_points: int = Field(default=1000, ge=10, le=100_000)  # U
    morris_samples: int = Field(default=5, ge=1)  # C
    refine: bool = True
    refine_by: Literal["structure", "reaction"] | None = None  # None: as suits the explorer
    substrate: str | None = None
    product: str | None = None
    catalyst: str | None = None
    target_conversion: float = Field(default=0.5, gt=0, lt=1)
    rate_time: Duration | None = None
    rate_control: bool | None = None  # None: unless the network is large
    rate_control_at: Literal["composition", "product"] = "composition"
    labels: Names = Field(default=[], max_length=100)  # of isotopes
    label_tunnelling: Literal["none", "wigner", "eckart"] | None = None  # None: as it was read

    @field_validator("labels")
    @classmethod
    def _can_be_read(cls, given: list[str]) -> list[str]:
        if given:
            from network_store.molecules.isotopes import parse_label  # It loads the periodic table.

            for text in given:
                parse_label(text)
        return given

    @field_validator("targets", mode="before")
    @classmethod
    def _names_are_amounts(cls, given: object) -> object:
        entries = [given] if isinstance(given, str | dict) else given
        if not isinstance(entries, list):
            return given
        return [{"amount": each} if isinstance(each, str) else each for each in entries]

    @field_validator("compare", mode="before")
    @classmethod
    def _in_pairs(cls, given: object) -> object:
        """A list of names compares the first with each of the others."""
        if not isinstance(given, list) or not given or isinstance(given[0], list):
            return given
        if len(given) < 2 or given[0] in given[1:]:
            raise ValueError('it should name two different species or more, as in ["R", "S"]')
        return [[given[0], other] for other in given[1:]]


class Budget(Settings):
    steps: Annotated[int, Field(ge=1)] | None = None
    reactions: Annotated[int, Field(ge=1)] | None = None
    seconds: Duration | None = None
    refinements: Annotated[int, Field(ge=0)] | None = None


class KineticsSettings(Settings):
    """What a run and the analysis of a fixed network have in common."""

    t_max: float = Field(ge=1e-30, le=1e30)
    temperature: Positive | None = None
    tolerance: Positive | None = None  # epsilon
    analysis: AnalysisSettings = AnalysisSettings()

    @field_validator("t_max", "temperature", mode="before")
    @classmethod
    def _with_its_unit(cls, given: object, field: ValidationInfo) -> object:
        read = seconds if field.field_name == "t_max" else kelvin
        return read(given) if isinstance(given, str) else given


class Scenario(KineticsSettings):
    format_version: Literal[1] = 1
    seed: int = 0
    concentrations: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    recipe: list[dict[str, JsonValue]] = Field(default_factory=list)  # as `Recipe.entries`
    explorer: AnyExplorerSettings
    exploration: ExplorationSettings = Field(default=ExplorationSettings(), validate_default=True)
    budget: Budget = Budget()
    known_energies: list[KnownEnergySettings] = Field(default=[], max_length=1000)
    store: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None  # a folder that runs share

    @field_validator("exploration")
    @classmethod
    def _ranks_molecules_by_concentration(
        cls, given: ExplorationSettings, earlier: ValidationInfo
    ) -> ExplorationSettings:
        """The gross flux favours traces in fast equilibria, which real chemistry is full of."""
        is_quantum = isinstance(earlier.data.get("explorer"), QuantumSettings)
        if is_quantum and "ranking" not in given.model_fields_set:
            return given.model_copy(update={"ranking": "concentration"})
        return given


def read_scenario(path: Path, changes: Mapping[str, Any]) -> Scenario:
    if path.is_dir():
        raise InputError(f"{path}: a folder, not a scenario; `kinscout analyze` takes a network")
    try:
        values = tomllib.loads(read_text(path, Diagnostics()))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    return make_scenario(values, changes, path, path.parent)


def make_scenario(
    values: Mapping[str, Any], changes: Mapping[str, Any], source: object, folder: Path
) -> Scenario:
    """`changes` has dotted keys, and None for a key's default. Paths are relative to `folder`."""
    tables = {key: dict(v) if isinstance(v, Mapping) else v for key, v in values.items()}
    for dotted, value in changes.items():
        _set(tables, dotted, value, source)
    require_shallow(tables, source)
    version = tables.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{source}: format version {version} needs a newer kinscout")
    if isinstance(explorer := tables.get("explorer"), dict):
        if stray := [key for key in explorer if key in (*KineticsSettings.model_fields, "seed")]:
            raise InputError(f"{source}: '{stray[0]}' belongs above the first [table] line")
        is_sbml = str(explorer.get("network")).lower().endswith((".xml", ".sbml"))
        explorer |= {"in_seconds": True} if is_sbml and has_unit(tables.get("t_max")) else {}
        tables["explorer"] = read_explorer_settings(explorer, source, folder)
    if (store := tables.get("store")) and isinstance(store, str | os.PathLike):
        tables["store"] = str((folder / Path(store).expanduser()).absolute())
    if "recipe" in tables:
        given: Any = tables["recipe"]
        problems = Diagnostics()
        with problems.at(source):
            own = folder / given if isinstance(given, str) else given
            tables["recipe"] = read_recipe(own, problems).entries()
        problems.report()
    return validate(Scenario, tables, source)


def _set(table: dict[str, Any], dotted: str, value: object, source: object) -> None:
    name, key = "", dotted
    while "." in key and name not in _KEYED_BY_NAMES:
        name, _, key = key.partition(".")
        if not isinstance(inner := table.get(name) or {}, Mapping):
            raise InputError(f"{source}: '{name}' is not a table, so '{dotted:.200}' cannot be set")
        table[name] = dict(inner)
        table = table[name]
    table[key] = value
    if value is None:
        del table[key]


def stored_scenario(record: Mapping[str, Any]) -> Scenario:
    """From `Scenario.model_dump()`, which spells out every default and has absolute paths."""
    return make_scenario(record, {}, "the run's scenario", Path())
