"""The [explorer] table of a scenario."""

from pathlib import Path
from typing import Annotated, Any, Literal, cast

from pydantic import ByteSize, Field, JsonValue, TypeAdapter, ValidationInfo, field_validator

from network_store import InputError
from network_store.errors import suggestion
from network_store.formats.common.options import ReadingOptions
from network_store.plugins import names_an_object
from network_store.settings import Duration, Positive, Settings, validate
from simulators.autonetgen.blueprint import Blueprint
from simulators.quantum.settings import Chemistry, Theory

_LEVEL_KEYS = ("search", "refine", "single_points")
_LEAST_MEMORY = 10**7  # bytes; a smaller number has lost its unit
Timeouts = Duration | Annotated[list[Duration], Field(min_length=1)]


class ExplorerSettings(Settings):
    """How trials are run. None of this changes what they find."""

    timeout: Timeouts = 86400.0  # s for one attempt; a list is by level, for a small molecule
    max_outage: Duration = 21600.0  # s
    retries: int = Field(default=2, ge=0, le=100)
    cpus: int = Field(default=1, ge=1)
    memory: int | None = None  # bytes
    resources: dict[str, Positive] = Field(default_factory=dict)
    scratch: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None  # on each node
    keep_files: int = 10**9  # bytes, of the calculations' inputs and outputs
    max_waste: float = Field(default=0.15, ge=0)  # wasted speculative calls per needed call

    @field_validator("memory", "keep_files", mode="before")
    @classmethod
    def _in_bytes(cls, given: object, field: ValidationInfo) -> int | None:
        if given is None or (given == 0 and field.field_name == "keep_files"):
            return given
        try:
            size = int(TypeAdapter(ByteSize).validate_python(given))
        except (ValueError, OverflowError):
            size = 0
        if size < _LEAST_MEMORY:
            raise ValueError('it should be a size of at least 10 MB with its unit, such as "4 GB"')
        return size


class OwnDriver(Settings):
    directory: str  # where it runs; the scenario's folder unless it is given
    options: dict[str, JsonValue] = Field(default_factory=dict)
    diffusion_limit: Positive | None = None  # L/(mol s)


class Command(OwnDriver):
    kind: Literal["command"]
    command: list[Annotated[str, Field(pattern=r"^[^\x00]*$")]] = Field(min_length=1)


class PythonClass(OwnDriver):
    kind: Literal["python"]
    driver: str

    @field_validator("driver")
    @classmethod
    def _names_a_class(cls, driver: str) -> str:
        if not names_an_object(driver):
            raise ValueError("it should be 'file.py:Class' or 'module:Class'")
        return driver


class QuantumRefiner(Theory):
    kind: Literal["quantum"]


class TableSettings(ExplorerSettings, ReadingOptions):  # type: ignore[misc]  # both are frozen
    kind: Literal["table"]
    network: str
    residence_time: Duration | None = None
    refiner: Command | PythonClass | QuantumRefiner | None = None


class AutoNetGenSettings(ExplorerSettings, Blueprint):
    kind: Literal["autonetgen"]


class QuantumSettings(ExplorerSettings, Chemistry):
    kind: Literal["quantum"]
    timeout: Timeouts = Field(default=[3600.0, 3600.0, 21600.0])


class CommandSettings(ExplorerSettings, Command):
    pass


class PythonSettings(ExplorerSettings, PythonClass):
    pass


AnyExplorerSettings = (
    TableSettings | AutoNetGenSettings | QuantumSettings | CommandSettings | PythonSettings
)
DriverSettings = Command | PythonClass | Theory

_KINDS: dict[str, type[Settings]] = {
    "table": TableSettings,
    "autonetgen": AutoNetGenSettings,
    "quantum": QuantumSettings,
    "command": CommandSettings,
    "python": PythonSettings,
}
_REFINER_KINDS: dict[str, type[Settings]] = {
    "quantum": QuantumRefiner,
    "command": Command,
    "python": PythonClass,
}


def read_explorer_settings(
    values: dict[str, Any], source: object, folder: Path
) -> AnyExplorerSettings:
    if values.get("kind") == "table" and values.get("refiner") is not None:
        refiner = _read(_REFINER_KINDS, values["refiner"], "explorer.refiner", source, folder)
        values = values | {"refiner": refiner}
    return cast(AnyExplorerSettings, _read(_KINDS, values, "explorer", source, folder))


def _read(
    kinds: dict[str, type[Settings]], values: Any, table: str, source: object, folder: Path
) -> Settings:
    if not isinstance(values, dict):
        raise InputError(f"{source}: '{table}' should be a table")
    kind = values.get("kind")
    if not isinstance(kind, str) or kind not in kinds:
        cause = "is missing" if kind is None else f"is {kind!r}"
        hint = suggestion(str(kind), kinds) or f"; choose from {', '.join(kinds)}"
        raise InputError(f"{source}: '{table}.kind' {cause}{hint}")
    if isinstance(values.get("command"), str):
        raise InputError(
            f"{source}: no shell is used, so '{table}.command' should be a list of the program "
            'and its arguments, such as ["python3", "driver.py"]'
        )
    for key in _LEVEL_KEYS:
        if kind == "quantum" and isinstance(values.get(key), str):
            raise InputError(
                f"{source}: '{table}.{key}' should be a table, such as "
                '{program = "orca", keywords = "r2SCAN-3c"}'
            )
    if issubclass(kinds[kind], OwnDriver):
        values = {"directory": "."} | values
    return validate(kinds[kind], _with_absolute_paths(values, folder), source, prefix=f"{table}.")


def _with_absolute_paths(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    def absolute(path: str) -> str:
        return str((folder / path).absolute())

    def with_directory(level: object) -> object:
        if isinstance(level, list):
            return [with_directory(each) for each in level]
        if isinstance(level, dict) and isinstance(place := level.get("directory", "."), str):
            return level | {"directory": absolute(place)}
        return level

    paths = {key: values.get(key) for key in ("network", "energies", "covariance", "directory")}
    values = values | {key: absolute(path) for key, path in paths.items() if isinstance(path, str)}
    if values["kind"] == "quantum" and isinstance(reactants := values.get("reactants"), dict):
        values["reactants"] = {
            absolute(given) if str(given).lower().endswith(".xyz") else given: c0
            for given, c0 in reactants.items()
        }
    if values["kind"] == "quantum" and isinstance(reactions := values.get("reactions"), list):
        is_file = (str(given).lower().endswith(".xyz") for given in reactions)
        values["reactions"] = [
            absolute(r) if f else r for r, f in zip(reactions, is_file, strict=True)
        ]
    for key in values.keys() & _LEVEL_KEYS if values["kind"] == "quantum" else ():
        values[key] = with_directory(values[key])
    return values
