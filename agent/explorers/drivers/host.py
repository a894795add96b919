"""The program that serves a Python class as a driver. Its argument is `file.py:Class` or
`module:Class`."""

import faulthandler
import json
import os
import sys
import traceback
from typing import Any

from network_store.errors import InputError
from network_store.failures import FailureKind
from network_store.plugins import load_object
from simulators.quantum.exceptions import CalculationError, LevelError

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
            driver = driver or load_object(target)()
            reply = json.dumps(_answer(driver, request) | envelope, default=_plain)
        except CalculationError as error:  # The process stays, as a model may be slow to load.
            reply = json.dumps(envelope | {"error": str(error), "kind": error.kind, "stay": True})
        except (InputError, LevelError) as error:
            kind = error.kind if isinstance(error, LevelError) else FailureKind.INPUT
            reply = json.dumps(envelope | {"error": str(error), "kind": kind})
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


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
    return value.tolist()


if __name__ == "__main__":
    serve(sys.argv[1])
