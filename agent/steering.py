"""Changing a living or a stopped run from Python."""

import contextlib
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from agent.runs.commands import CommandQueue, SteeringCommand
from agent.runs.folder import RunFolder
from network_store import InputError

_POLL_SECONDS = 0.1


def steer_run(
    folder: str | os.PathLike[str],
    *,
    changes: Mapping[str, Any] | None = None,
    exclude: str | Iterable[str] = (),
    explore: str | Iterable[str] = (),
    reactions: str | Iterable[str] = (),
    known_energies: Iterable[Mapping[str, Any]] = (),
) -> str:
    """Change a run. A living one goes on at once, and a stopped one when it is resumed.

    Args:
        folder: The run's folder.
        changes: New values of the scenario's keys, as in {"budget.steps": 20}. None restores a
            key's default.
        exclude: Species and reactions to take out of the network.
        explore: Species to explore, whatever their flux.
        reactions: Reactions for the quantum explorer to try, as in "C=C.O>>CCO".
        known_energies: Entries such as {"reaction": "A = B", "barrier": 85, "sigma": 2}, in kJ/mol.

    Returns:
        A sentence that says what has changed, once the command is in the run's journal.

    Raises:
        InputError: The command is refused, and the run is as it was.
    """
    run, entries = RunFolder.existing(folder), list(known_energies)
    if not all(isinstance(each, Mapping) for each in entries):
        raise InputError("known_energies should be a list of dictionaries")
    texts = [
        [each] if isinstance(each, str) else list(each) for each in (exclude, explore, reactions)
    ]
    if not all(isinstance(text, str) for own in texts for text in own):
        raise InputError("exclude, explore and reactions should each be text, or a list of texts")
    if not (changes or any(texts) or entries):
        raise InputError("the command changes nothing; `kinscout steer --help` lists what it can")
    command = SteeringCommand(
        dict(changes or {}), texts[0], texts[1], texts[2], [*map(dict, entries)], str(Path.cwd())
    )
    queue = CommandQueue(run)
    queue.submit(command)
    while queue.is_waiting(command.id):
        if run.is_locked() or not _carry_out_all(run):
            time.sleep(_POLL_SECONDS)
    if refusal := queue.take_refusal(command.id):
        raise InputError(refusal)
    from agent.runs.journal import Replay

    return Replay(run).state.commands[command.id].message


def _carry_out_all(run: RunFolder) -> bool:
    """Do that in place of a coordinator. Return False if one has just taken the lock."""
    from agent.runs.journal import Journal, Replay
    from agent.runs.steering import plan_steering, record_steering

    try:
        lock = run.lock(patience=0.0)
    except InputError:
        return False
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(lock.release)
        journal = cleanup.enter_context(contextlib.closing(Journal(Replay(run))))
        while command := CommandQueue(run).first():
            plan = plan_steering(command, journal.state.fork())
            record_steering(journal, command, plan)
            if plan.explorer:
                plan.explorer.close()
    return True
