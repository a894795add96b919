"""How a charge and a spin can be shared out among the molecules of one structure."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from simulators.quantum.elements import ELEMENTS
from simulators.quantum.perception.lewis import Lewis, lewis_structure
from simulators.quantum.structure import Bond, Structure, connected_groups


class Share(NamedTuple):
    """One molecule. Its Lewis structure numbers the atoms as `atoms` lists them."""

    atoms: list[int]
    charge: int
    unpaired: int
    lewis: Lewis


Sharing = tuple[Share, ...]


def cost_of(sharing: Sharing) -> int:
    return sum(share.lewis.cost for share in sharing)


def sharings(
    symbols: Sequence[str], bonds: Collection[Bond], charge: int, unpaired: int
) -> list[Sharing]:
    """All that have Lewis structures and keep the total spin, the most usual first."""
    groups = connected_groups(len(symbols), bonds)
    if len(groups) == 1:
        lewis = lewis_structure(symbols, bonds, charge, unpaired)
        return [(Share(groups[0], charge, unpaired, lewis),)] if lewis else []
    options = (list(_shares(symbols, bonds, atoms, charge)) for atoms in groups)
    fitting = (
        sharing
        for sharing in product(*options)
        if sum(share.charge for share in sharing) == charge
        and _couples_to([share.unpaired for share in sharing], unpaired)
    )
    return sorted(fitting, key=cost_of)


def molecules_of(structure: Structure, sharing: Sharing) -> list[Structure]:
    return [structure.part(each.atoms).in_state(each.charge, each.unpaired) for each in sharing]


def _shares(
    symbols: Sequence[str], bonds: Collection[Bond], atoms: list[int], total: int
) -> Iterator[Share]:
    place = {atom: index for index, atom in enumerate(atoms)}
    own = [(place[i], place[j]) for i, j in bonds if i in place]
    names = [symbols[atom] for atom in atoms]
    electrons = sum(ELEMENTS[symbol].number for symbol in names)
    for charge in range(min(total, -1), max(total, 1) + 1):
        for unpaired in range((electrons - charge) % 2, 3, 2):
            if lewis := lewis_structure(names, own, charge, unpaired):
                yield Share(atoms, charge, unpaired, lewis)


def _couples_to(parts: list[int], total: int) -> bool:
    """At most one more pair of electrons is parted than in the whole."""
    return max(2 * max(parts) - sum(parts), 0) <= total <= sum(parts) <= total + 2
