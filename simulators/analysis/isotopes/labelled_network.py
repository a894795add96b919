"""The network of all isotopologues that a labelled reactant leads to."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from network_store import InputError, Network, Reaction, Species
from network_store.model.equations import Side, make_side
from network_store.model.rates import log_constants
from simulators.analysis.isotopes.structures import Channel, Isotopologue, Structures, molecules_in

MOST_ISOTOPOLOGUES = 300


class LabelledNetwork:
    """Each labelled reaction is its light one times a factor that is the same in every member.

    Light and heavy thus share their electronic errors. The label need not be followed through
    reactions outside the `mechanism`.
    """

    def __init__(
        self,
        light: Network,
        start: Isotopologue,
        structures: Structures,
        temperature: float,
        mechanism: Collection[str],
    ):
        self._light, self._structures, self._temperature = light, structures, temperature
        self._mechanism = mechanism
        self.network = light.copy()
        self.forms = {name: [Isotopologue(name)] for name in light.species}
        self.without_effect: list[str] = []  # the ids of one-way reactions that lose the label
        self._seen: set[tuple[object, ...]] = set()
        self._add_species(start)
        while pending := [*self._pending()]:
            for reaction, way, molecules in pending:
                self._react(reaction, way, molecules)

    def _pending(self) -> Iterator[tuple[Reaction, int, tuple[Isotopologue, ...]]]:
        for reaction in self._light.reactions.values():
            for way, side in enumerate(
                (reaction.reactants, reaction.products)[: 1 + reaction.reversible]
            ):
                for molecules in product(*(self.forms[name] for name in molecules_in(side))):
                    if any(each.atoms for each in molecules) and self._is_new(
                        reaction, way, molecules
                    ):
                        yield reaction, way, molecules

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _react(self, reaction: Reaction, way: int, start: Sequence[Isotopologue]) -> None:
        try:
            found = self._structures.channels(reaction, way, start)
            channels = [each for each in found if self._is_new(reaction, each.placement)]
        except InputError as error:
            if reaction.reversible and reaction.id not in self._mechanism:
                return
            if reaction.reversible:
                raise InputError(
                    f"it cannot be followed through {reaction.equation}: {error}"
                ) from None
            self.without_effect += [reaction.id] * (reaction.id in self._mechanism)
            ends = [*map(Isotopologue, molecules_in(reaction.products))]
            channels = [Channel(frozenset(), ends, self._log_ratio(start))]
        for channel in channels:
            for each in channel.ends:
                self._add_species(each)
            sides = [start, channel.ends][:: -1 if way else 1]
            changes = channel.log_ratio - np.array([*map(self._log_ratio, sides)])
            logs = log_constants(self._light, reaction, self._temperature) + changes[:, None]
            kf, kr = np.exp(logs.clip(max=700))
            id = f"{reaction.id}:{len(self.network.reactions)}"
            self.network.extend_unchecked(
                [], [Reaction(_side(sides[0]), _side(sides[1]), None, kf, kr, id)]
            )

    def _log_ratio(self, molecules: Sequence[Isotopologue]) -> float:
        return sum(map(self._structures.log_ratio, molecules))

    def _add_species(self, each: Isotopologue) -> None:
        if each in self.forms[each.species]:
            return
        if len(self.network.species) - len(self._light.species) >= MOST_ISOTOPOLOGUES:
            raise InputError(f"it scrambles into more than {MOST_ISOTOPOLOGUES} isotopologues")
        self.forms[each.species].append(each)
        light: Species = self._light.species[each.species]
        self.network.extend_unchecked([replace(light, name=each.name, c0=0.0)], [])


def _side(molecules: Sequence[Isotopologue]) -> Side:
    return make_side((each.name, 1) for each in molecules)
