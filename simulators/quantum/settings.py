"""The scenario keys of the quantum chemistry. See docs/chemistry/search.md."""

import json
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, JsonValue, field_validator, model_validator

from network_store.plugins import names_an_object
from network_store.settings import Positive, Settings
from simulators.quantum.solvents import PROTIC, Solvent

MOST_ATOMS = 120
MOST_RELAYS = 3  # molecules that pass a proton on in one transition state
COMPOSITE_BASES = {"b97-3c": "def2-mTZVP", "r2scan-3c": "def2-mTZVPP", "wb97x-3c": "Grimme vDZP"}


def _as_a_list(given: object) -> object:
    return [given] if isinstance(given, str | dict) else given


_OR_ONE = BeforeValidator(_as_a_list)
Method = Literal["GFN2", "GFN1", "IPEA1"]
Program = Literal["orca", "gaussian", "nwchem", "psi4", "mopac", "xtb", "pyscf", "tblite"]
Text = Annotated[str, Field(pattern=r"^[^\x00]*$", max_length=100_000)]
_Reaction = Annotated[str, Field(max_length=10_000)]
# IPEA1 is left out: it has the hydration of acetaldehyde 130 kJ/mol below the other two.
_ENSEMBLE: list[Method] = ["GFN2", "GFN1"]

_OF_ANY_LEVEL = {"program", "calculator", "directory", "sigma", "computes"}
_OF_A_PROGRAM = {"method", "basis", "keywords", "input", "command"}
_OWN_KEYS: dict[str | None, set[str]] = {
    None: {"options", "elements", "own_solvent"},
    "tblite": {"method"},
    "pyscf": {"method", "basis"},
    "mopac": _OF_A_PROGRAM - {"basis", "input"},
    "xtb": _OF_A_PROGRAM - {"basis"},
}


class Dft(Settings):
    functional: str = "m06-2x"
    basis: str = "6-31+g**"
    sigma: Positive | None = None  # kJ/mol, of a barrier after refinement; None: as calibrated

    def __str__(self) -> str:
        return f"{self.functional}/{self.basis}"

    @property
    def own_basis(self) -> str | None:
        """The basis set that a composite method is defined with."""
        plain = self.functional.lower().replace("-", "").replace("_", "")
        return next((v for k, v in COMPOSITE_BASES.items() if k.replace("-", "") == plain), None)


class LevelSettings(Settings):
    """A level of theory. docs/chemistry/programs.md explains the keys."""

    program: Program | None = None
    method: Text = ""
    basis: Text = ""
    keywords: Text = ""
    input: Text = ""
    command: Annotated[list[Text], _OR_ONE] = Field(default_factory=list)
    calculator: str | None = None
    options: dict[str, JsonValue] = Field(default_factory=dict)
    elements: list[str] = Field(default_factory=list)
    own_solvent: bool | None = None  # None: if an option names one
    directory: str = "."  # for relative paths; the scenario's folder unless it is given
    sigma: Positive | None = None  # kJ/mol, of a barrier
    computes: Literal["energies", "structures", "frequencies"] = "structures"

    @field_validator("program", mode="before")
    @classmethod
    def _in_any_case(cls, given: object) -> object:
        return given.lower() if isinstance(given, str) else given

    @field_validator("calculator")
    @classmethod
    def _can_be_imported(cls, given: str | None) -> str | None:
        if given is not None and not names_an_object(given):
            raise ValueError("it should be 'module:Class', 'module:function' or 'file.py:Class'")
        return given

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.program is None) == (self.calculator is None):
            raise ValueError("a level of theory needs either a 'program' or a 'calculator'")
        allowed = _OWN_KEYS.get(self.program, _OF_A_PROGRAM)
        if stray := sorted(self.model_dump(exclude_defaults=True).keys() - allowed - _OF_ANY_LEVEL):
            raise ValueError(
                f"{self.program or 'a calculator'} has no '{stray[0]}'; it takes "
                + ", ".join(sorted(allowed))
            )
        if self.program == "tblite" and self.method not in ("", *get_args(Method)):
            raise ValueError(f"tblite's method is one of {', '.join(get_args(Method))}")
        if self.program in ("orca", "gaussian") and not (self.method or self.keywords):
            raise ValueError(f'{self.program} needs its keywords, such as "B3LYP def2SVP"')
        return self

    def as_dft(self) -> Dft:
        dft = Dft(functional=self.method or Dft().functional)
        given = "" if self.basis == dft.basis else self.basis
        return Dft(functional=dft.functional, basis=given or dft.own_basis or dft.basis)

    def identity(self) -> dict[str, object]:
        """Return the keys that a resumed run must keep. The program's path may change."""
        return self.model_dump(exclude={"command", "directory"}, exclude_defaults=True)

    def method_keys(self) -> str:
        """Return, as JSON, the keys that the result of a single calculation depends on."""
        keys = {k: v for k, v in self.identity().items() if k not in ("sigma", "computes")}
        return json.dumps(keys, sort_keys=True)


