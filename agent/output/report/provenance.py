"""What it takes to repeat a run or an analysis."""

import json
import shlex
from typing import Any

import tomli_w

from agent.output.schema import Summary
from network_store.journal.serialisation import JsonDict


def scenario_text(settings: JsonDict) -> str:
    return tomli_w.dumps(_without_blanks(settings))


def analyze_command(summary: Summary) -> str:
    """It reads the copy of the network in the results' folder, which holds every member."""
    source = "ensemble" if "sampling" in summary and summary["sampling"]["drawn"] else "explored"
    words = ["kinscout", "analyze", source, "--out", "again"]
    settings = summary["settings"]
    given = {**summary, "tolerance": settings["tolerance"]}
    for key in ("t_max", "temperature", "tolerance"):
        words += [f"--{key.replace('_', '-')}", repr(given[key])] if given[key] else []
    lines = [shlex.join(words)]
    analysis = settings["analysis"] | {"energy_unit": summary.get("energy_unit"), "refine": None}
    for key, value in _without_blanks(analysis).items():
        lines.append(shlex.join(["--set", f"{key}={_inline(value)}"]))
    return " \\\n  ".join(lines)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _without_blanks(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_blanks(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {k: _without_blanks(v) for k, v in value.items() if v is not None and v != {}}
