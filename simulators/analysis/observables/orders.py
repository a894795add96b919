"""The initial rate, and from it reaction orders and the apparent activation energy."""

from dataclasses import replace

import numpy as np

from network_store import Network
from network_store.conditions.temperature import at_temperature
from network_store.model.network import Floats
from network_store.units import GAS_CONSTANT
from simulators.analysis.observables.timing import Rates, first_passage, log_times, measure_rates
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.roles.flux_graph import Limit
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.model import KineticModel

_EARLY = 0.005  # of the most that forms
_STEADY, _LATER = 0.03, 4  # d ln rate / d ln amount; and how much further to go if it is more
_LAG = 0.2  # the same slope, from which the rate is still building up
_TURNOVERS = 2  # after which a cycle runs steadily in any case
_STEP, _TEMPERATURE_STEP = 0.02, 1e-3  # of their logarithms, to each side
_ACCURACY = Accuracy(rtol=1e-5, atol_share=1e-12)


class InitialRate:
    """The product's, soon after the start or a catalyst's induction.

    Changed conditions are compared at the same conversion, so that a faster reaction is not
    charged with the substrate that it has used.
    """

    def __init__(
        self,
        network: Network,
        options: AnalysisOptions,
        product: str,
        gain: Floats,
        loading: float,
        limit: Limit | None,
    ):
        self._network, self._options, self._limit = network, options, limit
        self._model = model = options.model(network)
        self._column = model.species.index(product)
        early = np.where(gain > 0, _EARLY * gain, np.nan)
        latest = np.maximum(early, np.minimum(_TURNOVERS * loading, gain / 2))
        while True:
            self._conversion = early / self._most(model)
            rates = self._measure(model)
            with np.errstate(divide="ignore", invalid="ignore"):
                drifts = np.abs(rates.acceleration * early / rates.rate**2) > _STEADY
            if not (drifts & (early < latest)).any():
                break
            early = np.where(drifts, np.minimum(_LATER * early, latest), early)
        self.has_induction_period = bool(
            rates.acceleration[0] * early[0] > _LAG * rates.rate[0] ** 2
        )
        self.values = np.where(rates.rate > 0, rates.rate, np.nan)  # mol/(L s)
        self.nominal_conversion = float(self._conversion[0]) if limit else 0.0

    def order(self, name: str) -> Floats:
        """d ln rate / d ln c0"""
        c0 = self._network.species[name].c0
        low, high = (
            self._rates(self._options.model(self._network.with_concentrations({name: c0 * factor})))
            for factor in np.exp([-_STEP, _STEP])
        )
        return np.log(high / low) / (2 * _STEP)

    def activation_energy(self) -> Floats:
        """R T^2 d ln rate / dT, in kJ/mol"""
        cold, hot = self._options.temperature * np.exp([-_TEMPERATURE_STEP, _TEMPERATURE_STEP])
        low, high = (
            self._rates(
                replace(self._options, temperature=each).model(at_temperature(self._network, each))
            )
            for each in (float(cold), float(hot))
        )
        return np.asarray(GAS_CONSTANT * np.log(high / low) / (1 / cold - 1 / hot))

    def at_the_same_conversion(self, model: KineticModel, product: Floats) -> Floats:
        """Return the rate in a model of isotopologues, in which `product` weighs the species."""
        gain = self._conversion * self._most(self._model)
        when = self._passage(model, product, model.c0 @ product + gain)
        pace = measure_rates(model, int(product.argmax()), when, product).pace
        return np.where(pace > 0, pace, np.nan)

    def _most(self, model: KineticModel) -> float:
        if self._limit is None:
            return 1.0
        return float(np.delete(self._limit.weights * model.c0, self._column).sum())

    def _rates(self, model: KineticModel) -> Floats:
        rates = self._measure(model).rate
        return np.where(rates > 0, rates, np.nan)

    def _measure(self, model: KineticModel) -> Rates:
        levels = model.c0[self._column] + self._conversion * self._most(model)
        weights = np.where(np.arange(len(model.species)) == self._column, 1.0, 0.0)
        return measure_rates(model, self._column, self._passage(model, weights, levels))

    def _passage(self, model: KineticModel, weights: Floats, levels: Floats) -> Floats:
        integrator, times = Integrator(model, _ACCURACY), log_times(self._options.t_max)
        solutions = integrator.solve(model.constants, times).concentrations
        return first_passage(integrator, times, solutions, weights, levels)
