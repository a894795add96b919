"""How a run stands, from its folder alone."""

import os
import time
from dataclasses import asdict

from agent.exploration.state import STEERED, State
from agent.phrases import first_line
from agent.runs.activity import current_activity, workload
from agent.runs.folder import RunFolder, StopRequest
from agent.runs.journal import Replay, refusing_nonsense
from agent.runs.warnings import run_warnings
from agent.version import SUMMARY_VERSION, VERSION
from network_store.journal.serialisation import JsonDict

_KILLED = "its coordinator ended without notice"


def stop_run(folder: str | os.PathLike[str], *, now: bool = False) -> bool:
    """Ask a run to stop. It can be resumed later.

    Args:
        folder: The run's folder.
        now: Whether it gives up the calculations under way, instead of waiting for them.

    Returns:
        False if it was not running.
    """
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
            pause = state.calls.pause
            reason = (
                f"paused, since {first_line(pause.failure.reason)}" if pause else state.activity
            )
            return summarise(state, "running", reason) | current_activity(state, time.time())
        cause = _KILLED if state.iterations else "it has not begun its work"
        return summarise(state, "stopped", STEERED if state.activity == STEERED else cause)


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
        "failed_files": {
            k: t.failure.files for k, t in state.failed_trials.items() if t.failure.files
        },
        "barred_trials": state.barred,
        "frontier": _frontier(state),
        "lost_steps": closed.lost_reactions,
        "seconds": round(state.seconds, 2),
        "workload": workload(state),
        "warnings": run_warnings(closed),
        "running": [],
        "steering": [asdict(each) for each in state.commands.values()],
        "history": [entry.as_dict() for entry in state.history],
        "settings": state.config.settings,
    }


def _frontier(state: State) -> JsonDict | None:
    frontier = state.history[-1].frontier if state.history else None
    return asdict(frontier) if frontier else None
