"""A coordinator's life, from taking over a run's folder to leaving its results there."""

import contextlib
import traceback
from collections.abc import Callable

from agent.explorers.interface import Explorer
from agent.output.publishing import publish
from agent.output.tables.supporting import write_supporting
from agent.runs.folder import RunFolder
from agent.runs.ledger import NO_SPACE, Ledger, Replay, stamped
from agent.runs.lock import Lock
from agent.runs.status import summarise
from agent.scenario.settings import Scenario
from agent.scheduling.coordinator import Coordinator, MakePools, Stopped
from agent.scheduling.pools import NoWorkers, Pool, ThreadPool
from network_store import InputError, Network
from network_store.journal.serialisation import JsonDict
from simulators.analysis.propagation.spread import NominalFailure
from simulators.analysis.results.analysis import ConcentrationBands

MOST_RECOVERIES = 12  # in a row: enough to single out one deadly trial among thousands

_DISK_FULL = "the disk is full; make room, then resume"

_KEEPS_DYING = (
    f"its coordinator died {MOST_RECOVERIES} times in a row without getting any further; "
    "its node may lack the memory for this network"
)


def coordinate(
    folder: RunFolder, lock: Lock, make_pools: MakePools, recovered: bool = False
) -> JsonDict:
    """Take a run to its end and return its summary. Releases `lock`."""
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(lock.release)
        cleanup.callback(folder.clear_stop_requests)
        ledger = cleanup.enter_context(contextlib.closing(Ledger(Replay(folder))))
        if ledger.state.summary:
            return ledger.state.summary
        networks: dict[str, Network] = {}
        bands = None
        try:
            if recovered and not folder.stop_request():  # else the stop signal may have hit it
                ledger.record(stamped("recovered"))
            if ledger.state.recoveries >= MOST_RECOVERIES:
                raise NoWorkers(_KEEPS_DYING)
            with contextlib.ExitStack() as workers:  # they go before the report is drawn
                summary, networks, bands = Coordinator(ledger, make_pools, workers).run()
        except Exception as error:
            summary = summarise(ledger.state, *_explain(error, ledger))
        return _finish(
            ledger, summary, {"explored": ledger.state.network_so_far()} | networks, bands
        )


def in_this_process(
    _: Scenario, explorer: Explorer, wake: Callable[[], None], __: Callable[[str], None]
) -> tuple[Pool, Pool]:
    return ThreadPool(None, wake), ThreadPool(explorer, wake)


def _explain(error: Exception, ledger: Ledger) -> tuple[str, str]:
    if ledger.disk_is_full:
        return "stopped", _DISK_FULL
    if isinstance(error, Stopped):
        return "stopped", "it was asked to stop"
    if isinstance(error, NoWorkers | NominalFailure | InputError | OSError):
        return "failed", str(error)
    return "failed", "a fault in kinscout:\n" + "".join(traceback.format_exception(error))


def _finish(
    ledger: Ledger,
    summary: JsonDict,
    networks: dict[str, Network],
    bands: ConcentrationBands | None,
) -> JsonDict:
    try:
        if mechanism := networks.get("reduced"):
            write_supporting(ledger.folder.path, summary, mechanism, ledger.state.cut_short())
        publish(ledger.folder.path, summary, networks, bands)
    except OSError as error:
        reason = _DISK_FULL if error.errno in NO_SPACE else f"results cannot be written: {error}"
        summary = summarise(ledger.state, "stopped", reason)
    with contextlib.suppress(OSError):  # without this record the run reads as stopped
        ledger.record(stamped("ended", summary=summary))
        ledger.snapshot_if_due()
    return summary
