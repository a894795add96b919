"""The elementary reactions at a metal, each with a rough free energy of activation in kJ/mol.

The barriers are typical values for each kind, and are not fitted. They only order the searches.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import permutations, product

import numpy as np

from network_store.model.network import Floats
from network_store.sampling import labelled_generator
from simulators.quantum.perception.coordination import MetalCentre, Site, arrangement_of, metals_in
from simulators.quantum.perception.torsions import random_conformers
from simulators.quantum.rearrangements.bond_changes import BondRearrangement, bond_of
from simulators.quantum.rearrangements.ligands import HALOGENS, Donor, Ligands
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph

Estimate = tuple[BondRearrangement, float]

_BINDING, _MEETING, _EXCHANGE, _TWIST = 30.0, 35.0, 115.0, 140.0
_WITHOUT_A_VACANCY, _WITHOUT_D_ELECTRONS, _FROM_AN_UNSATURATED_METAL = 70.0, 70.0, 50.0
_LEAVING = {Donor.SIGMA: 20.0, Donor.PI: 60.0, Donor.CARBONYL: 70.0, Donor.LONE_PAIR: 70.0}
_HOMOLYSIS, _HETEROLYSIS = 190.0, 110.0
_COUPLINGS: dict[Donor, dict[Donor, float]] = {
    Donor.HYDRIDE: {
        Donor.HYDRIDE: 50, Donor.ALKYL: 70, Donor.ANION: 110, Donor.PI: 50, Donor.CARBONYL: 130,
        Donor.MULTIPLE: 70,
    },
    Donor.ALKYL: {
        Donor.ALKYL: 100, Donor.ANION: 120, Donor.PI: 90, Donor.CARBONYL: 80, Donor.MULTIPLE: 90,
    },
    Donor.ANION: {Donor.ANION: 190, Donor.PI: 100, Donor.CARBONYL: 110},
    Donor.PI: {Donor.PI: 100, Donor.MULTIPLE: 60, Donor.CARBONYL: 160, Donor.LONE_PAIR: 150},
    Donor.MULTIPLE: {Donor.MULTIPLE: 130, Donor.CARBONYL: 120},
}  # fmt: skip
_MIGRATING = {Donor.HYDRIDE: 60.0, Donor.ALKYL: 70.0, Donor.ANION: 90.0, Donor.MULTIPLE: 90.0}
_TAKING_A_PROTON = {Donor.HYDRIDE: 70.0, Donor.ALKYL: 80.0, Donor.ANION: 50.0, Donor.MULTIPLE: 50.0}
_OF_A_SPINNING_RING, _OF_A_C_H_BOND = 80.0, 60.0
_IN_REACH, _PER_ANGSTROM = 1.7, 80.0  # Angstrom beyond the covalent distance, and the cost of more
_CONFORMERS = 60


def metal_steps(graph: ReactantGraph) -> Iterator[Estimate]:
    for atom in metals_in(graph.symbols):
        steps = _StepsAtOneMetal(graph, atom)
        yield from steps.with_a_partner() if graph.lewis.border else steps.within_the_complex()


class _StepsAtOneMetal:
    def __init__(self, graph: ReactantGraph, metal: int):
        self._graph, self._metal, self._ligands = graph, metal, Ligands(graph)
        self._symbols, self._near = graph.symbols, graph.lewis.neighbours
        self._centre = MetalCentre.of(
            metal, graph.symbols, graph.orders, graph.lewis.states[metal].charge
        )
        self._sites = {a: site for site in self._centre.sites for a in site}
        self._kinds = {a: self._ligands.kind(self._centre, s) for a, s in self._sites.items()}
        self._crowding = _WITHOUT_A_VACANCY * (not self._centre.has_vacancy)
        self._oxidation = _WITHOUT_D_ELECTRONS * (self._centre.d_electrons < 2)

    def within_the_complex(self) -> Iterator[Estimate]:
        kinds = self._losses, self._chelations, self._eliminations, self._couplings, self._shifts
        for change, barrier in (each for kind in kinds for each in kind()):
            gap = max((self._gaps[bond] for bond in change.formed), default=0.0)
            yield change, barrier + _PER_ANGSTROM * gap
        if arrangement_of(self._metal, self._graph.whole).trans:
            yield BondRearrangement((), ()), _TWIST

    def with_a_partner(self) -> Iterator[Estimate]:
        border, count = self._graph.lewis.border, len(self._symbols)
        partner = range(border, count) if self._metal < border else range(border)
        if others := [atom for atom in metals_in(self._symbols) if atom in partner]:
            yield from self._bridges(partner, others)
            return
        yield from self._substitutions(partner)
        yield from self._bond_activations(partner)
        yield from self._attacks(partner)

    def _step(
        self,
        barrier: float,
        broken: Iterable[tuple[int, int]] = (),
        formed: Iterable[tuple[int, int]] = (),
        leaving: Iterable[int] = (),
        binding: Iterable[int] = (),
    ) -> Estimate:
        """`leaving` and `binding` are the atoms that lose and gain a bond to the metal."""
        lost = [*broken, *((self._metal, atom) for atom in leaving)]
        gained = [*formed, *((self._metal, atom) for atom in binding if atom not in self._sites)]
        sides = (tuple(sorted(bond_of(*pair) for pair in side)) for side in (lost, gained))
        return BondRearrangement(*sides), barrier

    @cached_property
    def _gaps(self) -> Floats:
        """By how many Angstrom each pair of atoms stays out of reach in every conformer."""
        whole = self._graph.whole
        conformers = random_conformers(whole, _CONFORMERS, labelled_generator("reach"), 1.5)
        nearest = np.min([each.distances() for each in conformers], axis=0)
        return np.asarray((nearest - whole.covalent_distances() - _IN_REACH).clip(min=0.0))

    def _losses(self) -> Iterator[Estimate]:
        for site in self._centre.sites:
            kind = self._kinds[site[0]]
            if kind in _LEAVING and len(site) < 5:
                held = _FROM_AN_UNSATURATED_METAL * (not self._crowding and kind is not Donor.SIGMA)
                yield self._step(_LEAVING[kind] + held, leaving=site)
            elif len(site) == 1 and kind is not Donor.MULTIPLE:
                ionises = kind is Donor.ANION and self._graph.is_solvated
                yield self._step(_HETEROLYSIS if ionises else _HOMOLYSIS, leaving=site)

    def _chelations(self) -> Iterator[Estimate]:
        free = [atom for atom in range(len(self._symbols)) if atom not in self._sites]
        for site in self._ligands.donor_sites(free):
            is_beside = any(other in self._sites for atom in site for other in self._near[atom])
            yield self._step(2 * _BINDING + self._crowding + 50 * is_beside, binding=site)

    def _eliminations(self) -> Iterator[Estimate]:
        """A bond in a ligand breaks, and the metal takes both its ends."""
        for inner, outer in self._ligands.single_bonds(range(len(self._symbols))):
            kind, symbol = self._kinds.get(inner), self._symbols[outer]
            if self._kinds.get(outer) is Donor.SIGMA:
                barrier = _LEAVING[Donor.SIGMA] + self._oxidation
            elif outer in self._sites or self._symbols[inner] == "H":
                continue
            elif kind is Donor.ALKYL and self._ligands.is_acceptor(inner):
                barrier = 80 + self._crowding  # An acyl group loses its CO.
            elif not kind and any(self._kinds.get(a) in _MIGRATING for a in self._near[inner]):
                barrier = {"H": 60, "C": 160}.get(symbol, 100) + self._crowding  # beta
            else:
                barrier = self._ligands.inertness(inner, outer) + self._crowding + self._oxidation
                barrier += 40 if kind else 10
            yield self._step(barrier, [(inner, outer)], binding=(inner, outer))

    def _couplings(self) -> Iterator[Estimate]:
        """Two ligands bond, as in a reductive elimination, an insertion or a cycloaddition."""
        for one, other in permutations(self._sites, 2):
            kinds, sites = (self._kinds[one], self._kinds[other]), self._sites
            barrier = _COUPLINGS.get(kinds[0], {}).get(kinds[1])
            if barrier and sites[one] != sites[other] and other not in self._near[one]:
                barrier += _OF_A_SPINNING_RING * (max(len(sites[one]), len(sites[other])) > 4)
                staying = Donor.CARBONYL, Donor.MULTIPLE, Donor.LONE_PAIR
                leaving = [a for a in (one, other) if self._kinds[a] not in staying]
                yield self._step(barrier, formed=[(one, other)], leaving=leaving)
        carbons = {c for a in self._sites for c in self._near[a] if self._ligands.is_acceptor(c)}
        for donor, carbon in product(self._migrating(), sorted(carbons - self._sites.keys())):
            if carbon not in self._near[donor]:
                barrier = _MIGRATING[self._kinds[donor]]
                yield self._step(barrier, formed=[(donor, carbon)], leaving=self._freed(donor))

    def _shifts(self) -> Iterator[Estimate]:
        """A hydrogen passes from one ligand to another."""
        atoms, ligands = range(len(self._symbols)), self._ligands
        takers = {a: _TAKING_A_PROTON[k] for a, k in self._kinds.items() if k in _TAKING_A_PROTON}
        takers |= {a: 70.0 for a, kind in self._kinds.items() if kind is Donor.PI}
        takers |= {a: 50.0 for a in atoms if a not in self._sites and ligands.is_basic(a)}
        carbons = {a: 90.0 for a in self._graph.lewis.unsaturated if self._symbols[a] == "C"}
        for holder, hydrogen in ligands.single_bonds(atoms):
            if self._symbols[hydrogen] != "H":
                continue
            is_inert = self._symbols[holder] == "C"
            for taker, barrier in (takers if is_inert else carbons | takers).items():
                if not ligands.are_joined(holder, taker):
                    barrier += _OF_A_C_H_BOND * is_inert
                    barrier += _OF_A_SPINNING_RING * (len(self._sites.get(taker, ())) > 4)
                    bonds = [(holder, hydrogen)], [(hydrogen, taker)]
                    yield self._step(barrier, *bonds, self._freed(taker), [holder])

    def _bridges(self, partner: range, metals: list[int]) -> Iterator[Estimate]:
        """Two complexes join through an anionic ligand, or pair their spins."""
        for other in metals:
            if all(self._graph.lewis.states[atom].unpaired == 1 for atom in (self._metal, other)):
                yield self._step(_BINDING, binding=[other])
            for atom in (a for a in partner if self._graph.orders.get(bond_of(a, other))):
                if self._ligands.has_lone_pair(atom) and self._centre.has_vacancy:
                    yield self._step(_BINDING, binding=[atom])

    def _substitutions(self, partner: range) -> Iterator[Estimate]:
        for site in self._ligands.donor_sites(partner):
            if self._centre.has_vacancy:
                yield self._step(_BINDING, binding=site)
            for old in self._centre.sites:
                if len(old) < 3 and self._kinds[old[0]] in (*_LEAVING, Donor.ANION):
                    yield self._step(_EXCHANGE + self._crowding / 2, leaving=old, binding=site)

    def _bond_activations(self, partner: range) -> Iterator[Estimate]:
        """A bond of the partner adds to the metal, or across the metal's bond to a ligand."""
        symbols, states = self._symbols, self._graph.lewis.states
        for one, other in self._ligands.single_bonds(partner):
            bond, inertness = [(one, other)], self._ligands.inertness(one, other)
            addition = _MEETING + inertness + self._crowding + self._oxidation
            yield self._step(addition, bond, binding=(one, other))
            is_acid = symbols[one] == "H" and states[other].charge > 0
            if is_acid or (symbols[one] == "C" and symbols[other] in HALOGENS):
                yield self._step(
                    _MEETING + inertness * (not is_acid) + self._oxidation, bond, binding=[one]
                )
            for donor in self._migrating() if symbols[one] in ("H", "B", "Si") else ():
                barrier = _MEETING + _TAKING_A_PROTON[self._kinds[donor]] + self._crowding
                barrier += _OF_A_C_H_BOND * (symbols[other] == "C") + 20 * (symbols[other] == "H")
                binding = [] if is_acid else [other]
                yield self._step(barrier, bond, [(one, donor)], self._freed(donor), binding)

    def _attacks(self, partner: range) -> Iterator[Estimate]:
        """A ligand adds to the partner's multiple bond, or the partner attacks a ligand."""
        ligands = self._ligands
        for (carbon, other), donor in product(ligands.multiple_bonds(partner), self._migrating()):
            barrier = _MEETING + _MIGRATING[self._kinds[donor]] + self._crowding
            barrier += 50 * (self._symbols[other] == "C")
            yield self._step(barrier, (), [(donor, carbon)], self._freed(donor), [other])
        electrophiles = {Donor.PI: 80, Donor.CARBONYL: 80, Donor.MULTIPLE: 80, Donor.ALKYL: 120}
        for base, (atom, kind) in product(filter(ligands.is_basic, partner), self._kinds.items()):
            charges = self._centre.charge - self._graph.lewis.states[base].charge
            barrier = _MEETING - 30.0 * charges
            if kind is Donor.HYDRIDE or (self._symbols[atom] == "C" and kind in electrophiles):
                leaving = [atom] * (kind is not Donor.CARBONYL and kind is not Donor.MULTIPLE)
                yield self._step(barrier + electrophiles.get(kind, 60), (), [(atom, base)], leaving)

    def _migrating(self) -> list[int]:
        return [atom for atom, kind in self._kinds.items() if kind in _MIGRATING]

    def _freed(self, donor: int) -> Site:
        """A donor that gains a bond leaves the metal, unless it has a lone pair to stay by."""
        return (donor,) * (self._kinds.get(donor) in (Donor.HYDRIDE, Donor.ALKYL, Donor.PI))
