"""The memory of the SIMD solver, and the assignment of members to its lanes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import kernel
from simulators.kinetics.compiled.lanes import WIDTH, allocate, view
from simulators.kinetics.linalg.symbolic_lu import value_count
from simulators.kinetics.members import Members, SolverStatus
from simulators.kinetics.model import Indices
from simulators.kinetics.progress import PROGRESS, TRACE, H, T
from simulators.kinetics.solvers.mass_action import SPARE_PLACES, OdeSystem
from simulators.kinetics.solvers.rodas import DENSE_TERMS, STAGES

# Rows of `Workspace.control` that describe one time step, after those of `Members.progress`.
ERROR, ROUNDING, SEED, LARGEST, ACCEPTED, FITTED = range(PROGRESS, PROGRESS + 6)


class Workspace(NamedTuple):
    y: Floats  # the concentrations at the start of the time step
    end: Floats  # and at its end
    stages: Floats
    factors: Floats
    net: Floats  # the net rates
    noise: Floats  # the estimated rounding errors
    k: Floats
    log_k_terms: Floats  # as `set_constants` takes them
    is_varying: bool  # whether k depends on time
    slope: Floats  # the derivative of the rates by time
    diagonal: Floats  # of the matrix, before its factorisation
    terms: Floats  # of the dense output
    control: Floats
    polynomial: Floats  # [start, end and dense terms, species] of one lane
    occupant: Indices  # [lane]: a member, or -1
    queue: Indices  # a ring buffer of the members that wait for a lane
    ring: Indices  # the position of the first in the queue, and how many wait


def make_workspace(
    system: OdeSystem, members: Members, queue: Indices, extended: bool, one_lane: bool
) -> Workspace:
    size, terms = system.pattern.size, members.log_k_terms.shape[1]
    buffer = partial(allocate, one_lane=one_lane)
    control = buffer(FITTED + 1)
    control[:TRACE] = 1.0  # idle lanes take harmless steps
    return Workspace(
        y=buffer(size, extended),
        end=buffer(size, extended),
        stages=buffer(STAGES * size, extended),
        factors=buffer(value_count(system.pattern) + SPARE_PLACES, extended),
        net=buffer(len(system.directions) // 2, extended),
        noise=buffer(size, extended),
        k=buffer(len(system.directions)),
        log_k_terms=buffer((terms + 1) * len(system.directions) if terms else 0),
        is_varying=terms > 0,
        slope=buffer(size if terms else 0, extended),
        diagonal=buffer(size),
        terms=buffer(DENSE_TERMS * size),
        control=control,
        polynomial=np.zeros((2 + DENSE_TERMS, size)),
        occupant=np.full(1 if one_lane else WIDTH, -1),
        queue=queue.copy(),
        ring=np.array([0, len(queue)]),
    )


@kernel
def fill_lane(system: OdeSystem, work: Workspace, members: Members, lane: int) -> None:
    """Give the lane to the member that has waited longest."""
    member = work.occupant[lane] = work.queue[work.ring[0]]
    work.ring[0], work.ring[1] = (work.ring[0] + 1) % len(work.queue), work.ring[1] - 1
    y, k, control = view(work.y), view(work.k), view(work.control)
    rows, directions, constants = system.rows, system.directions, members.constants[member]
    for species in range(len(rows)):
        y[rows[species], lane] = members.y[member, species]
    for index in range(len(directions)):
        k[index, lane] = constants[directions[index]]
    terms, own, count = view(work.log_k_terms), members.log_k_terms, len(directions)
    for index in range(count if work.is_varying else 0):
        terms[index, lane] = k[index, lane]
        for term in range(own.shape[1]):
            terms[(term + 1) * count + index, lane] = own[member, term, directions[index]]
    for row in range(PROGRESS):
        control[row, lane] = members.progress[member, row]
    control[SEED, lane] = 0.0
    members.status[member] = SolverStatus.RUNNING.value


@kernel
def release_lane(system: OdeSystem, work: Workspace, members: Members, lane: int) -> None:
    """Write back the state of the lane's member. If it is still running, it joins the queue."""
    member, work.occupant[lane] = work.occupant[lane], -1
    y, k, control, rows = view(work.y), view(work.k), view(work.control), system.rows
    for species in range(len(rows)):
        members.y[member, species], y[rows[species], lane] = y[rows[species], lane], 0.0
    for row in range(PROGRESS):
        members.progress[member, row] = control[row, lane]
    control[T, lane] = control[H, lane] = 1.0
    if members.status[member] == SolverStatus.RUNNING.value:
        work.queue[(work.ring[0] + work.ring[1]) % len(work.queue)] = member
        work.ring[1] += 1
    else:
        for index in range(len(system.directions)):
            k[index, lane] = 0.0
        for index in range(len(work.log_k_terms)):
            view(work.log_k_terms)[index, lane] = 0.0
