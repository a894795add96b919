"""The possible distributions of a structure's charge and spin over its molecules."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from simulators.quantum.elements import NUMBERS, has_metal
from simulators.quantum.perception.lewis import LewisStructure, lewis_structure
from simulators.quantum.structure import Bond, Structure, connected_groups


class FragmentState(NamedTuple):
    """One molecule's charge and spin. Its Lewis structure numbers the atoms as `atoms` does."""

    atoms: list[int]
    charge: int
    unpaired: int
    lewis: LewisStructure


Fragmentation = tuple[FragmentState, ...]


def cost_of(fragmentation: Fragmentation) -> int:
    return sum(fragment.lewis.cost for fragment in fragmentation)


def fragmentations(
    symbols: Sequence[str], bonds: Collection[Bond], charge: int, unpaired: int
) -> list[Fragmentation]:
    """List the distributions that have Lewis structures and conserve spin, lowest cost first."""
    groups = connected_groups(len(symbols), bonds)
    if len(groups) == 1:
        lewis = lewis_structure(symbols, bonds, charge, unpaired)
        return [(FragmentState(groups[0], charge, unpaired, lewis),)] if lewis else []
    options = (list(_states_of(symbols, bonds, atoms, charge, unpaired)) for atoms in groups)
    fitting = (
        states
        for states in product(*options)
        if sum(each.charge for each in states) == charge
        and _couples_to([each.unpaired for each in states], unpaired)
    )
    return sorted(fitting, key=cost_of)


def fragmentations_of(structure: Structure) -> list[Fragmentation]:
    whole = structure.symbols, structure.bonds(), structure.charge, structure.unpaired
    return fragmentations(*whole)


def orders_of(fragments: Fragmentation) -> dict[Bond, int]:
    return {
        (each.atoms[i], each.atoms[j]): order
        for each in fragments
        for (i, j), order in each.lewis.orders.items()
    }


def molecules_of(structure: Structure, fragments: Fragmentation) -> list[Structure]:
    return [structure.part(each.atoms).in_state(each.charge, each.unpaired) for each in fragments]


def _states_of(
    symbols: Sequence[str], bonds: Collection[Bond], atoms: list[int], total: int, spin: int
) -> Iterator[FragmentState]:
    place = {atom: index for index, atom in enumerate(atoms)}
    own = [(place[i], place[j]) for i, j in bonds if i in place]
    names = [symbols[atom] for atom in atoms]
    electrons = sum(NUMBERS[symbol] for symbol in names)
    is_complex = has_metal(names)
    for charge in range(min(total - is_complex, -1), max(total + is_complex, 1) + 1):
        for unpaired in range((electrons - charge) % 2, spin + 2 if is_complex else 3, 2):
            if lewis := lewis_structure(names, own, charge, unpaired):
                yield FragmentState(atoms, charge, unpaired, lewis)


def _couples_to(parts: list[int], total: int) -> bool:
    """Tell whether the spins can add up to `total`, with at most one electron pair split."""
    return max(2 * max(parts) - sum(parts), 0) <= total <= sum(parts) <= total + 2
