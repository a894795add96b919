"""What a quantum run of format version 1 needs in order to go on."""

import re
from typing import Any

from agent.exploration.state import State
from agent.scenario.settings import Scenario, stored_scenario

_FORMER_DEFAULTS = {"sigma": 21.0, "diffusion_limit": 7e9, "dft": {"sigma": 13.0}}
_LACKED_DISPERSION = re.compile(r"(b97|wb97x)[-_]?(d|d3|3c)$", re.IGNORECASE)


def with_former_defaults(scenario: Scenario, state: State) -> Scenario:
    """Its file leaves these keys to defaults that have changed since. Its energies have not."""
    values = scenario.model_dump()
    now, before = _quantum_table(values), _quantum_table(state.scenario)
    return stored_scenario(values) if _inherit(now, before, _FORMER_DEFAULTS) else scenario


def wrong_refinements(state: State) -> list[str]:
    """Those that were computed without their functional's dispersion."""
    functional = _quantum_table(state.scenario).get("dft", {}).get("functional", "")
    old = [key for key in state.refined if key not in state.shown]
    return old if _LACKED_DISPERSION.search(functional) else []


def _quantum_table(scenario: dict[str, Any]) -> dict[str, Any]:
    table = scenario["explorer"].get("refiner") or scenario["explorer"]
    return table if table["kind"] == "quantum" else {}


def _inherit(now: dict[str, Any], before: dict[str, Any], defaults: dict[str, Any]) -> bool:
    changed = False
    for key in defaults.keys() & now.keys() & before.keys():
        if isinstance(defaults[key], dict):
            changed |= _inherit(now[key], before[key], defaults[key])
        elif now[key] is None and before[key] == defaults[key]:
            now[key], changed = before[key], True
    return changed
