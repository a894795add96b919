"""Concluding a run: the analysis with its refinements, and the results that follow from it."""

from collections.abc import Callable

from agent.exploration.assessment import reassess
from agent.exploration.frontier import could_matter
from agent.exploration.ranking import Ranker, Ranking
from agent.exploration.state import State
from agent.exploration.values import Assessment
from agent.output.publishing import RunResults
from agent.output.summary.analysis import describe_analysis, networks_of
from agent.output.summary.refinement import (
    describe_levels,
    describe_verification,
    unverified_warning,
)
from agent.output.summary.warnings import describe_warnings
from agent.phrases import counted
from agent.refinement.rounds import RefiningAnalysis, Rounds
from agent.runs.warnings import run_warnings
from agent.scenario.explorer import QuantumSettings
from network_store.energies.plausibility import find_mistakes
from network_store.errors import MinorWarning
from network_store.journal.serialisation import JsonDict
from simulators.analysis.evaluation import evaluate
from simulators.analysis.warnings import CHECK_THE_INPUT
from simulators.quantum.hessians import hessians_from_xtb

_LISTED = 5  # reactions in one warning
_NOT_CONVERGED = (
    "the exploration has not converged, so the products may yet change; resume the run with a "
    "larger budget"
)
_CUT_SHORT = (
    "the budget ended the refinement before the results were as sure as requested; resume the run "
    "with a larger budget"
)


def conclude(
    state: State, rank: Ranker, converged: bool, announce: Callable[[str], None]
) -> Rounds[RunResults | Assessment]:
    """Return an assessment in place of the results if the refined energies bring more to explore.

    The results' summary has only the fields of the analysis, and the status if that has changed.
    """
    settings, explorer = state.config.scenario.analysis, rank.explorer
    refining = RefiningAnalysis(state, rank)
    analysis = yield from refining.analyse(announce)
    if converged and analysis.after and (more := reassess(state, analysis.after.whole, rank)):
        return more
    for stage in analysis.stages if settings.labels else ():  # The journal holds no Hessians.
        stage.network.hessians = hessians_from_xtb(explorer.full_network() or state.network)
    is_real = not explorer.only_averages
    results = evaluate(analysis, rank.run_jobs, with_bands=settings.report, truly_refined=is_real)
    fields: JsonDict = {**describe_analysis(results, settings), "verification": None}
    if fields["refinement"]:
        names = explorer.levels or ("as before it was resumed",)
        fields["refinement"] |= describe_levels(names, refining.energies.levels)
    if explorer.verifies or explorer.costly_trials:  # The energies are a driver's, or can be.
        causes = {
            "off": not settings.refine,
            "unavailable": not explorer.verifies,
            "budget": refining.cut_short,
        }
        cause = next((cause for cause, holds in causes.items() if holds), "failed")
        fields["verification"] = describe_verification(refining.unverified(), cause)
    refined = analysis.after.whole if analysis.after else analysis.network
    warnings = unverified_warning(fields["verification"]) + _analysis_warnings(state, fields)
    warnings += [_NOT_CONVERGED] * (not converged) + [_CUT_SHORT] * refining.cut_short
    warnings += [*run_warnings(refining.state, results.reduction.network), *explorer.warnings]
    mistakes = find_mistakes(refined) if is_real and analysis.after else ()
    warnings += [f"after refinement, {each.message}" for each in mistakes if each.certain]
    if converged and state.failed_trials:
        fields |= _unless_failures_are_harmless(state, rank.whole(refined))
    networks = networks_of(results) | {"refined": refined}
    search = state.config.scenario.explorer
    if isinstance(search, QuantumSettings) and search.reactions:
        missed = [r for id, r in networks["reduced"].reactions.items() if id not in state.named]
        found = list(dict.fromkeys(state.named))
        fields["named_reactions"] = {"found": found, "missed": [each.id for each in missed]}
        if missed:
            listed = "; ".join(each.equation for each in missed[:_LISTED])
            rest = f"; and {len(missed) - _LISTED} more" if missed[_LISTED:] else ""
            warnings.append(f"the named reactions miss some that matter: {listed}{rest}")
    return RunResults(fields | describe_warnings(warnings), networks, results.bands)


def _analysis_warnings(state: State, fields: JsonDict) -> list[str]:
    """A driver's notes describe its unrefined energies, on which verified results do not rest."""
    notes, warnings = state.found.topology.notes, list[str]()
    is_verified = fields["verification"] and not fields["verification"]["unverified"]
    is_built_in = isinstance(state.config.scenario.explorer, QuantumSettings)
    for text in fields["warnings"]:
        if text not in notes or not is_verified:
            # If limits have kept trials back, they are the likelier cause, and are named.
            is_barred = state.barred and CHECK_THE_INPUT in text
            warnings.append(text.replace(CHECK_THE_INPUT, "") if is_barred else text)
        elif not is_built_in:
            warnings.append(MinorWarning(text))
    return warnings


def _unless_failures_are_harmless(state: State, ranking: Ranking) -> JsonDict:
    failed = (each.trial for each in state.failed_trials.values())
    if not (keys := [trial.key for trial in failed if could_matter(trial, ranking, state)]):
        return {}
    listed = ", ".join(keys[:_LISTED]) + ", and others" * bool(keys[_LISTED:])
    reason = f"{counted(len(keys), 'trial')} failed that could have carried flux ({listed})"
    return {"status": "incomplete", "reason": reason}
