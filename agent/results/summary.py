"""An analysis as the fields of summary.json."""

from collections.abc import Iterator

from agent.results.quantities import Quantities, Surveyor
from agent.scenario.settings import Question
from network_store.conditions import supplied
from network_store.records import Record
from network_store.temperature import temperature_mismatch
from simulators.analysis.batches import RunJobs, run_here
from simulators.analysis.route import Leg, main_route
from simulators.analysis.study import TOLERANCE_SHARE
from simulators.analysis.uncertainty import interval, interval_coverage
from simulators.analysis.workflow import Analysis, Stage

_COARSE_FROM = 5  # tolerances that the main product should reach


def describe_analysis(
    analysis: Analysis, question: Question, run_jobs: RunJobs = run_here
) -> Record:
    """The analysis's part of summary.json. docs/results.md explains each field."""
    study, reduction, network = analysis.study, analysis.reduction, analysis.before.network
    probability = question.analysis.interval
    surveyor = Surveyor(analysis, question.analysis, run_jobs)
    named = [surveyor.product] if surveyor.product else []
    products = list(dict.fromkeys(analysis.products + named))
    before, after = (
        stage and _describe_stage(stage, products, probability, surveyor.measure(stage))
        for stage in (analysis.before, analysis.after)
    )
    assert before
    product = surveyor.product or next(iter(analysis.products), None)
    route = main_route(network, analysis.flux, product) if product else []
    ranking = [
        {
            "id": entry.reaction,
            "equation": network.reactions[entry.reaction].equation,
            "z_delta": entry.final,
            "z_Delta": entry.averaged,
            "critical": entry.critical,
        }
        for entry in analysis.ranking
    ]
    return {
        "t_max": study.t_max,
        "temperature": study.temperature,
        "tolerance": study.tolerance,
        "interval": probability,
        "interval_is_covered": probability
        <= interval_coverage(len(analysis.before.spread.members)),
        **before,
        "refinement": after and {"reactions": analysis.refined_reactions, **after},
        "reduction": {
            "method": reduction.method,
            "species": len(reduction.network.species),
            "reactions": len(reduction.network.reactions),
            "error": reduction.error,
            "worst_error": _finite(reduction.worst_error),
            "dfa_error": _finite(reduction.dfa_error),
            "nominal_only": len(analysis.before.members) == 1,
        },
        "sensitivity": ranking,
        "critical_reactions": [entry["id"] for entry in ranking if entry["critical"]],
        "influential_energies": [
            {"kind": entry.structure.kind, "name": entry.structure.name, "effect": entry.size}
            for entry in analysis.influences
        ],
        "pathways": [
            {
                "equation": pathway.equation,
                "amount": pathway.amount,
                "reactions": [step.reaction for step in pathway.steps],
            }
            for pathway in analysis.pathways
        ],
        "route": [
            {"id": leg.reaction, "forward": leg.forward, "source": leg.source, "target": leg.target}
            for leg in route
        ],
        "flux": _describe_flux(analysis, route),
        "unsolved_members": analysis.failures,
        "warnings": [*_warnings(analysis, probability), *surveyor.warnings],
    }


def _describe_flux(analysis: Analysis, route: list[Leg]) -> Record:
    wanted = {*analysis.reduction.network.reactions, *(leg.reaction for leg in route)}
    wanted.update(step.reaction for pathway in analysis.pathways for step in pathway.steps)
    amounts, log_times = (
        each.mean(axis=0).tolist() for each in (analysis.flux.amount, analysis.flux.log_time)
    )
    return {
        id: {"forward": there, "backward": back, "forward_first": when[0] * back <= when[1] * there}
        for id, (there, back), when in zip(
            analysis.before.network.reactions, amounts, log_times, strict=True
        )
        if id in wanted
    }


def _describe_stage(
    stage: Stage, products: list[str], probability: float, quantities: Quantities
) -> Record:
    spread, names = stage.spread, list(stage.network.species)
    values = spread.concentrations[:, [names.index(name) for name in products]]
    columns = (values[0], values.mean(axis=0), *interval(values, probability))
    return {
        "products": [
            {"species": name, "nominal": nominal, "mean": mean, "low": low, "high": high}
            | quantities.product(name)
            for name, nominal, mean, low, high in zip(
                products, *(column.tolist() for column in columns), strict=True
            )
        ],
        "spread": {
            "delta_B": spread.final,
            "Delta_B": spread.averaged,
            "nominal_offset": spread.nominal_offset,
        },
        "performance": quantities.performance,
        "rate_control": quantities.rate_control,
    }


def _finite(value: float) -> float | None:
    return value if value < float("inf") else None


def _warnings(analysis: Analysis, probability: float) -> Iterator[str]:
    members, network = len(analysis.before.spread.members), analysis.before.network
    yield from network.notes + network.caveats
    if mismatch := temperature_mismatch(network, analysis.study.temperature):
        yield mismatch
    for name, why in analysis.failures.items():
        yield f"member '{name}' was not solved and is left out of the statistics: {why}"
    for name, moved in analysis.sensitive.items():
        yield (
            f"member '{name}' amplifies small errors: a far tighter integration moved it by "
            f"{moved:.2g} mol/L. Only the final concentrations are from that one"
            if _finite(moved)
            else f"member '{name}' could not be verified by a tighter integration"
        )
    if len(network.members) == 1:
        yield "there is one set of energies, so the results carry no uncertainty; give a sigma"
    elif probability > interval_coverage(members):
        needed = round(2 / (1 - probability) + 0.499)
        yield (
            f"a {probability:.0%} interval needs {needed} members and there are {members}; "
            f"the range shown is theirs, which covers about {interval_coverage(members):.0%}"
        )
    if unsolved := [entry.reaction for entry in analysis.ranking if entry.unsolved]:
        yield f"Morris points of {', '.join(unsolved)} were not solved, so they count as critical"
    if analysis.reduction.method == "none":
        yield "no reduction stayed within the tolerance, so the mechanism is the whole network"
    if not analysis.products:
        yield "nothing forms by t_max; check the starting concentrations and the energies"
    elif (most := _largest_gain(analysis)) < _COARSE_FROM * analysis.study.tolerance:
        yield (
            f"no member forms more than {most:.2g} mol/L of anything, and the tolerance is "
            f"{analysis.study.tolerance:.2g}: too coarse to tell which reactions and energies "
            f"matter for that. Set tolerance to about {TOLERANCE_SHARE * most:.1g}"
        )


def _largest_gain(analysis: Analysis) -> float:
    supply = supplied(analysis.before.network)
    return float((analysis.last.spread.concentrations - supply).max())
