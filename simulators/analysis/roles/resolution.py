"""The targets of a study: those that the user names, and good ones where they name none."""

from dataclasses import replace

import numpy as np

from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.solution import EnsembleSolution
from simulators.analysis.results.observables import Roles
from simulators.analysis.roles.assignment import assign_roles
from simulators.analysis.roles.flux_graph import FluxGraph
from simulators.analysis.targets import LEAST_AMOUNT, Target, without_repeats

_MINOR_RIVAL_TOLERANCE = 0.25
_FLOOR = 1e-6  # of the mean amount: a member with less has none to speak of


def resolve_targets(
    options: AnalysisOptions, graph: FluxGraph, solution: EnsembleSolution, exploring: bool = False
) -> tuple[AnalysisOptions, Roles]:
    """Assign the roles, and return options with the targets and tolerances that follow.

    While `exploring`, only times are resolved. An unexplored intermediate would pass for the
    product, and a named species that has not been found yet must remain a target.
    """
    roles = assign_roles(graph, options)
    targets = [each for each in options.named_targets if each.kind == "time" or not exploring]
    if roles.product and options.given_targets != () and not exploring:
        targets += _product_targets(roles)
        if options.given_targets is None and not graph.is_tank:
            targets += [Target("time", named=False), Target("turnover_frequency", named=False)]
    resolved = (_resolve(each, options, roles, graph, solution) for each in targets)
    kept = without_repeats([each for each in resolved if each])
    allowed = [t.tolerance * t.floor / _FLOOR for t in kept if t.kind in ("amount", "ratio")]
    if exploring:  # A named amount may turn out to be of any size.
        kept, allowed = options.targets + kept, [0.0 for _ in options.targets]
    limiting = graph.supply_of(roles.limiting) if roles.limiting else 0.0
    options = replace(options, resolved_targets=kept, finest_error=min(allowed, default=np.inf))
    return replace(options, limiting_amount=limiting or np.inf), roles


def _product_targets(roles: Roles) -> list[Target]:
    assert roles.product
    targets = [Target("ratio", pair, named=False) for pair in roles.pairs]
    chief = filter(None, (roles.product, roles.chief_rival))
    targets += [Target("amount", (name,), named=False) for name in chief]
    minor = (name for name in roles.rivals if name != roles.chief_rival)
    return targets + [Target("amount", (n,), _MINOR_RIVAL_TOLERANCE, named=False) for n in minor]


def _resolve(
    target: Target,
    options: AnalysisOptions,
    roles: Roles,
    graph: FluxGraph,
    solution: EnsembleSolution,
) -> Target | None:
    """None if it has no value here."""
    if target.kind == "time":
        if not roles.substrate or graph.is_tank:
            return None
        forms, level = roles.substrate_forms, target.level or options.target_conversion
        left = sum(
            n * solution.concentrations[0, :, graph.column[name]] for name, n in forms.items()
        )
        if not target.named and np.min(left) > (1 - level) * np.asarray(left)[0]:
            return None
        supply = sum(count * graph.supply_of(name) for name, count in forms.items())
        deciding = max(min(level, 1 - level) * supply, LEAST_AMOUNT)
        target = replace(target, species=(roles.substrate,), level=level)
        return replace(target, forms=tuple(forms.items()), deciding_amount=deciding)
    if target.kind == "turnover_frequency":
        product = next(iter(target.species), roles.product)
        if graph.is_tank or not roles.catalyst or product is None:
            return None
        target = replace(target, species=(product,), level=options.rate_time)
    if any(name not in graph.column for name in target.species):
        return None
    columns = [graph.column[name] for name in target.species]
    if target.kind == "ratio":
        target = replace(target, added=graph.added_to(*target.species))
    amounts = (graph.supply + graph.gain)[columns] - target.added[: len(columns)]
    amounts = np.maximum(amounts, 1e-9 * graph.peak[columns])
    if amounts.max() < LEAST_AMOUNT:
        return None
    return replace(target, floor=_FLOOR * max(float(amounts.min()), LEAST_AMOUNT))
