"""How far a fit moved the energies and the barriers, and how well it fixed them."""

import numpy as np

from network_store import Network
from network_store.energies.sobol_sequence import sobol_normals
from network_store.intervals import interval
from network_store.model.network import Floats
from network_store.model.rates import log_constants, log_prefactor
from network_store.units import GAS_CONSTANT
from simulators.fitting.prior import Prior
from simulators.fitting.results import BarrierShift, Constraint, EnergyShift

_FIXED, _PARTLY = 0.5, 0.9  # of the error before the fit
_KINDS = {"species": "species", "reaction": "transition state", "equilibrium": "equilibrium"}


def energy_shifts(network: Network, prior: Prior, points: Floats) -> list[EnergyShift]:
    """`points` is [member, draw], the best fit first."""
    shifts, records = prior.root @ points.T, []
    sigmas = np.linalg.norm(prior.root, axis=1)
    for (kind, name), own, sigma in zip(prior.structures, shifts, sigmas.tolist(), strict=True):
        computed = None
        if kind == "species" and name in network.species:
            computed = network.species[name].energy
        elif kind == "reaction" and name in network.reactions:
            computed = network.reactions[name].ts_energy
        energy, left = None if computed is None else float(computed[0]), float(own[1:].std())
        records.append(
            EnergyShift(
                _KINDS[kind], name, energy, sigma, float(own[0]), left, _constraint(left, sigma)
            )
        )
    return sorted(records, key=lambda each: -abs(each.shift / each.sigma) if each.sigma else 0.0)


def barrier_shifts(
    prior: Prior, fitted: Network, temperature: float, probability: float
) -> list[BarrierShift]:
    """Data often fix a barrier, and neither of the energies that it lies between."""
    draws = np.vstack([np.zeros(prior.size), sobol_normals(prior.size, 512, [0]).T])
    before, rt = prior.network(draws), GAS_CONSTANT * temperature
    records = []
    for id, reaction in fitted.reactions.items():
        old = log_constants(before, before.reactions[id], temperature)
        new = log_constants(fitted, reaction, temperature)
        for way, was, now in zip(("forward", "backward"), old, new, strict=True):
            if not np.isfinite(now).all() or np.ptp(was) < 1e-9:
                continue
            low, high = np.exp(np.minimum(interval(now, probability), 700.0)).tolist()
            computed, barrier = (
                float(rt * (log_prefactor(temperature) - k[0])) for k in (was, now)
            )
            sigma, left = (float(rt * k[1:].std()) for k in (was, now))
            k = float(np.exp(min(now[0], 700.0))), low, high
            records.append(
                BarrierShift(
                    reaction, way, computed, sigma, barrier, left, _constraint(left, sigma), k
                )
            )
    return records


def held_equilibria(prior: Prior, temperature: float) -> list[str]:
    """List the reactions whose rates are fitted, but whose equilibrium constant cannot move."""
    network = prior.network(sobol_normals(prior.size, 8, [0]).T)
    logs = ((r, log_constants(network, r, temperature)) for r in network.reactions.values())
    return [
        reaction.equation
        for reaction, (forward, backward) in logs
        if np.isfinite([forward, backward]).all()
        and np.ptp(forward - backward) < 1e-6 < np.ptp(forward)
    ]


def _constraint(left: float, sigma: float) -> Constraint:
    return "yes" if left < _FIXED * sigma else "partly" if left < _PARTLY * sigma else "no"
