"""Adding a step's findings to the network."""

from collections.abc import Iterable, Mapping

from agent.explorers.barriers import MeetingLimit, above_the_floor, is_barrierless, limit_barriers
from network_store import Network, Reaction, Species
from network_store.journal.serialisation import (
    JsonDict,
    pack_floats,
    reaction_from,
    species_from,
    unpack_floats,
)
from network_store.model.network import Floats
from network_store.units import ROOM_TEMPERATURE


class Merger:
    """Its cost follows the findings, not the network.

    `raised` holds the computed energies of the transition states that were too low to be true.
    """

    def __init__(self, network: Network, raised: Mapping[str, bytes], limit: MeetingLimit | None):
        self._network, self.raised, self._limit = network, dict(raised), limit
        self._temperature = network.temperature or ROOM_TEMPERATURE
        self._lowered: set[str] = set()
        self._touched: set[str] = set()

    def add(self, result: JsonDict) -> bool:
        """Whether that changed the network."""
        species = map(self._add_species, map(species_from, result.get("species", ())))
        reactions = map(self._add_reaction, map(reaction_from, result.get("reactions", ())))
        return any([*species, *reactions])

    def limit_barriers(self) -> None:
        network, ids = self._network, self._touched.union(self._steps_of_lowered_species())
        for id in ids & self.raised.keys():  # a lower conformer may lower its limit
            network.update_reaction(id, ts_energy=unpack_floats(self.raised.pop(id)))
        former = limit_barriers(network, self._limit, self._temperature, sorted(ids))
        self.raised |= {id: pack_floats(energy) for id, energy in former.items()}

    def _steps_of_lowered_species(self) -> Iterable[str]:
        steps = self._network.reactions.values() if self._lowered else ()
        return (
            step.id
            for step in steps
            for name, _ in step.reactants + step.products
            if name in self._lowered
        )

    def _add_species(self, found: Species) -> bool:
        known = self._network.species.get(found.name)
        if known is None:
            self._network.extend_unchecked([found], [])
            return True
        if found.energy is None or known.energy is None or found.energy[0] >= known.energy[0]:
            return False
        self._network.update_species(found.name, energy=found.energy, geometry=found.geometry)
        self._lowered.add(found.name)
        return True

    def _add_reaction(self, found: Reaction) -> bool:
        id, known = found.id, self._network.reactions.get(found.id)
        if known is None:
            self._network.extend_unchecked([], [found])
        else:
            computed = unpack_floats(self.raised[id]) if id in self.raised else known.ts_energy
            if found.ts_energy is None or computed is None:
                return False
            if self._height(known, found.ts_energy) >= self._height(known, computed):
                return False
            self._network.update_reaction(id, ts_energy=found.ts_energy, geometry=found.geometry)
            self.raised.pop(id, None)
        self._touched.add(id)
        return True

    def _height(self, step: Reaction, energy: Floats) -> float:
        """Nominal. A step without a barrier has its energy only once the limit is applied."""
        if is_barrierless(energy):
            energy = above_the_floor(self._network, step, energy, self._limit, self._temperature)
        return float(energy[0])
