"""Which untried trials the kinetics call for, given an estimate of each one's barrier.

An untried trial is a reaction with a wide error. In each member it matters if its barrier lies
under a ceiling, at which it would convert the amount that `pair_screening` asks of its species.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from agent.exploration.pair_screening import due_pairs, pair_of, reach_of
from agent.exploration.ranking import Ranking
from agent.exploration.requests import demanded
from agent.exploration.state import State
from agent.exploration.values import Frontier, UntriedChange
from agent.explorers.interface import Trial
from network_store.model.network import Floats
from network_store.model.rates import log_prefactor
from network_store.units import GAS_CONSTANT

WORTH_A_TRIAL = 0.05  # the chance to matter
_FEWEST, _GROWTH = 4, 0.25  # trials between two assessments, and as a share of those so far
_REPORTED = 10
_OF_A_DEMANDED_SPECIES = 0.1  # the share of it that a reaction must be able to convert


def due_trials(state: State, ranking: Ranking) -> tuple[list[str], Frontier | None]:
    """Return the keys of the trials to run before the next assessment, and how the rest stands."""
    known = [t for t in state.deferred.values() if ranking.columns.keys() >= {*t.species}]
    known = [trial for trial in known if not state.is_excluded(trial)]
    plain = [trial for trial in known if trial.is_follow_up and trial.barrier is None]
    hands = {trial.key: _hands(trial, ranking) for trial in plain}
    pairs = [*dict.fromkeys(pair_of(h) for own in hands.values() for h in own if h.species[1:])]
    meeting = set(due_pairs(pairs, ranking, state.config.encounter_limit()))
    due = [t.key for t in plain if len(t.species) != 2 or meeting & {*map(pair_of, hands[t.key])}]
    if not (estimated := [trial for trial in known if trial.barrier is not None]):
        return due, None
    barriers, margins, chances = prospects(estimated, ranking, state)
    # A sure trial that is far under its ceiling goes first, since it may make the others idle.
    worth = np.round(chances / [trial.seconds or 1.0 for trial in estimated], 12)
    worth = np.where(chances > 0.5, np.inf, worth)
    order = np.lexsort((-np.median(margins, axis=0), -worth))
    most = max(_FEWEST, int(_GROWTH * len(state.opened)))
    due += [estimated[i].key for i in order if chances[i] >= WORTH_A_TRIAL][:most]
    likeliest = [
        UntriedChange(
            key=estimated[i].key,
            products=estimated[i].products,
            barrier=round(float(barriers[0, i]), 1),
            sigma=estimated[i].sigma,
            chance=round(float(chances[i]), 4),
        )
        for i in np.lexsort((barriers[0], -chances))[:_REPORTED]
    ]
    return due, Frontier(len(estimated), round(float(chances.sum()), 3), likeliest)


def could_matter(trial: Trial, ranking: Ranking, state: State) -> bool:
    """Tell whether a trial that has no result could have found a reaction that carries flux."""
    if trial.barrier is not None:
        return bool(prospects([trial], ranking, state).chances[0] >= WORTH_A_TRIAL)
    present = ranking.network.starting_materials()

    def forms(name: str) -> bool:
        return name in present or ranking.amounts.get(name, 0.0) > ranking.trial_threshold

    return any(all(map(forms, hand.species)) for hand in _hands(trial, ranking))


class Prospects(NamedTuple):
    barriers: Floats  # [member, trial], as estimated
    margins: Floats  # [member, trial]: the standard deviations by which that is under the ceiling
    chances: Floats  # of each trial to matter


def prospects(trials: list[Trial], ranking: Ranking, state: State) -> Prospects:
    """Judge trials that have an estimated barrier."""
    barriers = np.array([_barrier_of(trial, ranking) for trial in trials]).T
    ceilings = _ceilings(trials, ranking, state)
    if any(trial.mirror for trial in trials):
        images = [_hands(trial, ranking)[-1] for trial in trials]
        ceilings = np.maximum(ceilings, _ceilings(images, ranking, state))
    margins = (ceilings - barriers) / [trial.sigma for trial in trials]
    return Prospects(barriers, margins, ndtr(margins).mean(axis=0))


def _hands(trial: Trial, ranking: Ranking) -> list[Trial]:
    """A trial that also stands for the mirror images of its species matters if either hand does."""
    is_known = trial.mirror and ranking.columns.keys() >= {*trial.mirror}
    return [trial, replace(trial, species=trial.mirror)] if is_known else [trial]


def _barrier_of(trial: Trial, ranking: Ranking) -> Floats:
    """Return the estimate in each solved member. It follows the reaction that it is relative to."""
    network, solved = ranking.network, ranking.formation.solved
    barrier = np.full(len(network.members), trial.barrier)
    if (reaction := network.reactions.get(trial.relative_to)) and reaction.ts_energy is not None:
        below = sum(np.asarray(network.species[name].energy) for name in trial.species)
        barrier += reaction.ts_energy - below
        # Molecules that relay a proton count at their starting concentrations.
        sides = (Counter(dict(side)) for side in (reaction.reactants, reaction.products))
        side = next((each for each in sides if each >= Counter(trial.species)), Counter[str]())
        for relay in map(network.species.__getitem__, (side - Counter(trial.species)).elements()):
            rt = GAS_CONSTANT * ranking.options.temperature
            barrier -= np.asarray(relay.energy) + rt * np.log(relay.c0 or 1.0)
    return barrier[solved]


def _ceilings(trials: list[Trial], ranking: Ranking, state: State) -> Floats:
    """Return [member, trial]: the highest barrier at which it would matter, or -inf if none."""
    groups = [*dict.fromkeys((tuple(trial.species), trial.sluggish) for trial in trials)]
    species, limit = ranking.network.species, state.config.encounter_limit()
    reach = reach_of(groups, ranking, ranking.trial_threshold)
    with np.errstate(divide="ignore", invalid="ignore"):
        slowest = reach.needed / reach.exposure  # the least rate constant that matters
        slowest = np.where(reach.supply > reach.needed, slowest, np.inf)
        for name in demanded(state):
            for index in (i for i, (names, _) in enumerate(groups) if name in names):
                partners = Counter(groups[index][0]) - Counter([name])
                least = _OF_A_DEMANDED_SPECIES / ranking.exposure([list(partners)])[:, 0]
                slowest[:, index] = np.minimum(slowest[:, index], least)
        log_slowest = np.log(slowest)
    fastest = [
        limit.rate_constant(species[name] for name in names) if names[1:] else np.inf
        for names, _ in groups
    ]
    temperature = state.config.temperature
    ceilings = GAS_CONSTANT * temperature * (log_prefactor(temperature) - log_slowest)
    ceilings = np.where(slowest < fastest, ceilings, -np.inf)
    place = {group: index for index, group in enumerate(groups)}
    return ceilings[:, [place[tuple(trial.species), trial.sluggish] for trial in trials]]
