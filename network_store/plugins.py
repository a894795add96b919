"""Python objects that a scenario names as `file.py:Name` or `module:Name`."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from network_store.errors import InputError


def names_an_object(target: str) -> bool:
    source, _, name = target.rpartition(":")
    return bool(source) and source.isprintable() and all(map(str.isidentifier, name.split(".")))


def load_object(target: str) -> Any:
    source, _, name = target.rpartition(":")
    found = _module_at(Path(source).absolute()) if source.endswith(".py") else import_module(source)
    for part in name.split("."):
        if not hasattr(found, part):
            raise InputError(f"{source} has no class '{name}'")
        found = getattr(found, part)
    return found


def _module_at(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    sys.path.insert(0, str(path.parent))
    spec = spec_from_file_location("kinscout_driver", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
