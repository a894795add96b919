"""An analysis as the fields of summary.json. docs/results.md explains each."""

import time

from agent.output.summary.labels import labels_of
from agent.output.summary.quantities import describe_stage, label_of
from agent.output.summary.warnings import caveats_of_quoting, gaps_in, tail_range, warnings_of
from agent.runs.status import SUMMARY_VERSION
from agent.scenario.settings import Question, ReportSettings
from agent.version import VERSION
from network_store import Network
from network_store.intervals import interval_coverage
from network_store.journal.serialisation import JsonDict
from simulators.analysis.jobs import RunJobs
from simulators.analysis.observables.evaluation import measure
from simulators.analysis.observables.route import Leg, main_route
from simulators.analysis.sensitivity.sobol import Influence
from simulators.analysis.stages import Stage
from simulators.analysis.workflow import Analysis


def head_of(status: str, network: Network, settings: JsonDict, started: float) -> JsonDict:
    """The fields of every result that is no run's. `started` is by `time.monotonic`."""
    return {
        "format_version": SUMMARY_VERSION,
        "kinscout_version": VERSION,
        "status": status,
        "species": len(network.species),
        "reactions": len(network.reactions),
        "members": len(network.members),
        "seconds": round(time.monotonic() - started, 2),
        "settings": settings,
    }


def unit_of(settings: ReportSettings, network: Network) -> str:
    """That of the report's energies."""
    typed = network.energy_unit if network.energy_unit in ("kcal/mol", "eV") else None
    return settings.energy_unit or typed or "kJ/mol"


def networks_of(analysis: Analysis) -> dict[str, Network]:
    networks = {"explored": analysis.network, "reduced": analysis.reduction.network}
    return networks | ({"ensemble": analysis.before.network} if analysis.before.is_drawn else {})


def describe_analysis(
    analysis: Analysis, question: Question, run_jobs: RunJobs, truly_refined: bool = False
) -> JsonDict:
    """Without `truly_refined`, the stage to quote is the one before refinement."""
    options, reduction, network = analysis.before.options, analysis.reduction, analysis.network
    quoted = analysis.last if truly_refined else analysis.before
    others = (name for stage in analysis.stages for name in stage.roles.products)
    products = list(dict.fromkeys([*quoted.roles.products, *others]))
    warnings = list(warnings_of(analysis, quoted))
    before, *after = (
        _measured(analysis, stage, stage is quoted, products, run_jobs, warnings)
        for stage in analysis.stages
    )
    route, rival_route = (
        main_route(network, analysis.last.flux, name) if name else []
        for name in (quoted.roles.product, next(iter(quoted.roles.rivals), None))
    )
    pathways, ranking = analysis.pathways, _ranking(analysis)
    shown = {*reduction.network.reactions, *(leg.reaction for leg in route)}
    shown.update(step.reaction for pathway in pathways for step in pathway.steps)
    samples, probability = len(quoted.solution.solved) - 1, options.wishes.interval
    return {
        "t_max": options.t_max,
        "temperature": options.temperature,
        "tolerance": options.tolerance,
        "energy_unit": unit_of(question.analysis, network),
        "interval": probability,
        "interval_is_covered": probability
        <= interval_coverage(len(analysis.before.solution.solved)),
        "sampling": {
            "drawn": analysis.before.is_drawn,
            "samples": samples,
            "beyond_a_limit": None
            if quoted.is_drawn or not samples
            else list(tail_range(samples, probability)),
        },
        **before,
        "refinement": after[0] if after else None,
        "reduction": {
            "method": reduction.method,
            "species": len(reduction.network.species),
            "reactions": len(reduction.network.reactions),
            "error": reduction.error,
            "worst_error": _finite(reduction.worst_error),
            "dfa_error": _finite(reduction.dfa_error),
            "nominal_only": len(analysis.screened.members) == 1,
        },
        "screened": {
            "verified": analysis.screened is not analysis.before,
            "targets": [label_of(target) for target in analysis.screened.options.targets],
        },
        "sensitivity": ranking,
        "critical_reactions": [entry["id"] for entry in ranking if entry["critical"]],
        "influential_energies": [_influence(entry) for entry in analysis.influences],
        "pathways": [
            {
                "equation": pathway.equation,
                "amount": pathway.amount,
                "reactions": [step.reaction for step in pathway.steps],
            }
            for pathway in pathways
        ],
        "route": [_leg(leg) for leg in route],
        "rival_route": [_leg(leg) for leg in rival_route],
        "flux": _flux(analysis.last, shown),
        "labels": labels_of(network),
        "unsolved_members": analysis.failures,
        "warnings": warnings,
    }


def _measured(
    analysis: Analysis,
    stage: Stage,
    is_quoted: bool,
    products: list[str],
    run_jobs: RunJobs,
    warnings: list[str],
) -> JsonDict:
    """A fault here costs these figures, never the analysis."""
    when = (
        f"{'before' if stage is analysis.before else 'after'} refinement, "
        if analysis.after
        else ""
    )
    try:
        measured = measure(stage, tuple(products), analysis.reduction.network, run_jobs)
    except Exception as error:
        warnings.append(
            f"{when}yields or rates are missing, owing to a fault in kinscout: {error!r}"
        )
        return describe_stage(stage, products, None)
    warnings += [when + text for text in gaps_in(measured, stage)]
    warnings += caveats_of_quoting(measured, stage) if is_quoted else ()
    return describe_stage(stage, products, measured)


def _ranking(analysis: Analysis) -> list[JsonDict]:
    tolerance = analysis.screened.options.tolerance
    return [
        {
            "id": entry.reaction,
            "equation": analysis.network.reactions[entry.reaction].equation,
            "z_delta": entry.final,
            "z_Delta": entry.averaged,
            "z_targets": [effect / tolerance for effect in entry.targets],
            "critical": entry.critical,
        }
        for entry in analysis.ranking
    ]


def _influence(entry: Influence) -> JsonDict:
    (kind, name), *others = entry.structures
    return {
        "kind": kind,
        "name": name,
        "together_with": [{"kind": each.kind, "name": each.name} for each in others],
        "effect": float(entry.effects[:2].max()),
        "share": entry.share,
        "target_shares": entry.shares[2:].tolist(),
    }


def _leg(leg: Leg) -> JsonDict:
    return {"id": leg.reaction, "forward": leg.forward, "source": leg.source, "target": leg.target}


def _flux(stage: Stage, wanted: set[str]) -> JsonDict:
    amounts, log_times = (
        each.mean(axis=0).tolist() for each in (stage.flux.amount, stage.flux.log_time)
    )
    return {
        id: {"forward": there, "backward": back, "forward_first": when[0] * back <= when[1] * there}
        for id, (there, back), when in zip(stage.network.reactions, amounts, log_times, strict=True)
        if id in wanted
    }


def _finite(value: float) -> float | None:
    return value if value < float("inf") else None
