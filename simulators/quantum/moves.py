"""The ways to break and form up to two bonds each that leave closed-shell molecules."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from rdkit import Chem

from simulators.quantum.identity import labelled_graph
from simulators.quantum.lewis import lewis_structure
from simulators.quantum.structure import ELEMENTS, Bond, Structure

_MOST_CHANGES = 2


class Move(NamedTuple):
    """The atoms are numbered through the reactants, one after the other."""

    broken: tuple[Bond, ...]
    formed: tuple[Bond, ...]


def list_moves(reactants: Sequence[Structure]) -> list[Move]:
    """One of each set that is equal by symmetry. Two reactants must become bonded."""
    symbols: list[str] = []
    bonds: set[Bond] = set()
    for reactant in reactants:
        bonds |= {(i + len(symbols), j + len(symbols)) for i, j in reactant.bonds()}
        symbols += reactant.symbols
    border = len(reactants[0].symbols)
    unchanged = _canonical(symbols, dict.fromkeys(bonds, 1))
    distinct: dict[str, Move] = {}
    for move in _within_valence(symbols, bonds):
        if len(reactants) > 1 and not any(i < border <= j for i, j in move.formed):
            continue
        after = bonds.difference(move.broken).union(move.formed)
        if lewis_structure(symbols, after) is None:
            continue
        if _canonical(symbols, dict.fromkeys(after, 1)) != unchanged:
            # Bond orders serve as labels: kept, broken, formed.
            labels = dict.fromkeys(bonds, 1) | dict.fromkeys(move.broken, 2)
            distinct.setdefault(_canonical(symbols, labels | dict.fromkeys(move.formed, 3)), move)
    return list(distinct.values())


def _within_valence(symbols: list[str], bonds: set[Bond]) -> Iterator[Move]:
    for broken in _few(sorted(bonds)):
        free = [ELEMENTS[symbol].valence for symbol in symbols]
        for i, j in bonds.difference(broken):
            free[i] -= 1
            free[j] -= 1
        open_atoms = [atom for atom, count in enumerate(free) if count > 0]
        bare = {atom for atom in open_atoms if free[atom] == ELEMENTS[symbols[atom]].valence}
        for formed in _few([pair for pair in combinations(open_atoms, 2) if pair not in bonds]):
            if bare.issubset(atom for pair in formed for atom in pair):
                yield Move(broken, formed)


def _few(bonds: list[Bond]) -> Iterator[tuple[Bond, ...]]:
    for count in range(_MOST_CHANGES + 1):
        yield from combinations(bonds, count)


def _canonical(symbols: list[str], labels: dict[Bond, int]) -> str:
    return str(Chem.MolToSmiles(labelled_graph(symbols, labels)))
