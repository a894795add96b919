"""How many workers of one kind the cluster's nodes have room for."""

import math
import time
from collections.abc import Callable

import ray

from agent.scheduling.pools import NoWorkers

SURVEY_SECONDS = 1.0  # between two looks at the cluster's nodes
NO_NODE_SECONDS = 180.0  # to wait for a fitting node, once no autoscaler is launching any


class Capacity:
    """A `private` cluster is one machine that kinscout has started, which no node will join."""

    def __init__(
        self, role: str, needs: dict[str, float], private: bool, notify: Callable[[str], None]
    ):
        self._role, self._needs, self._private, self._notify = role, needs, private, notify
        self.by_node: dict[str, int] = {}
        self.total = 0
        self.unfit: dict[str, str] = {}  # why, by node
        self._surveyed = -math.inf
        self._lacking_since: float | None = None

    def exclude(self, node: str, reason: str) -> None:
        if node not in self.unfit:
            self.unfit[node], self._surveyed = reason, -math.inf
            self._notify(f"{reason}. That node gets no {self._role}s")

    def survey(self, needed: bool) -> bool:
        """False if it has looked a moment ago."""
        now = time.monotonic()
        if now - self._surveyed < SURVEY_SECONDS:
            return False
        fitting = {
            node["NodeID"]: min(
                int(node["Resources"].get(k, 0) / v) for k, v in self._needs.items()
            )
            for node in ray.nodes()
            if node["Alive"]
        }
        self.by_node = {
            node: room for node, room in fitting.items() if room and node not in self.unfit
        }
        if not self.by_node and (reasons := [self.unfit[n] for n in fitting if n in self.unfit]):
            raise NoWorkers(f"{reasons[0]}. No other node can do the work; mend that, then resume")
        self.total, self._surveyed = sum(self.by_node.values()), now
        if self.total or not needed:
            self._lacking_since = None
        else:
            self._wait_for_a_node(now)
        return True

    def _wait_for_a_node(self, now: float) -> None:
        needs = ", ".join(
            f"{amount / 1e9:g} GB of memory" if name == "memory" else f"{amount:g} {name}"
            for name, amount in self._needs.items()
        )
        lack = f"no node of the cluster has what an {self._role} needs ({needs})"
        if self._private:
            raise NoWorkers(f"{lack}; change [explorer], then resume")
        if self._lacking_since is None:
            self._lacking_since = now
            self._notify(f"{lack}; Ray has been asked for one, and the run is waiting for it")
        elif now - self._lacking_since > NO_NODE_SECONDS:
            if not _nodes_are_coming():
                raise NoWorkers(f"{lack}; add one or change [explorer], then resume")
            self._lacking_since = now


def _nodes_are_coming() -> bool:
    try:
        from ray.autoscaler.v2.sdk import get_cluster_status

        status = get_cluster_status(ray.get_runtime_context().gcs_address)
    except Exception:  # not a stable part of Ray
        return False
    return bool(status.pending_launches or status.pending_nodes)
