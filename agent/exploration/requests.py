"""What a run should do next, given its state."""

from dataclasses import dataclass
from typing import Literal

from agent.exploration.state import State
from agent.exploration.values import SpeciesPair
from network_store.molecules.naming import find_species


@dataclass(frozen=True)
class OpenIteration:
    species: list[str]
    pairs: list[SpeciesPair] | None = None  # the pairs to try; None stands for all


@dataclass(frozen=True)
class ExtendIteration:
    """Some trials of the frontier must run before other species are explored."""

    keys: list[str]


@dataclass(frozen=True)
class RunTrials:
    """The open iteration has trials that have not ended."""


@dataclass(frozen=True)
class RunRefinements:
    """Some of the requested refinements have not ended."""


@dataclass(frozen=True)
class Assess:
    """The answer is an assessment, or a request for the refinements that must come before it."""


@dataclass(frozen=True)
class Conclude:
    """The answer is the results, a request for refinements, or an assessment that explores on."""

    status: Literal["converged", "budget", "failed"]
    reason: str


Request = OpenIteration | ExtendIteration | RunTrials | RunRefinements | Assess | Conclude


def demanded(state: State) -> list[str]:
    """List the species found so far that the user wants explored, whatever their flux."""
    texts = state.config.scenario.exploration.explore
    names = (find_species(state.found.topology, text) for text in texts)
    return [name for name in names if name and name not in state.found.excluded_species]


def next_request(state: State, may_explore: bool = True, may_refine: bool = True) -> Request:
    """The two flags say whether the budget of seconds has time left for trials and refinements."""
    budget, assessment = state.config.scenario.budget, state.assessment
    time_is_up = Conclude("budget", f"the budget of {budget.seconds or 0:g} seconds is spent")
    if state.requested and may_refine:
        return RunRefinements()
    if state.trials:
        return RunTrials() if may_explore else time_is_up
    topology, active = state.found.topology, set(state.active)
    fresh = [n for n in (*topology.starting_materials(), *demanded(state)) if n not in active]
    if fresh or state.is_widened or not state.iterations:
        return OpenIteration([*dict.fromkeys(fresh)])
    if state.failed_trials and not state.finished_trials:
        first = next(iter(state.failed_trials.values())).failure.reason
        count = len(state.failed_trials)
        return Conclude("failed", f"all {count} trials failed; the first: {first}")
    if assessment is None:
        return Assess()
    if assessment.converged:
        return Conclude("converged", assessment.converged)
    if budget.steps and state.iterations >= budget.steps and not assessment.trials:
        return Conclude("budget", f"the budget of {budget.steps} steps is spent")
    if budget.reactions and len(topology.reactions) >= budget.reactions:
        return Conclude("budget", f"the budget of {budget.reactions} reactions is spent")
    if not may_explore:
        return time_is_up
    if assessment.trials:
        return ExtendIteration(assessment.trials)
    return OpenIteration(assessment.next, assessment.pairs)
