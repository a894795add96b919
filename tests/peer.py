"""An independent solver: plain Python rates under SciPy's Radau."""

import numpy as np
from scipy import constants
from scipy.integrate import solve_ivp


def eyring(barrier, temperature=298.15):
    prefactor = constants.k * temperature / constants.h
    return prefactor * np.exp(-1e3 * np.asarray(barrier) / (constants.R * temperature))


def barrier_for(k, temperature=298.15):
    return constants.R * temperature / 1e3 * np.log(eyring(0.0, temperature) / k)


def net_rates(network, y, member=0, temperature=298.15):
    value = dict(zip(network.species, y, strict=True))
    rates = []
    for r in network.reactions.values():
        one_way = []
        for side, given in ((r.reactants, r.kf), (r.products, r.kr)):
            if given is None:
                start = sum(count * network.species[name].energy for name, count in side)
                given = eyring(r.ts_energy - start, temperature)
            one_way.append(given[member] * np.prod([value[name] ** n for name, n in side]))
        rates.append(one_way[0] - one_way[1])
    return np.array(rates)


def stoichiometry(network):
    """[species, reaction]"""
    return np.array(
        [
            [
                0 if s.fixed else dict(r.products).get(name, 0) - dict(r.reactants).get(name, 0)
                for r in network.reactions.values()
            ]
            for name, s in network.species.items()
        ],
        dtype=float,
    )


def solve(network, times, member=0, temperature=298.15, atol=1e-14):
    matrix = stoichiometry(network)
    result = solve_ivp(
        lambda _, y: matrix @ net_rates(network, y, member, temperature),
        (0, times[-1]),
        [s.c0 for s in network.species.values()],
        method="Radau",
        t_eval=times,
        rtol=1e-8,
        atol=atol,
    )
    assert result.success
    return result.y.T
