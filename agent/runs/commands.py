"""The user's commands to a run. Each waits as a file until the holder of the lock journals it."""

import json
import time
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from agent.runs.folder import RunFolder
from network_store import InputError
from network_store.files import replacing

FORMAT_VERSION = 1


def _new_id() -> str:
    """The ids sort in the order in which the commands were given."""
    return f"{time.time_ns():020}-{uuid.uuid4().hex[:8]}"


@dataclass(frozen=True)
class SteeringCommand:
    """The lists are added to those of the scenario, after its keys have got the `changes`."""

    changes: dict[str, Any] = field(default_factory=dict)
    exclude: list[str] = field(default_factory=list)
    explore: list[str] = field(default_factory=list)
    reactions: list[str] = field(default_factory=list)
    known_energies: list[dict[str, Any]] = field(default_factory=list)
    directory: str = "."  # for relative paths
    id: str = field(default_factory=_new_id)


class CommandQueue:
    def __init__(self, run: RunFolder):
        self._folder = run.path / "commands"

    def submit(self, command: SteeringCommand) -> None:
        try:
            text = json.dumps({"format_version": FORMAT_VERSION} | asdict(command), default=_plain)
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"the command cannot be stored: {error}") from None
        self._folder.mkdir(exist_ok=True)
        with replacing(self._path(command.id)) as file:
            file.write(text)

    def first(self) -> SteeringCommand | None:
        for path in sorted(self._folder.glob("[!.]*.json")) if self._folder.exists() else ():
            try:
                fields = json.loads(path.read_bytes())
                if (version := fields.pop("format_version")) != FORMAT_VERSION:
                    raise ValueError(f"it has format version {version}")
                return SteeringCommand(**fields | {"id": path.stem})
            except (ValueError, TypeError, LookupError, AttributeError) as error:
                self.close(path.stem, f"{path} is no command that this kinscout reads: {error}")
        return None

    def is_waiting(self, id: str) -> bool:
        return self._path(id).exists()

    def close(self, id: str, refusal: str = "") -> None:
        if refusal:
            with replacing(self._path(id).with_suffix(".refused")) as file:
                file.write(refusal)
        self._path(id).unlink(missing_ok=True)

    def take_refusal(self, id: str) -> str:
        """Return why a closed command was refused, or an empty text if it was carried out."""
        if not (path := self._path(id).with_suffix(".refused")).exists():
            return ""
        refusal = path.read_text(encoding="utf-8")
        path.unlink()
        return refusal

    def _path(self, id: str) -> Path:
        return self._folder / f"{id}.json"


def _plain(value: Any) -> object:
    if isinstance(value, Path):
        return str(value)
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} is no value of a scenario")
    return value.tolist()
