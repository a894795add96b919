"""The targets of a study: those that the user names, and good ones where they name none."""

from dataclasses import replace

import numpy as np

from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.solution import EnsembleSolution
from simulators.analysis.roles.assignment import Roles
from simulators.analysis.roles.flux_graph import FluxGraph
from simulators.analysis.targets import LEAST_AMOUNT, Target, without_repeats

_MINOR_RIVAL_TOLERANCE = 0.25
_FLOOR = 1e-6  # of the mean amount: a member with less has none to speak of


def aim(
    options: AnalysisOptions,
    roles: Roles,
    flux_graph: FluxGraph,
    solution: EnsembleSolution,
    is_tank: bool,
) -> AnalysisOptions:
    """The study with every target that this network can answer, and tolerances to match."""
    wishes = options.wishes
    targets = [*wishes.named_targets]
    if roles.product and wishes.targets != ():
        targets += _products(roles)
    if roles.product and wishes.targets is None and not is_tank:
        targets += [Target("time", named=False), Target("turnover_frequency", named=False)]
    settled = (_settle(each, options, roles, flux_graph, solution, is_tank) for each in targets)
    kept = without_repeats([each for each in settled if each])
    allowed = [t.tolerance * t.floor / _FLOOR for t in kept if t.kind in ("amount", "ratio")]
    limiting = (
        float(flux_graph.supply[flux_graph.column[roles.limiting]]) if roles.limiting else None
    )
    return options.aimed(kept, limiting, min(allowed, default=np.inf))


def _products(roles: Roles) -> list[Target]:
    assert roles.product
    targets = [Target("ratio", pair, named=False) for pair in roles.pairs]
    targets += [
        Target("amount", (name,), named=False) for name in (roles.product, *roles.rivals[:1])
    ]
    minor = (Target("amount", (n,), _MINOR_RIVAL_TOLERANCE, named=False) for n in roles.rivals[1:])
    return [*targets, *minor]


def _settle(
    target: Target,
    options: AnalysisOptions,
    roles: Roles,
    flux_graph: FluxGraph,
    solution: EnsembleSolution,
    is_tank: bool,
) -> Target | None:
    """None if it has no value here."""
    if target.kind == "time":
        if not roles.substrate or is_tank:
            return None
        forms, level = roles.substrate_forms, target.level or options.wishes.target_conversion
        left = sum(
            n * solution.concentrations[0, :, flux_graph.column[name]] for name, n in forms.items()
        )
        if not target.named and np.min(left) > (1 - level) * np.asarray(left)[0]:
            return None
        return replace(target, species=(roles.substrate,), level=level, forms=tuple(forms.items()))
    if target.kind == "turnover_frequency":
        product = next(iter(target.species), roles.product)
        if is_tank or not roles.catalyst or product is None:
            return None
        target = replace(target, species=(product,), level=options.wishes.rate_time)
    if any(name not in flux_graph.column for name in target.species):
        return None
    columns = [flux_graph.column[name] for name in target.species]
    amounts = np.maximum(flux_graph.supply + flux_graph.gain, 1e-9 * flux_graph.peak)[columns]
    if amounts.max() < LEAST_AMOUNT:
        return None
    return replace(target, floor=_FLOOR * max(float(amounts.min()), LEAST_AMOUNT))
