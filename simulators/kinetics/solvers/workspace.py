"""The lanes' memory, and which member is in which."""

from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import kernel
from simulators.kinetics.compiled.lanes import WIDTH, allocate, view
from simulators.kinetics.linalg.symbolic_lu import value_count
from simulators.kinetics.members import PROGRESS, TRACE, H, Members, Outcome, T
from simulators.kinetics.model import Indices
from simulators.kinetics.solvers.mass_action import SPARE_PLACES, System
from simulators.kinetics.solvers.rodas import DENSE_TERMS, STAGES

# Rows of `Workspace.control`, after those of `Members.progress`.
ERROR, ROUNDING, SEED, LARGEST, ACCEPTED, FITTED = range(PROGRESS, PROGRESS + 6)  # of one step


class Workspace(NamedTuple):
    y: Floats
    end: Floats
    stages: Floats
    factors: Floats
    net: Floats
    noise: Floats
    k: Floats
    trend: Floats  # for `set_constants`
    is_varying: bool  # whether they have one
    slope: Floats  # of the rates in time
    diagonal: Floats
    terms: Floats
    control: Floats
    polynomial: Floats  # [start, end and dense terms, species] of one lane
    occupant: Indices  # [lane]: a member, or -1
    queue: Indices  # a ring of the members that wait for a lane
    ring: Indices  # its first place, and how many wait


def make_workspace(system: System, members: Members, queue: Indices, extended: bool) -> Workspace:
    size, terms = system.pattern.size, members.trend.shape[1]
    control = allocate(FITTED + 1)
    control[:TRACE] = 1.0  # idle lanes take harmless steps
    return Workspace(
        y=allocate(size, extended),
        end=allocate(size, extended),
        stages=allocate(STAGES * size, extended),
        factors=allocate(value_count(system.pattern) + SPARE_PLACES, extended),
        net=allocate(len(system.directions) // 2, extended),
        noise=allocate(size, extended),
        k=allocate(len(system.directions)),
        trend=allocate((terms + 1) * len(system.directions) if terms else 0),
        is_varying=terms > 0,
        slope=allocate(size if terms else 0, extended),
        diagonal=allocate(size),
        terms=allocate(DENSE_TERMS * size),
        control=control,
        polynomial=np.zeros((2 + DENSE_TERMS, size)),
        occupant=np.full(WIDTH, -1),
        queue=queue.copy(),
        ring=np.array([0, len(queue)]),
    )


@kernel
def fill_lane(system: System, work: Workspace, members: Members, lane: int) -> None:
    """Give the lane to the member that has waited longest."""
    member = work.occupant[lane] = work.queue[work.ring[0]]
    work.ring[0], work.ring[1] = (work.ring[0] + 1) % len(work.queue), work.ring[1] - 1
    y, k, control = view(work.y), view(work.k), view(work.control)
    rows, directions, constants = system.rows, system.directions, members.constants[member]
    for species in range(len(rows)):
        y[rows[species], lane] = members.y[member, species]
    for index in range(len(directions)):
        k[index, lane] = constants[directions[index]]
    trend, count = view(work.trend), len(directions)
    for index in range(count if work.is_varying else 0):
        trend[index, lane] = k[index, lane]
        for term in range(members.trend.shape[1]):
            trend[(term + 1) * count + index, lane] = members.trend[member, term, directions[index]]
    for row in range(PROGRESS):
        control[row, lane] = members.progress[member, row]
    control[SEED, lane] = 0.0
    members.outcome[member] = Outcome.RUNNING.value


@kernel
def release_lane(system: System, work: Workspace, members: Members, lane: int) -> None:
    """Write back where the lane's member stands; if it is still running, it queues again."""
    member, work.occupant[lane] = work.occupant[lane], -1
    y, k, control, rows = view(work.y), view(work.k), view(work.control), system.rows
    for species in range(len(rows)):
        members.y[member, species], y[rows[species], lane] = y[rows[species], lane], 0.0
    for row in range(PROGRESS):
        members.progress[member, row] = control[row, lane]
    control[T, lane] = control[H, lane] = 1.0
    if members.outcome[member] == Outcome.RUNNING.value:
        work.queue[(work.ring[0] + work.ring[1]) % len(work.queue)] = member
        work.ring[1] += 1
    else:
        for index in range(len(system.directions)):
            k[index, lane] = 0.0
        for index in range(len(work.trend)):
            view(work.trend)[index, lane] = 0.0
