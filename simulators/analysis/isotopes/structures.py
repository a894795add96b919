"""Where a label lies in each structure of a reaction, and its effect on partition functions."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from network_store import InputError, Network, Reaction
from network_store.model.equations import Side
from network_store.model.harmonic import HarmonicStructure
from network_store.molecules.atom_mapping import BondedAtoms, images_of
from network_store.molecules.isotopes import Substitution, labelled_wavenumbers, log_partition_ratio
from network_store.molecules.thermochemistry import WAVENUMBER, vibrations
from network_store.molecules.tunnelling import Speedup
from network_store.units import GAS_CONSTANT

LIGHT: Substitution = frozenset()


class Isotopologue(NamedTuple):
    species: str
    atoms: Substitution = LIGHT  # the first of the placements that are equal by symmetry

    @property
    def name(self) -> str:
        marks = ",".join(f"{atom + 1}={mass:.0f}" for atom, mass in sorted(self.atoms))
        return f"{self.species}:{marks}" if marks else self.species


class Channel(NamedTuple):
    """One placement of the label in a transition state."""

    placement: Substitution
    ends: list[Isotopologue]  # the molecules that it leads to
    log_ratio: float  # ln f of the transition state, with tunnelling


class Structures:
    def __init__(self, network: Network, temperature: float, tunnelling: str):
        self._hessians, self._temperature = network.hessians, temperature
        self._tunnelling = tunnelling
        self.species, self._saddle = cache(self._read_species), cache(self._read_saddle)
        self._bonded, self._sides = cache(self._perceive), cache(self._as_sides)
        self.placements, self._wavenumbers = cache(self._equivalents), cache(labelled_wavenumbers)

    def isotopologue(self, name: str, atoms: Substitution) -> Isotopologue:
        placements = self.placements(Isotopologue(name, atoms))
        return Isotopologue(name, min(placements, key=sorted))

    def log_ratio(self, each: Isotopologue) -> float:
        """Return ln f, summed over the placements. That sum stands for the symmetry numbers."""
        if not each.atoms:
            return 0.0
        logs = [
            self._log_ratio(self.species(each.species), p, False) for p in self.placements(each)
        ]
        return float(np.logaddexp.reduce(logs))

    def channels(
        self, reaction: Reaction, way: int, start: Sequence[Isotopologue]
    ) -> list[Channel]:
        """List the ways in which these molecules of one side react. Raise InputError if unknown.

        The label is lost in a product that has no Hessian.
        """
        near, far = self._sides(reaction)[:: -1 if way else 1]
        if near is None or (far is None and reaction.reversible):
            raise InputError("its structures have no Hessians, or their bonds do not match")
        names = molecules_in(reaction.reactants if way else reaction.products)
        channels = []
        for placement in sorted(images_of(*self._joined(start), near), key=sorted):
            ends = self._ends(placement, far, names) if far else [*map(Isotopologue, names)]
            if reaction.id in self._hessians.transition_states:
                sides = (ends if way else start), (start if way else ends)
                log_ratio = self._of_a_saddle(reaction, placement, sides, bool(far))
            else:  # Molecules meet at a rate that no isotope changes.
                apart = max(start, ends, key=len)
                log_ratio = sum(
                    self.log_ratio(m) - math.log(len(self.placements(m))) for m in apart
                )
            channels.append(Channel(placement, ends, log_ratio))
        return channels

    def _read_species(self, name: str) -> HarmonicStructure:
        if name not in self._hessians.species:
            raise InputError(
                f"{name} has no Hessian; give its output file with --energies, or take the "
                "network from a run of the quantum explorer"
            )
        return self._hessians.species[name]()

    def _read_saddle(self, id: str) -> HarmonicStructure:
        return self._hessians.transition_states[id]()

    def _perceive(self, *names: str) -> BondedAtoms:
        molecules = map(self.species, names)
        return BondedAtoms.joined(
            [BondedAtoms.perceived(m.symbols, m.positions) for m in molecules]
        )

    def _equivalents(self, each: Isotopologue) -> set[Substitution]:
        if not each.atoms:
            return {LIGHT}
        return images_of(each.atoms, self._bonded(each.species), self._bonded(each.species))

    def _as_sides(self, reaction: Reaction) -> list[BondedAtoms | None]:
        """Return the transition state with the bonds of each side, or None where that fails.

        For a barrierless reaction, the adduct stands in for it.
        """
        sides, mode = [molecules_in(reaction.reactants), molecules_in(reaction.products)], None
        are_known = [all(name in self._hessians.species for name in side) for side in sides]
        if reaction.id in self._hessians.transition_states:
            saddle = self._saddle(reaction.id)
            whole = BondedAtoms.perceived(saddle.symbols, saddle.positions)
            mode = vibrations(saddle, saddle.hessian).modes[0].reshape(-1, 3)
        elif reaction.is_barrierless and all(are_known) and sorted(map(len, sides)) == [1, 2]:
            whole = self._bonded(*min(sides, key=len))
        else:
            return [None, None]
        return [
            whole.as_side(self._bonded(*side), mode) if is_known else None
            for side, is_known in zip(sides, are_known, strict=True)
        ]

    def _starts(self, names: Sequence[str]) -> list[int]:
        return [0, *accumulate(len(self.species(name).symbols) for name in names)]

    def _joined(self, molecules: Sequence[Isotopologue]) -> tuple[Substitution, BondedAtoms]:
        names = [each.species for each in molecules]
        pairs = zip(molecules, self._starts(names), strict=False)
        label = frozenset((atom + start, mass) for m, start in pairs for atom, mass in m.atoms)
        return label, self._bonded(*names)

    def _ends(
        self, placement: Substitution, side: BondedAtoms, names: list[str]
    ) -> list[Isotopologue]:
        label = min(images_of(placement, side, self._bonded(*names)), key=sorted)
        return [
            self.isotopologue(name, frozenset((a - first, m) for a, m in label if first <= a < end))
            for name, (first, end) in zip(names, pairwise(self._starts(names)), strict=True)
        ]

    def _log_ratio(
        self, structure: HarmonicStructure, atoms: Substitution, is_saddle: bool
    ) -> float:
        light, heavy = (self._wavenumbers(structure, each) for each in (LIGHT, atoms))
        return log_partition_ratio(light, heavy, self._temperature, is_saddle)

    def _of_a_saddle(
        self,
        reaction: Reaction,
        placement: Substitution,
        sides: tuple[Sequence[Isotopologue], Sequence[Isotopologue]],
        has_both: bool,
    ) -> float:
        saddle = self._saddle(reaction.id)

        def ground(structure: HarmonicStructure, atoms: Substitution) -> float:
            real = self._wavenumbers(structure, atoms).clip(min=0)
            return structure.energy + WAVENUMBER * float(real.sum()) / 2

        def lowering(is_heavy: bool) -> float:
            atoms = placement if is_heavy else LIGHT
            forward, backward = (
                ground(saddle, atoms)
                - sum(ground(self.species(m.species), m.atoms if is_heavy else LIGHT) for m in side)
                for side in (sides[0], sides[has_both])
            )
            wavenumber = -float(self._wavenumbers(saddle, atoms)[0])
            speedup = Speedup(1.0, self._tunnelling, wavenumber, (forward, backward))
            return speedup.lowering(self._temperature)

        tunnelling = (lowering(True) - lowering(False)) / (GAS_CONSTANT * self._temperature)
        return self._log_ratio(saddle, placement, True) + tunnelling


def molecules_in(side: Side) -> list[str]:
    return [name for name, count in side for _ in range(count)]
