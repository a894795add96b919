"""The events that a run consists of. The journal stores them, and the state is their sum.

A call is a trial or a refinement. Its `id` is a digest of all that the explorer is told, and it
runs `ahead` if it was started before the run needed it.
"""

from dataclasses import dataclass, field
from time import time as now
from typing import ClassVar

from agent.exploration.values import (
    Assessment,
    StoredKey,
    StoredNetwork,
    StoredReaction,
    StoredRecord,
    StoredSpecies,
    adapter_of,
)
from agent.explorers.interface import Trial
from network_store.failures import Failure
from network_store.journal.serialisation import JsonDict

SEARCH = 0  # the level of a trial

_BY_KIND: dict[str, type["JournalEvent"]] = {}


@dataclass(frozen=True, kw_only=True)
class JournalEvent:
    kind: ClassVar[str]  # its name in the journal and in `Event.kind`
    time: float = field(default_factory=now)

    def __init_subclass__(cls, kind: str = ""):
        cls.kind, _BY_KIND[kind] = kind, cls

    def as_dict(self) -> JsonDict:
        return {"kind": self.kind, **adapter_of(type(self)).dump_python(self)}


def event_from(stored: JsonDict) -> JournalEvent:
    event: JournalEvent = adapter_of(_BY_KIND[stored["kind"]]).validate_python(stored)
    return event


@dataclass(frozen=True, kw_only=True)
class Configured(JournalEvent):
    scenario: JsonDict
    reactants: StoredNetwork
    level_fingerprints: list[str] = field(default_factory=list)
    is_legacy: bool = False  # A release with format version 1 or 2 wrote it.


@dataclass(frozen=True, kw_only=True)
class Started(Configured, kind="started"):
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Resumed(Configured, kind="resumed"):
    retry_failed: bool = False
    same_scenario: bool = False  # It differs at most by keys that a later release has added.
    wrong_refinements: list[StoredKey] = field(default_factory=list)
    fingerprint: str = ""  # If it is set, `reactants` holds the whole network, as it is now read.


@dataclass(frozen=True, kw_only=True)
class Steered(Resumed, kind="steered"):
    """The user's command has changed the scenario."""

    command: str  # its id
    message: str
    is_live: bool  # A coordinator was at work, and its calls go on.


@dataclass(frozen=True, kw_only=True)
class Recovered(JournalEvent, kind="recovered"):
    """A coordinator has taken over from one that died."""


@dataclass(frozen=True, kw_only=True)
class IterationOpened(JournalEvent, kind="step_opened"):
    species: list[str]
    trials: list[Trial]
    deferred: list[Trial] = field(default_factory=list)
    barred: dict[str, str] = field(default_factory=dict)  # the limit that bars a trial, by its key
    ready: int = 0  # the number of its trials that ran ahead and have ended
    seconds: float | None = None  # the expected cost of the others


@dataclass(frozen=True, kw_only=True)
class IterationExtended(IterationOpened, kind="step_extended"):
    """The last iteration goes on with trials of the frontier."""


@dataclass(frozen=True, kw_only=True)
class IterationAssessed(JournalEvent, kind="step_assessed"):
    assessment: Assessment


@dataclass(frozen=True, kw_only=True)
class RefinementsRequested(JournalEvent, kind="refinements_asked"):
    keys: dict[str, StoredKey]  # by the id of the call


@dataclass(frozen=True, kw_only=True)
class CallEnded(JournalEvent):
    id: str
    ahead: bool = False


@dataclass(frozen=True, kw_only=True)
class TrialFinished(CallEnded, kind="trial_finished"):
    """The fields after `key` are those of `Findings`."""

    key: str
    species: list[StoredSpecies]
    reactions: list[StoredReaction]
    barrierless: list[int] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    follow_ups: list[Trial] = field(default_factory=list)
    named: list[int] = field(default_factory=list)
    is_exhaustive: bool = False


@dataclass(frozen=True, kw_only=True)
class TrialFailed(CallEnded, kind="trial_failed"):
    key: str
    failure: Failure


@dataclass(frozen=True, kw_only=True)
class Refined(CallEnded, kind="refined"):
    key: StoredKey
    record: StoredRecord


@dataclass(frozen=True, kw_only=True)
class RefinementFailed(CallEnded, kind="refinement_failed"):
    key: StoredKey
    failure: Failure


@dataclass(frozen=True)
class StartedCall:
    id: str
    key: str
    level: int
    ahead: bool = False
    seconds: float | None = None  # the time that the explorer expects it to take
    node: str = ""
    timeout: float | None = None


@dataclass(frozen=True, kw_only=True)
class CallsStarted(JournalEvent, kind="calls_started"):
    calls: list[StartedCall]


@dataclass(frozen=True, kw_only=True)
class CallAbandoned(JournalEvent, kind="call_given_up"):
    id: str


@dataclass(frozen=True, kw_only=True)
class AttemptFailed(JournalEvent, kind="attempt_failed"):
    id: str
    failure: Failure
    concurrency: int = 0  # the number of calls that ran, if any of them may be the cause


@dataclass(frozen=True, kw_only=True)
class Paused(JournalEvent, kind="paused"):
    """Calls fail in a way that may be an outage, so the next one waits."""

    key: str  # of the call that failed last
    failure: Failure
    since: float
    wait: float  # s


@dataclass(frozen=True, kw_only=True)
class Unpaused(JournalEvent, kind="unpaused"):
    pass


@dataclass(frozen=True, kw_only=True)
class PoolResized(JournalEvent, kind="pool_resized"):
    workers: int


@dataclass(frozen=True, kw_only=True)
class ActivityChanged(JournalEvent, kind="progress"):
    message: str


@dataclass(frozen=True, kw_only=True)
class Notice(JournalEvent, kind="notice"):
    """Something that the user should read, such as the loss of a worker."""

    message: str


@dataclass(frozen=True, kw_only=True)
class Ended(JournalEvent, kind="ended"):
    summary: JsonDict
