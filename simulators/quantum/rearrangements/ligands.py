"""How the atoms around a metal are bound, and which others could bind or react."""

from collections.abc import Collection, Iterator
from enum import Enum, auto
from itertools import chain

import networkx as nx

from simulators.quantum.perception.coordination import MetalCentre, Site, ligand_graph
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.structure import Bond

HALOGENS = ("Cl", "Br", "I")
_HETEROATOMS = ("N", "O", "P", "S", "F", *HALOGENS)
# These are typical barriers in kJ/mol for adding a bond to an unsaturated, electron-rich metal.
_INERTNESS = {"HH": 20, "BH": 30, "HSi": 30, "CI": 50, "BrC": 60, "CCl": 80, "CH": 110, "CC": 170}
_ALDEHYDE, _OTHER_TO_H, _OTHER_TO_C, _WITHOUT_C_OR_H = 70, 90, 150, 60


class Donor(Enum):
    HYDRIDE = auto()
    ALKYL = auto()  # any covalent single bond from C, Si or B, as in an aryl or an acyl group
    ANION = auto()  # a covalent single bond from a heteroatom
    MULTIPLE = auto()  # as in an oxo, an imido or an alkylidene ligand
    CARBONYL = auto()  # a lone pair on carbon, as in CO or an isonitrile
    LONE_PAIR = auto()
    PI = auto()
    SIGMA = auto()  # bound H2, or the C-H bond of an alkane


class Ligands:
    def __init__(self, graph: ReactantGraph):
        self._symbols, self._lewis = graph.symbols, graph.lewis
        self._graph = ligand_graph(graph.symbols, graph.bonds)
        self._orders = {b: n for b, n in graph.orders.items() if self._graph.has_edge(*b)}

    def kind(self, centre: MetalCentre, site: Site) -> Donor:
        symbol, order = self._symbols[site[0]], centre.orders[site[0]]
        if symbol == "H":
            return Donor.SIGMA if self._lewis.neighbours[site[0]] else Donor.HYDRIDE
        if len(site) > 1:
            return Donor.PI
        if order > 1:
            return Donor.MULTIPLE
        if order:
            return Donor.ANION if symbol in _HETEROATOMS else Donor.ALKYL
        return Donor.CARBONYL if symbol == "C" else Donor.LONE_PAIR

    def are_joined(self, one: int, other: int) -> bool:
        """Tell whether two atoms belong to one ligand."""
        return other in self._graph and bool(nx.has_path(self._graph, one, other))

    def has_lone_pair(self, atom: int) -> bool:
        symbol, state = self._symbols[atom], self._lewis.states[atom]
        if symbol == "C":
            return state.valence + state.unpaired < 4 and state.charge <= 0
        if symbol == "O" and any(self._lewis.is_carbene(a) for a in self._lewis.neighbours[atom]):
            return False  # Carbon monoxide binds by its carbon.
        return state.charge < 0 or (
            symbol in _HETEROATOMS and not state.charge and state.valence < 5
        )

    def is_basic(self, atom: int) -> bool:
        """Anions and amines count, and the free oxygen of a carboxylate or a carbonate."""
        symbol, near = self._symbols[atom], self._lewis.neighbours[atom]
        if symbol == "O" and atom in self._lewis.unsaturated:
            return any(
                self._symbols[a] == "O" for a in self._lewis.neighbours[near[0]] if a != atom
            )
        is_strong = self._lewis.states[atom].charge < 0 or symbol in ("N", "P") or symbol == "O"
        return atom in self._graph and is_strong and self.has_lone_pair(atom)

    def is_acceptor(self, atom: int) -> bool:
        """Tell whether it is a carbon with a multiple bond to a heteroatom."""
        return any(self._symbols[other] != "C" for own, other in self.multiple_bonds([atom]))

    def donor_sites(self, atoms: Collection[int]) -> Iterator[Site]:
        """Yield the lone pairs, the radicals, the pi bonds outside benzene rings, and H2."""
        for atom in filter(self._graph.has_node, atoms):
            is_weak = self._symbols[atom] in ("F", *HALOGENS) and self._lewis.neighbours[atom]
            if self._lewis.states[atom].unpaired or (self.has_lone_pair(atom) and not is_weak):
                yield (atom,)
        for bond, order in self._orders.items():
            elements = {self._symbols[atom] for atom in bond}
            is_pi = elements == {"C"} and order > 1 and self._lewis.aromatic_atoms.isdisjoint(bond)
            if (is_pi or elements == {"H"}) and all(atom in atoms for atom in bond):
                yield bond

    def single_bonds(self, atoms: Collection[int]) -> Iterator[Bond]:
        """Yield each in both directions."""
        single = (b for b, order in self._orders.items() if order == 1 and b[0] in atoms)
        return chain.from_iterable((bond, (bond[1], bond[0])) for bond in single)

    def multiple_bonds(self, atoms: Collection[int]) -> Iterator[Bond]:
        """Yield those that begin at one of these carbon atoms. Carbon monoxide has none."""
        for i, j in (bond for bond, order in self._orders.items() if order > 1):
            for own, other in ((i, j), (j, i)):
                if own in atoms and self._symbols[own] == "C" and not self._lewis.is_carbene(own):
                    yield own, other

    def inertness(self, one: int, other: int) -> float:
        elements = sorted((self._symbols[one], self._symbols[other]))
        if elements == ["C", "H"] and (self.is_acceptor(one) or self.is_acceptor(other)):
            return _ALDEHYDE
        usual = (
            _OTHER_TO_H if "H" in elements else _OTHER_TO_C if "C" in elements else _WITHOUT_C_OR_H
        )
        return _INERTNESS.get("".join(elements), usual)
