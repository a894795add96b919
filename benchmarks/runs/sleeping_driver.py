"""A driver that looks its answers up in a JSON file, and sleeps as if it computed them."""

import json
import random
import sys
import time
from pathlib import Path
from typing import Any


def duration(key: str) -> float:
    """Log-normal with a median of 1: one call in twenty takes five times as long."""
    return random.Random(key).lognormvariate(0, 1)


def _answer(request: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    if request["request"] == "describe":
        return dict(known["description"])
    if request["request"] == "run":
        time.sleep(duration(request["trial"]["key"]))
        return dict(known["findings"].get(request["trial"]["key"], {}))
    structure = request.get("target") or request["reaction"]
    time.sleep(duration(structure.get("name") or structure["id"]))
    mean = sum(structure["energy"]) / len(structure["energy"])
    return {"energy": [mean + (each - mean) / 3 for each in structure["energy"]]}


if __name__ == "__main__":
    answers = json.loads(Path(sys.argv[1]).read_text())
    for request in map(json.loads, sys.stdin):
        reply = {"protocol": 1, "id": request["id"]} | _answer(request, answers)
        print(json.dumps(reply), flush=True)
