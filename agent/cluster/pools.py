"""Pools of actors that follow the work, and the cluster as nodes come and go."""

import math
import queue
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import islice
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from agent.cluster.actors import IntegratorActor, Unfit
from agent.cluster.capacity import Capacity
from agent.explorers.interface import CallError
from agent.scheduling.pools import NoWorkers, Work
from network_store.failures import FailureKind

IDLE_SECONDS = 60.0  # after which an actor without work is let go
BUSY_NOTICE_SECONDS = 60.0
SILENCE_SECONDS = 120.0  # after which an integrator counts as hung
_FAILING_SECONDS = 300.0  # of nothing but failed starts, after which the run ends
_AVOID_SECONDS = 3.0  # before a place where a start failed is tried again
_MOST_UNPLACED = 1000  # actors that wait for a node, which is what an autoscaler goes by
_STARTS_A_TURN = 32  # so that the event loop stays responsive


@dataclass(eq=False)
class PooledActor:
    actor: Any
    node: str | None = None
    call: str | None = None
    since: float = 0.0  # when it was last heard of
    ping: Any = None
    host: str = ""
    share: int = 1  # It may use the cores of this many workers.
    is_outdated: bool = False  # It holds an explorer that has been replaced.


class ActorPool:
    """Actors are never restarted by Ray: the call is failed here, and a new actor is started."""

    role: str

    def __init__(
        self,
        needs: dict[str, float],
        most: float,
        private: bool,
        wake: Callable[[], None],
        notify: Callable[[str], None],
    ):
        self._capacity = Capacity(self.role, needs, private, notify)
        self._most, self._private, self._wake, self._notify = most, private, wake, notify
        self._starting: dict[PooledActor, None] = {}
        self._idle: dict[PooledActor, None] = {}  # the longest idle first
        self._busy: dict[str, PooledActor] = {}
        self._answers: queue.SimpleQueue[tuple[PooledActor, Future[Any]]] = queue.SimpleQueue()
        self._stuck_since: float | None = None
        self._failed_starts: list[float] = []  # their times, since anything last succeeded
        self._avoided: dict[str | None, float] = defaultdict(float)  # until when, by node

    @property
    def size(self) -> int:
        return int(min(self._capacity.total, self._most))

    def vacancies(self, needed: int, welcome: int = 0) -> int:
        surveyed, busy = self._capacity.survey(needed > 0), len(self._busy)
        reach = self.size if self._private else min(self.size + _MOST_UNPLACED, self._most)
        wanted = int(max(min(busy + needed, reach), min(busy + needed + welcome, self.size)))
        lacking = wanted - busy - len(self._idle) - len(self._starting)
        for _ in range(min(lacking, _STARTS_A_TURN)):
            if not (worker := self._create()):
                break
            self._starting[worker] = None
            self._await(worker, worker.actor.ready.remote())
        if surveyed:
            self._let_go(-lacking)
            self._mention_waiting(stuck=bool(needed and self.size and not self._idle and not busy))
        return len(self._idle)

    def nodes(self, count: int) -> list[str]:
        return [worker.host for worker in islice(reversed(self._idle), count)]

    def replace_resident(self, resident: Any) -> None:
        for worker in self._workers():
            worker.is_outdated = True
            if worker.call is None:
                self._dismiss(worker)

    def start(self, id: str, work: Work) -> None:
        worker, _ = self._idle.popitem()  # the freshest, so that the others can go
        worker.call, self._busy[id] = id, worker
        self._await(worker, worker.actor.perform.remote(work))

    def collect(self) -> list[tuple[str, Any]]:
        ended = []
        for _ in range(self._answers.qsize()):
            worker, answer = self._answers.get()
            if worker in self._starting:
                if isinstance(verdict := self._receive(worker, answer), Unfit):
                    self._dismiss(worker)
                    self._capacity.exclude(*verdict)
                worker.host = str(verdict)
            elif (id := worker.call) is not None:  # else it was dismissed meanwhile
                ended.append((id, self._receive(worker, answer)))
                if worker.is_outdated:
                    self._dismiss(worker)
        return ended

    def abandon(self, id: str) -> None:
        self._dismiss(self._busy[id])

    def close(self) -> None:
        for worker in self._workers():
            self._dismiss(worker)

    def _create(self) -> PooledActor | None:
        raise NotImplementedError

    def _spare(self) -> list[PooledActor]:
        """List the idle workers that may be let go."""
        return list(self._idle)

    def _workers(self) -> list[PooledActor]:
        return [*self._starting, *self._idle, *self._busy.values()]

    def _await(self, worker: PooledActor, reference: Any) -> None:
        def deliver(answer: Future[Any]) -> None:
            self._answers.put((worker, answer))
            self._wake()

        worker.since = time.monotonic()
        reference.future().add_done_callback(deliver)

    def _receive(self, worker: PooledActor, answer: Future[Any]) -> Any:
        if (error := answer.exception()) is None:
            self._detach(worker)
            self._idle[worker], worker.since = None, time.monotonic()
            self._failed_starts.clear()
            return answer.result()
        was_starting = worker in self._starting
        self._dismiss(worker)
        if was_starting:
            self._note_failed_start(worker, error)
        if isinstance(error, ray.exceptions.OutOfMemoryError):
            reason = f"Ray ended its {self.role}, as its node ran out of memory"
            return CallError(reason, FailureKind.SHORTAGE)
        return CallError(f"its {self.role} was lost ({type(error).__name__})", FailureKind.RANDOM)

    def _note_failed_start(self, worker: PooledActor, error: BaseException) -> None:
        """Ray lists a dead node as alive for a while, so only lasting failure ends the run."""
        now = time.monotonic()
        self._failed_starts.append(now)
        self._avoided[worker.node] = now + _AVOID_SECONDS
        broken = getattr(error, "actor_init_failed", False) and len(self._failed_starts) > 2
        lasting = now - self._failed_starts[0] > _FAILING_SECONDS
        if (broken or lasting) and not self._idle and not self._busy:
            cause = str(error).strip().splitlines()[-1]
            raise NoWorkers(f"no {self.role} can be started: {cause}")

    def _let_go(self, surplus: int) -> None:
        """At once those for whom there is no node, so that none is launched for them."""
        unplaced = len(self._starting) + len(self._idle) + len(self._busy) - self.size
        for worker in list(reversed(self._starting))[: max(min(surplus, unplaced), 0)]:
            self._dismiss(worker)
            surplus -= 1
        long_ago = time.monotonic() - IDLE_SECONDS
        tired = [worker for worker in (*self._starting, *self._spare()) if worker.since < long_ago]
        for worker in tired[: max(surplus, 0)]:
            self._dismiss(worker)

    def _detach(self, worker: PooledActor) -> None:
        self._starting.pop(worker, None)
        self._idle.pop(worker, None)
        if worker.call is not None:
            del self._busy[worker.call]
            worker.call = None

    def _dismiss(self, worker: PooledActor) -> None:
        self._detach(worker)
        ray.kill(worker.actor)

    def _mention_waiting(self, stuck: bool) -> None:
        now = time.monotonic()
        if not stuck or self._stuck_since is None:
            self._stuck_since = now if stuck else None
        elif now - self._stuck_since > BUSY_NOTICE_SECONDS:
            self._stuck_since = math.inf
            self._notify(f"no {self.role} has started yet: other jobs hold the cluster's resources")


