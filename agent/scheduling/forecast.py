"""Predicting the calls to come, by simulating the exploration with the results so far."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

from agent.exploration.assessment import continuation
from agent.exploration.events import RefinementsRequested
from agent.exploration.planning import digest, list_trials, plan_extension, plan_iteration
from agent.exploration.ranking import Ranker, Ranking
from agent.exploration.requests import (
    Assess,
    Conclude,
    ExtendIteration,
    OpenIteration,
    RunTrials,
    next_request,
)
from agent.exploration.state import State
from agent.exploration.values import RefinementKey
from agent.explorers.interface import Explorer, Trial
from agent.refinement.energies import RefinedEnergies
from agent.refinement.rounds import RefiningAnalysis
from agent.refinement.verification import VERIFICATION, groups_to_verify, verifies
from agent.scheduling.calls import Call, refinement_calls, trial_call
from network_store import Network
from network_store.model.stationary_points import all_points, points_of

T = TypeVar("T")

# The chance that a species of the forecast is never explored. It grows with each earlier trial
# that has not ended, and doubles near the threshold. The numbers fit replays of generated networks.
_LEAST_RISK, _RISK_A_TRIAL, _MOST_RISK = 0.01, 0.003, 0.12
_RISK_A_RIVAL, _MOST_RIVAL_RISK = 0.03, 0.5  # These two are guesses, for the frontier.
_VERIFICATION_RISK = 0.1  # A lower conformer, or a faster rival, may make one useless.
# With more unfinished calls than this, the mechanism may yet change, and costly refinements would
# often be wasted. The number fits replays of four quantum runs.
_FEW_UNFINISHED, _FINAL_RISK = 8, 0.07
_KEPT_FREE = 8  # workers, so that long refinements cannot hold up the rest of the exploration
_NEAR_THRESHOLD = 10
_HORIZON = 64  # trials beyond what the workers can take, by which the size of the run is judged


class LikelyCall(NamedTuple):
    call: Call
    risk: float  # the chance that the run never needs it


class Forecaster:
    """Makes the iterations of the real run, as if the trials that have not ended found nothing.

    One assessment of all results would be cheaper. But it would see each species with its own
    reactions, where a fast equilibrium makes it look relevant. The real run decides without them.
    """

    def __init__(self, ranker_for: Callable[[State], Ranker]):
        self._ranker_for = ranker_for
        self._rankings, self._plans = _RecentCache[Ranking](), _RecentCache[list[Trial]]()
        self._conclusions = _RecentCache[list[Call]]()

    def likely_calls(self, state: State, workers: int) -> list[LikelyCall]:
        """List enough trials and refinements to keep the workers busy, the soonest first.

        This changes `state`.
        """
        self._rankings.age()
        self._plans.age()
        self._conclusions.age()
        found: list[LikelyCall] = []
        started, enough = set(state.calls.ahead), 2 * workers + _HORIZON
        for calls in self._iterations(state, self._ranker_for(state), workers):
            found += calls
            enough -= sum(each.call.id not in started for each in calls)
            if enough <= 0:
                break
        return found

    def _iterations(self, state: State, rank: Ranker, workers: int) -> Iterator[list[LikelyCall]]:
        margins: dict[str, float] = {}  # each species' amount over the threshold
        risks: dict[str, float] = {}
        unknown, listed_keys = 0, set(state.requested.values())
        while True:
            match next_request(state, may_refine=False):
                case RunTrials():
                    unknown += len(state.waiting_trials())
                    state.close_iteration()
                case Assess():
                    if keys := self._verifications(state, rank, but=listed_keys):
                        listed_keys.update(keys)
                        risk = max(_risk(math.inf, unknown), *risks.values(), _VERIFICATION_RISK)
                        calls = refinement_calls(keys, state)
                        yield [LikelyCall(call, risk) for call in calls]
                        pairs = zip(calls, keys, strict=True)
                        if ended := {c.id: key for c, key in pairs if c.id in state.calls.outcomes}:
                            state.apply(RefinementsRequested(keys=ended))
                            continue  # Their results may call for further verifications.
                    ranking = self._ranking(state, rank)
                    threshold = max(ranking.threshold, 1e-200)
                    margins = {name: amount / threshold for name, amount in ranking.amounts.items()}
                    state.assessment = continuation(state, ranking, rank)
                case OpenIteration(species) as request:
                    risks |= {name: _risk(margins.get(name), unknown) for name in species}
                    listed = self._trials(state, rank.explorer, species)
                    opened = plan_iteration(state, request, listed)
                    least = _risk(math.inf if margins else None, unknown)
                    yield [_likely(trial, state, risks, least) for trial in opened.trials]
                    state.apply(opened)
                case ExtendIteration() as extension:
                    opened = plan_extension(state, extension)
                    # A reaction that an earlier trial finds often makes these idle.
                    least = min(_LEAST_RISK + _RISK_A_RIVAL * unknown, _MOST_RIVAL_RISK)
                    yield [_likely(trial, state, risks, least) for trial in opened.trials]
                    state.apply(opened)
                case Conclude():
                    unfinished = [key for key in listed_keys if key not in state.found.refinements]
                    if unknown + len(unfinished) <= _FEW_UNFINISHED and _refines_ahead(state, rank):
                        yield self._conclusion(state, rank, unfinished, workers - _KEPT_FREE)
                    return
                case _:
                    return

    def _conclusion(
        self, state: State, rank: Ranker, unfinished: list[RefinementKey], workers: int
    ) -> list[LikelyCall]:
        """List the final refinements that have ended, and as many more as there are `workers`."""
        if workers <= 0:
            return []
        ended = set(state.calls.outcomes)
        key = digest([_revision(state), *sorted(map(str, unfinished)), *sorted(ended)], [])
        calls = self._conclusions.get(key, lambda: _final_refinements(state, rank, unfinished))
        surplus = {call.id for call in [c for c in calls if c.id not in ended][workers:]}
        return [LikelyCall(call, _FINAL_RISK) for call in calls if call.id not in surplus]

    def _verifications(
        self, state: State, rank: Ranker, but: set[RefinementKey]
    ) -> list[RefinementKey]:
        """List those that are due already."""
        if not _refines_ahead(state, rank):
            return []
        energies = RefinedEnergies(state)
        known = {key.point for key in (*energies.tried, *but)}
        if not any(points_of(each, but=known) for each in energies.network.reactions.values()):
            return []
        key = f"all {_revision(state)}"
        groups = groups_to_verify(energies, self._rankings.get(key, lambda: rank(energies.network)))
        return [each for each in energies.keys_of(groups, VERIFICATION) if each not in but]

    def _ranking(self, state: State, rank: Ranker) -> Ranking:
        """If reactions are verified, the products of unverified ones are seldom explored."""
        if verifies(state, rank):
            return self._rankings.get(_revision(state), lambda: rank(_verified_part(state)))
        return self._rankings.get(state.revision, lambda: rank(state.network))

    def _trials(self, state: State, explorer: Explorer, species: list[str]) -> list[Trial]:
        key = digest(
            species, (state.searched_network.species[name] for name in state.active + species)
        )
        return self._plans.get(key, lambda: list_trials(state, explorer, species))


def _refines_ahead(state: State, rank: Ranker) -> bool:
    """No refinement runs ahead of the exploration if their number has a budget."""
    return state.config.scenario.budget.refinements is None and verifies(state, rank)


def _final_refinements(state: State, rank: Ranker, unfinished: list[RefinementKey]) -> list[Call]:
    """Follow the conclusion up to the first round that has not ended yet. This changes `state`."""
    found, rounds = list[Call](), RefiningAnalysis(state, rank).forecast(unfinished)
    verified = set(all_points(_verified_part(state)))
    with suppress(StopIteration):
        keys = next(rounds).needed
        while True:
            calls = refinement_calls(keys, state)
            found += (c for c, key in zip(calls, keys, strict=True) if key.point in verified)
            if not all(call.id in state.calls.outcomes for call in calls):
                break
            state.apply(
                RefinementsRequested(keys={c.id: k for c, k in zip(calls, keys, strict=True)})
            )
            keys = rounds.send(state).needed
    return found


def _revision(state: State) -> str:
    """Return a digest of the trials and refinements that the network comes from."""
    return digest([state.revision, *sorted(map(str, state.found.refinements))], [])


def _verified_part(state: State) -> Network:
    energies = RefinedEnergies(state)
    network, known = energies.network, set(energies.points)
    return network.subnetwork(r.id for r in network.reactions.values() if not points_of(r, known))


def _risk(margin: float | None, unknown_trials: int) -> float:
    if margin is None:  # The real run has chosen this species.
        return 0.0
    risk = min(_LEAST_RISK + _RISK_A_TRIAL * unknown_trials, _MOST_RISK)
    return 2 * risk if margin < _NEAR_THRESHOLD else risk


def _likely(trial: Trial, state: State, risks: dict[str, float], least: float) -> LikelyCall:
    risk = 1 - math.prod(1 - risks.get(name, 0.0) for name in set(trial.species))
    return LikelyCall(trial_call(trial, state.searched_network.species), max(risk, least))


class _RecentCache(Generic[T]):
    """Keeps the values that this forecast or the one before it has used."""

    def __init__(self) -> None:
        self._now: dict[str, T] = {}
        self._before: dict[str, T] = {}

    def age(self) -> None:
        self._now, self._before = {}, self._now

    def get(self, key: str, compute: Callable[[], T]) -> T:
        if key not in self._now:
            self._now[key] = self._before[key] if key in self._before else compute()
        return self._now[key]
