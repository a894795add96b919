"""One time step of Rodas5P, with its dense output (Steinebach, BIT Numer. Math. 2023, 63, 27).

A Rosenbrock method has no Newton iteration, so all lanes do the same work in every time step.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simulators.kinetics.compiled.compilation import inline_kernel, kernel
from simulators.kinetics.compiled.lanes import LaneArray, Lanes, like, view
from simulators.kinetics.linalg.sparse_lu import solve
from simulators.kinetics.solvers.mass_action import OdeSystem, add_rates
from simulators.kinetics.solvers.varying_constants import differentiate_constants, set_constants

STAGES = 8
GAMMA = 0.21193756319429014


def _table(*rows: Sequence[float]) -> np.ndarray:
    return np.array([[*row, *[0.0] * (STAGES - len(row))] for row in rows])


# fmt: off
_FINAL = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
          0.030198172008377946)
_POINT = _table(
    (),
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _FINAL,
)
_COUPLING = _table(
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627),
)
DENSE = _table(
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)
# fmt: on
DENSE_TERMS = len(DENSE)

# The method applied to dt/dt = 1 gives each stage's increment of time and the time of its point.
_TIME_STAGE = np.linalg.solve(np.eye(STAGES) / GAMMA - _COUPLING, np.ones(STAGES))
_TIME_POINT = np.append(_POINT @ _TIME_STAGE, [1.0] * (STAGES - len(_POINT)))

# Both tables in full, as [stage, point or coupling, earlier stage], for the dense solver.
BY_STAGE = np.stack([_table(*_POINT.tolist(), (*_FINAL, 1.0), (*_FINAL, 1.0, 1.0)), _COUPLING], 1)


@kernel
def take_step(system: OdeSystem, work: Any, t: Lanes, h: Lanes) -> None:
    """Fill the workspace's `stages` [stage, row] and `end`. The last stage is the error estimate.

    Its `factors` must hold the factorised 1 / (GAMMA h) - Jacobian.
    """
    k, y, net, factors = view(work.k), view(work.y), view(work.net), view(work.factors)
    stages, end = view(work.stages), view(work.end)
    slope, log_k_terms = view(work.slope), view(work.log_k_terms)
    size, per_h, count = system.pattern.size, 1.0 / h, len(system.directions)
    if work.is_varying:
        differentiate_constants(count, log_k_terms, t, k)
        for row in range(size):
            slope[row] = 0.0
        add_rates(system.reactions, k, y, net, slope)
    for stage in range(STAGES):
        # Each call has a constant stage, so its sums are unrolled.
        if stage == 0:
            _prepare(0, size, y, per_h, stages, end)
        elif stage == 1:
            _prepare(1, size, y, per_h, stages, end)
        elif stage == 2:
            _prepare(2, size, y, per_h, stages, end)
        elif stage == 3:
            _prepare(3, size, y, per_h, stages, end)
        elif stage == 4:
            _prepare(4, size, y, per_h, stages, end)
        elif stage == 5:
            _prepare(5, size, y, per_h, stages, end)
        elif stage == 6:
            _prepare(6, size, y, per_h, stages, end)
        else:
            _prepare(7, size, y, per_h, stages, end)
        if work.is_varying:
            set_constants(count, log_k_terms, t + _TIME_POINT[stage] * h, k)
            for row in range(size):
                stages[stage * size + row] += slope[row] * (_TIME_STAGE[stage] * h)
        add_rates(system.reactions, k, end, net, stages + stage * size)
        solve(system.pattern, factors, stages + stage * size)
    for row in range(size):
        end[row] += stages[(STAGES - 1) * size + row]


@inline_kernel
def _prepare(
    stage: int, size: int, y: LaneArray, per_h: Lanes, stages: LaneArray, point: LaneArray
) -> None:
    """Set the point at which a stage evaluates the rates, and the earlier stages' contribution."""
    for row in range(size):
        # From the seventh stage on, a point is the one before plus the stage before.
        value, coupled = y[row] if stage <= len(_FINAL) else point[row], like(y, 0.0)
        for earlier in range(stage):
            increment = stages[earlier * size + row]
            if stage <= len(_FINAL):
                value += _POINT[stage, earlier] * increment
            elif earlier == stage - 1:
                value += increment
            coupled += _COUPLING[stage, earlier] * increment
        point[row] = value
        stages[stage * size + row] = coupled * per_h


@kernel
def fit_interpolant(size: int, stages: LaneArray, terms: LaneArray) -> None:
    """Fill `terms` [term, row] for `interpolate`."""
    for row in range(size):
        a = b = c = like(stages, 0.0)
        for stage in range(STAGES):
            increment = stages[stage * size + row]
            a += DENSE[0, stage] * increment
            b += DENSE[1, stage] * increment
            c += DENSE[2, stage] * increment
        terms[row], terms[size + row], terms[2 * size + row] = a, b, c


@inline_kernel
def interpolate(theta: float, start: float, end: float, a: float, b: float, c: float) -> float:
    """Return the solution at the fraction `theta` of a time step, to fourth order."""
    rest = 1.0 - theta
    # Counting from the end keeps a constant exact, and a depleted species free of rounding errors.
    return end + rest * (start - end + theta * (a + theta * (b + theta * c)))
