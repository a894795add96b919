"""The analysis of a run that has not ended, with the energies that it has so far."""

from agent.exploration.levels import as_computed, lacking, levels_of
from agent.exploration.state import State
from agent.explorers.barriers import meeting_limit
from agent.explorers.shifts import reconciled
from agent.machine import available_cores
from agent.output.summary.analysis import describe_analysis, networks_of
from agent.output.summary.verification import describe_verification
from agent.runs.ledger import Replay
from agent.scenario.options import make_options
from agent.scenario.settings import stored_scenario
from network_store import InputError, Network
from network_store.journal.serialisation import JsonDict
from network_store.model.stationary_points import StationaryPoint
from simulators.analysis.evaluation import evaluate
from simulators.analysis.jobs import in_threads
from simulators.analysis.propagation.spread import NominalFailure
from simulators.analysis.results.analysis import ConcentrationBands
from simulators.analysis.workflow import Analyst


def provisional_results(
    summary: JsonDict, replay: Replay
) -> tuple[JsonDict, dict[str, Network], ConcentrationBands | None]:
    state = replay.state.cut_short()
    network = state.network
    if not network.reactions:
        return summary, {}, None
    scenario, run_jobs = stored_scenario(state.scenario), in_threads(available_cores())
    try:
        options = make_options(scenario, network)
        head_start = _refined_so_far(state, options.temperature)
        analysis = Analyst(options, run_jobs, lambda _: None).analyse(
            network, head_start and head_start[0]
        )
    except (NominalFailure, InputError) as error:
        reason = f"what has been found so far cannot be analysed: {error}"
        return summary | {"warnings": [*summary["warnings"], reason]}, {}, None
    results = evaluate(analysis, run_jobs, with_bands=True, truly_refined=True)
    described: JsonDict = {**describe_analysis(results, scenario.analysis)}
    described["warnings"] += summary["warnings"]
    known = head_start[1] if head_start else []
    if head_start:
        described["refinement"] |= {
            "reactions": [name for kind, name in known if kind != "species"],
            "method": "as far as it has come",
            "structures": [*map(str, known)],
        }
    if _driver_of(state):
        mechanism = analysis.reduction.network.reactions.values()
        open_steps = [step.id for step in mechanism if lacking(step, known)]
        described["verification"] = describe_verification(open_steps, "running")
    refined = {"refined": head_start[0]} if head_start else {}
    return summary | described, networks_of(results) | refined, results.bands


def _driver_of(state: State) -> JsonDict | None:
    explorer: JsonDict = state.scenario["explorer"]
    return explorer.get("refiner") if explorer["kind"] in ("table", "autonetgen") else explorer


def _refined_so_far(
    state: State, temperature: float
) -> tuple[Network, list[StationaryPoint]] | None:
    """The stand-in's ensemble means are no knowledge, so only a driver's energies count."""
    driver, levels = _driver_of(state), levels_of(state, state.refined)
    if not driver or not any(levels):
        return None
    network = reconciled(as_computed(state), levels, meeting_limit(driver), temperature)
    return network, list(levels[0] | levels[1])
