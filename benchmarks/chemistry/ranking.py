"""Fit the barrier estimate that ranks untried rearrangements, and test it by cross-validation.

The coefficients are written to --out. To adopt them, copy the file over the package's own.
"""

import json
import zlib
from argparse import Namespace
from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from benchmarks.chemistry.ranking_data import Example, example_of, known_reactions
from benchmarks.chemistry.ranking_priors import ENTHALPY, INTRINSIC
from benchmarks.harness import on_all_cores, print_table
from network_store.model.network import Floats
from simulators.quantum.rearrangements.estimates import COEFFICIENTS, LEAST_INTRINSIC, FlowTerms

_PRIORS = {name: float(value) for name, value in (ENTHALPY | INTRINSIC).items()}
_ERROR = 25.0  # kJ/mol, of a barrier
_ENTHALPY_ERROR, _INTRINSIC_ERROR = 6.0, 20.0  # kJ/mol, of the priors
_WEIGHTS = {"textbook": 1.5, "RDB7": 0.7}  # The last is large, and most of it is exotic.
_HIGH = 300.0  # kJ/mol. Higher barriers seldom matter, and count half.
_RIVAL_WEIGHT, _RIVAL_MARGIN = 0.2, 10.0  # A rival should lie no lower than the known reaction.
_FOLDS = 3


def run(options: Namespace) -> None:
    if not options.folders:
        print("This needs --folder, with the published barriers.")
        return
    examples = [*filter(None, on_all_cores(example_of, known_reactions(options.folders[0])))]
    report(examples)
    (options.out / COEFFICIENTS).write_text(json.dumps(fit(examples), indent=0) + "\n")


def report(examples: Sequence[Example]) -> None:
    """Judge each reactant by a fit that has not seen it."""
    errors: dict[str, list[float]] = {each.source: [] for each in examples}
    ranks: dict[str, list[float]] = {each.source: [] for each in examples}
    for fold in range(_FOLDS):
        tested = [zlib.crc32(each.label.encode()) % _FOLDS == fold for each in examples]
        found = fit([each for each, out in zip(examples, tested, strict=True) if not out])
        for each in (each for each, out in zip(examples, tested, strict=True) if out):
            own = [
                min((t.parts(found, 0).barrier for t in ts), default=np.inf) for ts in each.flows
            ]
            pairs = zip(own, each.barriers, strict=True)
            errors[each.source] += [ours - known for ours, known in pairs if known < _HIGH]
            lowest = own[int(np.argmin(each.barriers))]
            above = sum(rival.parts(found, 0).barrier < lowest for rival in each.rivals)
            ranks[each.source].append(1 + above if lowest < np.inf else np.inf)
    rows = []
    for source, own_errors in errors.items():
        listed = np.array(own_errors)[np.isfinite(own_errors)]
        places = np.array(ranks[source])
        figures = (
            np.sqrt(np.mean(listed**2)),
            100 * np.mean(places <= 3),
            100 * np.mean(places <= 10),
        )
        rows.append([source, len(own_errors), len(listed), *(f"{each:.0f}" for each in figures)])
    print_table(
        ["set", "barriers", "listed", "rms error", "% in the first 3", "% in the first 10"], rows
    )


def fit(examples: Sequence[Example]) -> dict[str, float]:
    """Fit twice, since the flow that is lowest for a reaction depends on the coefficients."""
    found, prior = _PRIORS, np.array([*_PRIORS.values()])
    spread = np.array(
        [_ENTHALPY_ERROR if name in ENTHALPY else _INTRINSIC_ERROR for name in _PRIORS]
    )
    spread[[*_PRIORS].index("tabulated")] = 1e-6
    for _ in range(2):
        rows: list[tuple[FlowTerms, float, float, bool]] = []
        for each in examples:
            for barrier, flows in zip(each.barriers, each.flows, strict=True):
                if flows:
                    best = flows[int(np.argmin([t.parts(found, 0).barrier for t in flows]))]
                    weight = _WEIGHTS.get(each.source, 1.0) * (1.0 if barrier < _HIGH else 0.5)
                    rows.append((best, barrier, weight, False))
            floor = min(*each.barriers, _HIGH) - _RIVAL_MARGIN
            rows += [(rival, floor, _RIVAL_WEIGHT, True) for rival in each.rivals]
        solution = _Problem(rows, prior, spread).solve(np.array([*found.values()]))
        found = dict(zip(_PRIORS, solution.round(1).tolist(), strict=True))
    return found


class _Problem:
    def __init__(
        self, rows: list[tuple[FlowTerms, float, float, bool]], prior: Floats, spread: Floats
    ):
        terms, *columns = zip(*rows, strict=True)
        self._targets, self._weights, self._is_floor = map(np.array, columns)
        self._heat, self._intrinsic = (
            np.array([[each[part].get(name, 0.0) for name in _PRIORS] for each in terms])
            for part in (0, 1)
        )
        self._prior, self._spread = prior, spread

    def solve(self, start: Floats) -> Floats:
        found = least_squares(
            lambda x: self._residuals(x)[0],
            start,
            lambda x: self._residuals(x)[1],
            loss="soft_l1",
            ftol=1e-4,
            x_scale=self._spread,
        )
        return np.asarray(found.x)

    def _residuals(self, x: Floats) -> tuple[Floats, Floats]:
        """Return them with their Jacobian. Rivals that lie above their floor have none."""
        heat, intrinsic = self._heat @ x, np.maximum(self._intrinsic @ x, LEAST_INTRINSIC)
        ratio = np.clip(heat / (4 * intrinsic), -1.0, 1.0)
        misses = np.maximum(intrinsic * (1 + ratio) ** 2, heat) - self._targets
        weights = self._weights / _ERROR * ~(self._is_floor & (misses > 0))
        by_heat, by_intrinsic = weights * (1 + ratio) / 2, weights * (1 - ratio**2)
        slopes = by_heat[:, None] * self._heat + by_intrinsic[:, None] * self._intrinsic
        residuals = np.append(weights * misses, (x - self._prior) / self._spread)
        return residuals, np.vstack([slopes, np.diag(1 / self._spread)])
