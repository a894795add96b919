"""The input, the progress and the output of an ensemble's members, which all solvers share."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.model import Indices
from simulators.kinetics.progress import PROGRESS, TOLERANCES

DEFAULT_RTOL, TIGHTEST_RTOL = 5e-4, 1e-13
SMALLEST_ATOL = 1e-120


class SolverStatus(IntEnum):
    RUNNING = 0
    DONE = 1
    NEEDS_PRECISION = 2  # rounding errors near the tolerance; it can go on in double-doubles
    BLOW_UP = 3
    STALLED = 4
    OUT_OF_STEPS = 5


class Members(NamedTuple):
    start: Floats  # [member, species]
    constants: Floats  # [member, direction]
    log_k_terms: Floats  # [member, power or none, direction]: a polynomial in t, added to ln k
    times: Floats  # [member, output]
    y: Floats  # [member, species]: the present concentrations
    progress: Floats  # [member, column]: see `progress`
    status: Indices  # [member]
    output: Floats  # [member, output, species]
    step_ends: Floats  # [member, time step or none]: the time reached after each

    @classmethod
    def at_start(
        cls,
        start: Floats,
        constants: Floats,
        times: Floats,
        tolerances: Floats,
        steps_kept: int = 0,
        log_k_terms: Floats | None = None,
    ) -> "Members":
        """`tolerances` holds rtol, atol and the trace level. A member that ends at 0 is done."""
        count, directions = constants.shape
        start = np.array(np.broadcast_to(start, (count, start.shape[-1])), order="C")
        times = np.array(np.broadcast_to(times, (count, times.shape[1])), dtype=float, order="C")
        terms = np.zeros((count, 0, directions)) if log_k_terms is None else log_k_terms
        progress = np.zeros((count, PROGRESS))
        progress[:, TOLERANCES] = tolerances
        output, is_done = np.empty((*times.shape, start.shape[1])), times[:, -1] == 0
        output[is_done] = start[is_done, None]
        return cls(
            start=start,
            constants=np.array(constants, order="C"),
            log_k_terms=np.array(terms, order="C"),
            times=times,
            y=start.copy(),
            progress=progress,
            status=np.where(is_done, SolverStatus.DONE.value, SolverStatus.RUNNING.value),
            output=output,
            step_ends=np.zeros((count, steps_kept)),
        )

    def running(self) -> Indices:
        return np.flatnonzero(self.status == SolverStatus.RUNNING.value)

    def constants_at(self, member: int, t: float) -> Floats:
        constants, terms = self.constants[member], self.log_k_terms[member]
        if not len(terms):
            return np.asarray(constants)
        powers = t ** np.arange(1, len(terms) + 1)[:, None]
        return np.asarray(constants * np.exp((powers * terms).sum(axis=0)))
