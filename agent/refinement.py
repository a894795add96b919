"""Refining energies through the explorer, paying for each structure once."""

from collections.abc import Callable, Mapping
from operator import methodcaller

from agent.dispatch import Call
from agent.exploration.state import State
from network_store import Network, Reaction, Species
from network_store.records import unpack_floats


class Refiner:
    """Better energies come from the state; `compute` must put the missing ones there, or fail."""

    def __init__(
        self, state: State, limit: int | None, compute: Callable[[Mapping[str, Call]], bool]
    ):
        self._state, self._limit, self._compute = state, limit, compute
        self.used: list[str] = []
        self.cut_short = False

    def __call__(self, network: Network, reactions: list[str]) -> Network | None:
        structures = self._affordable(network, reactions)
        known = self._state.refined.keys() | self._state.failed_refinements.keys()
        calls = {
            key: methodcaller("refine", structure, _species_of(structure, network))
            for key, structure in structures.items()
            if key not in known
        }
        # Half of a step's energies refined would give a barrier between two levels of theory.
        if not structures or not self._compute(calls):
            self.cut_short = True
            return None
        better = network.copy()
        for key, structure in structures.items():
            if key in self._state.refined:
                energy = unpack_floats(self._state.refined[key])
                if isinstance(structure, Species):
                    better.update_species(structure.name, energy=energy)
                else:
                    better.update_reaction(structure.id, ts_energy=energy)
        self.used += structures
        return better

    def _affordable(self, network: Network, reactions: list[str]) -> dict[str, Species | Reaction]:
        """The structures of whole reactions, as far as the budget goes."""
        chosen: dict[str, Species | Reaction] = {}
        for reaction in (network.reactions[id] for id in reactions):
            own: dict[str, Species | Reaction] = {f"transition state {reaction.id}": reaction}
            own |= {f"species {name}": network.species[name] for name in reaction.species}
            more = chosen | {key: each for key, each in own.items() if key not in self.used}
            if self._limit is not None and len(self.used) + len(more) > self._limit:
                self.cut_short = True
                break
            chosen = more
        return chosen


def _species_of(structure: Species | Reaction, network: Network) -> dict[str, Species]:
    names = structure.species if isinstance(structure, Reaction) else []
    return {name: network.species[name] for name in names}
