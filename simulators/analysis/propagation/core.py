"""The steps that carry flux. In a large network most species are never formed."""

from functools import partial
from itertools import compress

import numpy as np

from network_store import Network
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, cut, run_here
from simulators.analysis.options import AnalysisOptions
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel, Mask

LIVE_PART_FROM = 1000  # reactions
_POINTS, _DECADES = 60, 20
_LOWER = 1e-3  # the amount that takes a step in, from one round to the next
_MARGIN = 1e-3  # and in the end, as a share of the bound
_SPREAD = 1e-3  # lower still before all members are tried, since their traces differ by decades
_SCOUTS = 4  # members that do the first rounds
_MEMBERS_A_JOB = 64  # Each job prepares the integrator anew, which fewer would not repay.
_ROUNDS_THAT_DROP, _MOST_ROUNDS = 6, 40


def live_part(
    networks: list[Network], options: AnalysisOptions, bound: float, run_jobs: RunJobs
) -> set[str] | None:
    """Return the ids of the reactions that are live in any of the networks, or None for all."""
    ids: set[str] = set()
    for network in networks:
        if (live := live_reactions(options.model(network), options, bound, run_jobs)) is None:
            return None
        ids.update(compress(network.reactions, live))
    return ids


def live_reactions(
    model: KineticModel, options: AnalysisOptions, bound: float, run_jobs: RunJobs = run_here
) -> Mask | None:
    """In no member does more than `bound` mol/L leave that part, by all other steps together.

    The part grows from the starting mixture, the largest leaks first, since a part that lacks its
    sinks overrates what lies beyond. None if it does not settle, or a member cannot be solved.
    """
    times = np.append(0.0, options.t_max * np.geomspace(10.0**-_DECADES, 1.0, _POINTS))
    live, level = np.zeros(model.reactions, dtype=bool), float(model.c0.max())
    everyone = len(model.members)
    tried = min(_SCOUTS, everyone)
    for rounds in range(_MOST_ROUNDS):
        batches = map(model.select, cut(tried, _MEMBERS_A_JOB))
        jobs = [partial(_amounts, each, live, times, options) for each in batches]
        amounts = np.concatenate(run_jobs(jobs))
        if np.isnan(amounts).any():
            return None
        if amounts[:, ~live].sum(axis=1).max() <= bound:
            if tried == everyone:
                return live
            tried, level = everyone, min(level, _SPREAD * _MARGIN * bound)
        level = max(level * _LOWER, min(level, _MARGIN * bound))
        largest = amounts.max(axis=0)
        if not (largest[~live] > level).any():
            level /= 10  # many small leaks add up
        live = (largest > level) | (live & (rounds >= _ROUNDS_THAT_DROP))
    return None


def _amounts(model: KineticModel, live: Mask, times: Floats, options: AnalysisOptions) -> Floats:
    """[member, reaction]: no less than passes both ways, given the solution of the live part.

    That is k, times the peak of each reactant, times the shortest of their lifetimes.
    """
    members = model.members
    owners, terms, size = model.sides.owners(), model.sides.values, len(model.species)
    is_in = np.bincount(terms[live[owners // 2]], minlength=size) + model.c0 > 0
    species, constants = np.flatnonzero(is_in), model.constants
    part = model.part(np.flatnonzero(live), species)
    y = Integrator(part, options.accuracy).solve(constants[:, live], times).concentrations
    peak, lifetime = np.zeros((2, len(members), size))
    peak[:, species] = y.max(axis=1)
    integral = (np.maximum(y[:, 1:], y[:, :-1]) * np.diff(times)[:, None]).sum(axis=1)
    lifetime[:, species] = integral / np.maximum(peak[:, species], 1e-300)
    # Only directions whose reactants are all in the part can run.
    ways = np.flatnonzero(np.bincount(owners, ~is_in[terms], 2 * model.reactions) == 0)
    orders, positions = model.sides.positions(ways)
    own, firsts = terms[positions], (orders.cumsum() - orders)[orders > 0]
    exposure = np.full((len(members), len(ways)), times[-1])
    if len(firsts):
        exposure[:, orders > 0] = np.multiply.reduceat(peak[:, own], firsts, axis=1)
        exposure[:, orders > 0] *= np.minimum.reduceat(lifetime[:, own], firsts, axis=1)
    amounts = np.zeros((len(members), 2 * model.reactions))
    amounts[:, ways] = constants.reshape(len(members), -1)[:, ways] * exposure
    return amounts[:, ::2] + amounts[:, 1::2]
