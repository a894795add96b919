"""A bond rearrangement, and the comparison of bond graphs."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from rdkit import Chem

from simulators.quantum.elements import has_metal
from simulators.quantum.perception.coordination import ligand_graph
from simulators.quantum.perception.identity import labelled_graph
from simulators.quantum.structure import Bond, connected_groups


class BondRearrangement(NamedTuple):
    """The bonds that break and form. Atoms are numbered through the reactants, one after another.

    The rearrangement that changes no bond stands for the inversion of an imine, or the twist of a
    complex into another isomer.
    """

    broken: tuple[Bond, ...]
    formed: tuple[Bond, ...]

    def applied(self, bonds: frozenset[Bond]) -> frozenset[Bond]:
        return bonds.difference(self.broken).union(self.formed)

    @property
    def transfer(self) -> tuple[int, int, int] | None:
        """Return the donor, the atom and the acceptor, if just one atom is transferred."""
        if len(self.broken) != 1 or len(self.formed) != 1:
            return None
        for atom in set(self.broken[0]) & set(self.formed[0]):
            return sum(self.broken[0]) - atom, atom, sum(self.formed[0]) - atom
        return None

    @classmethod
    def between(cls, before: frozenset[Bond], after: frozenset[Bond]) -> "BondRearrangement":
        return cls(tuple(sorted(before - after)), tuple(sorted(after - before)))

    def driven(self, symbols: Sequence[str]) -> "BondRearrangement":
        """Return the part that a scan drives. A metal lets go by itself if other bonds change."""
        if all(has_metal(symbols[atom] for atom in bond) for bond in self.broken + self.formed):
            return self
        kept = (bond for bond in self.broken if not has_metal(symbols[atom] for atom in bond))
        return self._replace(broken=tuple(kept))

    def reverse(self) -> "BondRearrangement":
        return BondRearrangement(self.formed, self.broken)

    def renumbered(self, new: Sequence[int] | Mapping[int, int]) -> "BondRearrangement":
        return BondRearrangement(
            *(tuple(sorted(bond_of(new[i], new[j]) for i, j in bonds)) for bonds in self)
        )

    def label(self, symbols: Sequence[str]) -> str:
        """Write it as in `-O3H7 +C2H7`, with atoms counted from 1."""
        changes = (
            f"{sign}{symbols[i]}{i + 1}{symbols[j]}{j + 1}"
            for sign, bonds in zip("-+", self, strict=True)
            for i, j in bonds
        )
        return " ".join(changes) or ("twist" if has_metal(symbols) else "inversion")

    def symmetry_key(self, symbols: Sequence[str], bonds: frozenset[Bond]) -> str:
        """Return a text that is the same for rearrangements that are equal by symmetry."""
        # The bond orders 1, 2 and 3 label kept, broken and formed bonds.
        labels = dict.fromkeys(bonds, 1) | dict.fromkeys(self.broken, 2)
        return str(
            Chem.MolToSmiles(labelled_graph(symbols, labels | dict.fromkeys(self.formed, 3)))
        )


def bond_of(one: int, other: int) -> Bond:
    return (one, other) if one < other else (other, one)


def skeleton(symbols: Sequence[str], bonds: Iterable[Bond]) -> str:
    """Return a canonical text for which atoms are bonded, whatever the bond orders."""
    smiles = Chem.MolToSmiles(labelled_graph(symbols, dict.fromkeys(bonds, 1)))
    return ".".join(sorted(smiles.split(".")))


def ligand_skeletons(symbols: Sequence[str], bonds: Collection[Bond]) -> list[str]:
    """Return the skeleton of each molecule without its bonds to metals, which may change."""
    graph, found = ligand_graph(symbols, bonds), []
    for atoms in connected_groups(len(symbols), bonds):
        own = (bond_of(atoms.index(i), atoms.index(j)) for i, j in graph.subgraph(atoms).edges)
        found.append(skeleton([symbols[atom] for atom in atoms], own))
    return sorted(found)


def bond_counts(symbols: Sequence[str], bonds: Iterable[Bond]) -> Counter[tuple[str, ...]]:
    """Count the bonds by their elements, which tells most skeletons apart at little cost."""
    return Counter(tuple(sorted((symbols[i], symbols[j]))) for i, j in bonds)
