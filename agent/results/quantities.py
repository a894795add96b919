"""Conversion, yield, turnover and rate control as fields of summary.json."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from agent.scenario.settings import AnalysisSettings
from network_store import InputError
from network_store.conditions import is_tank
from network_store.records import Record
from simulators.analysis.batches import RunJobs
from simulators.analysis.estimates import Estimate
from simulators.analysis.performance import Batch, Performance
from simulators.analysis.rate_control import RateProbe
from simulators.analysis.roles import check_roles
from simulators.analysis.workflow import Analysis, Stage

RATE_CONTROL_UP_TO = 300  # reactions, unless it is asked for
_ALL_UP_TO = 30  # reactions; beyond, only the leaders are solved for every member
_LEADERS = 8
_TANK = (
    "in a stirred tank, conversion and yields compare the outlet with the feed; "
    "times, turnover and rate control are not computed"
)
_MEASURES = (
    "conversion",
    "time_to_conversion",
    "rate_time",
    "turnover_frequency",
    "turnover_number",
)


@dataclass
class Quantities:
    performance: Record | None = None
    rate_control: Record | None = None
    products: dict[str, Record] = field(default_factory=dict)

    def product(self, name: str) -> Record:
        blank: Record = {"yield": None, "selectivity": None, "basis": [], "main_probability": None}
        return self.products.get(name, blank)


class Surveyor:
    """Measures each stage of an analysis with the same substrate, product and catalyst."""

    def __init__(self, analysis: Analysis, settings: AnalysisSettings, run_jobs: RunJobs):
        self._analysis, self._settings, self._run_jobs = analysis, settings, run_jobs
        self._substrate, self._catalyst = settings.substrate, settings.catalyst
        self.product = settings.product
        self.warnings = [_TANK] if is_tank(analysis.before.network) else []
        try:
            check_roles(analysis.before.network, None, None, self.product)
        except InputError as error:  # a run cannot know beforehand what it will find
            self.warnings.append(f"the main product stands in for the one asked for: {error}")
            self.product = None

    def measure(self, stage: Stage) -> Quantities:
        """A fault here costs these figures, never the analysis."""
        quantities = Quantities()
        moment = "before" if stage is self._analysis.before else "after"
        when = f"{moment} refinement, " if self._analysis.after else ""
        try:
            self.warnings += [when + text for text in self._fill(quantities, stage)]
        except Exception as error:
            self.warnings.append(
                f"{when}yields or rates are missing, owing to a fault in kinscout: {error!r}"
            )
        return quantities

    def _fill(self, quantities: Quantities, stage: Stage) -> Iterator[str]:
        settings = self._settings
        batch = Batch(stage.network, self._analysis.study, settings.interval)
        result = batch.performance(
            self._analysis.products,
            self._substrate,
            self.product,
            self._catalyst,
            settings.target_conversion,
            settings.rate_time,
        )
        self._substrate, self._catalyst = result.substrate, result.catalyst
        self.product = result.product
        quantities.products = {
            name: {
                "yield": _describe(outcome.yield_),
                "selectivity": _describe(outcome.selectivity),
                "basis": list(outcome.basis),
                "main_probability": outcome.main_probability,
            }
            for name, outcome in result.products.items()
        }
        quantities.performance = _describe_performance(result, settings.target_conversion)
        yield from _gaps(result, stage, self._analysis.failures)
        small = len(stage.network.reactions) <= RATE_CONTROL_UP_TO
        wanted = small if settings.rate_control is None else settings.rate_control
        if wanted and result.product and result.rate_time:
            times = result.rate_time.values
            probe = RateProbe(stage.network, batch.model, result.product, times, self._run_jobs)
            quantities.rate_control = control = self._rate_control(probe, stage, result)
            if lost := [name for name in control["left_out"] if name not in result.failures]:
                yield (
                    f"the degrees of rate control leave out {_some(lost)}, where the rate at "
                    f"which {result.product} forms could not be resolved"
                )

    def _rate_control(self, probe: RateProbe, stage: Stage, result: Performance) -> Record:
        network, probability = stage.network, self._settings.interval
        few = len(network.reactions) <= _ALL_UP_TO
        part = network if few else self._analysis.reduction.network
        steps = list(part.reactions)
        species = [
            name
            for name, entry in part.species.items()
            if name != result.product and not entry.fixed
            if not entry.c0 or name == result.catalyst
        ]
        if not few:
            steps, species = probe.leaders(steps, species, _LEADERS)
        control = probe.control(steps, species, probability)
        total = np.sum([each.values for each in control.steps.values()], axis=0)
        return {
            "steps": [
                {"id": id, "equation": network.reactions[id].equation, **fields}
                for id, fields in _largest_first(control.steps)
            ],
            "intermediates": [
                {"species": name, **fields}
                for name, fields in _largest_first(control.intermediates)
            ],
            "steps_sum": _describe(Estimate.of(total, probability)) if steps else None,
            "left_out": control.failures,
        }


def _describe_performance(result: Performance, target_conversion: float) -> Record:
    roles = {role: getattr(result, role) for role in ("substrate", "product", "catalyst")}
    fields = {name: _describe(getattr(result, name)) for name in _MEASURES}
    if result.time_to_conversion and (duration := fields["time_to_conversion"]):
        duration["reached"] = int(np.isfinite(result.time_to_conversion.values).sum())
    return roles | {"target_conversion": target_conversion} | fields


def _describe(estimate: Estimate | None) -> Record | None:
    if estimate is None or not estimate.members:
        return None
    values = {name: getattr(estimate, name) for name in ("nominal", "low", "high")}
    finite = {name: value if math.isfinite(value) else None for name, value in values.items()}
    return finite | {"members": estimate.members}


def _largest_first(estimates: dict[str, Estimate]) -> list[tuple[str, Record]]:
    described = [(key, fields) for key, each in estimates.items() if (fields := _describe(each))]
    return sorted(described, key=lambda pair: -np.nanmean(np.abs(estimates[pair[0]].values)))


def _gaps(result: Performance, stage: Stage, known: dict[str, str]) -> Iterator[str]:
    """Says which intervals rest on fewer members than the others."""
    if unsolved := [name for name in result.failures if name not in known]:
        yield f"yields and rates leave out {_some(unsolved)}, which could not be solved"
    estimates = [(name.replace("_", " "), getattr(result, name)) for name in _MEASURES]
    estimates += [("selectivity", outcome.selectivity) for outcome in result.products.values()]
    solved = len(stage.network.members) - len(result.failures)
    fewest: dict[str, int] = {}
    for name, estimate in estimates:
        if estimate and name != "rate time" and 0 < estimate.members < fewest.get(name, solved):
            fewest[name] = estimate.members
    for name, count in fewest.items():
        yield f"the {name} rests on {count} of {solved} members; the others give it no value"


def _some(members: list[str]) -> str:
    listed = ", ".join(f"'{name}'" for name in members[:5])
    more = f" and {len(members) - 5} more" if len(members) > 5 else ""
    return f"member{'s' if len(members) > 1 else ''} {listed}{more}"
