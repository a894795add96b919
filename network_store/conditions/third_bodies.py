"""Rate constants that were evaluated for the starting mixture, and whether they still hold."""

from operator import attrgetter

import numpy as np

from network_store.model.network import Bath, Floats, Network, Reaction
from network_store.model.rates import rate_constants

_OFF = 0.05  # of a rate constant
_MATTERS = 0.005  # of the largest change in a concentration


def has_third_bodies(network: Network) -> bool:
    return any(map(attrgetter("bath"), network.reactions.values()))


def third_body_warnings(network: Network, times: Floats, concentrations: Floats) -> list[str]:
    """A warning, or none. `concentrations` are the nominal member's, as [time, species]."""
    if not has_third_bodies(network):
        return []
    by_name, total = (
        dict(zip(network.species, concentrations.T, strict=True)),
        concentrations.sum(1),
    )
    least, factors = _MATTERS * np.ptp(concentrations, axis=0).max(), {}
    for id, step in network.reactions.items():
        if step.bath:
            logs = _log_of_change(step.bath, by_name, total)
            missed = np.trapezoid(np.abs(_net_rate(network, step, by_name) * np.expm1(logs)), times)
            if np.abs(logs).max() > np.log1p(_OFF) and (missed > least or not step.bath.start):
                factors[id] = float(np.exp(np.abs(logs).max()))
    if not factors:
        return []
    worst = max(factors, key=factors.__getitem__)
    return [
        "third bodies and pressure are those of the starting mixture, but that changes enough to "
        f"move {len(factors)} rate constants that matter, that of {worst} "
        f"({network.reactions[worst].equation}) by a factor of {factors[worst]:.3g}; the results "
        "hold only for a mixture that is more dilute, or for a shorter time"
    ]


def _log_of_change(bath: Bath, by_name: dict[str, Floats], total: Floats) -> Floats:
    listed = (name for name in bath.efficiencies if name in by_name)
    now = bath.default * total + sum(
        (bath.efficiencies[n] - bath.default) * by_name[n] for n in listed
    )
    logs = np.log(np.maximum(now, 1e-100) / max(bath.start, 1e-100))
    return np.asarray(np.clip(bath.order * logs, -200, 200))


def _net_rate(network: Network, step: Reaction, by_name: dict[str, Floats]) -> Floats:
    constants = rate_constants(network, step, network.temperature or 1.0)
    forward, backward = (
        constant * np.prod([by_name[name] ** count for name, count in side], axis=0)
        for constant, side in zip(constants, (step.reactants, step.products), strict=True)
    )
    return np.asarray(forward - backward)
