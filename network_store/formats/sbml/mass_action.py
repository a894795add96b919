"""From an expanded rate law to steps with the same rate equations."""

from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from network_store.errors import InputError
from network_store.formats.sbml.polynomials import Monomial, Polynomial
from network_store.model.equations import MAX_COUNT, Side, make_side


class MassActionReaction(NamedTuple):
    reactants: Side
    products: Side
    kf: float
    kr: float = 0.0


def steps_of(
    rate: Polynomial, left: Side, right: Side, fixed: Container[str], volume: Callable[[str], float]
) -> list[MassActionReaction]:
    """One step, unless the law has several terms a direction or the step spans several volumes.

    A modifier becomes a species on both sides. A fixed species has the order that the law gives it.
    """
    moving = {name for name, _ in left + right if name not in fixed}
    change = {name: dict(right).get(name, 0) - dict(left).get(name, 0) for name in sorted(moving)}
    change = {name: count for name, count in change.items() if count}
    steps: list[MassActionReaction] = []
    terms = sorted(rate.terms.items(), key=lambda term: term[1] < 0)
    for monomial, coefficient in terms:
        source, target = (left, right) if coefficient > 0 else (right, left)
        consumed = _orders(monomial, source, moving, coefficient > 0)
        modifiers = tuple(term for term in consumed if term[0] not in dict(left + right))
        steps.append(MassActionReaction(consumed, target + modifiers, abs(coefficient)))
    volumes = sorted({volume(name) for name in change}) or [volume((left + right)[0][0])]
    signs = [1 if coefficient > 0 else -1 for _, coefficient in terms]
    if not steps:
        return [MassActionReaction(left, right, 0.0)]
    if len(volumes) > 1:
        return [
            part
            for step, sign in zip(steps, signs, strict=True)
            for part in _by_volume(step, {n: sign * c for n, c in change.items()}, volume)
        ]
    steps = [step._replace(kf=step.kf / volumes[0]) for step in steps]
    if signs == [-1]:
        return [MassActionReaction(steps[0].products, steps[0].reactants, 0.0, steps[0].kf)]
    if signs == [1, -1] and _free(steps[0].products, fixed) == _free(steps[1].reactants, fixed):
        return [
            MassActionReaction(steps[0].reactants, steps[1].reactants, steps[0].kf, steps[1].kf)
        ]
    return steps


def _free(side: Side, fixed: Container[str]) -> dict[str, int]:
    return {name: count for name, count in side if name not in fixed}


def _orders(monomial: Monomial, side: Side, moving: set[str], forward: bool) -> Side:
    powers, counts = {name: round(power, 12) for name, power in monomial}, dict(side)
    for name, power in powers.items():
        if power < 0:
            raise InputError(
                f"the rate law divides by a species ({name}), which is not mass action"
            )
        if not power.is_integer() or power > MAX_COUNT:
            raise InputError(
                f"the reaction order in '{name}' is {power:g}, which is not mass action"
            )
    for name in sorted(moving):
        if powers.get(name, 0) != counts.get(name, 0):
            term, role = ("forward", "reactant") if forward else ("negative", "product")
            raise InputError(
                f"the {term} term has the reaction order {powers.get(name, 0):g} in '{name}', "
                f"whose stoichiometry as a {role} is {counts.get(name, 0)}; that is not mass action"
            )
    return tuple((name, int(powers[name])) for name in counts | powers if powers.get(name))


def _by_volume(
    step: MassActionReaction, change: dict[str, int], volume: Callable[[str], float]
) -> Iterator[MassActionReaction]:
    """The same amount is another concentration in each volume, so each gets a step of its own."""
    for size in sorted(set(map(volume, change))):
        here = [(name, count) for name, count in change.items() if volume(name) == size]
        products = tuple(term for term in make_side([*step.reactants, *here]) if term[1])
        yield MassActionReaction(step.reactants, products, step.kf / size)
