"""Each level's errors, fitted on half of the published barriers and tested on the other half."""

import hashlib
from argparse import Namespace
from collections import Counter, defaultdict

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

from benchmarks.chemistry.reference_barriers import Barrier, EnergyCache, read_barriers
from benchmarks.harness import print_table
from network_store.model.network import Floats
from simulators.quantum.levels.dft.kohn_sham import Pyscf
from simulators.quantum.levels.tight_binding import xtb
from simulators.quantum.settings import FOR_METALS, THIRD_LEVEL, Chemistry, Dft
from simulators.quantum.uncertainty import DEFAULT_DFT, METAL_DFT, XTB, SigmaByKind

COVERAGE = 0.9
SMALL = 11  # atoms, for the comparison of levels
LEVELS = [
    Dft(),
    Dft(functional="wb97m-d3bj"),
    Dft(functional="mn15"),
    Dft(functional="wb97xd"),
    Dft(basis="def2-tzvp"),
    THIRD_LEVEL.as_dft(),
]
SMALL_COMPLEX, AFFORDABLE_COMPLEX = 23, 32  # atoms, for the comparison and for the calibration
METAL_LEVELS = [
    FOR_METALS,
    Dft(functional="pbe0-d3bj", basis="def2-svp"),
    Dft(functional="b3lyp-d3bj", basis="def2-svp"),
]

Errors = dict[str, Floats]
"""These map a barrier's id to the error of each method of an ensemble."""


def halves(barriers: list[Barrier]) -> tuple[list[Barrier], list[Barrier]]:
    """Split each kind by a hash of the transition state, which keeps both directions together."""
    parts: tuple[list[Barrier], list[Barrier]] = [], []
    for kind in SigmaByKind._fields:
        own = [each for each in barriers if each.kind == kind]
        saddles = sorted(
            {b.saddle[0] for b in own}, key=lambda n: hashlib.sha256(n.encode()).digest()
        )
        for barrier in own:
            parts[saddles.index(barrier.saddle[0]) % 2].append(barrier)
    return parts


def kinds_of(barriers: list[Barrier]) -> list[str]:
    return [kind for kind in SigmaByKind._fields if any(each.kind == kind for each in barriers)]


def tail(barrier: Barrier, error: Floats, sigmas: SigmaByKind) -> float:
    """Return the share of the ensemble that lies beyond the reference, on the nearer side."""
    counted = Counter(barrier.counts).items()
    parts = [count * sigmas.of(barrier.reactants[name]) for name, count in counted]
    below = norm.cdf(-error / np.linalg.norm([sigmas.of(barrier.saddle[1]), *parts])).mean()
    return float(min(below, 1 - below))


def coverage(barriers: list[Barrier], found: Errors, sigmas: SigmaByKind) -> float:
    return float(np.mean([tail(b, found[b.id], sigmas) >= (1 - COVERAGE) / 2 for b in barriers]))


def fit(barriers: list[Barrier], found: Errors) -> SigmaByKind:
    """Fit the 90 % interval and not the variance, since the errors have long tails.

    Closed shells come first, since radicals and ions react with them and get no smaller a sigma.
    """
    sigmas = SigmaByKind(0.1, 0.1, 0.1, 0.1)
    for kind in kinds_of(barriers):

        def misfit(sigma: float, kind: str = kind, sigmas: SigmaByKind = sigmas) -> float:
            tried = sigmas._replace(**{kind: sigma})
            tails = [tail(b, found[b.id], tried) for b in barriers if b.kind == kind]
            return float(np.quantile(tails, 1 - COVERAGE, method="weibull")) - (1 - COVERAGE) / 2

        least = sigmas.closed
        fitted = brentq(misfit, least, 500) if misfit(least) < 0 else least
        sigmas = sigmas._replace(**{kind: fitted})
    return sigmas


def cache_of(level: Dft, options: Namespace) -> EnergyCache:
    path = options.out / f"energies {level.functional} {level.basis}.jsonl"
    return EnergyCache(path, Pyscf(level).energy)


