"""Closed-shell Lewis structures of a bond graph."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from simulators.quantum.structure import ELEMENTS, Bond


class Lewis(NamedTuple):
    orders: dict[Bond, int]
    charges: dict[int, int]  # formal ones, by atom


def lewis_structure(symbols: Sequence[str], bonds: Collection[Bond]) -> Lewis | None:
    """Every atom at its usual valence, except in carbon monoxide and isonitriles."""
    neighbours: list[list[int]] = [[] for _ in symbols]
    ordered = sorted(bonds)
    for i, j in ordered:
        neighbours[i].append(j)
        neighbours[j].append(i)
    free = [ELEMENTS[s].valence - len(near) for s, near in zip(symbols, neighbours, strict=True)]
    if min(free) < 0 or sum(free) % 2:
        return None
    lewis = Lewis(dict.fromkeys(ordered, 1), {})
    for atom, near in enumerate(neighbours):
        lone_carbon = symbols[atom] == "C" and len(near) == 1
        if lone_carbon and symbols[near[0]] in ("N", "O") and free[near[0]] == 1:
            lewis.orders[min(atom, near[0]), max(atom, near[0])] = 3
            lewis.charges.update({atom: -1, near[0]: 1})
            free[atom] = free[near[0]] = 0
    return lewis if _pair_up(free, neighbours, lewis.orders) else None


def _pair_up(free: list[int], neighbours: list[list[int]], orders: dict[Bond, int]) -> bool:
    """Raises bond orders until no valence is free, going back where that fails."""
    atom = next((atom for atom, count in enumerate(free) if count), None)
    if atom is None:
        return True
    for other in neighbours[atom]:
        bond = (min(atom, other), max(atom, other))
        if free[other] and orders[bond] < 3:
            free[atom], free[other], orders[bond] = (
                free[atom] - 1,
                free[other] - 1,
                orders[bond] + 1,
            )
            if _pair_up(free, neighbours, orders):
                return True
            free[atom], free[other], orders[bond] = (
                free[atom] + 1,
                free[other] + 1,
                orders[bond] - 1,
            )
    return False
