"""Making a folder ready for a coordinator: as a new run, or to go on with an old one."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from agent.exploration.discoveries import by_level
from agent.exploration.events import Resumed, Started
from agent.exploration.state import State
from agent.explorers.factory import make_explorer
from agent.explorers.interface import FIRST_CHAINED_LEVEL, SCOPE, Explorer
from agent.runs.folder import RunFolder, require_empty
from agent.runs.journal import Journal, Replay, encode_events
from agent.runs.upgrading import inherit_former_defaults, is_read_differently, wrong_refinements
from agent.scenario.explorer import ExplorerSettings, TableSettings
from agent.scenario.settings import Scenario, make_scenario, read_scenario, stored_scenario
from network_store import InputError
from network_store.journal.frames import create_journal
from network_store.units import ROOM_TEMPERATURE
from simulators.quantum.settings import MOST_ATOMS, Chemistry

ScenarioSource = Path | Mapping[str, Any]


def load_scenario(source: ScenarioSource, changes: Mapping[str, Any]) -> Scenario:
    if isinstance(source, Path):
        return read_scenario(source, changes)
    return make_scenario(source, changes, "scenario", Path())


def begin(folder: RunFolder, scenario: Scenario, explorer: Explorer) -> None:
    require_empty(folder.path)
    first = Started(
        scenario=scenario.model_dump(),
        reactants=explorer.reactants(),
        fingerprint=explorer.fingerprint(),
        level_fingerprints=explorer.level_fingerprints(),
    )
    create_journal(folder.journal, encode_events(first))


def plan_resumption(
    state: State, source: ScenarioSource | None, changes: Mapping[str, Any], retry_failed: bool
) -> Resumed | None:
    """Return the event that goes on with the run, or None if it is complete and unchanged."""
    config, topology = state.config, state.found.topology
    scenario = load_scenario(config.settings if source is None else source, changes)
    if inherit_former_defaults(settings := scenario.model_dump(), state):
        scenario = stored_scenario(settings)
    explorer, wrong = matching_explorer(state, scenario), wrong_refinements(state)
    if (scenario.temperature or topology.temperature or ROOM_TEMPERATURE) != config.temperature:
        raise InputError(
            "the temperature cannot change, because the stored free energies belong to the old "
            "one; start a new run"
        )
    reactants, same_scenario = explorer.reactants(), scenario == config.scenario
    fingerprint = "" if explorer.fingerprint() == config.fingerprint else explorer.fingerprint()
    old, new = ({s.name: s.c0 for s in n.species.values() if s.c0} for n in (topology, reactants))
    has_failures = state.failed_trials or None in state.found.refined().values()
    is_complete = state.summary and state.summary["status"] in ("converged", "budget")
    if (
        is_complete
        and same_scenario
        and old == new
        and not (wrong or fingerprint or (retry_failed and has_failures))
    ):
        return None
    return Resumed(
        scenario=scenario.model_dump(),
        reactants=(explorer.full_network() if fingerprint else None) or reactants,
        fingerprint=fingerprint,
        level_fingerprints=explorer.level_fingerprints(),
        retry_failed=retry_failed,
        same_scenario=same_scenario,
        wrong_refinements=wrong,
    )


def record_resumption(replay: Replay, event: Resumed) -> None:
    with closing(Journal(replay)) as journal:
        journal.record(event)
        if event.fingerprint:
            journal.notify(
                "the table now gives other numbers than an earlier kinscout stored, because it was "
                "edited or is read more exactly; the run goes on with the new ones"
            )
        if event.wrong_refinements:
            journal.notify("an earlier kinscout ran this level wrongly, so it is computed again")


def matching_explorer(state: State, scenario: Scenario) -> Explorer:
    """Make the scenario's explorer, provided that it agrees with the energies found so far."""
    _require_no_narrower(state.config.scenario, scenario)
    explorer, config = make_explorer(scenario), state.config
    # A chained level may be added, or changed as long as it has given no energy.
    used = max(len(by_level(state.found.refined())) - FIRST_CHAINED_LEVEL + 1, 0)
    same_levels = explorer.level_fingerprints()[:used] == config.level_fingerprints[:used]
    is_reread = is_read_differently(state, scenario, explorer.full_network())
    if (explorer.fingerprint() != config.fingerprint and not is_reread) or not same_levels:
        changed = ", ".join(_explorer_changes(config.scenario, scenario))
        cause = f"changing {changed}" if changed else "the edit to the explorer's network or driver"
        if not changed and _feeds_on_its_charge(state, scenario):
            raise InputError(
                "this tank is fed with its starting mixture, so other concentrations would change "
                "the inflow that the run has stored; start a new run"
            )
        raise InputError(
            f"{cause} would give other energies than those stored in this run; "
            "undo it, or start a new run"
        )
    return explorer


def _require_no_narrower(before: Scenario, after: Scenario) -> None:
    old, new = before.explorer, after.explorer
    if not (isinstance(old, Chemistry) and isinstance(new, Chemistry)):
        return
    narrower = {
        "blind": old.blind and not new.blind,
        "max_atoms": old.max_atoms and new.max_atoms and new.max_atoms < old.max_atoms,
        "max_carbons": new.max_carbons is not None and new.max_carbons < _carbons(old),
        "max_relay": new.most_relays < old.most_relays,
    }
    for key in (key for key, is_narrower in narrower.items() if is_narrower):
        raise InputError(
            f"changing explorer.{key} would narrow the search, whose trials are listed "
            "already; a run can only be widened"
        )


def _carbons(chemistry: Chemistry) -> int:
    return MOST_ATOMS if chemistry.max_carbons is None else chemistry.max_carbons


def _feeds_on_its_charge(state: State, scenario: Scenario) -> bool:
    settings = scenario.explorer
    tank = isinstance(settings, TableSettings) and settings.residence_time and not settings.feed
    return bool(tank) and scenario.concentrations != state.config.scenario.concentrations


def _explorer_changes(before: Scenario, after: Scenario) -> Iterator[str]:
    if before.seed != after.seed:
        yield "seed"
    old, new = before.explorer.model_dump(), after.explorer.model_dump()
    for key in new:
        if old.get(key) != new[key] and key not in (*ExplorerSettings.model_fields, *SCOPE):
            yield f"explorer.{key}"
