"""The extent of each reaction in each time step of an integration.

The net rate of a fast equilibrium is the difference of two huge rates, so the concentrations alone
give only noise. Each extent is therefore written as a conductance times the reaction's affinity,
and the chemical potentials are corrected until the extents add up to the change in concentrations.
Affinities are differences of potentials, so no spurious flux can circulate in a fast cycle.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from network_store import Network
from network_store.model.graph import count_matrices
from network_store.model.network import Floats
from network_store.model.temperature_curves import FLAT, value_at
from network_store.units import GAS_CONSTANT
from simulators.kinetics.compiled.lanes import WIDTH
from simulators.kinetics.compiled.warm_up import uses_fallback
from simulators.kinetics.extent_projection import ExtentProjection, ProjectionData
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.model import build_model
from simulators.kinetics.solvers.dense_rodas import is_small

_EMPTY = 1e-140  # mol/L; replaces zero under a logarithm
_SLACK = 1e-3  # the slack of a species, as a share of its concentration
_RESERVOIR = 1e200  # the slack of a fixed species, which has no balance to keep
_IMBALANCE = 1e-3  # fluxes that miss the balance by this share of the largest amount are refused
_MOST_VALUES = 200_000  # reactions times intervals that are held in memory at once


class Extents(NamedTuple):
    edges: Floats  # [interval + 1], s
    extents: Floats  # [interval, reaction], mol/L; negative where it ran backward


class ExtentSolver:
    """Prepared once for a network; gives the extents of one member at a time."""

    def __init__(self, network: Network, temperature: float, t_max: float, accuracy: Accuracy):
        self._model, self._t_max = build_model(network, temperature, t_max), t_max
        self._integrator = Integrator(self._model, accuracy)
        self._left, self._right = count_matrices(network)
        self._net = (self._right - self._left).tocsr()
        self._net.eliminate_zeros()
        self._projection = ExtentProjection(self._net)
        blank = np.zeros(len(network.members))
        energies = [blank if s.energy is None else s.energy for s in network.species.values()]
        self._energies, self._temperature = np.array(energies).T, temperature
        self._curves = None
        if network.recipe.set_temperatures:
            curves = (s.curve for s in network.species.values())
            self._curves = np.hstack([FLAT if each is None else each[:, :1] for each in curves])
        # The moments just before and just after a sudden change are both edges of an interval.
        self._breaks = np.array(network.recipe.breaks(np.nextafter(t_max, np.inf)))
        self._fixed = np.array([s.fixed for s in network.species.values()])
        self._from_energies = np.array([r.kr is None for r in network.reactions.values()])

    def solve(self, members: list[int]) -> Iterator[Extents | str]:
        """Yield each member's extents, or the reason why it could not be solved."""
        constants, t_max = self._model.constants[members], self._t_max
        first = self._integrator.solve(constants, np.array([t_max]), keep_steps=True)
        given = np.concatenate([[0.0, t_max], self._breaks, np.nextafter(self._breaks, 0)])
        edges = [np.union1d(ends, given) for ends in first.step_ends]
        times = np.full((len(members), 2 * max(map(len, edges)) - 1), t_max, dtype=float)
        for row, own in zip(times, edges, strict=True):
            row[: 2 * len(own) : 2], row[1 : 2 * len(own) - 1 : 2] = own, (own[1:] + own[:-1]) / 2
        second = self._integrator.solve(constants, times)
        failures = first.failures | second.failures
        for index, (member, own) in enumerate(zip(members, edges, strict=True)):
            count = 2 * len(own) - 1
            y, batch = second.concentrations[index, :count], second.as_batch[index, :count:2]
            yield failures.get(index) or self._reconcile(member, own, y, batch)

    def _reconcile(self, member: int, edges: Floats, y: Floats, batch: Floats) -> Extents | str:
        """`y` alternates between the edges and the intervals' middles; `batch` is at the edges."""
        durations = np.where(np.isin(edges[1:], self._breaks), 0.0, np.diff(edges))
        means, changes = (y[:-2:2] + 4 * y[1::2] + y[2::2]) / 6, np.diff(batch, axis=0)
        size = max(_MOST_VALUES // (WIDTH * len(self._from_energies)), 1) * WIDTH
        parts = [slice(first, first + size) for first in range(0, len(durations), size)]
        given = means, changes, edges[:-1] + durations / 2, durations
        methods = [self._projection.in_numpy] * (uses_fallback() and is_small(self._model))
        for project in (*methods, self._projection.with_kernel):
            described = (self._describe(member, *(each[own].T for each in given)) for own in parts)
            extents = np.hstack(list(map(project, described))).T
            missed = np.abs(extents.sum(axis=0) @ self._net - (batch[-1] - batch[0]))[~self._fixed]
            if missed.max(initial=0.0) <= _IMBALANCE * max(batch.max(), np.abs(extents).max()):
                return Extents(edges, extents)
        return f"its fluxes miss the change in concentrations by {missed.max():.2g} mol/L"

    def _describe(
        self, member: int, mean: Floats, change: Floats, times: Floats, duration: Floats
    ) -> ProjectionData:
        constants = self._model.constants[member].reshape(1, -1)
        standard = self._standard_potentials(member, times)
        if schedule := self._model.schedule:
            constants = schedule.constants_at(constants[0], times)
            duration = duration * schedule.volume_shares(times)
        mean = np.maximum(mean, _EMPTY)
        log_mean = np.log(mean)
        # The fixed species are part of the rate constants.
        moving = np.where(self._fixed[:, None], 0.0, log_mean)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_kf, log_kr = np.log(constants.reshape(len(constants), -1, 2)).T
            forward, backward = log_kf + self._left @ moving, log_kr + self._right @ moving
            affinity = forward - backward
            faster = np.exp(np.maximum(forward, backward)) * duration
            two_way = np.isfinite(affinity)
            # The logarithmic mean of the two rates, times the affinity, is the net rate.
            conductance = faster * special.exprel(-np.abs(affinity))
            offset = log_kf - log_kr + self._net @ (standard + (log_mean - moving))
        return ProjectionData(
            potential=standard + log_mean,
            slack=np.where(self._fixed[:, None], _RESERVOIR, _SLACK * mean),
            change=change,
            conductance=np.where(two_way, conductance, faster),
            one_way=np.where(two_way, 0.0, np.where(forward > backward, faster, -faster)),
            offset=np.where(two_way & ~self._from_energies[:, None], offset, 0.0),
        )

    def _standard_potentials(self, member: int, times: Floats) -> Floats:
        """Return the standard free energies over RT, as [species, time or 1]."""
        energies, schedule = self._energies[member, :, None], self._model.schedule
        if schedule is None or self._curves is None:
            return energies / (GAS_CONSTANT * self._temperature)
        temperatures = schedule.recipe.temperatures(times, self._temperature)
        heights = np.array([value_at(self._curves, each) for each in temperatures.tolist()])
        rises = (heights - value_at(self._curves, self._temperature)).T
        return np.asarray((energies + rises) / (GAS_CONSTANT * temperatures))
