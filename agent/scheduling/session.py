"""A coordinator's life, from taking over a run's folder to leaving its results there."""

import contextlib
import traceback
from collections.abc import Callable

from agent.exploration.discoveries import by_level
from agent.exploration.events import Ended, Recovered
from agent.explorers.interface import Explorer
from agent.output.publishing import RunResults, publish
from agent.output.tables.supporting import write_supporting
from agent.runs.folder import RunFolder
from agent.runs.journal import NO_SPACE, Journal, Replay
from agent.runs.lock import Lock
from agent.runs.opening import matching_explorer
from agent.runs.status import summarise
from agent.scenario.settings import Scenario
from agent.scheduling.coordinator import Coordinator, MakePools, Stopped
from agent.scheduling.pools import NoWorkers, Pool, ThreadPool
from network_store import InputError
from network_store.journal.serialisation import JsonDict
from simulators.analysis.propagation.spread import NominalFailure

MOST_RECOVERIES = 12  # In a row, they isolate one trial that kills it among thousands.

_DISK_FULL = "the disk is full; make room, then resume"
_INCOMPLETE = (
    "this network comes from an exploration that had not converged or in which trials failed, so "
    "reactions may be missing and the products may change"
)
_KEEPS_DYING = (
    f"its coordinator died {MOST_RECOVERIES} times in a row without getting any further; "
    "its node may lack the memory for this network"
)


def coordinate(
    folder: RunFolder,
    lock: Lock,
    make_pools: MakePools,
    recovered: bool = False,
    explorer: Explorer | None = None,
) -> JsonDict:
    """Take a run to its end and return its summary. Releases `lock`.

    The `explorer` is made from the run's scenario, unless the caller has just done that.
    """
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(lock.release)
        cleanup.callback(folder.clear_stop_requests)
        journal = cleanup.enter_context(contextlib.closing(Journal(Replay(folder))))
        if journal.state.summary:
            return journal.state.summary
        try:
            if recovered and not folder.stop_request():  # A stop signal may have hit it.
                journal.record(Recovered())
            if journal.state.recoveries >= MOST_RECOVERIES:
                raise NoWorkers(_KEEPS_DYING)
            with contextlib.ExitStack() as workers:  # They go before the report is drawn.
                explorer = explorer or matching_explorer(
                    journal.state, journal.state.config.scenario
                )
                results = Coordinator(journal, explorer, make_pools, workers).run()
        except Exception as error:
            results = RunResults(summarise(journal.state, *_explain(error, journal)))
        return _finish(journal, results)


def in_this_process(
    _: Scenario, explorer: Explorer, wake: Callable[[], None], __: Callable[[str], None]
) -> tuple[Pool, Pool]:
    return ThreadPool(None, wake), ThreadPool(explorer, wake)


def _explain(error: Exception, journal: Journal) -> tuple[str, str]:
    if journal.disk_is_full:
        return "stopped", _DISK_FULL
    if isinstance(error, Stopped):
        return "stopped", "it was asked to stop"
    if isinstance(error, NoWorkers | NominalFailure | InputError | OSError):
        return "failed", str(error)
    return "failed", "a fault in kinscout:\n" + "".join(traceback.format_exception(error))


def _finish(journal: Journal, results: RunResults) -> JsonDict:
    summary, state = results.summary, journal.state.cut_short()
    networks = {"explored": state.network} | results.networks
    if summary["status"] != "converged" or state.failed_trials:
        networks = {name: network.copy() for name, network in networks.items()}
        for network in networks.values():
            network.notes = tuple(dict.fromkeys([*network.notes, _INCOMPLETE]))
    try:
        if mechanism := networks.get("reduced"):
            write_supporting(
                journal.folder.path, summary, mechanism, by_level(state.found.refined())
            )
        publish(journal.folder.path, summary, networks, results.bands)
    except OSError as error:
        reason = _DISK_FULL if error.errno in NO_SPACE else f"results cannot be written: {error}"
        summary = summarise(journal.state, "stopped", reason)
    with contextlib.suppress(OSError):  # Without this event the run reads as stopped.
        journal.record(Ended(summary=summary))
        journal.snapshot_if_due()
    return summary
