"""What catalysis papers report: conversion, yield, selectivity, reaction time and turnover."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from network_store import InputError, KinscoutWarning, Network
from network_store.conditions import is_tank, supplied, without_flow
from network_store.network import Floats
from network_store.temperature import choose_temperature
from simulators.analysis.balances import Balances
from simulators.analysis.estimates import Estimate
from simulators.analysis.roles import catalyst_loading, check_roles, find_catalyst, find_substrate
from simulators.analysis.study import ROUNDING, Study
from simulators.analysis.timing import first_passage, log_times, measure_rates
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import build_model

_RTOL = 1e-4
_TIE = 0.01  # products within this share of the largest are all main, as P and Q in A = P + Q
_UNRESOLVED = 1e-7  # of the supply: a smaller change is lost in the integrator's error
_PREFERRED = 1e-3  # how much cheaper the substrate is as a basis than other reactants


@dataclass(frozen=True)
class Outcome:
    """How one product fares at t_max. Yield and selectivity are fractions of the `basis`.

    They are None where no starting material limits the product, as with an inflow.
    """

    yield_: Estimate | None
    selectivity: Estimate | None
    basis: tuple[str, ...]
    main_probability: float | None  # None without an ensemble


@dataclass(frozen=True)
class Performance:
    """Times are in s, and infinite where t_max is too short. docs/report.md defines each field."""

    substrate: str | None
    product: str | None
    catalyst: str | None
    products: dict[str, Outcome]
    conversion: Estimate | None
    time_to_conversion: Estimate | None
    rate_time: Estimate | None
    turnover_frequency: Estimate | None  # 1/s, at `rate_time`
    turnover_number: Estimate | None
    failures: dict[str, str]


def measure_performance(
    network: Network,
    t_max: float,
    temperature: float | None = None,
    *,
    substrate: str | None = None,
    product: str | None = None,
    catalyst: str | None = None,
    target_conversion: float = 0.5,
    rate_time: float | None = None,
    interval: float = 0.9,
) -> Performance:
    """Conversion, yield, selectivity and turnover at `t_max` (s), each with its interval.

    Species that are not named are inferred. Without a `rate_time` (s), each member's turnover
    frequency is taken when half of its product has formed.
    """
    check_roles(network, substrate, catalyst, product)
    for name, seconds in (("t_max", t_max), ("rate_time", rate_time)):
        if seconds is not None and not 0 < seconds < math.inf:
            raise InputError(f"{name} is {seconds:g} s; it must be positive")
    for name, share in (("target_conversion", target_conversion), ("interval", interval)):
        if not 0 < share < 1:
            raise InputError(f"{name} is {share:g}; it must lie between 0 and 1")
    study = Study.of(network, t_max, choose_temperature(network, temperature))
    batch = Batch(network, study, interval)
    result = batch.performance(
        batch.leading_products(), substrate, product, catalyst, target_conversion, rate_time
    )
    for name, why in result.failures.items():
        warnings.warn(f"member '{name}' was not solved: {why}", KinscoutWarning, stacklevel=2)
    return result


class Batch:
    """Every member's course up to t_max, and the figures of merit that follow from it."""

    def __init__(self, network: Network, study: Study, probability: float):
        self.model = model = build_model(network, study.temperature)
        self._study, self._probability, self._tank = study, probability, is_tank(network)
        chemistry = without_flow(network)
        self._balances, self._supply = Balances(chemistry), supplied(network)
        inflows = (r for r in chemistry.reactions.values() if not r.reactants)
        self._replenished = {name for reaction in inflows for name in reaction.species}
        rtol = min(study.accuracy.rtol or _RTOL, _RTOL)
        self._integrator = Integrator(model, replace(study.accuracy, rtol=rtol))
        self._times = log_times(study.t_max)
        solved = self._integrator.solve(model.constants, self._times)
        self._course, self._failures = solved.concentrations, solved.named_failures(model)
        self._gain = self._course[:, -1] - self._supply
        self._solved = np.asarray(~np.isnan(self._gain).any(axis=1))
        self._mean_gain = self._gain[self._solved].sum(axis=0) / max(self._solved.sum(), 1)

    def leading_products(self) -> list[str]:
        """Those of which at least a hundredth as much forms as of the first."""
        gain = np.where(self._mean_gain > ROUNDING * self._supply, self._mean_gain, 0.0)
        order = np.argsort(-gain, kind="stable")[:12]
        return [self.model.species[i] for i in order if gain[i] > 0.01 * gain.max(initial=0.0)]

    def performance(
        self,
        products: Sequence[str],
        substrate: str | None,
        product: str | None,
        catalyst: str | None,
        target_conversion: float,
        rate_time: float | None,
    ) -> Performance:
        model, balances = replace(self.model, c0=self._supply), self._balances
        product = product or self._product_of_interest(products)
        if product and not catalyst and not self._tank:
            formed = float(self._gain[0, model.species.index(product)])
            catalyst = find_catalyst(model, balances, product, formed, self._study)
        substrate = substrate or find_substrate(model, balances, product, self._mean_gain, catalyst)
        conversion = duration = when = frequency = number = None
        column = model.species.index(substrate) if substrate else 0
        if substrate and substrate not in self._replenished and model.c0[column]:
            conversion = self._estimate(-self._gain[:, column] / model.c0[column])
        # A tank's times and rates would be those of its start-up.
        if conversion and not self._tank:
            level = np.full(len(model.members), (1 - target_conversion) * model.c0[column])
            duration = self._estimate(self._passage(column, level))
        if product and not self._tank:
            column = model.species.index(product)
            when = self._estimate(self._rate_times(column, rate_time))
            if catalyst:
                loading = catalyst_loading(model, balances, catalyst, product)
                rate = measure_rates(model, column, when.values).rate
                frequency = self._estimate(rate / loading)
                number = self._estimate(self._gain[:, column] / loading)
        names = dict.fromkeys([*products, *([product] if product else [])])
        outcomes = {name: self._outcome(name, substrate) for name in names}
        return Performance(
            substrate,
            product,
            catalyst,
            outcomes,
            conversion,
            duration,
            when,
            frequency,
            number,
            self._failures,
        )

    def _product_of_interest(self, products: Sequence[str]) -> str | None:
        """The first, unless it was there at the start, like water, and another comes close."""
        columns = [self.model.species.index(name) for name in products]
        for name, column in zip(products, columns, strict=True):
            if (
                not self._supply[column]
                and 2 * self._mean_gain[column] >= self._mean_gain[columns[0]]
            ):
                return name
        return next(iter(products), None)

    def _estimate(self, values: Floats) -> Estimate:
        return Estimate.of(values, self._probability)

    def _passage(self, column: int, levels: Floats) -> Floats:
        course = self._course[:, :, column]
        return first_passage(self._integrator, self._times, course, column, levels)

    def _rate_times(self, column: int, given: float | None) -> Floats:
        if given is not None:
            return np.where(self._solved, given, np.nan)
        gain = self._gain[:, column]
        return self._passage(column, self.model.c0[column] + np.where(gain > 0, gain / 2, np.nan))

    def _outcome(self, name: str, substrate: str | None) -> Outcome:
        """Weighed in the building block that limits it; if possible, the substrate's."""
        model, column = self.model, self.model.species.index(name)
        supply = np.where(np.arange(len(model.c0)) == column, 0.0, self._supply)
        cost = supply * [_PREFERRED if each == substrate else 1.0 for each in model.species]
        weights = self._balances.cheapest(cost, {name: 1.0})
        probability = self._main_probability(column)
        if weights is None or not (most := float(weights @ supply)):
            return Outcome(None, None, (), probability)
        basis = np.flatnonzero(weights * supply)
        used = np.maximum(-self._gain[:, basis], 0.0) @ weights[basis]
        gain = self._gain[:, column]
        selectivity = gain / np.where(used > _UNRESOLVED * most, used, np.nan)
        names = tuple(model.species[index] for index in basis)
        return Outcome(self._estimate(gain / most), self._estimate(selectivity), names, probability)

    def _main_probability(self, column: int) -> float | None:
        samples = self._gain[1:][self._solved[1:]]
        if not len(samples):
            return None
        own = samples[:, column]
        return float(np.mean((own > 0) & (own >= (1 - _TIE) * samples.max(axis=1))))
