"""Campbell's degrees of rate control, of steps and of intermediates."""

import math
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from network_store import InputError, KinscoutWarning, Network
from network_store.conditions.temperature import resolve_temperature
from network_store.formats import as_network
from network_store.model.network import Floats
from network_store.model.stationary_points import ts_names
from network_store.quantities import has_unit, in_seconds
from simulators.analysis.jobs import RunJobs, batch_size, cut, run_here
from simulators.analysis.observables.timing import RATE_ACCURACY, Rates, measure_rates, rates_in
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.observables import RateControl
from simulators.analysis.roles.assignment import check_roles
from simulators.analysis.roles.flux_graph import FluxGraph, solve_for_roles
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel

_SUM_RULE_SLACK = 0.01


def degree_of_rate_control(
    network: Network,
    product: str,
    time: float | str,
    temperature: float | None = None,
    *,
    interval: float = 0.9,
    at: Literal["composition", "product"] = "composition",
) -> RateControl:
    """Compute Campbell's degree of rate control for every transition state and free species.

    Args:
        network: The network.
        product: The species whose rate of formation is meant.
        time: When that rate is taken, in s or as text such as "2 h".
        temperature: In K. The default is the network's own, or 298.15 K.
        interval: The probability that an interval covers.
        at: Rates are compared at an equal "composition" of what is yet to react, or at an equal
            amount of "product".

    Returns:
        Estimates for the `steps` by id, and for the `intermediates` by name.
    """
    network, time = as_network(network, None, in_seconds=has_unit(time)), in_seconds(time)
    check_roles(network, None, None, product)
    if not 0 < time < math.inf:
        raise InputError(f"the time is {time:g} s; it must be positive")
    if not 0 < interval < 1:
        raise InputError(f"interval is {interval:g}; it must lie between 0 and 1")
    if at not in ("composition", "product"):
        raise InputError(f"at is {at!r}; it must be 'composition' or 'product'")
    network, temperature = resolve_temperature(network, temperature)
    is_fixed = network.species[product].fixed
    options = AnalysisOptions.of(network, time, temperature, product=product if is_fixed else None)
    solution, graph = solve_for_roles(network, options)
    times, progress = (
        np.full(len(network.members), float(time)),
        progress_of(graph, product, at),
    )
    probe = RateSensitivity(network, solution.model, product, times, progress, run_here)
    others = [name for name, s in network.species.items() if name != product and not s.fixed]
    control = probe.control(list(network.reactions), others, interval)
    for name, why in control.failures.items():
        warnings.warn(f"member '{name}' has no rate control: {why}", KinscoutWarning, stacklevel=2)
    return control


def progress_of(graph: FluxGraph, product: str, at: str) -> Floats:
    """Weights whose sum of concentrations grows as the reaction gets on.

    For the composition, that is minus the product which the species on the way to it could still
    make. Where nothing limits the product, the state is steady and its own amount serves as well.
    """
    limit = graph.limit(product) if at == "composition" else None
    if limit is not None:
        upstream = graph.upstream(product)
        weights = np.where([name in upstream for name in graph.names], -limit.weights, 0.0)
        if weights @ graph.gain > 0:
            return weights
    return np.where(np.array(graph.names) == product, 1.0, 0.0)


class RateSensitivity:
    """Shifts one free energy at a time and sees how the product's rate answers.

    Rates are compared at an equal `progress`, not at an equal time. Otherwise a step that speeds
    things up would be blamed for the substrate that has gone meanwhile.
    """

    def __init__(
        self,
        network: Network,
        model: KineticModel,
        product: str,
        times: Floats,
        progress: Floats,
        run_jobs: RunJobs,
    ):
        self._model, self._progress, self._run_jobs = model, progress, run_jobs
        self._row = {id: index for index, id in enumerate(network.reactions)}
        self._ts_names = ts_names(network)
        self._column = model.species.index(product)
        self._rates = measure_rates(model, self._column, times, progress)
        # Speeding up every step alike only rescales time, so its exact answer is 1.
        forming = np.flatnonzero(self._rates.rate > 0).tolist()
        total = self._responses([np.ones((model.reactions, 2))], forming)[0]
        self.members: list[int] = np.flatnonzero(np.abs(total - 1) < _SUM_RULE_SLACK).tolist()

    def leaders(
        self, steps: list[str], species: list[str], count: int
    ) -> tuple[list[str], list[str]]:
        """The `count` of each kind that control most in the first member that has a rate."""
        first = self.members[:1]
        sizes = np.abs(np.nansum(self._responses(self._patterns(steps, species), first), axis=1))
        by_step, by_species = (
            [names[index] for index in np.argsort(-own, kind="stable")[:count] if own[index] > 1e-3]
            for names, own in ((steps, sizes[: len(steps)]), (species, sizes[len(steps) :]))
        )
        return by_step, by_species

    def control(self, steps: list[str], species: list[str], probability: float) -> RateControl:
        values = self._responses(self._patterns(steps, species), self.members)
        failures = {}
        for member, name in enumerate(self._model.members):
            if member not in self.members:
                failures[name] = "the product does not form at a rate that can be resolved then"
            elif np.isnan(values[:, member]).any():
                failures[name], values[:, member] = (
                    "it was not solved with shifted energies",
                    np.nan,
                )
        estimates = [Estimate.of(row, probability) for row in values]
        return RateControl(
            dict(zip(steps, estimates[: len(steps)], strict=True)),
            dict(zip(species, estimates[len(steps) :], strict=True)),
            failures,
            self._ts_names,
        )

    def _patterns(self, steps: list[str], species: list[str]) -> list[Floats]:
        """For each structure, how ln k [reaction, direction] changes as it sinks by RT."""
        model = self._model
        patterns = [np.zeros((model.reactions, 2)) for _ in (*steps, *species)]
        for id, pattern in zip(steps, patterns, strict=False):
            pattern[self._row[id]] = 1.0
        sides = model.sides.owners()
        for name, pattern in zip(species, patterns[len(steps) :], strict=True):
            np.subtract.at(
                pattern.ravel(), sides[model.sides.values == model.species.index(name)], 1
            )
        return patterns

    def _responses(self, patterns: Sequence[Floats], members: list[int]) -> Floats:
        """[pattern, member]; NaN for the members that were not asked for."""
        responses = np.full((len(patterns), len(self._model.members)), np.nan)
        if not members or not patterns:
            return responses
        model, base = self._model.select(members), Rates(*(a[members] for a in self._rates))
        size = max(1, batch_size(len(patterns) * len(members), model, 6) // len(members))
        respond = partial(_respond, model, base, self._column, self._progress)
        jobs = [
            partial(respond, np.array([patterns[i] for i in batch]))
            for batch in cut(len(patterns), size)
        ]
        responses[:, members] = np.concatenate(self._run_jobs(jobs))
        return responses


def _respond(
    model: KineticModel, base: Rates, column: int, progress: Floats, patterns: Floats
) -> Floats:
    # In RT, by member: no more than would move the whole course by the width of its window.
    shift = base.windows[:, 2] / base.windows[:, 1] - 1
    factors = np.exp(np.array([patterns, -patterns])[:, :, None] * shift[:, None, None])
    constants = (factors * model.constants).reshape(-1, model.reactions, 2)
    windows = np.tile(base.windows, (2 * len(patterns), 1))
    shifted = rates_in(Integrator(model, RATE_ACCURACY), constants, windows, column, progress)
    rate, further = (
        np.subtract(*values.reshape(2, len(patterns), -1)) / (2 * shift)
        for values in (shifted.rate, shifted.progress)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((rate - base.acceleration * further / base.pace) / base.rate)
