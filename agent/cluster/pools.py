"""Pools of actors that follow the cluster as nodes come and go."""

import math
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from agent.cluster.actors import ExplorerActor, IntegratorActor
from agent.coordination.coordinator import Hire, Notify
from agent.coordination.dispatch import Call, Crew, Failure, NoWorkers
from agent.explorers.interface import Explorer
from agent.scenario.settings import Scenario

SURVEY_SECONDS = 1.0  # between two looks at the cluster's nodes
NO_NODE_SECONDS = 300.0  # to wait for a replacement when the last fitting node has gone
BUSY_NOTICE_SECONDS = 60.0
SILENCE_SECONDS = 120.0  # after which an integrator counts as hung
_AVOID_SECONDS = 3.0  # before a place where a start failed is tried again


def hire_on_ray(workers: int | None) -> Hire:
    def hire(scenario: Scenario, explorer: Explorer, notify: Notify) -> tuple[Crew, Crew]:
        needs = {"CPU": float(scenario.explorer.cpus), **scenario.explorer.resources}
        crews = IntegratorCrew(workers, notify), ExplorerCrew(explorer, needs, workers, notify)
        for crew in crews:
            crew.vacancies(1)  # so that both start at once
        return crews

    return hire


@dataclass(eq=False)
class _Hand:
    actor: Any
    node: str | None
    answer: Any  # the reference being waited for: its start, or its call
    key: str | None = None
    ping: Any = None
    heard: float = 0.0


class _ActorCrew:
    """Actors are never restarted by Ray: the call is failed here, and a new actor is hired."""

    role: str

    def __init__(self, needs: dict[str, float], limit: int | None, notify: Notify):
        self._needs, self._limit, self._notify = needs, limit or math.inf, notify
        self._hands: list[_Hand] = []
        self._room: dict[str, int] = {}  # how many fit on each live node
        self._surveyed = -math.inf
        self._last_room = -math.inf
        self._idle_since: float | None = None
        self._failed_starts: list[float] = []  # their times, since anything last succeeded
        self._avoided: dict[str | None, float] = defaultdict(float)  # until when, by node

    def vacancies(self, wanted: int) -> int:
        self._survey()
        busy = sum(hand.key is not None for hand in self._hands)
        size = min(busy + wanted, sum(self._room.values()), self._limit)
        while len(self._hands) < size and (hand := self._hire()):
            self._hands.append(hand)
        idle = sum(hand.answer is None for hand in self._hands)
        self._mention_waiting(stuck=not idle and not busy)
        return idle

    def start(self, key: str, call: Call) -> None:
        hand = next(hand for hand in self._hands if hand.answer is None)
        hand.key, hand.answer, hand.heard = key, hand.actor.perform.remote(call), time.monotonic()

    def collect(self, timeout: float) -> list[tuple[str, Any]]:
        waiting = {hand.answer: hand for hand in self._hands if hand.answer is not None}
        if not waiting:
            time.sleep(timeout)
            return []
        ready, rest = ray.wait(list(waiting), timeout=timeout)
        if ready and rest:
            ready += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
        ended = [(waiting[answer].key, self._receive(waiting[answer])) for answer in ready]
        return [(key, value) for key, value in ended if key is not None]

    def abandon(self, key: str) -> None:
        for hand in [hand for hand in self._hands if hand.key == key]:
            self._dismiss(hand)

    def close(self) -> None:
        for hand in list(self._hands):
            self._dismiss(hand)

    def _hire(self) -> _Hand | None:
        raise NotImplementedError

    def _receive(self, hand: _Hand) -> Any:
        try:
            value = ray.get(hand.answer)
        except ray.exceptions.RayError as error:
            self._dismiss(hand)
            if hand.key is None:
                self._note_failed_start(hand, error)
            return Failure(f"its {self.role} was lost ({type(error).__name__})")
        hand.key, hand.answer = None, None
        self._failed_starts.clear()
        return value

    def _note_failed_start(self, hand: _Hand, error: Exception) -> None:
        """Ray lists a dead node as alive for a while, so only lasting failure ends the run."""
        now = time.monotonic()
        self._failed_starts.append(now)
        self._avoided[hand.node] = now + _AVOID_SECONDS
        broken = getattr(error, "actor_init_failed", False) and len(self._failed_starts) > 2
        lasting = now - self._failed_starts[0] > NO_NODE_SECONDS
        if (broken or lasting) and all(h.key is None and h.answer for h in self._hands):
            cause = str(error).strip().splitlines()[-1]
            raise NoWorkers(f"no {self.role} can be started: {cause}")

    def _dismiss(self, hand: _Hand) -> None:
        self._hands.remove(hand)
        ray.kill(hand.actor)

    def _survey(self) -> None:
        now = time.monotonic()
        if now - self._surveyed < SURVEY_SECONDS:
            return
        fitting = {
            node["NodeID"]: min(
                int(node["Resources"].get(k, 0) / v) for k, v in self._needs.items()
            )
            for node in ray.nodes()
            if node["Alive"]
        }
        had_room = bool(self._room)
        self._room, self._surveyed = {node: room for node, room in fitting.items() if room}, now
        if self._room or had_room:
            self._last_room = now
        if not self._room:
            wanted = ", ".join(f"{amount:g} {name}" for name, amount in self._needs.items())
            message = f"no node of the cluster has what an {self.role} needs ({wanted})"
            if now - self._last_room > NO_NODE_SECONDS:
                raise NoWorkers(f"{message}; add one or change [explorer], then resume")
            if had_room:
                self._notify(f"{message}; waiting {NO_NODE_SECONDS:g} s for one to join")

    def _mention_waiting(self, stuck: bool) -> None:
        now = time.monotonic()
        if not stuck or self._idle_since is None:
            self._idle_since = now if stuck else None
        elif now - self._idle_since > BUSY_NOTICE_SECONDS:
            self._idle_since = math.inf
            self._notify(f"no {self.role} has started yet: other jobs hold the cluster's resources")


