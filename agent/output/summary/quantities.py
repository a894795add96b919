"""What was measured of one stage, as fields of summary.json."""

import math

import numpy as np

from network_store.intervals import interval
from network_store.journal.serialisation import JsonDict
from simulators.analysis.observables.evaluation import Answer, Measurement
from simulators.analysis.observables.performance import Outcome, Performance
from simulators.analysis.observables.rate_control import RateControl
from simulators.analysis.propagation.estimates import Estimate
from simulators.analysis.stages import Stage
from simulators.analysis.targets import Target

MEASURES = (
    "conversion",
    "time_to_conversion",
    "rate_time",
    "turnover_frequency",
    "turnover_number",
)


def describe_stage(stage: Stage, products: list[str], measured: Measurement | None) -> JsonDict:
    """Without a measurement, which only a fault can cost, the concentrations still stand."""
    solution, spread, wishes = stage.solution, stage.spread, stage.options.wishes
    values = solution.final[solution.solved][
        :, [stage.flux_graph.column[name] for name in products]
    ]
    columns = (values[0], values.mean(axis=0), *interval(values, wishes.interval))
    outcomes = measured.performance.products if measured else {}
    fields: JsonDict = {
        "products": [
            {"species": name, "nominal": nominal, "mean": mean, "low": low, "high": high}
            | _outcome(outcomes.get(name) or Outcome(None, None, (), None))
            for name, nominal, mean, low, high in zip(
                products, *(column.tolist() for column in columns), strict=True
            )
        ],
        "spread": {
            "delta_B": spread.final,
            "Delta_B": spread.averaged,
            "nominal_offset": spread.nominal_offset,
        },
        "roles": _roles(stage),
    }
    if measured is None:
        return fields | {"targets": [], "ratios": [], "performance": None, "rate_control": None}
    return fields | {
        "targets": [_answer(answer) for answer in measured.answers],
        "ratios": [
            {
                "species": list(pair),
                "ratio": describe_estimate(each.ratio),
                "excess": describe_estimate(each.excess),
            }
            for pair, each in measured.performance.ratios.items()
        ],
        "performance": _performance(measured.performance, wishes.target_conversion),
        "rate_control": measured.rate_control and _rate_control(measured.rate_control, stage),
    }


def label_of(target: Target) -> str:
    if target.kind == "time":
        return f"time to {100 * (target.level or 0):g}% conversion"
    if target.kind == "ratio":
        return "ratio of " + " to ".join(target.species)
    what = "amount of" if target.kind == "amount" else "turnover frequency for"
    return f"{what} {target.species[0]}"


def _answer(answer: Answer) -> JsonDict:
    target = answer.target
    return {
        "label": label_of(target),
        "kind": target.kind,
        "species": list(target.species),
        "named": target.named,
        "tolerance": target.tolerance,
        "value": describe_estimate(answer.estimate),
        "spread": answer.spread,
        "limit_error": answer.limit_error,
    }


def _roles(stage: Stage) -> JsonDict:
    roles = stage.roles
    forms = [{"species": n, "share": s} for n, s in roles.catalyst_forms.items() if s >= 1e-3]
    return {
        "limiting_reactant": roles.limiting,
        "catalyst_forms": forms,
        "complexes": [name for name in roles.substrate_forms if name != roles.substrate],
        "spectators": roles.spectators,
    }


def _outcome(outcome: Outcome) -> JsonDict:
    return {
        "yield": describe_estimate(outcome.yield_),
        "selectivity": describe_estimate(outcome.selectivity),
        "basis": list(outcome.basis),
        "main_probability": outcome.main_probability,
        "role": outcome.role,
    }


def _performance(result: Performance, target_conversion: float) -> JsonDict:
    roles = {role: getattr(result, role) for role in ("substrate", "product", "catalyst")}
    fields = {name: describe_estimate(getattr(result, name)) for name in MEASURES}
    if result.time_to_conversion and (duration := fields["time_to_conversion"]):
        duration["reached"] = int(np.isfinite(result.time_to_conversion.values).sum())
    return roles | {"target_conversion": target_conversion} | fields


def _rate_control(control: RateControl, stage: Stage) -> JsonDict:
    total = np.sum([each.values for each in control.steps.values()], axis=0)
    return {
        "steps": [
            {"id": id, "equation": stage.network.reactions[id].equation, **fields}
            for id, fields in _largest_first(control.steps)
        ],
        "intermediates": [
            {"species": name, **fields} for name, fields in _largest_first(control.intermediates)
        ],
        "steps_sum": describe_estimate(Estimate.of(total, stage.options.wishes.interval))
        if control.steps
        else None,
        "left_out": control.failures,
    }


def describe_estimate(estimate: Estimate | None) -> JsonDict | None:
    if estimate is None or not estimate.members:
        return None
    values = {name: getattr(estimate, name) for name in ("nominal", "low", "high")}
    finite = {name: value if math.isfinite(value) else None for name, value in values.items()}
    return finite | {"members": estimate.members}


def _largest_first(estimates: dict[str, Estimate]) -> list[tuple[str, JsonDict]]:
    described = [
        (key, fields) for key, each in estimates.items() if (fields := describe_estimate(each))
    ]
    return sorted(described, key=lambda pair: -np.nanmean(np.abs(estimates[pair[0]].values)))
