"""Starting and resuming runs from Python."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from agent.cluster.connection import check_reachable
from agent.explorers.factory import make_explorer
from agent.explorers.interface import Explorer
from agent.notebooks import Results
from agent.output.publishing import withdraw
from agent.runs.commands import CommandQueue
from agent.runs.events import Event, public_events
from agent.runs.folder import RunFolder, StopRequest, require_empty
from agent.runs.journal import Journal, Replay, decode_events
from agent.runs.lock import Lock
from agent.runs.opening import (
    ScenarioSource,
    begin,
    change_to,
    is_complete,
    load_scenario,
    matching_explorer,
    record_change,
    with_former_defaults,
)
from agent.runs.status import current_status
from network_store import InputError
from network_store.files import remove_partial_files
from network_store.journal.frames import read_frames
from network_store.journal.serialisation import JsonDict
from network_store.quantities import in_seconds

Source = str | os.PathLike[str] | Mapping[str, Any]

_POLL_SECONDS = 0.05


class Run:
    """A run that goes on in the background. Get one from `start_run` or `resume_run`."""

    def __init__(self, folder: RunFolder, position: int, finish: Callable[[], JsonDict]):
        self.folder = folder.path
        self._files, self._position = folder, position
        self._summary: Future[JsonDict] = Future()
        threading.Thread(target=self._await, args=(finish,), daemon=True).start()

    def events(self) -> Iterator[Event]:
        """Each event once it is on disk, until the run ends. A second call goes on from there."""
        while True:
            ended = self._summary.done()
            for frame in read_frames(self._files.journal, self._position):
                self._position = frame.end
                yield from public_events(decode_events(frame))
            if ended:
                return
            time.sleep(_POLL_SECONDS)

    def wait(self, timeout: float | str | None = None) -> Results:
        """Wait for the run to end, and return the fields of its summary.json.

        Args:
            timeout: The longest wait in s, or text such as "2 h". The default is no limit.

        Raises:
            TimeoutError: That time has passed. The run goes on.
        """
        return Results(self._summary.result(in_seconds(timeout)))

    def stop(self, *, now: bool = False) -> None:
        """Ask it to stop once its running trials end, or `now`. It can be resumed either way."""
        if not self._summary.done():
            self._files.request_stop(StopRequest.NOW if now else StopRequest.AFTER_RUNNING)

    def _await(self, finish: Callable[[], JsonDict]) -> None:
        try:
            self._summary.set_result(finish())
        except BaseException as error:
            self._summary.set_exception(error)


def read_status(folder: str | os.PathLike[str]) -> Results:
    """Read the state and the results of a run, also while it goes on.

    Args:
        folder: The run's folder.

    Returns:
        A dictionary with the fields of summary.json. Until the run ends, its `status` is "running".
    """
    return Results(current_status(Replay(RunFolder.existing(folder))))


def start_run(
    scenario: Source,
    out: str | os.PathLike[str],
    *,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    detach: bool = False,
) -> Run:
    """Start to explore a network in the background.

    Args:
        scenario: The path of a scenario file, or a dict with the same keys.
        out: A new or empty folder for the run.
        changes: New values for keys of the scenario, as in {"budget.steps": 20}.
        workers: The number of calculations that run at once. 0 runs one at a time, without Ray.
        address: The address of a Ray cluster to join. Without it, Ray starts on this machine.
        detach: Whether the run goes on in that cluster after this program has ended.

    Returns:
        The run. Its `wait()` gives the results.
    """
    _check_placement(workers, address, detach)
    with ExitStack() as unless_launched:
        folder, lock, explorer = _create(scenario, out, changes or {}, unless_launched)
        run = Run(folder, 0, _launch(folder, lock, explorer, workers, address, detach))
        unless_launched.pop_all()
    return run


def resume_run(
    folder: str | os.PathLike[str],
    *,
    scenario: Source | None = None,
    changes: Mapping[str, Any] | None = None,
    retry_failed: bool = False,
    workers: int | None = None,
    address: str | None = None,
    detach: bool = False,
) -> Run:
    """Go on with a run in the background. No finished calculation is repeated.

    Args:
        folder: The run's folder.
        scenario: A scenario to replace the run's own, as a path or a dict.
        changes: New values for keys of the scenario, as in {"budget.steps": 20}.
        retry_failed: Whether the calculations that have failed are tried again.
        workers: The number of calculations that run at once. 0 runs one at a time, without Ray.
        address: The address of a Ray cluster to join. Without it, Ray starts on this machine.
        detach: Whether the run goes on in that cluster after this program has ended.

    Returns:
        The run. Its `wait()` gives the results.
    """
    _check_placement(workers, address, detach)
    files = RunFolder.existing(folder)
    with ExitStack() as unless_launched:
        lock = files.lock()
        unless_launched.callback(lock.release)
        replay = Replay(files)
        if not (
            explorer := _reopen(replay, scenario, changes or {}, retry_failed, unless_launched)
        ):
            return Run(files, replay.end, lambda: current_status(replay))
        run = Run(files, replay.end, _launch(files, lock, explorer, workers, address, detach))
        unless_launched.pop_all()
    return run


def prepare_run(scenario: Source, out: Path, changes: Mapping[str, Any]) -> None:
    """Makes the run's folder, for a batch job to go on with."""
    with ExitStack() as held:
        _create(scenario, out, changes, held)


