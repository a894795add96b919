"""What it takes to repeat a run or an analysis."""

import json
import shlex
from typing import Any

import tomli_w

from network_store.records import Record


def scenario_text(settings: Record) -> str:
    return tomli_w.dumps(_without_blanks(settings))


def analyze_command(summary: Record) -> str:
    """It reads the copy of the network in the results' folder, which holds every member."""
    words = ["kinscout", "analyze", "explored", "--out", "again"]
    for key in ("t_max", "temperature", "tolerance"):
        words += [f"--{key.replace('_', '-')}", repr(summary[key])]
    lines = [shlex.join(words)]
    for key, value in _without_blanks(summary["settings"]["analysis"]).items():
        if key != "refine":
            lines.append(shlex.join(["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]))
    return " \\\n  ".join(lines)


def _without_blanks(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_blanks(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None and value != {}
    }
