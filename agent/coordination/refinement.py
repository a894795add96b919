"""Refining energies through the explorer, paying for each structure once."""

from collections.abc import Callable, Mapping
from operator import methodcaller

from agent.coordination.dispatch import Call
from agent.exploration.state import State
from agent.explorers.interface import Explorer
from network_store import Network, Reaction
from network_store.records import unpack_floats
from simulators.analysis.structures import EnsembleMean, Structure, all_structures, with_energies


class Refiner:
    """Better energies come from the state; `compute` must put the missing ones there, or fail."""

    def __init__(
        self,
        state: State,
        limit: int | None,
        compute: Callable[[Mapping[str, Call]], bool],
        explorer: Explorer,
    ):
        self._state, self._limit, self._compute, self._explorer = state, limit, compute, explorer
        self._asked = 0
        self.replaced: list[Structure] = []
        self.cut_short = False

    def resumed(self, network: Network) -> tuple[Network, list[Structure]]:
        """With the energies that earlier analyses paid for, whether or not this one would ask.

        The stand-in's ensemble means are no knowledge, so those are left out.
        """
        kept = set() if self._explorer.only_averages else set(self._state.kept)
        known = [each for each in all_structures(network) if str(each) in kept]
        return self._adopt(network, known) if known else (network, [])

    def __call__(
        self, network: Network, groups: list[list[Structure]]
    ) -> tuple[Network, list[Structure]]:
        chosen = self._affordable(groups)
        known = self._state.refined.keys() | self._state.failed_refinements.keys()
        calls = {str(each): _call(each, network) for each in chosen if str(each) not in known}
        # Half of a step's energies refined would give a barrier between two levels of theory.
        if not self._compute(calls):
            self.cut_short = True
            return network, []
        return self._adopt(network, chosen)

    def _adopt(self, network: Network, chosen: list[Structure]) -> tuple[Network, list[Structure]]:
        refined = self._state.refined
        self._asked += len(chosen)
        energies = {
            each: unpack_floats(refined[str(each)]) for each in chosen if str(each) in refined
        }
        if self._explorer.only_averages:
            # An explorer sees one structure, and so cannot know where each member's zero lies.
            mean = EnsembleMean(network)
            energies = {
                each: value + (mean(each) - mean(each).mean()) for each, value in energies.items()
            }
        self.replaced += energies
        first, better = self._state.network_so_far(), with_energies(network, energies)
        return self._explorer.reconcile(first, better, self.replaced), chosen

    def _affordable(self, groups: list[list[Structure]]) -> list[Structure]:
        chosen: dict[Structure, None] = {}
        for group in groups:
            more = chosen | dict.fromkeys(group)
            if self._limit is not None and self._asked + len(more) > self._limit:
                self.cut_short = True
                break
            chosen = more
        return list(chosen)


def _call(structure: Structure, network: Network) -> Call:
    entry = structure.entry(network)
    names = entry.species if isinstance(entry, Reaction) else []
    return methodcaller("refine", entry, {name: network.species[name] for name in names})
