"""Turning a command into the change of a run's scenario, whether the run is living or stopped."""

from dataclasses import fields, replace
from pathlib import Path
from time import time
from typing import Any, NamedTuple

from agent.exploration.events import Steered
from agent.exploration.known_energies import NotFoundYet, matches
from agent.exploration.state import State
from agent.explorers.factory import same_explorer
from agent.explorers.interface import Explorer
from agent.runs.commands import CommandQueue, SteeringCommand
from agent.runs.journal import Journal
from agent.runs.opening import change_to, matching_explorer, record_change, with_former_defaults
from agent.scenario.settings import Scenario, make_scenario
from network_store import InputError
from network_store.molecules.naming import find_reactions, find_species
from simulators.quantum.settings import Chemistry

_OF_THE_WORKERS = ("cpus", "memory", "resources")


class SteeringPlan(NamedTuple):
    """Without an event or a refusal, the command is in the journal already."""

    event: Steered | None = None
    explorer: Explorer | None = None
    refusal: str = ""


def plan_steering(
    command: SteeringCommand, state: State, living: Explorer | None = None
) -> SteeringPlan:
    """`living` is the explorer of a coordinator that is at work. This changes `state`."""
    if command.id in state.commands:  # A kill has come before its file was removed.
        return SteeringPlan()
    try:
        before, scenario = (
            state.config.scenario,
            with_former_defaults(_changed(state, command), state),
        )
        for key in _OF_THE_WORKERS if living else ():
            if getattr(before.explorer, key) != getattr(scenario.explorer, key):
                raise InputError(
                    f"explorer.{key} cannot change while the workers live; stop the run, and "
                    "resume it with --set"
                )
        is_same = living and same_explorer(before, scenario)
        explorer = living if living and is_same else matching_explorer(state, scenario)
        change = change_to(scenario, explorer, state, retry_failed=False)
        event = Steered(
            **{each.name: getattr(change, each.name) for each in fields(change)},
            command=command.id,
            message="",
            is_live=bool(living),
        )
        state.apply(event)
        state.close_iteration()
        message = _describe(command, state)
    except InputError as error:
        return SteeringPlan(refusal=str(error))
    return SteeringPlan(replace(event, message=message), explorer)


def record_steering(journal: Journal, command: SteeringCommand, plan: SteeringPlan) -> bool:
    """Return whether the run has changed."""
    if plan.event:
        record_change(journal, replace(plan.event, time=time()))
    CommandQueue(journal.folder).close(command.id, plan.refusal)
    return bool(plan.event)


def _changed(state: State, command: SteeringCommand) -> Scenario:
    folder, source = Path(command.directory), "the command"
    scenario = make_scenario(state.config.settings, command.changes, source, folder)
    old, explorer = scenario.exploration, scenario.explorer
    if both := [text for text in command.exclude if text in command.explore]:
        raise InputError(f"'{both[0]}' cannot be both excluded and explored")

    def merged(earlier: list[str], added: list[str], removed: list[str]) -> list[str]:
        return [text for text in dict.fromkeys([*earlier, *added]) if text not in removed]

    lists: dict[str, Any] = {
        "exploration.exclude": merged(old.exclude, command.exclude, command.explore),
        "exploration.explore": merged(old.explore, command.explore, command.exclude),
    }
    if command.reactions:
        if not isinstance(explorer, Chemistry):
            raise InputError("only the quantum explorer can try a reaction that you name")
        lists["explorer.reactions"] = merged(explorer.reactions, command.reactions, [])
    entries = [each.model_dump() for each in scenario.known_energies] + command.known_energies
    newest = {(str(each.get("reaction")), each.get("barrier") is None): each for each in entries}
    lists["known_energies"] = list(newest.values())
    return make_scenario(scenario.model_dump(), lists, source, folder)


def _describe(command: SteeringCommand, state: State) -> str:
    """Say what the command does to this `state`, which has taken it. Refuse what cannot be done."""
    network = state.found.with_excluded()
    parts = [f"{key} = {'its default' if v is None else v}" for key, v in command.changes.items()]
    for verb, texts in (("excluded", command.exclude), ("explored", command.explore)):
        for text in texts:
            name = find_species(network, text)
            if verb == "excluded" and name in network.starting_materials():
                raise InputError(f"{name} is a starting material; set its concentration to 0")
            is_found = name or (verb == "excluded" and find_reactions(network, text))
            parts.append(f"{text} is {verb}" + ("" if is_found else ", should it be found"))
    parts += (f"{text} is tried" for text in command.reactions)
    given = [each.get("reaction") for each in command.known_energies]
    for entry, match in matches(state.config, state.found):
        if entry.reaction not in given:
            continue
        if isinstance(match, InputError) and not isinstance(match, NotFoundYet):
            raise InputError(f"{entry.reaction}: {match}")
        parts.append(f"{entry}" + ", should it be found" * isinstance(match, NotFoundYet))
    return "; ".join(parts)