def prepare_resumption(folder: Path, changes: Mapping[str, Any], retry_failed: bool) -> bool:
    """Stores the changes, for a batch job to go on with. False if the run is complete."""
    files = RunFolder.existing(folder)
    with ExitStack() as held:
        held.callback(files.lock().release)
        return bool(_reopen(Replay(files), None, changes, retry_failed, held))


def _create(
    scenario: Source, out: str | os.PathLike[str], changes: Mapping[str, Any], held: ExitStack
) -> tuple[RunFolder, Lock, Explorer]:
    settings = load_scenario(_source(scenario), changes)
    require_empty(Path(out))
    explorer, folder = make_explorer(settings), RunFolder(out)
    held.callback(explorer.close)
    folder.path.mkdir(parents=True, exist_ok=True)
    lock = folder.lock()
    held.callback(lock.release)
    begin(folder, settings, explorer)
    return folder, lock, explorer


def _reopen(
    replay: Replay,
    scenario: Source | None,
    changes: Mapping[str, Any],
    retry_failed: bool,
    held: ExitStack,
) -> Explorer | None:
    """Return the explorer to go on with, or None if the run is complete."""
    state, folder = replay.state, replay.folder
    source = state.config.settings if scenario is None else _source(scenario)
    settings = with_former_defaults(load_scenario(source, changes), state)
    explorer = matching_explorer(state, settings)
    held.callback(explorer.close)
    change = change_to(settings, explorer, state, retry_failed)
    remove_partial_files(folder.path)
    if is_complete(state, change) and not CommandQueue(folder).first():
        return None
    folder.clear_stop_requests()
    withdraw(folder.path)
    with closing(Journal(replay)) as journal:
        record_change(journal, change)
    return explorer


def _source(scenario: Source) -> ScenarioSource:
    return scenario if isinstance(scenario, Mapping) else Path(scenario)


def _check_placement(workers: int | None, address: str | None, detach: bool) -> None:
    if workers is not None and workers < 0:
        raise InputError(f"the number of workers is {workers}; it cannot be negative")
    if address and workers == 0:
        raise InputError("0 workers means no Ray, which rules out an address")
    if detach and not address:
        raise InputError("only a run on a cluster can be detached; give the cluster's address")
    if address:
        check_reachable(address)


def _launch(
    folder: RunFolder,
    lock: Lock,
    explorer: Explorer,
    workers: int | None,
    address: str | None,
    detach: bool,
) -> Callable[[], JsonDict]:
    """Hands the lock on to a coordinator. Returns the function that waits for its summary."""
    if workers != 0:
        from agent.cluster.launch import launch

        explorer.close()
        return launch(folder, lock, workers, address, detach)
    from agent.scheduling.session import coordinate, in_this_process

    return lambda: coordinate(folder, lock, in_this_process, explorer=explorer)
