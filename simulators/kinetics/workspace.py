"""The integrator's memory: what each member has reached, and which member is in which lane."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from network_store.network import Floats
from simulators.kinetics.compilation import kernel
from simulators.kinetics.elimination import value_count
from simulators.kinetics.lanes import WIDTH, allocate, view
from simulators.kinetics.mass_action import System
from simulators.kinetics.model import Indices
from simulators.kinetics.rodas import DENSE_TERMS, STAGES

# Rows of `Workspace.control`. The first ones are also the columns of `Members.progress`.
T, H, RTOL, ATOL, TRACE, LAST_H, LAST_ERROR, REJECTIONS, NEXT_OUTPUT, STEPS = range(10)
PROGRESS = STEPS + 1
ERROR, ROUNDING, SEED, LARGEST, ACCEPTED, FITTED = range(PROGRESS, PROGRESS + 6)  # of one step


class Outcome(IntEnum):
    RUNNING = 0
    DONE = 1
    NEEDS_PRECISION = 2  # rounding errors near the tolerance; can go on from where it stands
    BLOW_UP = 3
    STALLED = 4
    OUT_OF_STEPS = 5


class Members(NamedTuple):
    c0: Floats  # [species]
    constants: Floats  # [member, 2 * reaction + direction]
    times: Floats  # [member or 1, output]
    y: Floats  # [member, species]
    progress: Floats  # [member, T and so on]; H is 0 before the first step
    outcome: Indices
    output: Floats  # [member, output, species]
    step_ends: Floats  # [member, steps or 0]: the time after each step that was tried


class Workspace(NamedTuple):
    y: Floats
    end: Floats
    stages: Floats
    factors: Floats
    net: Floats
    noise: Floats
    k: Floats
    diagonal: Floats
    terms: Floats
    control: Floats
    polynomial: Floats  # [start, end and dense terms, species] of one lane
    occupant: Indices  # [lane]: a member, or -1
    queue: Indices  # a ring of the members that wait for a lane
    ring: Indices  # its first place, and how many wait


def make_workspace(system: System, queue: Indices, extended: bool) -> Workspace:
    size = system.pattern.size
    control = allocate(FITTED + 1)
    control[:TRACE] = 1.0  # idle lanes take harmless steps
    return Workspace(
        y=allocate(size, extended),
        end=allocate(size, extended),
        stages=allocate(STAGES * size, extended),
        factors=allocate(value_count(system.pattern), extended),
        net=allocate(len(system.directions) // 2, extended),
        noise=allocate(size, extended),
        k=allocate(len(system.directions)),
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
