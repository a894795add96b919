"""Deriving everything that is shown from a finished analysis."""

from dataclasses import replace

import numpy as np

from network_store import Network
from network_store.errors import MinorWarning
from network_store.intervals import interval, interval_coverage
from simulators.analysis.jobs import RunJobs
from simulators.analysis.observables.bands import solve_bands
from simulators.analysis.observables.energy_span import analyse_cycle
from simulators.analysis.observables.evaluation import evaluate_observables
from simulators.analysis.observables.pathways import dominant_pathways
from simulators.analysis.observables.route import main_route
from simulators.analysis.results.analysis import (
    AnalysisResults,
    ConcentrationBands,
    FinalAmount,
    MeanFlux,
    StageResults,
)
from simulators.analysis.stages import Stage
from simulators.analysis.warnings import (
    analysis_warnings,
    fault_as_warning,
    interpretation_warnings,
    missing_member_warnings,
    tail_range,
)
from simulators.analysis.workflow import Analysis


def evaluate(
    analysis: Analysis, run_jobs: RunJobs, *, with_bands: bool, truly_refined: bool = False
) -> AnalysisResults:
    """Unless the energies are `truly_refined`, the stage to quote is the one before refinement.

    The bands take two more integrations of each stage, and only a report shows them.
    """
    options, network, screened = analysis.before.options, analysis.network, analysis.screened
    quoted = analysis.last if truly_refined else analysis.before
    roles, is_drawn = quoted.roles, analysis.before.is_drawn
    warnings = list(analysis_warnings(analysis, quoted))
    stages = [_stage(analysis, stage, quoted, run_jobs, warnings) for stage in analysis.stages]
    is_whole = analysis.before.network is analysis.before.whole
    solved = network if is_whole else network.subnetwork(analysis.before.network.reactions)
    route, rival_route = (
        main_route(solved, analysis.last.flux, name) if name else []
        for name in (roles.product, next(iter(roles.rivals), None))
    )
    pathways = dominant_pathways(solved, analysis.last.flux, _traced_products(analysis.last))
    shown = {*analysis.reduction.network.reactions, *(each.reaction for each in route)}
    shown.update(each.reaction for pathway in pathways for each in pathway.steps)
    bands = None
    if with_bands:
        with fault_as_warning("the concentration bands", warnings):
            networks = [stage.network for stage in stages]
            highs = {name: amount.high for name, amount in stages[0].amounts.items()}
            bands = solve_bands(networks, options, is_drawn, roles.substrate, roles.product, highs)
            bands = bands and _numbered_as_in(network, bands, solved)
    samples, probability = len(quoted.solution.solved) - 1, options.interval
    return AnalysisResults(
        network=network,
        t_max=options.t_max,
        temperature=options.temperature,
        tolerance=options.tolerance,
        interval=probability,
        interval_is_covered=probability <= interval_coverage(len(analysis.before.solution.solved)),
        is_drawn=is_drawn,
        samples=samples,
        beyond_a_limit=None if quoted.is_drawn or not samples else tail_range(samples, probability),
        before=stages[0],
        after=stages[1] if analysis.after else None,
        live_reactions=None if is_whole else len(solved.reactions),
        reduction=analysis.reduction,
        is_reduced_for_nominal_only=len(screened.members) == 1,
        is_screened_after_verification=screened is not analysis.before,
        screened_targets=screened.options.targets,
        screened_tolerance=screened.options.tolerance,
        sensitivities=analysis.ranking,
        influences=analysis.influences,
        pathways=pathways,
        route=route,
        rival_route=rival_route,
        flux=_mean_fluxes(analysis.last, shown),
        bands=bands,
        failures=analysis.failures,
        warnings=warnings,
    )


def _stage(
    analysis: Analysis, stage: Stage, quoted: Stage, run_jobs: RunJobs, warnings: list[str]
) -> StageResults:
    """Evaluate one stage, and add to `warnings`. All stages list the same products."""
    listed = (name for each in (quoted, *analysis.stages) for name in each.roles.products)
    products, solution = tuple(dict.fromkeys(listed)), stage.solution
    final = solution.final[solution.solved][:, [stage.flux_graph.column[n] for n in products]]
    table = np.array([final[0], final.mean(axis=0), *interval(final, stage.options.interval)])
    amounts = dict(zip(products, map(FinalAmount._make, table.T.tolist()), strict=True))
    when = "before" if stage is analysis.before else "after"
    prefix, observables = f"{when} refinement, " if analysis.after else "", None
    with fault_as_warning(f"{prefix}yields or rates", warnings):
        observables = evaluate_observables(stage, products, analysis.reduction.network, run_jobs)
    if observables:
        with fault_as_warning(f"{prefix}the cycle and its energy span", warnings):
            observables = replace(observables, cycle=analyse_cycle(stage, observables.performance))
        if stage.options.labels:
            from simulators.analysis.isotopes.effects import isotope_effects  # It loads NetworkX.

            with fault_as_warning(f"{prefix}the isotope effects", warnings):
                mechanism, own = analysis.reduction.network, warnings if stage is quoted else []
                effects = isotope_effects(stage, observables.performance, mechanism, own)
                observables = replace(observables, isotope_effects=effects)
        span = observables.cycle and observables.cycle.span
        if span and span.doubt and stage is quoted:
            warnings.append(f"the energy span assumes a steady state, but {span.doubt}")
        for text in missing_member_warnings(observables, stage):
            is_minor = stage is not quoted or isinstance(text, MinorWarning)
            warnings.append(MinorWarning(prefix + text) if is_minor else prefix + text)
        warnings += interpretation_warnings(observables, stage) if stage is quoted else ()
    return StageResults(stage.network, amounts, stage.spread, stage.roles, observables)


def _numbered_as_in(whole: Network, bands: ConcentrationBands, part: Network) -> ConcentrationBands:
    places = [index for index, name in enumerate(whole.species) if name in part.species]
    reactants, products = ([places[i] for i in own] for own in (bands.reactants, bands.products))
    return bands._replace(reactants=reactants, products=products)


def _traced_products(stage: Stage) -> list[str]:
    """The products whose pathways are shown: the sizable ones, and those that were named."""
    gains = {name: stage.flux_graph.gain_of(name) for name in stage.roles.products}
    least = min(stage.options.tolerance, 0.1 * max(gains.values(), default=0.0))
    asked = {stage.roles.product, *(n for t in stage.options.named_targets for n in t.species)}
    return [name for name, gain in gains.items() if gain > 0 and (gain >= least or name in asked)]


def _mean_fluxes(stage: Stage, wanted: set[str]) -> dict[str, MeanFlux]:
    amounts = stage.flux.amount.mean(axis=0).tolist()
    log_times = stage.flux.log_time.mean(axis=0).tolist()
    return {
        id: MeanFlux(there, back, forward_first=when[0] * back <= when[1] * there)
        for id, (there, back), when in zip(stage.network.reactions, amounts, log_times, strict=True)
        if id in wanted
    }
