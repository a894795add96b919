"""What the workers are doing, what that has cost, and what is left; see docs/results.md."""

from itertools import islice

from agent.exploration.events import SEARCH, StartedCall
from agent.exploration.state import State
from agent.exploration.values import RefinementKey
from agent.phrases import level_name
from network_store.journal.serialisation import JsonDict

_LISTED = 100  # calculations of the queue


def current_activity(state: State, now: float) -> JsonDict:
    """Return the fields that only a living run has."""
    calls, queue = state.calls, _queue(state)
    running = [
        _describe(each.call, state)
        | {
            "seconds": round(max(now - each.since, 0.0), 1),
            "timeout": each.call.timeout,
            "node": each.call.node,
            "ahead": id in calls.ahead,
        }
        for id, each in calls.running.items()
    ]
    pause = calls.pause and {
        "key": calls.pause.key,
        "reason": calls.pause.failure.reason,
        "files": calls.pause.failure.files or None,
        "seconds": round(max(now - calls.pause.since, 0.0), 1),
        "next_try": round(max(calls.pause.time + calls.pause.wait - now, 0.0), 1),
    }
    return {
        "running": running,
        "queued": [_describe(call, state) for call in islice(queue, _LISTED)],
        "pause": pause,
        "left": {"queued": len(queue)} | _work_left(state, queue, now),
    }


def workload(state: State) -> JsonDict | None:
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
        "levels": [
            {
                "level": level_name(level),
                "calculations": count,
                "seconds": round(calls.costs[level][0], 2),
            }
            for level, count in sorted(calls.ended.items())
        ],
    }


def _queue(state: State) -> list[StartedCall]:
    trials = [StartedCall(t.id, t.key, SEARCH, seconds=t.seconds) for t in state.waiting_trials()]
    refinements = [StartedCall(id, str(key), key.level) for id, key in state.requested.items()]
    return [call for call in refinements or trials if call.id not in state.calls.running]


def _describe(call: StartedCall, state: State) -> JsonDict:
    if call.level == SEARCH:
        trial = state.trials.get(call.key) or state.deferred.get(call.key)
        molecule = " + ".join(trial.species) if trial and trial.species else call.key
    else:
        point = RefinementKey.parse(call.key).point
        reaction = state.found.topology.reactions.get(point.name)
        molecule = reaction.equation if reaction and point.kind != "species" else point.name
    return {"key": call.key, "molecule": molecule, "level": level_name(call.level)}


def _work_left(state: State, queue: list[StartedCall], now: float) -> JsonDict:
    """Each species that is known to matter is taken to cost as much as the average so far."""
    calls, parts = state.calls, [state.calls.estimate(queue)]
    for id, each in calls.running.items():
        if id not in calls.ahead:
            expected = calls.estimate([each.call])
            parts.append(expected and max(expected - (now - each.since), 0.0))
    species = state.history[-1].relevant if state.history else 0
    if state.history and state.history[-1].step < state.iterations:
        species = max(species - len(state.history[-1].next), 0)  # Those are under way.
    if state.iterations == state.config.scenario.budget.steps:
        species = 0  # The budget allows no further iteration.
    so_far = sum(calls.costs.get(level, (0.0, 0.0))[0] for level in (SEARCH, SEARCH + 1))
    return {
        "seconds": None if None in parts else round(sum(filter(None, parts)), 1),
        "species": species,
        "species_seconds": round(species * so_far / max(len(state.active), 1), 1),
    }
