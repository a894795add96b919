"""What a reader must know before quoting an analysis."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from scipy.special import betaincinv

from network_store.conditions.corrections import is_tank
from network_store.conditions.temperature import temperature_warnings
from network_store.conditions.third_bodies import has_third_bodies, third_body_warnings
from network_store.errors import MinorWarning, suggestion
from network_store.intervals import interval_coverage
from network_store.model.presence import absence_warnings
from simulators.analysis.options import TOLERANCE_SHARE
from simulators.analysis.results.observables import MEASURES, Observables
from simulators.analysis.stages import Stage
from simulators.analysis.targets import LEAST_AMOUNT
from simulators.analysis.workflow import Analysis

CHECK_THE_INPUT = "; check the starting concentrations and the energies"
_COARSE_FROM = 5  # tolerances that the main product should reach
_TANK = MinorWarning(
    "in a stirred tank, conversion and yields compare the outlet with the feed; "
    "times, turnover and rate control are not computed"
)


@contextmanager
def fault_as_warning(what: str, warnings: list[str]) -> Iterator[None]:
    """A fault in a derived quantity costs that quantity, and never the other results."""
    try:
        yield
    except Exception as error:
        warnings.append(f"{what} are missing, owing to a fault in kinscout: {error!r}")


def analysis_warnings(analysis: Analysis, quoted: Stage) -> Iterator[str]:
    network, options = analysis.network, quoted.options
    yield from _unreached_target_warnings(quoted)
    yield from dict.fromkeys(network.notes + network.caveats)
    yield from temperature_warnings(network, options.temperature)
    yield from absence_warnings(network)
    if (name := quoted.roles.product) and network.species[name].fixed:
        yield MinorWarning(
            f"'{name}' is fixed, so its amount is its concentration plus all that has formed"
        )
    if has_third_bodies(network):
        yield from third_body_warnings(
            quoted.network, quoted.solution.times, quoted.solution.true_concentrations(0)
        )
    yield from quoted.roles.warnings
    yield from _member_warnings(analysis)
    solved = len(analysis.before.solution.solved)
    yield from ensemble_warnings(len(network.members), solved, options.interval)
    if unsolved := [entry.reaction for entry in analysis.ranking if entry.unsolved]:
        yield MinorWarning(
            f"Morris points of {', '.join(unsolved)} were not solved, so they count as critical"
        )
    if analysis.reduction.method == "none":
        yield MinorWarning(
            "no reduction stayed within the tolerance, so the mechanism is the whole network"
        )
    most = float((quoted.solution.final[quoted.solution.solved] - quoted.flux_graph.supply).max())
    if not quoted.roles.products and quoted.roles.catalyst:
        yield "only the catalyst changes; to count one of its forms, name it in the setting product"
    elif not quoted.roles.products:
        yield f"nothing forms by t_max{CHECK_THE_INPUT}"
    elif not options.targets and most < _COARSE_FROM * options.tolerance:
        yield (
            f"no member forms more than {most:.2g} mol/L of anything, and the tolerance is "
            f"{options.tolerance:.2g}: too coarse to tell which reactions and energies "
            f"matter for that. Set tolerance to about {TOLERANCE_SHARE * most:.1g}"
        )
    if is_tank(network):
        yield _TANK
    if any(action.until > options.t_max for action in network.recipe.actions):
        yield "the recipe goes on after t_max; yields count what has been added by then"


def ensemble_warnings(members: int, solved: int, probability: float) -> Iterator[str]:
    if members == 1:
        yield "there is one set of energies, so the results carry no uncertainty; give a sigma"
    elif probability > interval_coverage(solved):
        needed = round(2 / (1 - probability) + 0.499)
        yield (
            f"a {probability:.0%} interval needs {needed} members and there are {solved}; "
            f"the range shown is theirs, which covers about {interval_coverage(solved):.0%}. "
            "Use more members, or a lower `interval`"
        )


def missing_member_warnings(observables: Observables, stage: Stage) -> Iterator[str]:
    """Says which intervals rest on fewer members than the others."""
    result, solved, fewest = observables.performance, len(stage.solution.solved), dict[str, int]()
    estimates = [(name.replace("_", " "), getattr(result, name)) for name in MEASURES]
    estimates += [("selectivity", outcome.selectivity) for outcome in result.products.values()]
    for name, estimate in estimates:
        if estimate and name != "rate time" and 0 < estimate.members < fewest.get(name, solved):
            fewest[name] = estimate.members
    for name, count in fewest.items():
        yield f"the {name} rests on {count} of {solved} members; the others give it no value"
    left_out = observables.rate_control.failures if observables.rate_control else {}
    if lost := [name for name in left_out if name not in result.failures]:
        yield MinorWarning(
            f"the degrees of rate control leave out {_some(lost)}, where the rate at "
            f"which {result.product} forms could not be resolved"
        )


def interpretation_warnings(observables: Observables, stage: Stage) -> Iterator[str]:
    """Warn if the time to conversion says nothing of when the product forms."""
    result = observables.performance
    time, half = result.time_to_conversion, result.rate_time
    if (
        time
        and half
        and not stage.options.rate_time
        and 100 * time.nominal < half.nominal < math.inf
    ):
        yield (
            f"{result.substrate} is used up long before {result.product} forms, half of which "
            f"takes {half.nominal:.3g} s; the time to conversion is that of the first steps"
        )


def tail_range(samples: int, probability: float) -> tuple[float, float]:
    """The share beyond the k-th of n independent samples follows Beta(k, n + 1 - k)."""
    rank = max((samples + 1) * (1 - probability) / 2, 1.0)
    low, high = betaincinv(rank, samples + 1 - rank, [0.05, 0.95])
    return float(low), float(high)


def _unreached_target_warnings(stage: Stage) -> Iterator[str]:
    species, kinds = stage.network.species, {target.kind for target in stage.options.targets}
    named = stage.options.named_targets
    for name in dict.fromkeys(name for target in named for name in target.species):
        if name not in species:
            yield f"'{name}' was asked for, but no step leads to it{suggestion(name, species)}"
        elif stage.flux_graph.peak[stage.flux_graph.column[name]] < LEAST_AMOUNT:
            yield f"'{name}' was asked for, but none of it forms"
    for target in named:
        if target.kind not in kinds and target.kind in ("time", "turnover_frequency"):
            role = "substrate" if target.kind == "time" else "catalyst"
            yield f"there is no {target.label} without a batch and a {role}; is one named?"


def _member_warnings(analysis: Analysis) -> Iterator[str]:
    failures = list(analysis.failures.items())
    for name, why in failures[:5]:
        yield f"member '{name}' was not solved and is left out of the statistics: {why}"
    if failures[5:]:
        yield f"nor were {len(failures) - 5} more members; summary.json names them"
    sensitive = {k: v for stage in analysis.stages for k, v in stage.solution.sensitive.items()}
    for name, moved in list(sensitive.items())[:5]:
        yield (
            f"member '{name}' amplifies small errors: a far tighter integration moved it by "
            f"{moved:.2g} mol/L. The results are from that one; the reduction and screening are not"
            if math.isfinite(moved)
            else f"member '{name}' could not be verified by a tighter integration"
        )
    if len(sensitive) > 5:
        yield f"{len(sensitive) - 5} more members amplify small errors, or could not be verified"


def _some(members: list[str]) -> str:
    listed = ", ".join(f"'{name}'" for name in members[:5])
    more = f" and {len(members) - 5} more" if len(members) > 5 else ""
    return f"member{'s' if len(members) > 1 else ''} {listed}{more}"