class ExplorerCrew(_ActorCrew):
    role = "explorer"

    def __init__(
        self, explorer: Explorer, needs: dict[str, float], limit: int | None, notify: Notify
    ):
        super().__init__(needs, limit, notify)
        self._explorer = ray.put(explorer)
        custom = {name: amount for name, amount in needs.items() if name not in ("CPU", "GPU")}
        self._kind = ray.remote(ExplorerActor).options(
            num_cpus=needs["CPU"],
            num_gpus=needs.get("GPU"),
            resources=custom,
            scheduling_strategy="SPREAD",
        )

    def _hire(self) -> _Hand | None:
        if time.monotonic() < self._avoided[None]:
            return None
        actor: Any = self._kind.remote(self._explorer)
        return _Hand(actor, None, actor.ready.remote())


class IntegratorCrew(_ActorCrew):
    """Integrators reserve no CPU: they work while the explorers wait, on the same cores."""

    role = "integrator"

    def __init__(self, limit: int | None, notify: Notify):
        super().__init__({"CPU": 1.0}, limit, notify)
        self._kind = ray.remote(IntegratorActor)

    def collect(self, timeout: float) -> list[tuple[str, Any]]:
        """A job has no deadline, since nobody knows its length; its actor must answer pings."""
        ended, now = super().collect(timeout), time.monotonic()
        for hand in list(self._hands):
            if hand.key is None or now - hand.heard < SILENCE_SECONDS / 10:
                continue
            if hand.ping is None:
                hand.ping = hand.actor.ready.remote()
            elif ray.wait([hand.ping], timeout=0)[0]:
                hand.ping, hand.heard = None, now
            elif now - hand.heard > SILENCE_SECONDS:
                self._dismiss(hand)
                ended.append((hand.key, Failure("its integrator stopped answering")))
        return ended

    def _hire(self) -> _Hand | None:
        placed = Counter(hand.node for hand in self._hands)
        usable = [node for node in self._room if self._avoided[node] <= time.monotonic()]
        free = [node for node in usable if placed[node] < self._room[node]]
        if not free:
            return None
        node = min(free, key=lambda node: placed[node] / self._room[node])
        there = NodeAffinitySchedulingStrategy(node, soft=False)
        options = self._kind.options(num_cpus=0, max_concurrency=2, scheduling_strategy=there)
        actor: Any = options.remote(None)
        return _Hand(actor, node, actor.ready.remote())
