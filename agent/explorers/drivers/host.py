"""The program that serves a Python class as a driver. Its argument is `file.py:Class` or
`module:Class`."""

import faulthandler
import json
import os
import sys
import traceback
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from network_store.errors import InputError

PROTOCOL = 1
_REQUESTS = ("describe", "trials", "run", "refine")


def serve(target: str) -> None:
    # Whatever the class or its native libraries print must stay out of the replies.
    replies, requests = os.fdopen(os.dup(1), "w"), os.fdopen(os.dup(0))
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    faulthandler.enable()
    driver = None
    for line in requests:
        request = json.loads(line)
        envelope = {"protocol": PROTOCOL, "id": request["id"]}
        try:
            driver = driver or _load(target)()
            reply = json.dumps(_answer(driver, request) | envelope, default=_plain)
        except InputError as error:
            reply = json.dumps(envelope | {"error": str(error)})
        except Exception as error:
            traceback.print_exc(limit=-3)
            reply = json.dumps(envelope | {"error": f"{type(error).__name__}: {error}"})
        sys.stdout.flush()
        print(reply, file=replies, flush=True)


def _answer(driver: object, request: dict[str, Any]) -> dict[str, Any]:
    name = request["request"]
    if name not in _REQUESTS or not hasattr(driver, name):
        raise InputError(f"{type(driver).__name__} does not answer '{name}'")
    reply = getattr(driver, name)(request)
    if not isinstance(reply, dict):
        raise InputError(f"{name}() returned {type(reply).__name__}, not a dict")
    return reply


def _load(target: str) -> Any:
    source, _, name = target.rpartition(":")
    if source.endswith(".py"):
        path = Path(source).absolute()
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        sys.path.insert(0, str(path.parent))
        spec = spec_from_file_location("kinscout_driver", path)
        assert spec is not None and spec.loader is not None
        module = sys.modules[spec.name] = module_from_spec(spec)
        spec.loader.exec_module(module)
    else:
        module = import_module(source)
    if not hasattr(module, name):
        raise InputError(f"{source} has no class '{name}'")
    return getattr(module, name)


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
    return value.tolist()


if __name__ == "__main__":
    serve(sys.argv[1])
