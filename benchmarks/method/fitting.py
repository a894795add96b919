"""How often a fit's intervals hold the truth, on synthetic experiments."""

import time
import warnings
from argparse import Namespace

import numpy as np
from scipy import constants
from scipy.integrate import solve_ivp

from agent import fit
from benchmarks.harness import on_all_cores, print_table
from network_store import build_network
from network_store.intervals import interval
from simulators import simulate

EXPERIMENTS, SIGMA, NOISE = 100, 4.0, 0.02
# A + B = I, I = P, I = Q
COMPUTED = {"I": -3.0, "P": -25.0, "Q": -10.0, "R1": 84.0, "R2": 84.0, "R3": 86.0}
TIMES, LATER = np.array([30, 60, 120, 300, 600, 1200, 2400, 3600.0]), 20_000.0


def run(_: Namespace) -> None:
    results = on_all_cores(_one, range(EXPERIMENTS))
    held = np.array([each["held"] for each in results])
    names = [*COMPUTED, "P at a time 5 times later"]
    rows = [[name, f"{share:.0%}"] for name, share in zip(names, held.mean(axis=0), strict=True)]
    print_table(["90 % interval of", "holds the truth"], [*rows, ["all", f"{held.mean():.1%}"]])
    for key in ("called unexplained", "unsettled"):
        print(f"{key}: {sum(each[key] for each in results)} of {EXPERIMENTS}")
    print(f"median CPU time: {np.median([each['seconds'] for each in results]):.1f} s")


def _true_course(energies: dict[str, float]) -> np.ndarray:
    """[A, I, P, Q; time], by SciPy."""
    rt, prefactor = constants.R * 298.15 / 1e3, constants.k * 298.15 / constants.h

    def change(_: float, y: np.ndarray) -> list[float]:
        a, i, p, q = y * np.exp(np.array([0.0, *(energies[name] for name in "IPQ")]) / rt)
        one, two, three = (prefactor * np.exp(-energies[f"R{n}"] / rt) for n in (1, 2, 3))
        one, two, three = one * (a * (a + 0.5) - i), two * (i - p), three * (i - q)
        return [-one, one - two - three, two, three]

    times = [*TIMES, LATER]
    return solve_ivp(change, (0, LATER), [1.0, 0, 0, 0], "LSODA", times, rtol=1e-9, atol=1e-12).y


def _one(seed: int) -> dict:
    """Half of them are told the noise, and half estimate it."""
    random = np.random.default_rng(seed)
    truth = {name: energy + SIGMA * random.normal() for name, energy in COMPUTED.items()}
    course = _true_course(truth)
    noisy = course[:, :-1] + NOISE * random.normal(size=(4, len(TIMES)))
    data = {"time (s)": TIMES, "A": noisy[0], "P": noisy[2], "Q": noisy[3]}
    species = {name: {"energy": COMPUTED[name], "sigma": SIGMA} for name in "IPQ"}
    steps = {"A + B = I": "R1", "I = P": "R2", "I = Q": "R3"}
    network = build_network(
        {step: {"ts_energy": COMPUTED[id], "sigma": SIGMA} for step, id in steps.items()},
        species | {"A": {"energy": 0}, "B": {"energy": 0}},
        concentrations={"A": 1.0, "B": 1.5},
    )
    start, error = time.process_time(), NOISE if seed % 2 else None
    with warnings.catch_warnings(action="ignore"):
        result = fit(network, data, error=error, seed=seed, workers=1, progress=lambda _: None)
    seconds, fitted = time.process_time() - start, result.network
    values = [fitted.species[name].energy for name in "IPQ"]
    values += [step.ts_energy for step in fitted.reactions.values()]
    low, high = interval(np.array([*values, simulate(fitted, [LATER])["P"][:, 0]]).T, 0.9)
    true = np.array([*truth.values(), course[2, -1]])
    return {
        "held": (low <= true) & (true <= high),
        "called unexplained": not result.summary["measured"]["explained"],
        "unsettled": any("did not settle" in text for text in result.summary["warnings"]),
        "seconds": seconds,
    }
