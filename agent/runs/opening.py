"""Making a folder ready for a coordinator: as a new run, or to go on with an old one."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from agent.exploration.state import State
from agent.explorers.factory import make_explorer
from agent.explorers.interface import Explorer
from agent.runs.folder import RunFolder, require_empty
from agent.runs.ledger import Ledger, Replay, stamped
from agent.runs.upgrading import with_former_defaults, wrong_refinements
from agent.scenario.explorer import ExplorerSettings, TableSettings
from agent.scenario.settings import Scenario, make_scenario, read_scenario, stored_scenario
from network_store import InputError
from network_store.journal.frames import create_journal
from network_store.journal.serialisation import JsonDict, network_to_dict
from network_store.units import ROOM_TEMPERATURE

ScenarioSource = Path | Mapping[str, Any]


def load_scenario(source: ScenarioSource, changes: Mapping[str, Any]) -> Scenario:
    if isinstance(source, Path):
        return read_scenario(source, changes)
    return make_scenario(source, changes, "scenario", Path())


def begin(folder: RunFolder, scenario: Scenario, explorer: Explorer) -> None:
    require_empty(folder.path)
    first = stamped(
        "started", fingerprint=explorer.fingerprint(), **_starting_point(scenario, explorer)
    )
    create_journal(folder.journal, [first])


def plan_resumption(
    state: State, source: ScenarioSource | None, changes: Mapping[str, Any], retry_failed: bool
) -> JsonDict | None:
    """The event that goes on with the run; None if it is complete and nothing has changed."""
    before = stored_scenario(state.scenario)
    scenario = load_scenario(state.scenario if source is None else source, changes)
    scenario, wrong = with_former_defaults(scenario, state), wrong_refinements(state)
    explorer = matching_explorer(state, scenario)
    temperatures = (
        each.temperature or state.network.temperature or ROOM_TEMPERATURE
        for each in (before, scenario)
    )
    if len(set(temperatures)) > 1:
        raise InputError(
            "the temperature cannot change, because the stored free energies belong to the old "
            "one; start a new run"
        )
    point = _starting_point(scenario, explorer)
    retrying = retry_failed and bool(state.failed_trials or state.failed_refinements)
    reactants = {s["name"]: s["c0"] for s in point["reactants"]["species"] if "c0" in s}
    same = scenario == before and reactants == {
        name: species.c0 for name, species in state.network.species.items() if species.c0
    }
    if (
        state.summary
        and state.summary["status"] in ("converged", "budget")
        and same
        and not (retrying or wrong)
    ):
        return None
    return stamped("resumed", retry_failed=retry_failed, wrong_refinements=wrong, **point)


def record_resumption(replay: Replay, event: JsonDict) -> None:
    with closing(Ledger(replay)) as ledger:
        ledger.record(event)


def matching_explorer(state: State, scenario: Scenario) -> Explorer:
    """The scenario's explorer, provided that it agrees with the energies found so far."""
    explorer = make_explorer(scenario)
    if explorer.fingerprint() != state.fingerprint:
        changed = ", ".join(_explorer_changes(stored_scenario(state.scenario), scenario))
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


def _feeds_on_its_charge(state: State, scenario: Scenario) -> bool:
    settings = scenario.explorer
    tank = isinstance(settings, TableSettings) and settings.residence_time and not settings.feed
    return bool(tank) and scenario.concentrations != state.scenario["concentrations"]


def _explorer_changes(before: Scenario, after: Scenario) -> Iterator[str]:
    if before.seed != after.seed:
        yield "seed"
    old, new = before.explorer.model_dump(), after.explorer.model_dump()
    for key in new:
        if old.get(key) != new[key] and key not in ExplorerSettings.model_fields:
            yield f"explorer.{key}"


def _starting_point(scenario: Scenario, explorer: Explorer) -> JsonDict:
    return {"scenario": scenario.model_dump(), "reactants": network_to_dict(explorer.reactants())}
