"""What a fit did to the energies and the barriers, as fields of summary.json."""

import numpy as np

from network_store import Network
from network_store.energies.uncertainty import sobol_normals
from network_store.intervals import interval
from network_store.journal.serialisation import JsonDict
from network_store.model.network import Floats
from network_store.model.rates import log_constants, log_prefactor
from network_store.units import GAS_CONSTANT, KJ_PER_MOL
from simulators.fitting.prior import Prior

_FIXED, _PARTLY = 0.5, 0.9  # of the error before the fit
_KINDS = {"species": "species", "reaction": "transition state", "equilibrium": "equilibrium"}


def describe_energies(network: Network, prior: Prior, points: Floats, unit: str) -> list[JsonDict]:
    """`points` is [member, draw], the best fit first."""
    shifts, records = prior.root @ points.T / KJ_PER_MOL[unit], []
    sigmas = np.linalg.norm(prior.root, axis=1) / KJ_PER_MOL[unit]
    for (kind, name), own, sigma in zip(prior.structures, shifts, sigmas.tolist(), strict=True):
        computed = None
        if kind == "species" and name in network.species:
            computed = network.species[name].energy
        elif kind == "reaction" and name in network.reactions:
            computed = network.reactions[name].ts_energy
        left = float(own[1:].std())
        records.append(
            {
                "kind": _KINDS[kind],
                "name": name,
                "computed": None if computed is None else float(computed[0]) / KJ_PER_MOL[unit],
                "sigma": sigma,
                "shift": float(own[0]),
                "shift_in_sigmas": float(own[0]) / sigma if sigma else 0.0,
                "fitted_sigma": left,
                "fixed": _how_well(left, sigma),
            }
        )
    return sorted(records, key=lambda each: -abs(each["shift_in_sigmas"]))


def describe_steps(
    prior: Prior, fitted: Network, temperature: float, probability: float, unit: str
) -> list[JsonDict]:
    """Data often fix a barrier, and neither of the energies that it lies between."""
    draws = np.vstack([np.zeros(prior.size), sobol_normals(prior.size, 512, [0]).T])
    before, scale = prior.network(draws), GAS_CONSTANT * temperature / KJ_PER_MOL[unit]
    records = []
    for id, step in fitted.reactions.items():
        old = log_constants(before, before.reactions[id], temperature)
        new = log_constants(fitted, step, temperature)
        for way, was, now in zip(("forward", "backward"), old, new, strict=True):
            if not np.isfinite(now).all() or np.ptp(was) < 1e-9:
                continue
            low, high = np.exp(np.minimum(interval(now, probability), 700.0)).tolist()
            records.append(
                {
                    "id": id,
                    "equation": step.equation,
                    "direction": way,
                    "computed": float(scale * (log_prefactor(temperature) - was[0])),
                    "sigma": float(scale * was[1:].std()),
                    "fitted": float(scale * (log_prefactor(temperature) - now[0])),
                    "fitted_sigma": float(scale * now[1:].std()),
                    "fixed": _how_well(float(now[1:].std()), float(was[1:].std())),
                    "k": {"nominal": float(np.exp(min(now[0], 700.0))), "low": low, "high": high},
                }
            )
    return records


def _how_well(left: float, sigma: float) -> str:
    return "yes" if left < _FIXED * sigma else "partly" if left < _PARTLY * sigma else "no"