def mean_errors(barriers: list[Barrier], found: dict[str, float]) -> list[str]:
    by_kind = ([abs(found[b.id]) for b in barriers if b.kind == k] for k in kinds_of(barriers))
    return [f"{np.mean(each):.1f}" for each in by_kind]


def compare_levels(barriers: list[Barrier], levels: list[Dft], options: Namespace) -> None:
    rows = []
    for level in levels:
        energies = cache_of(level, options)
        found = {barrier.id: energies.error(barrier) for barrier in barriers}
        overall = f"{np.mean(np.abs([*found.values()])):.1f}"
        seconds = f"{np.mean([energies.seconds(barrier) for barrier in barriers]):.1f}"
        rows.append([level, *mean_errors(barriers, found), overall, seconds])
    print_table([f"{len(barriers)} small barriers", *kinds_of(barriers), "all", "CPU s"], rows)


def calibrate(name: str, barriers: list[Barrier], found: Errors, shipped: SigmaByKind) -> None:
    fitting, testing = halves(barriers)
    fitted, rows = fit(fitting, found), []
    for kind in (*kinds_of(barriers), "all"):
        own, every = ([b for b in part if kind in (b.kind, "all")] for part in (testing, barriers))
        sigmas = [
            f"{getattr(each, kind):.1f}" if kind != "all" else "" for each in (fitted, shipped)
        ]
        mean = f"{np.mean([abs(found[b.id][0]) for b in every]):.1f}"
        rows.append(
            [kind, len(every), mean, *sigmas, len(own), f"{coverage(own, found, shipped):.0%}"]
        )
    print_table([name, "barriers", "mean error", "fitted", "in use", "held out", "covered"], rows)
    stereoisomers(barriers, found, shipped)


def stereoisomers(barriers: list[Barrier], found: Errors, sigmas: SigmaByKind) -> None:
    """Print the part of the error that the stereoisomers of a transition state do not share."""
    groups = defaultdict[str, dict[str, float]](dict)
    for each in barriers:
        if each.constitution and each.id.endswith("forward"):
            groups[each.constitution][each.saddle[0]] = found[each.id][0]
    if rivals := [[*group.values()] for group in groups.values() if len(group) > 1]:
        own = np.sqrt(np.mean([np.var(each, ddof=1) for each in rivals]))
        shared = 1 - (own / sigmas.closed) ** 2
        print(
            f"In {len(rivals)} sets of stereoisomers, {own:.1f} kJ/mol; correlation {shared:.2f}."
        )


def run(options: Namespace) -> None:
    barriers = read_barriers(options.folders)
    if not barriers:
        print("It needs a --folder of published barriers; see chemistry/reference_barriers.py.")
        return
    ensemble = [
        EnergyCache(options.out / f"energies {method}.jsonl", xtb(method, None).robust_energy)
        for method in Chemistry.model_fields["methods"].default
    ]
    found = {b.id: np.array([method.error(b) for method in ensemble]) for b in barriers}
    calibrate("xTB", barriers, found, XTB)
    metals = [b for b in barriers if b.kind == "metal" and b.atoms <= AFFORDABLE_COMPLEX]
    assess_dft([b for b in barriers if b.kind != "metal"], LEVELS, SMALL, DEFAULT_DFT, options)
    assess_dft(metals, METAL_LEVELS, SMALL_COMPLEX, METAL_DFT, options)


def assess_dft(
    barriers: list[Barrier], levels: list[Dft], small: int, shipped: SigmaByKind, options: Namespace
) -> None:
    """Compare the levels on the small barriers, and calibrate the first of them on all."""
    if barriers:
        compare_levels([each for each in barriers if each.atoms <= small], levels, options)
        default = cache_of(levels[0], options)
        found = {barrier.id: np.array([default.error(barrier)]) for barrier in barriers}
        calibrate(str(levels[0]), barriers, found, shipped)
