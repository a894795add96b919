"""The targets of a study: those that the user names, and good ones where they name none."""

from dataclasses import replace

import numpy as np

from simulators.analysis.course import Course
from simulators.analysis.roles import Roles
from simulators.analysis.study import Study
from simulators.analysis.targets import LEAST_AMOUNT, Target, without_repeats
from simulators.analysis.traffic import Traffic

_MINOR_RIVAL_TOLERANCE = 0.25
_FLOOR = 1e-6  # of the mean amount: a member with less has none to speak of


def aim(study: Study, roles: Roles, traffic: Traffic, course: Course, is_tank: bool) -> Study:
    """The study with every target that this network can answer, and tolerances to match."""
    wishes = study.wishes
    targets = [*wishes.named_targets]
    if roles.product and wishes.targets != ():
        targets += _products(roles)
    if roles.product and wishes.targets is None and not is_tank:
        targets += [Target("time", named=False), Target("turnover_frequency", named=False)]
    settled = (_settle(each, study, roles, traffic, course, is_tank) for each in targets)
    kept = without_repeats([each for each in settled if each])
    allowed = [t.tolerance * t.floor / _FLOOR for t in kept if t.kind in ("amount", "ratio")]
    limiting = float(traffic.supply[traffic.column[roles.limiting]]) if roles.limiting else None
    return study.aimed(kept, limiting, min(allowed, default=np.inf))


def _products(roles: Roles) -> list[Target]:
    assert roles.product
    targets = [Target("ratio", pair, named=False) for pair in roles.pairs]
    targets += [
        Target("amount", (name,), named=False) for name in (roles.product, *roles.rivals[:1])
    ]
    minor = (Target("amount", (n,), _MINOR_RIVAL_TOLERANCE, named=False) for n in roles.rivals[1:])
    return [*targets, *minor]


def _settle(
    target: Target, study: Study, roles: Roles, traffic: Traffic, course: Course, is_tank: bool
) -> Target | None:
    """None if it has no value here."""
    if target.kind == "time":
        if not roles.substrate or is_tank:
            return None
        forms, level = roles.substrate_forms, target.level or study.wishes.target_conversion
        left = sum(
            n * course.concentrations[0, :, traffic.column[name]] for name, n in forms.items()
        )
        if not target.named and np.min(left) > (1 - level) * np.asarray(left)[0]:
            return None
        return replace(target, species=(roles.substrate,), level=level, forms=tuple(forms.items()))
    if target.kind == "turnover_frequency":
        product = next(iter(target.species), roles.product)
        if is_tank or not roles.catalyst or product is None:
            return None
        target = replace(target, species=(product,), level=study.wishes.rate_time)
    if any(name not in traffic.column for name in target.species):
        return None
    columns = [traffic.column[name] for name in target.species]
    amounts = np.maximum(traffic.supply + traffic.gain, 1e-9 * traffic.peak)[columns]
    if amounts.max() < LEAST_AMOUNT:
        return None
    return replace(target, floor=_FLOOR * max(float(amounts.min()), LEAST_AMOUNT))