class IntegratorPool(ActorPool):
    """Integrators reserve no CPU. Explorers hold all there are, and would shut them out."""

    role = "integrator"

    def __init__(
        self, most: float, private: bool, wake: Callable[[], None], notify: Callable[[str], None]
    ):
        super().__init__({"CPU": 1.0}, most, private, wake, notify)
        self._kind = ray.remote(IntegratorActor)
        self._demand: Any = None

    def vacancies(self, needed: int, welcome: int = 0) -> int:
        # Without a node there is nowhere to put an actor, so a task that does nothing asks for one.
        vacancies = super().vacancies(needed, welcome)
        if self.size:
            self._demand = None
        elif needed and self._demand is None:
            self._demand = ray.remote(lambda: None).options(num_cpus=1).remote()
        return vacancies

    def collect(self) -> list[tuple[str, Any]]:
        """A job has no deadline, since nobody knows its length; its actor must answer pings."""
        ended, now = super().collect(), time.monotonic()
        for id, worker in list(self._busy.items()):
            if now - worker.since < SILENCE_SECONDS / 10:
                continue
            if worker.ping is None:
                worker.ping = worker.actor.ready.remote().future()
            elif worker.ping.done():
                worker.ping, worker.since = None, now
            elif now - worker.since > SILENCE_SECONDS:
                self._dismiss(worker)
                ended.append(
                    (id, CallError("its integrator stopped answering", FailureKind.TIMEOUT))
                )
        return ended

    def _create(self) -> PooledActor | None:
        placed, room = Counter(worker.node for worker in self._workers()), self._capacity.by_node
        usable = [node for node in room if self._avoided[node] <= time.monotonic()]
        free = [node for node in usable if placed[node] < room[node]]
        if not free:
            return None
        node = min(free, key=lambda node: placed[node] / room[node])
        there = NodeAffinitySchedulingStrategy(node, soft=False)
        options = self._kind.options(num_cpus=0, max_concurrency=2, scheduling_strategy=there)
        return PooledActor(options.remote(None), node)
