"""Refining energies through the explorer, paying for each structure once."""

from collections.abc import Callable

from agent.coordination.calls import Call, refinement_call
from agent.exploration.state import State
from agent.explorers.interface import Explorer
from network_store import Network
from network_store.records import unpack_floats
from simulators.analysis.structures import EnsembleMean, Structure, all_structures, with_energies

Compute = Callable[[list[Call], list[Call]], State | None]
"""Is given the calls that are needed, and those that may be. Returns the state once the needed
ones have ended, or None if the time ran out first."""


class Refiner:
    """The explorer is shown a structure as it was found, whatever has been refined before it.
    So its answer does not depend on the round, and can be computed ahead."""

    def __init__(self, state: State, limit: int | None, compute: Compute, explorer: Explorer):
        self._state, self._limit, self._compute, self._explorer = state, limit, compute, explorer
        self.first = state.network_so_far()
        self._asked = 0
        self.replaced: list[Structure] = []
        self.cut_short = False

    def resumed(self) -> tuple[Network, list[Structure]]:
        """With the energies that earlier analyses paid for, whether or not this one would ask.

        The stand-in's ensemble means are no knowledge, so those are left out.
        """
        kept = set() if self._explorer.only_averages else set(self._state.kept)
        known = [each for each in all_structures(self.first) if str(each) in kept]
        return self._adopt(self.first, known) if known else (self.first, [])

    def __call__(
        self, network: Network, groups: list[list[Structure]], later: list[list[Structure]]
    ) -> tuple[Network, list[Structure]]:
        chosen = self._affordable(groups)
        complete = len(chosen) == len({each for group in groups for each in group})
        self.cut_short |= not complete
        likely = self._affordable(groups + later)[len(chosen) :]
        worthwhile = complete and not self._explorer.only_averages
        state = self._compute(self._calls(chosen), self._calls(likely) if worthwhile else [])
        # Half of a step's energies refined would give a barrier between two levels of theory.
        if state is None:
            self.cut_short = True
            return network, []
        self._state = state
        return self._adopt(network, chosen)

    def _calls(self, structures: list[Structure]) -> list[Call]:
        known = self._state.refined.keys() | self._state.failed_refinements.keys()
        return [refinement_call(each, self.first) for each in structures if str(each) not in known]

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
        better = with_energies(network, energies)
        return self._explorer.reconcile(self.first, better, self.replaced), chosen

    def _affordable(self, groups: list[list[Structure]]) -> list[Structure]:
        chosen: dict[Structure, None] = {}
        for group in groups:
            more = chosen | dict.fromkeys(group)
            if self._limit is not None and self._asked + len(more) > self._limit:
                break
            chosen = more
        return list(chosen)
