"""The [explorer] table of a scenario."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from network_store import InputError
from network_store.errors import suggestion
from network_store.formats.options import ReadingOptions
from network_store.settings import Positive, Settings, validate
from simulators.autonetgen.recipe import Recipe


class ExplorerSettings(Settings):
    """How trials are run. None of this changes what they find."""

    timeout: Positive = 86400.0  # s for one attempt
    retries: int = Field(default=2, ge=0, le=100)
    cpus: int = Field(default=1, ge=1)
    resources: dict[str, Positive] = Field(default_factory=dict)


class TableSettings(ExplorerSettings, ReadingOptions):  # type: ignore[misc]  # both are frozen
    kind: Literal["table"]
    network: str


class AutoNetGenSettings(ExplorerSettings, Recipe):
    kind: Literal["autonetgen"]


AnyExplorerSettings = TableSettings | AutoNetGenSettings
_KINDS: dict[str, type[AnyExplorerSettings]] = {
    "table": TableSettings,
    "autonetgen": AutoNetGenSettings,
}


def read_explorer_settings(
    values: dict[str, Any], source: object, folder: Path
) -> AnyExplorerSettings:
    kind = values.get("kind")
    if not isinstance(kind, str) or kind not in _KINDS:
        cause = "is missing" if kind is None else f"is {kind!r}"
        hint = suggestion(str(kind), _KINDS) or f"; choose from {', '.join(_KINDS)}"
        raise InputError(f"{source}: 'explorer.kind' {cause}{hint}")
    for key in ("network", "energies", "covariance"):
        if isinstance(values.get(key), str):
            values = values | {key: str((folder / values[key]).absolute())}
    settings: AnyExplorerSettings = validate(_KINDS[kind], values, source, prefix="explorer.")
    return settings
