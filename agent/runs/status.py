"""How a run stands, from its folder alone."""

import math
import os
from collections import defaultdict
from dataclasses import asdict

from agent.exploration.configuration import Configuration
from agent.exploration.events import SEARCH
from agent.exploration.state import State
from agent.phrases import counted
from agent.runs.folder import RunFolder, StopRequest
from agent.runs.journal import Replay, refusing_nonsense
from agent.version import SUMMARY_VERSION, VERSION
from network_store.journal.serialisation import JsonDict
from network_store.model.rates import log_prefactor
from network_store.units import GAS_CONSTANT

_TRACE = 1e-3
_NAMED = 6  # structures in one warning


def read_status(folder: str | os.PathLike[str]) -> dict[str, object]:
    """The fields of summary.json. While the run goes on, its status is `running`."""
    return current_status(Replay(RunFolder.existing(folder)))


def stop_run(folder: str | os.PathLike[str], *, now: bool = False) -> bool:
    """Ask a run to stop once its running trials end, or `now`. False if it is not running."""
    run = RunFolder.existing(folder)
    running = run.is_locked()
    if running:
        run.request_stop(StopRequest.NOW if now else StopRequest.AFTER_RUNNING)
    return running


def current_status(replay: Replay) -> JsonDict:
    running = replay.folder.is_locked()
    replay.catch_up()  # The lock comes first, so that a run that has just ended is seen whole.
    state = replay.state
    if state.summary:
        return state.summary
    with refusing_nonsense(replay.folder):
        if running:
            return summarise(state, "running", state.activity)
        return summarise(state, "stopped", "its coordinator ended without notice")


def summarise(state: State, status: str, reason: str) -> JsonDict:
    """Return the fields of summary.json that need no analysis."""
    closed = state.cut_short()
    network = closed.found.topology
    return {
        "format_version": SUMMARY_VERSION,
        "kinscout_version": VERSION,
        "status": status,
        "reason": reason,
        "steps": state.iterations,
        "activated_species": state.activated,
        "species": len(network.species),
        "reactions": len(network.reactions),
        "members": len(network.members),
        "trials": {
            "finished": state.finished_trials,
            "failed": len(state.failed_trials),
            "waiting": len(state.trials) - len(state.results),
            "deferred": len(state.deferred),
        },
        "failed_trials": {key: each.failure.reason for key, each in state.failed_trials.items()},
        "barred_trials": state.barred,
        "frontier": _frontier(state),
        "lost_steps": closed.lost_reactions,
        "seconds": round(state.seconds, 2),
        "workload": _workload(state),
        "warnings": _warnings(closed),
        "history": [entry.as_dict() for entry in state.history],
        "settings": state.config.settings,
    }


def _frontier(state: State) -> JsonDict | None:
    frontier = state.history[-1].frontier if state.history else None
    return asdict(frontier) if frontier else None


def _workload(state: State) -> JsonDict | None:
    """Return None for a run of version 1, which has no statistics of its calls."""
    calls = state.calls
    if not calls.worker_seconds:
        return None
    trials = sum(call.level == SEARCH for call in calls.ahead.values())
    unused = sum(call.seconds for call in calls.ahead.values())
    unused += sum(
        state.time - call.since for id, call in calls.running.items() if id in calls.ahead
    )
    return {
        "workers": calls.most_workers,
        "running": len(calls.running),
        "busy": round(calls.busy_seconds / calls.worker_seconds, 4),
        "busy_seconds": round(calls.busy_seconds, 2),
        "used_ahead": calls.used_ahead,
        "unused_trials": trials,
        "unused_refinements": len(calls.ahead) - trials,
        "unused_seconds": round(unused, 2),
    }


def _ceiling_warning(config: Configuration) -> list[str]:
    ceiling, rt = config.settings["explorer"].get("max_barrier"), GAS_CONSTANT * config.temperature
    reach = rt * (log_prefactor(config.temperature) + math.log(config.settings["t_max"] / _TRACE))
    if not ceiling or ceiling >= reach or config.settings["explorer"]["kind"] != "quantum":
        return []
    return [
        f"max_barrier = {ceiling:g} left out any reaction above it, though barriers of up to "
        f"{reach:.0f} kJ/mol can convert {_TRACE:.1%} of a reactant by t_max"
    ]


def _warnings(state: State) -> list[str]:
    messages = []
    if state.failed_trials:
        messages.append(
            f"{counted(len(state.failed_trials), 'trial')} failed, so reactions may be missing; "
            "`kinscout resume --retry-failed` runs them again"
        )
    for limit in sorted(set(state.barred.values())):
        keys = [key for key, each in state.barred.items() if each == limit]
        more = f" and {len(keys) - 3} more" if keys[3:] else ""
        messages.append(f"{limit} kept {', '.join(keys[:3])}{more} from being tried")
    messages += _ceiling_warning(state.config)
    if lost := sum(map(len, state.lost_reactions.values())):
        messages.append(
            f"{counted(lost, 'step')} that a search had come upon could not be computed, for "
            "numerical reasons; lost_steps in summary.json has the causes"
        )
    subjects = defaultdict[str, set[str]](set)  # by warning
    for key, each in sorted(state.found.refinements.items(), key=lambda item: str(item[0])):
        if each.failure:
            kept = {1: "first", 2: "verified"}.get(key.level, "previous")
            reason = each.failure.reason
            messages.append(
                f"{key.point} keeps its {kept} energy, since refining it failed: {reason}"
            )
        for warning in each.record.warnings if each.record else ():
            subjects[warning].add(str(key.point))
    for trial, warnings in state.trial_warnings.items():
        for warning in warnings:
            subjects[warning].add(f"trial {trial}")
    for warning, names in sorted(subjects.items()):
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        messages.append(f"{', '.join(sorted(names)[:_NAMED])}{more}: {warning}")
    for name, why in state.assessment.unsolved_members.items() if state.assessment else ():
        messages.append(f"member '{name}' had no say in the ranking or in stopping: {why}")
    return messages
