"""Making a folder ready for a coordinator: as a new run, or to go on with an old one."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from agent.exploration.discoveries import by_level
from agent.exploration.events import Resumed, Started
from agent.exploration.state import State
from agent.explorers.factory import make_explorer
from agent.explorers.interface import FIRST_CHAINED_LEVEL, SCOPE, Explorer
from agent.runs.folder import RunFolder, require_empty
from agent.runs.journal import Journal, encode_events
from agent.runs.upgrading import (
    current_fingerprint,
    inherit_former_defaults,
    is_read_differently,
    wrong_refinements,
)
from agent.scenario.explorer import ExplorerSettings, TableSettings
from agent.scenario.options import make_options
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


def with_former_defaults(scenario: Scenario, state: State) -> Scenario:
    settings = scenario.model_dump()
    return stored_scenario(settings) if inherit_former_defaults(settings, state) else scenario


def change_to(scenario: Scenario, explorer: Explorer, state: State, retry_failed: bool) -> Resumed:
    """Return the event that takes the run on under this scenario, whose `explorer` matches it."""
    config, topology = state.config, state.found.topology
    if (scenario.temperature or topology.temperature or ROOM_TEMPERATURE) != config.temperature:
        raise InputError(
            "the temperature cannot change, because the stored free energies belong to the old "
            "one; start a new run, which repeats no search if the two share a `store`"
        )
    make_options(scenario, explorer.reactants())  # It refuses a bad question.
    is_reread = explorer.fingerprint() != current_fingerprint(config)
    has_ended_badly = bool(state.summary and state.summary["status"] in ("incomplete", "failed"))
    return Resumed(
        scenario=scenario.model_dump(),
        reactants=(explorer.full_network() if is_reread else None) or explorer.reactants(),
        fingerprint=explorer.fingerprint() if is_reread else "",
        level_fingerprints=explorer.level_fingerprints(),
        retry_failed=retry_failed or has_ended_badly,
        same_scenario=scenario == config.scenario,
        wrong_refinements=wrong_refinements(state),
    )


def is_complete(state: State, change: Resumed) -> bool:
    """Tell whether the run has ended well, and the change gives it nothing more to do."""
    networks = state.found.topology, change.reactants
    old, new = ({s.name: s.c0 for s in each.species.values() if s.c0} for each in networks)
    has_failures = state.failed_trials or None in state.found.refined().values()
    has_work = (
        change.wrong_refinements or change.fingerprint or (change.retry_failed and has_failures)
    )
    has_ended_well = state.summary and state.summary["status"] in ("converged", "budget")
    return bool(has_ended_well and change.same_scenario and old == new and not has_work)


def record_change(journal: Journal, change: Resumed) -> None:
    journal.record(change)
    if change.fingerprint:
        journal.notify(
            "the table now gives other numbers than an earlier kinscout stored, because it was "
            "edited or is read more exactly; the run goes on with the new ones"
        )
    if change.wrong_refinements:
        journal.notify("an earlier kinscout ran this level wrongly, so it is computed again")


def matching_explorer(state: State, scenario: Scenario) -> Explorer:
    """Make the scenario's explorer, provided that it agrees with the energies found so far."""
    _require_no_narrower(state.config.scenario, scenario)
    explorer, config = make_explorer(scenario), state.config
    # A chained level may be added, or changed as long as it has given no energy.
    used = max(len(by_level(state.found.refined())) - FIRST_CHAINED_LEVEL + 1, 0)
    same_levels = explorer.level_fingerprints()[:used] == config.level_fingerprints[:used]
    is_reread = is_read_differently(state, scenario, explorer.full_network())
    if (explorer.fingerprint() != current_fingerprint(config) and not is_reread) or not same_levels:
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
        "max_barrier": old.max_barrier and new.max_barrier and new.max_barrier < old.max_barrier,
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
