"""The analysis of a run that has not ended, with the energies that it has so far."""

from agent.exploration.state import State
from agent.machine import available_cores
from agent.output.publishing import RunResults
from agent.output.summary.analysis import describe_analysis, networks_of
from agent.output.summary.refinement import describe_levels, describe_verification
from agent.refinement.energies import RefinedEnergies
from network_store import InputError
from network_store.journal.serialisation import JsonDict
from network_store.model.stationary_points import points_of
from simulators.analysis.evaluation import evaluate
from simulators.analysis.jobs import in_threads
from simulators.analysis.propagation.spread import NominalFailure
from simulators.analysis.workflow import Analyst


def provisional_results(summary: JsonDict, state: State) -> RunResults:
    state, config, run_jobs = state.cut_short(), state.config, in_threads(available_cores())
    if not state.network.reactions:
        return RunResults(summary)
    energies = RefinedEnergies(state, stand_in=not config.driver_settings)
    refined = {"refined": energies.network} if energies.points else {}
    try:
        analyst = Analyst(config.options, run_jobs, lambda _: None)
        analysis = analyst.analyse(state.network, refined.get("refined"))
    except (NominalFailure, InputError) as error:
        reason = f"what has been found so far cannot be analysed: {error}"
        return RunResults(summary | {"warnings": [*summary["warnings"], reason]})
    results = evaluate(analysis, run_jobs, with_bands=True, truly_refined=True)
    fields: JsonDict = {**describe_analysis(results, config.scenario.analysis)}
    fields["warnings"] += summary["warnings"]
    if refined:
        fields["refinement"] |= describe_levels(["as far as it has come"], energies.levels)
    if config.driver_settings:
        mechanism, known = analysis.reduction.network.reactions.values(), set(energies.points)
        unverified = [each.id for each in mechanism if points_of(each, but=known)]
        fields["verification"] = describe_verification(unverified, "running")
    return RunResults(summary | fields, networks_of(results) | refined, results.bands)
