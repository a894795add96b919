"""Which trials are likely to come, found by playing the exploration on with what has ended."""

import math
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

from agent.exploration.assessment import going_on
from agent.exploration.levels import verified_part
from agent.exploration.planning import digest, list_trials, plan_step
from agent.exploration.ranking import Ranker, Ranking
from agent.exploration.requests import Assess, Conclude, OpenStep, RunTrials, next_request
from agent.exploration.state import State
from agent.explorers.interface import Trial
from agent.scenario.settings import Scenario
from network_store import Species
from network_store.journal.serialisation import JsonDict

T = TypeVar("T")

# The chance that a species of the forecast is never explored. It grows with each earlier trial
# that has not ended, and doubles near the threshold. From replays of generated networks.
_LEAST_RISK, _RISK_A_TRIAL, _MOST_RISK = 0.01, 0.003, 0.12
_NEAR_THRESHOLD = 10
_HORIZON = 64  # trials beyond what the workers can take, to judge the size of the run by


class Prospect(NamedTuple):
    """A trial that a later step is likely to open."""

    trial: JsonDict
    species: dict[str, Species]  # as that step would hand them over
    risk: float  # the chance that no step does


class Forecaster:
    """Takes the very steps of the real run, as if the trials that have not ended found nothing.

    One assessment of all that has ended would be cheaper. But it sees each species with its own
    reactions, where a fast equilibrium makes it look relevant; the real run decides without them.
    """

    def __init__(self, scenario: Scenario, rank: Ranker):
        self._scenario, self._rank = scenario, rank
        self._rankings, self._plans = _Memo[Ranking](), _Memo[list[Trial]]()

    def prospects(self, state: State, workers: int) -> list[Prospect]:
        """The soonest first, and enough to keep the workers going. Uses up `state`."""
        self._rankings.age()
        self._plans.age()
        found: list[Prospect] = []
        started, enough = set(state.calls.ahead), 2 * workers + _HORIZON
        for step in self._steps(state):
            found += step
            enough -= sum(each.trial["id"] not in started for each in step)
            if enough <= 0:
                break
        return found

    def _steps(self, state: State) -> Iterator[list[Prospect]]:
        margins: dict[str, float] = {}
        risks: dict[str, float] = {}
        unknown = 0
        while True:
            match next_request(state, self._scenario, out_of_time=False):
                case RunTrials():
                    unknown += len(state.waiting_trials())
                    state.close_step()
                case Assess():
                    found = self._ranking(state)
                    onward = going_on(state, found, found.relevant(state.active), self._rank)
                    margins = {
                        n: a / max(found.threshold, 1e-200) for n, a in found.amounts.items()
                    }
                    state.assessment = onward | {"converged": not any(onward.values())}
                case OpenStep(species) as request:
                    risks |= {name: _risk(margins.get(name), unknown) for name in species}
                    opened = plan_step(state, request, self._trials(state, species))
                    least = _risk(math.inf if margins else None, unknown)
                    yield [_prospect(trial, state, risks, least) for trial in opened["trials"]]
                    state.apply(opened | {"kind": "step_opened", "time": state.time})
                case Conclude():
                    return

    def _ranking(self, state: State) -> Ranking:
        """Where steps are verified, what the others seem to make is seldom explored."""
        explorer = self._rank.explorer
        if explorer.verifies and self._scenario.analysis.refine:
            key = f"{len(state.refined)} {state.revision}"
            return self._rankings.get(key, lambda: self._rank(verified_part(state, explorer)))
        return self._rankings.get(state.revision, lambda: self._rank(state.network.copy()))

    def _trials(self, state: State, species: list[str]) -> list[Trial]:
        given = (state.network.species[name] for name in state.active + species)
        key = digest(species, given)
        return self._plans.get(key, lambda: list_trials(state, self._rank.explorer, species))


def _risk(margin: float | None, unknown_trials: int) -> float:
    if margin is None:  # the real run has chosen it
        return 0.0
    risk = min(_LEAST_RISK + _RISK_A_TRIAL * unknown_trials, _MOST_RISK)
    return 2 * risk if margin < _NEAR_THRESHOLD else risk


def _prospect(trial: JsonDict, state: State, risks: dict[str, float], least: float) -> Prospect:
    species = {name: state.network.species[name] for name in trial["species"]}
    risk = 1 - math.prod(1 - risks.get(name, 0.0) for name in species)
    return Prospect(trial, species, max(risk, least))


class _Memo(Generic[T]):
    """Keeps what this forecast or the one before has used."""

    def __init__(self) -> None:
        self._now: dict[str, T] = {}
        self._before: dict[str, T] = {}

    def age(self) -> None:
        self._now, self._before = {}, self._now

    def get(self, key: str, compute: Callable[[], T]) -> T:
        if key not in self._now:
            self._now[key] = self._before[key] if key in self._before else compute()
        return self._now[key]
