"""General solvers, each given a compiled right-hand side and an exact Jacobian."""

import warnings
from collections.abc import Callable

import numba
import numpy as np
from scipy import sparse
from scipy.integrate import odeint
from scipy.sparse.linalg import spilu

from network_store.model.network import Floats
from simulators.kinetics.model import Indices, KineticModel

Solve = Callable[[int, Floats, float, float], Floats]
"""Member, times, rtol and atol to [time, species]. Raises RuntimeError if it fails."""

MAX_STEPS = 20_000


def _slots(model: KineticModel) -> Indices:
    """[reaction, side, term], padded with the number of a species whose concentration is 1."""
    owners = model.sides.owners()
    slots = np.full((2 * model.reactions, max(model.sides.lengths().max(), 2)), len(model.c0))
    slots[owners, np.arange(len(owners)) - model.sides.start[owners]] = model.sides.values
    return slots.reshape(model.reactions, 2, -1)


@numba.njit(cache=False)
def _change(y: Floats, _: float, slots: Indices, k: Floats) -> Floats:
    padded, change = np.ones(len(y) + 1), np.zeros(len(y) + 1)
    padded[:-1] = y
    for r in range(len(slots)):
        forward, backward = k[r, 0], k[r, 1]
        for term in range(slots.shape[2]):
            forward *= padded[slots[r, 0, term]]
            backward *= padded[slots[r, 1, term]]
        for term in range(slots.shape[2]):
            change[slots[r, 0, term]] -= forward - backward
            change[slots[r, 1, term]] += forward - backward
    return change[:-1]


@numba.njit(cache=False)
def _jacobian(y: Floats, _: float, slots: Indices, k: Floats) -> Floats:
    size, terms = len(y), slots.shape[2]
    matrix = np.zeros((size, size))
    for r in range(len(slots)):
        for side in range(2):
            for by in range(terms):
                column, slope = slots[r, side, by], k[r, side]
                if column == size:
                    continue
                for other in range(terms):
                    if other != by and slots[r, side, other] < size:
                        slope *= y[slots[r, side, other]]
                for term in range(terms):
                    if slots[r, side, term] < size:
                        matrix[slots[r, side, term], column] -= slope
                    if slots[r, 1 - side, term] < size:
                        matrix[slots[r, 1 - side, term], column] += slope
    return matrix


def _compiled(model: KineticModel) -> Indices:
    slots = _slots(model)
    for function in (_change, _jacobian):
        function(model.c0, 0.0, slots, model.constants[0])
    return slots


def lsoda(model: KineticModel) -> Solve:
    slots = _compiled(model)

    def solve(member: int, times: Floats, rtol: float, atol: float) -> Floats:
        options = {"rtol": rtol, "atol": atol, "mxstep": MAX_STEPS, "full_output": True}
        with warnings.catch_warnings(action="ignore"):
            arguments = (slots, model.constants[member])
            y, report = odeint(_change, model.c0, [0, *times], arguments, _jacobian, **options)
        if "successful" not in report["message"]:
            raise RuntimeError(report["message"])
        return np.asarray(y[1:])

    return solve


def krylov(model: KineticModel) -> Solve:
    """CVODE with GMRES, preconditioned by SuperLU's incomplete factors of a Jacobian it keeps."""
    from sksundae.cvode import CVODE, CVODEPrecond

    slots, size = _compiled(model), len(model.c0)
    shape = model.reactions, size
    net = sparse.csr_array(
        (model.changes, model.changed.values, model.changed.start), shape
    ).T.tocsr()
    pairs = slots.reshape(2 * model.reactions, -1)
    steps, signs = np.arange(len(pairs)) // 2, np.tile([1.0, -1.0], model.reactions)

    def solve(member: int, times: Floats, rtol: float, atol: float) -> Floats:
        k, kept = model.constants[member], {}

        def change(t: float, y: Floats, out: Floats) -> None:
            out[:] = _change(y.copy(), t, slots, k)

        def set_up(_: float, y: Floats, __: Floats, is_good: bool, new: list, gamma: float) -> None:
            new[0] = not is_good
            if not is_good:
                partners = np.append(y, 1.0)[pairs[:, ::-1]] * (signs * k.ravel())[:, None]
                places = steps.repeat(2), pairs.ravel()
                slopes = sparse.csr_array((partners.ravel(), places), (shape[0], size + 1))
                kept["jacobian"] = net @ slopes[:, :size]
            matrix = sparse.eye_array(size) - gamma * kept["jacobian"]
            matrix = matrix.multiply(abs(matrix) > 0.02).tocsc()
            kept["factors"] = spilu(
                matrix, 0.02, 2, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0
            )

        def apply(
            t: float, y: Floats, f: Floats, r: Floats, z: Floats, a: float, b: float, c: int
        ) -> None:
            z[:] = kept["factors"].solve(r)

        options = {"rtol": rtol, "atol": atol, "max_num_steps": MAX_STEPS, "linsolver": "gmres"}
        found = CVODE(change, precond=CVODEPrecond(set_up, apply), **options).solve(
            [0, *times], model.c0
        )
        if not found.success:
            raise RuntimeError(found.message)
        return np.asarray(found.y[1:])

    return solve


def libroadrunner(model: KineticModel) -> Solve:
    """CVODE. Building and compiling the model is not timed."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner, size = roadrunner.RoadRunner(), len(model.c0)
    runner.addCompartment("vessel", 1.0, False)
    for species, c0 in enumerate(model.c0.tolist()):
        runner.addSpeciesConcentration(f"y{species}", "vessel", c0, False, False, "", False)
    names = [f"k{direction}" for direction in range(2 * model.reactions)]
    for name in names:
        runner.addParameter(name, 0.0, False)
    for r, slots in enumerate(_slots(model)):
        left, right = ([f"y{species}" for species in side if species < size] for side in slots)
        law = f"{'*'.join([names[2 * r], *left])} - {'*'.join([names[2 * r + 1], *right])}"
        runner.addReaction(f"r{r}", left, right, law, False)
    runner.regenerateModel()
    runner.timeCourseSelections = [f"[y{species}]" for species in range(size)]
    position = {name: index for index, name in enumerate(runner.model.getGlobalParameterIds())}
    order = np.array([position[name] for name in names], dtype=np.int32)

    def solve(member: int, times: Floats, rtol: float, atol: float) -> Floats:
        runner.reset()
        runner.model.setGlobalParameterValues(order, model.constants[member].ravel())
        integrator = runner.integrator
        integrator.relative_tolerance, integrator.absolute_tolerance = rtol, atol
        integrator.maximum_num_steps = MAX_STEPS
        return np.array(runner.simulate(times=[0.0, *times]))[1:]

    return solve
