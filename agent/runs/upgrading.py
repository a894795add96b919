"""Reading and resuming the runs that earlier releases have stored."""

import json
import re
from typing import TYPE_CHECKING

from agent.exploration.configuration import Configuration
from agent.exploration.events import SEARCH
from agent.exploration.state import State
from agent.exploration.values import RefinementKey
from agent.explorers.interface import SCOPE
from network_store import Network
from network_store.journal.serialisation import JsonDict, pack_floats, unpack_floats
from network_store.model.stationary_points import StationaryPoint

if TYPE_CHECKING:
    from agent.scenario.settings import Scenario

_NO_BARRIER = -1e10  # Versions 1 and 2 added this to the height of a barrierless reaction.
# These values of later keys give what earlier releases computed.
_FORMER_THEORY: JsonDict = {"single_points": [], "rotor_cutoff": 100.0}
_FORMER_CHEMISTRY = _FORMER_THEORY | {"racemic": True, "max_relay": 0}
_FORMER_DEFAULTS = {
    "sigma": 21.0,
    "diffusion_limit": 7e9,
    "dft": {"sigma": 13.0},
    "max_barrier": 250.0,
    **_FORMER_CHEMISTRY,
}
_LACKED_DISPERSION = re.compile(r"(b97|wb97x)[-_]?(d|d3|3c)$", re.IGNORECASE)
_WRONG_FUNCTIONAL = re.compile(r"(?i)3c$|wb97x.?d4$")
_WRONG_BASIS = re.compile(r"(?i)ccecp|bfd|vszp")
_IODINE = re.compile(r"(?m)^I ")


def upgrade_event(old: JsonDict) -> JsonDict:
    """Turn an event of format version 1 or 2 into one of version 3."""
    event = _with_id(old) | {"failure": {"reason": old.get("reason")}}
    match old["kind"]:
        case "started" | "resumed":
            event["is_legacy"] = True
            table = _with_later_keys(old["scenario"]["explorer"])
            event["scenario"] = old["scenario"] | {"explorer": table}
        case "step_opened":
            event["trials"] = [*map(_with_id, old["trials"])]
        case "trial_finished":
            reactions = [(each, _height(each.get("ts_energy"))) for each in old["reactions"]]
            event["reactions"] = [r | {"ts_energy": h} if h else r for r, h in reactions]
            event["barrierless"] = [index for index, (_, h) in enumerate(reactions) if h]
        case "refined":
            height = _height(old["energy"])
            event["record"] = old | ({"energy": height, "barrierless": True} if height else {})
        case "calls_started":
            event["calls"] = [call | {"level": _level_of(call)} for call in old["calls"]]
        case "attempt_failed":
            event["concurrency"] = old["company"]
    return event


def current_fingerprint(config: Configuration) -> str:
    """Earlier releases counted the scope of a quantum search among the things that set energies."""
    if config.settings["explorer"]["kind"] != "quantum":
        return config.fingerprint
    settings, *rest = json.loads(config.fingerprint)
    kept = {key: value for key, value in settings.items() if key not in SCOPE}
    return json.dumps([kept, *rest], sort_keys=True)


def _with_later_keys(table: JsonDict) -> JsonDict:
    if (refiner := table.get("refiner")) and refiner["kind"] == "quantum":
        return table | {"refiner": _FORMER_THEORY | refiner}
    return _FORMER_CHEMISTRY | table if table["kind"] == "quantum" else table


def _with_id(old: JsonDict) -> JsonDict:
    """Version 1 knew a call by its key alone."""
    return {"id": old.get("key")} | old


def _height(packed: bytes | None) -> bytes | None:
    """Return the height above the encounter limit, if this energy marks a barrierless reaction."""
    if packed and (energy := unpack_floats(packed))[0] < _NO_BARRIER / 2:
        return pack_floats(energy - _NO_BARRIER)
    return None


def _level_of(call: JsonDict) -> int:
    return SEARCH if call["kind"] == "trial" else RefinementKey.parse(call["key"]).level


def inherit_former_defaults(settings: JsonDict, state: State) -> bool:
    """Fill in the defaults under which a run of an earlier release has computed its energies.

    Return whether that has changed the `settings`.
    """
    before = _quantum_table(state.config.settings)
    return _inherit(_quantum_table(settings), before, _FORMER_DEFAULTS)


def wrong_refinements(state: State) -> list[RefinementKey]:
    """List the refinements that an earlier release computed at another level than it named."""
    table = _quantum_table(state.config.settings) if state.config.is_legacy else {}
    named, dft = table.get("refine") or {}, table.get("dft", {})
    if not table or named.get("program", "pyscf") != "pyscf":
        return []
    functional = named.get("method") or dft.get("functional", "")
    basis = named.get("basis") or dft.get("basis", "")
    all_are = _WRONG_FUNCTIONAL.search(functional) or _WRONG_BASIS.search(basis)
    # These either have a core potential for iodine, or leave it to one that has.
    fits_iodine = re.match(r"(?i)(ma-)?def2|6-31(?!1)|(aug-)?cc-pv.z$|lanl", basis)
    return [
        key
        for key, each in state.found.refinements.items()
        if all_are
        or (not fits_iodine and _IODINE.search(each.start.geometry or ""))
        or (each.call_id == str(key) and _LACKED_DISPERSION.search(functional))  # version 1
    ]


def is_read_differently(state: State, scenario: "Scenario", whole: Network | None) -> bool:
    """Tell whether a table's new fingerprint may stem from corrections to how tables are read."""
    config, known = state.config, state.found.topology
    if not (config.is_legacy and whole and whole.members == known.members):
        return False
    same_settings = scenario.explorer == config.scenario.explorer
    has_all = all(StationaryPoint.of(each).is_in(whole) for each in known.species.values()) and all(
        id in whole.reactions and whole.reactions[id].equation == each.equation
        for id, each in known.reactions.items()
    )
    return same_settings and has_all and config.settings["explorer"]["kind"] == "table"


def _quantum_table(scenario: JsonDict) -> JsonDict:
    table = scenario["explorer"].get("refiner") or scenario["explorer"]
    return table if table["kind"] == "quantum" else {}


def _inherit(now: JsonDict, before: JsonDict, defaults: JsonDict) -> bool:
    changed = False
    for key in defaults.keys() & now.keys() & before.keys():
        if isinstance(defaults[key], dict):
            changed |= _inherit(now[key], before[key], defaults[key])
        elif now[key] is None and before[key] == defaults[key]:
            now[key], changed = before[key], True
    return changed
