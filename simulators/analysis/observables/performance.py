"""What catalysis papers report: conversion, yield, selectivity, reaction time and turnover."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from network_store import InputError, KinscoutWarning, Network
from network_store.conditions.temperature import resolve_temperature
from network_store.formats import as_network
from network_store.model.network import Floats
from network_store.quantities import has_unit, in_seconds
from simulators.analysis.observables.timing import first_passage, measure_rates
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.solution import EnsembleSolution
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.observables import Performance, ProductYield, Ratio, Roles
from simulators.analysis.roles.assignment import assign_roles, check_roles
from simulators.analysis.roles.flux_graph import FluxGraph, solve_for_roles
from simulators.analysis.targets import Target
from simulators.kinetics.integrator import Integrator

_TIE = 0.01  # rivals within this share of the largest are all main
_UNRESOLVED = 1e-7  # of the supply: a smaller change is lost in the integrator's error


def measure_performance(
    network: Network,
    t_max: float | str,
    temperature: float | None = None,
    *,
    substrate: str | None = None,
    product: str | None = None,
    catalyst: str | None = None,
    target_conversion: float = 0.5,
    rate_time: float | str | None = None,
    interval: float = 0.9,
) -> Performance:
    """Compute the conversion, yields, selectivities and turnover, each with its interval.

    Args:
        network: The network.
        t_max: The reaction time in s, or text such as "2 h".
        temperature: In K. The default is the network's own, or 298.15 K.
        substrate: The species whose conversion is meant. By default it is inferred.
        product: The product of interest. By default it is inferred.
        catalyst: The form in which the catalyst is added. By default it is inferred.
        target_conversion: The conversion, as a fraction, to which the time is reported.
        rate_time: When the turnover frequency is taken. By default that is when half of a member's
            product has formed.
        interval: The probability that an interval covers.

    Returns:
        The estimates. Each has `nominal`, `low`, `high`, and the members' `values`.
    """
    network = as_network(network, None, in_seconds=has_unit(t_max) or has_unit(rate_time))
    t_max, rate_time = in_seconds(t_max), in_seconds(rate_time)
    check_roles(network, substrate, catalyst, product)
    for name, seconds in (("t_max", t_max), ("rate_time", rate_time)):
        if seconds is not None and not 0 < seconds < math.inf:
            raise InputError(f"{name} is {seconds:g} s; it must be positive")
    for name, share in (("target_conversion", target_conversion), ("interval", interval)):
        if not 0 < share < 1:
            raise InputError(f"{name} is {share:g}; it must lie between 0 and 1")
    network, temperature = resolve_temperature(network, temperature)
    options = AnalysisOptions.of(
        network,
        t_max,
        temperature,
        substrate=substrate,
        product=product,
        catalyst=catalyst,
        target_conversion=target_conversion,
        rate_time=rate_time,
        interval=interval,
    )
    solution, graph = solve_for_roles(network, options)
    result = PerformanceMetrics(
        solution, graph, assign_roles(graph, options), options
    ).performance()
    for name, why in result.failures.items():
        warnings.warn(f"member '{name}' was not solved: {why}", KinscoutWarning, stacklevel=2)
    return result


class PerformanceMetrics:
    """The figures of merit of one course. Times and rates are found on it, and sharpened nearby."""

    def __init__(
        self,
        solution: EnsembleSolution,
        graph: FluxGraph,
        roles: Roles,
        options: AnalysisOptions,
    ):
        self._solution, self._graph, self._roles, self._options = (
            solution,
            graph,
            roles,
            options,
        )
        self._column = graph.column
        self._gain = solution.final - graph.supply
        self._integrator = Integrator(solution.model, solution.accuracy)
        self._known: dict[tuple[object, ...], Floats] = {}

    def performance(self, others: tuple[str, ...] = ()) -> Performance:
        """`others` are listed beside the products."""
        roles = self._roles
        conversion = duration = when = frequency = number = None
        if (left := self._unconverted()) is not None:
            conversion = self._estimate(1 - left)
        # A tank's times and rates would be those of its start-up.
        if conversion and not self._graph.is_tank:
            duration = self._estimate(self._time_to(self._options.target_conversion))
        if roles.product and not self._graph.is_tank:
            when = self._estimate(self.rate_times(roles.product))
            if roles.catalyst:
                frequency = self._estimate(self._frequency(roles.product))
                number = self._estimate(self._gain[:, self._column[roles.product]] / roles.loading)
        pairs = [each.species for each in self._options.targets if each.kind == "ratio"]
        rival = roles.chief_rival
        pairs += roles.pairs or ([(roles.product, rival)] if roles.product and rival else [])
        unique = {frozenset(pair): pair for pair in reversed(pairs)}
        return Performance(
            roles.substrate,
            roles.product,
            roles.catalyst,
            {name: self._product_yield(name) for name in dict.fromkeys([*roles.products, *others])},
            conversion,
            duration,
            when,
            frequency,
            number,
            self._solution.failures,
            {(a, b): self.ratio(a, b) for a, b in pairs if unique[frozenset((a, b))] == (a, b)},
        )

    def values(self, target: Target) -> Floats:
        """[member], in mol/L, s or 1/s."""
        if target.kind == "time":
            return self._time_to(target.level or 0.0)
        if target.kind == "turnover_frequency":
            return self._frequency(target.species[0])
        if target.kind == "ratio":
            return self.ratio(*target.species).ratio.values
        return self._solution.final[:, self._column[target.species[0]]]

    def rate_times(self, product: str) -> Floats:
        column, given = self._column[product], self._options.rate_time
        gain = self._gain[:, column]
        if given is not None:
            return np.where(np.isnan(gain), np.nan, given)
        levels = self._solution.model.c0[column] + np.where(gain > 0, gain / 2, np.nan)
        return self._once(("half", product), lambda: self._passage({product: 1.0}, levels))

    def _once(self, key: tuple[object, ...], compute: Callable[[], Floats]) -> Floats:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def _estimate(self, values: Floats) -> Estimate:
        return Estimate.of(values, self._options.interval)

    def _weights(self, counts: dict[str, float]) -> Floats:
        return np.array([counts.get(name, 0.0) for name in self._graph.names])

    def _unconverted(self) -> Floats | None:
        """The share of the substrate that is left, free or in a complex."""
        substrate, weights = self._roles.substrate, self._weights(self._roles.substrate_forms)
        inflows = (r for r in self._graph.network.reactions.values() if not r.reactants)
        if any(substrate in step.species for step in inflows):
            return None
        supply = weights @ self._graph.supply
        return (self._solution.final * weights).sum(axis=1) / supply if supply else None

    def _time_to(self, conversion: float) -> Floats:
        forms = self._roles.substrate_forms
        level = (1 - conversion) * (self._weights(forms) @ self._graph.supply)
        levels = np.full(len(self._gain), level)
        return self._once(("time", conversion), lambda: self._passage(forms, levels))

    def _passage(self, counts: dict[str, float], levels: Floats) -> Floats:
        solution, weights = self._solution, self._weights(counts)
        return first_passage(
            self._integrator, solution.times, solution.concentrations, weights, levels
        )

    def _frequency(self, product: str) -> Floats:
        def rates() -> Floats:
            return measure_rates(
                self._solution.model, self._column[product], self.rate_times(product)
            ).rate

        return self._once(("rate", product), rates) / self._roles.loading

    def ratio(self, one: str, other: str) -> Ratio:
        pairs = zip((one, other), self._graph.added_to(one, other), strict=True)
        a, b = (
            (self._solution.final[:, self._column[n]] - added).clip(min=0) for n, added in pairs
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return Ratio(self._estimate(a / b), self._estimate((a - b) / (a + b)))

    def _product_yield(self, name: str) -> ProductYield:
        """Weighed in the building block that limits it; if possible, the substrate's."""
        graph, roles, column = self._graph, self._roles, self._column[name]
        probability, role = self._main_probability(name), roles.products.get(name, "other")
        limit = graph.limit(name, roles.substrate) if graph.gain[column] >= 0 else None
        if limit is None:
            return ProductYield(None, None, (), probability, role)
        basis = [i for i in np.flatnonzero(limit.weights * graph.consumable) if i != column]
        used = np.maximum(-self._gain[:, basis], 0.0) @ limit.weights[basis]
        complexes = [self._column[each] for each in roles.substrate_forms]
        complexes = [index for index in complexes if index not in (*basis, column)]
        used -= self._gain[:, complexes] @ limit.weights[complexes]
        gain = self._gain[:, column]
        selectivity = gain / np.where(used > _UNRESOLVED * limit.most, used, np.nan)
        estimates = self._estimate(gain / limit.most), self._estimate(selectivity)
        return ProductYield(*estimates, tuple(graph.names[i] for i in basis), probability, role)

    def _main_probability(self, name: str) -> float | None:
        """None for a co-product of several rivals, which forms whichever of them wins."""
        contenders = self._roles.contenders
        samples = self._gain[[member for member in self._solution.solved if member]]
        if not len(samples) or (name not in contenders and len(contenders) > 1):
            return None
        own = samples[:, self._column[name]]
        field = [self._column[each] for each in (contenders if name in contenders else [name])]
        return float(np.mean((own > 0) & (own >= (1 - _TIE) * samples[:, field].max(axis=1))))
