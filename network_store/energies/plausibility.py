"""Signs of a mistake in a network that is formally correct. All look at the nominal energies."""

from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from network_store.model.equations import Side, format_side
from network_store.model.network import Floats, Network, Reaction, Species
from network_store.units import KJ_PER_MOL

# In kJ/mol. No elementary step releases much more than a triple bond holds, while a hydrogen atom's
# absolute energy is 1313 and any other atom's is many times that.
_DOUBTFUL = 1000.0
_IMPOSSIBLE = 2000.0
_IMPOSSIBLE_IF_RELATIVE = 10_000.0  # a missing atom does not show there, and models go far
_ABSOLUTE_SCALE = 20_000.0
_ROUNDING = 0.005
_LARGEST_IN_HARTREE = {"kJ/mol": 0.4, "kcal/mol": 0.4, "eV": 0.1}


class Finding(NamedTuple):
    reaction: str
    message: str
    certain: bool


def can_react(network: Network) -> bool:
    """Whether any step finds all of its reactants at the start. Outflow alone is no reaction."""
    present = set(network.starting_materials())
    return any(
        present.issuperset(name for name, _ in side) and (constant is None or constant.any())
        for r in network.reactions.values()
        if not r.id.startswith("out:")
        for side, constant in ((r.reactants, r.kf), (r.products, r.kr))
    )


def looks_like_hartree(network: Network, unit: str, barrierless: Container[str]) -> bool:
    """Whether all barriers, as numbers in `unit`, are as small as they would be in Hartree."""
    energy = _nominal_energies(network)
    barriers = [
        abs(float(r.ts_energy[0]) - _total(energy, side)) / KJ_PER_MOL[unit]
        for id, r in network.reactions.items()
        if r.ts_energy is not None and id not in barrierless
        for side in (r.reactants, r.products)[: 1 + r.reversible]
    ]
    # Unbalanced steps are reported on their own, and must not hide this.
    small = [b for b in barriers if b < _LARGEST_IN_HARTREE.get(unit, 0.0)]
    return len(small) > 0.8 * len(barriers) and max(small) > 1e-6


def find_mistakes(network: Network, computed: bool = True) -> Iterator[Finding]:
    """Transition states that were not `computed` but made from rate constants may lie anywhere."""
    energy = _nominal_energies(network)
    absolute = any(abs(value) > _ABSOLUTE_SCALE for value in energy.values())
    impossible = _IMPOSSIBLE if absolute else _IMPOSSIBLE_IF_RELATIVE
    masses = {name: s.mass for name, s in network.species.items() if s.mass is not None}
    first_seen: dict[object, str] = {}
    for id, reaction in network.reactions.items():
        finding = _unbalanced_masses(reaction, masses)
        if reaction.ts_energy is not None:
            top = float(reaction.ts_energy[0])
            weighed = bool(masses) and all(name in masses for name in reaction.species)
            doubtful = impossible if weighed and not absolute else _DOUBTFUL
            if computed:
                finding = finding or _strange_energies(reaction, top, energy, doubtful, impossible)
            key = top, frozenset(map(frozenset, (reaction.reactants, reaction.products)))
            if not finding and (first := first_seen.setdefault(key, id)) != id:
                finding = f"repeats {first}, energy and all, which doubles its rate", False
        if finding:
            yield Finding(id, f"{reaction.equation} {finding[0]}", finding[1])


def impossible_energies(
    reaction: Reaction, top: Floats | None, species: Mapping[str, Floats]
) -> str:
    """Say why no elementary reaction can have these energies, if that holds for any member.

    `top` is the transition state's energy, or None to judge the sides alone.
    """
    names = reaction.energetic_species
    table = np.array([species[name] for name in names])
    impossible = _IMPOSSIBLE if np.abs(table).max() > _ABSOLUTE_SCALE else _IMPOSSIBLE_IF_RELATIVE
    heights = [sum(count * species[name] for name, count in side) for side in _sides(reaction)]
    if (
        np.ptp(np.array([*heights, heights[0] if top is None else top]), axis=0).max()
        <= _IMPOSSIBLE
    ):
        return ""
    for member, column in enumerate(table.T):
        energy = dict(zip(names, column.tolist(), strict=True))
        height = max(_total(energy, s) for s in _sides(reaction)) if top is None else top[member]
        found = _strange_energies(reaction, float(height), energy, impossible, impossible)
        if found and found[1]:
            return f"{reaction.equation} {found[0]}"
    return ""


def impossible_findings(
    given: Mapping[str, Species],
    species: Iterable[Species],
    reactions: Iterable[Reaction],
    barrierless: Container[int],
) -> str:
    """Do the same for all that a trial has found, starting from the `given` species."""
    energies = {name: each.energy for name, each in given.items() if each.energy is not None}
    for each in species:
        if each.energy is None:
            continue
        known = energies.setdefault(each.name, each.energy)
        if (gap := abs(each.energy[0] - known[0])) > _IMPOSSIBLE:
            return f"'{each.name}' lies {gap:.0f} kJ/mol from the energy that it had before"
    for index, reaction in enumerate(reactions):
        top = None if index in barrierless else reaction.ts_energy
        if reaction.ts_energy is not None and (why := impossible_energies(reaction, top, energies)):
            return why
    return ""


def _sides(reaction: Reaction) -> tuple[Side, ...]:
    return (reaction.reactants, reaction.products)[: 1 + reaction.reversible]


def masses_differ(one: float, other: float) -> bool:
    """By more than rounding them to whole numbers explains."""
    return abs(one - other) > min(0.6, 0.02 * max(one, other))


def _unbalanced_masses(reaction: Reaction, masses: dict[str, float]) -> tuple[str, bool] | None:
    sides = reaction.reactants, reaction.products
    if not masses or not all(sides) or not all(name in masses for name in reaction.species):
        return None
    left, right = (_total(masses, side) for side in sides)
    if masses_differ(left, right):
        return f"is not balanced: the mass is {left:g} on the left and {right:g} on the right", True
    return None


def _strange_energies(
    reaction: Reaction, top: float, energy: dict[str, float], doubtful: float, impossible: float
) -> tuple[str, bool] | None:
    left = _total(energy, reaction.reactants)
    right = _total(energy, reaction.products) if reaction.reversible else left
    if (change := abs(right - left)) > doubtful:
        return (
            f"looks unbalanced: its sides are {change:.0f} kJ/mol apart; "
            "is a species missing, or an energy in another unit?",
            change > impossible,
        )
    barrier = top - max(left, right)
    if barrier > doubtful or barrier < -_DOUBTFUL:
        return (
            f"looks unbalanced: its transition state lies {abs(barrier):.0f} kJ/mol "
            f"{'above' if barrier > 0 else 'below'} its sides; "
            "has it the same atoms, unit and zero of energy?",
            barrier > impossible or barrier < -_IMPOSSIBLE,
        )
    if barrier < -_ROUNDING:
        higher = format_side(reaction.reactants if left >= right else reaction.products)
        return (
            f"has its transition state {-barrier:.3g} kJ/mol below {higher or 'its empty side'}; "
            "it is used as given",
            False,
        )
    return None


def _nominal_energies(network: Network) -> dict[str, float]:
    return {n: float(s.energy[0]) for n, s in network.species.items() if s.energy is not None}


def _total(values: dict[str, float], side: Side) -> float:
    return sum(values[name] * count for name, count in side)