class SinglePointSettings(LevelSettings):
    """A level above `refine`, which computes energies on the geometries of that level."""

    computes: Literal["energies"] = "energies"


FOR_METALS = Dft(functional="mn15", basis="def2-svp")
THIRD_LEVEL = SinglePointSettings(program="pyscf", method="revdsd-pbep86-d4", basis="ma-def2-tzvp")


class Theory(Settings):
    """The solvent and the levels of theory, which are all that a refinement needs."""

    solvent: Solvent | None = None
    search: LevelSettings | None = None
    refine: LevelSettings | None = None
    dft: Dft = Dft()  # short for a `refine` by PySCF
    single_points: Annotated[list[SinglePointSettings] | None, _OR_ONE] = None  # cheapest first
    rotor_cutoff: Positive | None = None  # 1/cm, at the final level; None: 25
    diffusion_limit: Positive | None = None  # L/(mol s); None: as suits a liquid, or a gas

    @model_validator(mode="after")
    def _names_each_level_once(self) -> Self:
        if self.refine and self.dft != Dft():
            raise ValueError("'dft' and 'refine' both name the refinement's level; keep one")
        if self.search and self.search.computes != "structures":
            raise ValueError("'computes' belongs to 'refine', not to 'search'")
        return self

    @property
    def searching(self) -> LevelSettings:
        return self.search or LevelSettings(program="tblite")

    @property
    def refining(self) -> LevelSettings:
        dft = self.dft
        short = LevelSettings(
            program="pyscf", method=dft.functional, basis=dft.basis, sigma=dft.sigma
        )
        return self.refine or short

    @property
    def further_levels(self) -> list[SinglePointSettings]:
        return self.single_points or []

    def named_levels(self) -> list[tuple[str, LevelSettings]]:
        """Return all levels, cheapest first, each with its key in the scenario."""
        many = len(self.further_levels) > 1
        above = [
            (f"single_points{f'[{i}]' * many}", each) for i, each in enumerate(self.further_levels)
        ]
        return [("search", self.searching), ("refine", self.refining), *above]


class Chemistry(Theory):
    reactants: dict[str, Annotated[float, Field(ge=0)]] = Field(min_length=1)  # SMILES or file
    reactions: Annotated[list[_Reaction], _OR_ONE] = Field(default=[], max_length=1000)
    blind: bool = True
    max_atoms: Annotated[int, Field(ge=2, le=MOST_ATOMS)] | None = None  # None: by the reactants
    max_carbons: Annotated[int, Field(ge=0)] | None = None
    max_barrier: Positive | None = None  # kJ/mol; None: the kinetics decide
    max_relay: Annotated[int, Field(ge=0, le=MOST_RELAYS)] | None = None  # None: the most
    racemic: bool | None = None  # None: unless a reactant is one enantiomer
    seeds: int = Field(default=3, ge=1, le=100)
    sigma: Positive | None = None  # kJ/mol, of a barrier, on top of the methods' disagreement
    methods: list[Method] = Field(default=_ENSEMBLE, min_length=1, max_length=3)
    draws: int = Field(default=12, ge=1, le=300)  # members for each method

    @field_validator("methods")
    @classmethod
    def _each_once(cls, methods: list[Method]) -> list[Method]:
        if len(set(methods)) < len(methods):
            raise ValueError("each method should be listed once")
        return methods

    @model_validator(mode="after")
    def _seeks_something(self) -> Self:
        if not (self.blind or self.reactions):
            raise ValueError("with blind = false nothing is sought, unless you name 'reactions'")
        return self

    @model_validator(mode="after")
    def _has_one_ensemble(self) -> Self:
        if self.search and self.search.sigma and self.sigma:
            raise ValueError("'sigma' and 'search.sigma' say the same; keep one")
        if self.searching.program != "tblite" and self.methods != _ENSEMBLE:
            raise ValueError("'methods' are those of tblite, so they do not go with this 'search'")
        return self

    @property
    def searching(self) -> LevelSettings:
        level = super().searching
        return level.model_copy(update={"sigma": level.sigma or self.sigma})

    @property
    def is_handed(self) -> bool:
        return self.racemic is False

    @property
    def most_relays(self) -> int:
        return MOST_RELAYS if self.max_relay is None else self.max_relay

    def too_large(self, symbols: tuple[str, ...]) -> str:
        """Return the limit that these atoms exceed, or an empty string."""
        if len(symbols) > (most := self.max_atoms or MOST_ATOMS):
            return f"max_atoms = {most}"
        if self.max_carbons is not None and symbols.count("C") > self.max_carbons:
            return f"max_carbons = {self.max_carbons}"
        return ""


class RunChemistry(Chemistry):
    """The scenario's keys, and what `describe` has learnt of the reactants."""

    relays: dict[str, float] = Field(default={})  # mol/L, by the name of a protic species
    spectator: str = ""  # the solvent's name, if it is there only to relay protons

    @property
    def protic_solvent(self) -> str:
        """The solvent's SMILES, or an empty string if it can relay no proton."""
        return PROTIC[self.solvent][0] if self.solvent in PROTIC else ""
