"""Solving once more, far more tightly, for the numbers that get reported."""

from dataclasses import replace
from functools import partial

import numpy as np

from network_store.network import Floats
from simulators.analysis.batches import RunJobs, member_batches
from simulators.analysis.study import Study
from simulators.analysis.uncertainty import Spread
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel

_NOTICEABLE = 0.1  # of the tolerance


def verify(
    model: KineticModel, spread: Spread, study: Study, run_jobs: RunJobs
) -> tuple[Spread, dict[str, float]]:
    """The spread with better final concentrations, and how far that moved the sensitive members.

    Near a tipping point a network amplifies the integrator's error, which no step's own estimate
    shows. The distance is infinite for a member that the tighter tolerance could not solve.
    """
    solved = model.select(spread.members)
    jobs = [partial(_final, solved.select(batch), study) for batch in member_batches(solved, 1)]
    tight = np.concatenate(run_jobs(jobs))
    moved = np.abs(tight - spread.concentrations).sum(axis=1) / 2
    moved[np.isnan(moved)] = np.inf
    sensitive = {
        name: distance
        for name, distance in zip(solved.members, moved.tolist(), strict=True)
        if distance > _NOTICEABLE * study.tolerance
    }
    better = np.where(np.isnan(tight), spread.concentrations, tight)
    return replace(spread, concentrations=better), sensitive


def _final(model: KineticModel, study: Study) -> Floats:
    integrator = Integrator(model, study.accuracy.tightened())
    return integrator.solve(model.constants, np.array([study.t_max])).concentrations[:, 0]
