"""How a run stands, from its folder alone."""

import os
from collections import Counter

from agent.exploration.state import State
from agent.exploration.statistics import FINAL, REFINEMENT, TRIAL
from agent.runs.events import counted
from agent.runs.folder import Halt, RunFolder
from agent.runs.ledger import Replay, making_sense_of
from agent.version import VERSION
from network_store.journal.serialisation import JsonDict

SUMMARY_VERSION = 1
_NAMED = 6  # structures in one warning


def read_status(folder: str | os.PathLike[str]) -> dict[str, object]:
    """The fields of summary.json. While the run goes on, its status is `running`."""
    return current_status(Replay(RunFolder.existing(folder)))


def stop_run(folder: str | os.PathLike[str], *, now: bool = False) -> bool:
    """Ask a run to stop once its running trials end, or `now`. False if it is not running."""
    run = RunFolder.existing(folder)
    running = run.is_locked()
    if running:
        run.request_stop(Halt.NOW if now else Halt.AFTER_RUNNING)
    return running


def current_status(replay: Replay) -> JsonDict:
    running = replay.folder.is_locked()
    replay.catch_up()  # after the look at the lock, so that a run that just ended is seen whole
    state = replay.state
    if state.summary:
        return state.summary
    with making_sense_of(replay.folder):
        if running:
            return summarise(state, "running", state.activity)
        return summarise(state, "stopped", "its coordinator ended without notice")


def summarise(state: State, status: str, reason: str) -> JsonDict:
    """What can be said without an analysis."""
    found = state.cut_short()
    network = found.network
    return {
        "format_version": SUMMARY_VERSION,
        "kinscout_version": VERSION,
        "status": status,
        "reason": reason,
        "steps": state.steps,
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
        "failed_trials": {key: failure["reason"] for key, failure in state.failed_trials.items()},
        "lost_steps": found.lost_steps,
        "seconds": round(state.seconds, 2),
        "workload": _workload(state),
        "warnings": _warnings(found),
        "history": state.history,
        "settings": state.scenario,
    }


def _workload(state: State) -> JsonDict | None:
    """None for a run of a release that kept no such accounts."""
    calls = state.calls
    if not calls.worker_seconds:
        return None
    kinds, now = Counter(call["kind"] for call in calls.ahead.values()), state.time
    unused = sum(call["seconds"] for call in calls.ahead.values())
    unused += sum(now - call["since"] for id, call in calls.running.items() if id in calls.ahead)
    return {
        "workers": calls.most_workers,
        "running": len(calls.running),
        "busy": round(calls.busy_seconds / calls.worker_seconds, 4),
        "busy_seconds": round(calls.busy_seconds, 2),
        "used_ahead": calls.used_ahead,
        "unused_trials": kinds[TRIAL],
        "unused_refinements": kinds[REFINEMENT],
        "unused_seconds": round(unused, 2),
    }


def _warnings(state: State) -> list[str]:
    messages = []
    if state.failed_trials:
        messages.append(
            f"{counted(len(state.failed_trials), 'trial')} failed, so reactions may be missing; "
            "`kinscout resume --retry-failed` runs them again"
        )
    if lost := sum(map(len, state.lost_steps.values())):
        messages.append(
            f"{counted(lost, 'step')} that a search had come upon could not be computed, for "
            "numerical reasons; lost_steps in summary.json has the causes"
        )
    for key, reason in sorted(state.failed_refinements.items()):
        kept = "its verified" if key.startswith(FINAL) else "its first"
        structure = key.removeprefix(FINAL)
        messages.append(f"{structure} keeps {kept} energy, since refining it failed: {reason}")
    for remark in sorted({text for texts in state.remarks.values() for text in texts}):
        named = sorted({k.removeprefix(FINAL) for k, own in state.remarks.items() if remark in own})
        more = f" and {len(named) - _NAMED} more" if named[_NAMED:] else ""
        messages.append(f"{', '.join(named[:_NAMED])}{more}: {remark}")
    for name, why in (state.assessment or {}).get("unsolved_members", {}).items():
        messages.append(f"member '{name}' had no say in the ranking or in stopping: {why}")
    return messages
