"""Formatting the results with one set of energies as fields of summary.json."""

import numpy as np

from agent.output.schema import (
    EstimateFields,
    IsotopeEffectFields,
    PerformanceFields,
    ProductFields,
    RateControlFields,
    ReactionControlFields,
    SpeciesControlFields,
    StageFields,
    TargetFields,
    TimeFields,
)
from agent.output.summary.cycle import describe_cycle, determining_states
from agent.output.summary.estimates import describe_estimate
from network_store import Network
from network_store.units import KJ_PER_MOL
from simulators.analysis.results.analysis import FinalAmount, StageResults
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.observables import Observables, ProductYield, TargetEstimate

_LEAST_FORM = 1e-3  # A smaller share of the catalyst is not listed.


def describe_stage(stage: StageResults, energy_unit: str) -> StageFields:
    spread, roles, observables = stage.spread, stage.roles, stage.observables
    yields = observables.performance.products if observables else {}
    forms = roles.catalyst_forms.items()
    fields: StageFields = {
        "products": [_product(name, own, yields.get(name)) for name, own in stage.amounts.items()],
        "spread": {
            "delta_B": spread.final,
            "Delta_B": spread.averaged,
            "nominal_offset": spread.nominal_offset,
        },
        "roles": {
            "limiting_reactant": roles.limiting,
            "catalyst_forms": [{"species": n, "share": s} for n, s in forms if s >= _LEAST_FORM],
            "complexes": [name for name in roles.substrate_forms if name != roles.substrate],
            "spectators": roles.spectators,
        },
        "targets": [],
        "ratios": [],
        "performance": None,
        "rate_control": None,
        "determining_states": None,
        "cycle": None,
        "isotope_effects": [],
    }
    if observables:
        fields["targets"] = [*map(_target, observables.targets)]
        fields["ratios"] = [
            {
                "species": list(pair),
                "ratio": describe_estimate(each.ratio),
                "excess": describe_estimate(each.excess),
            }
            for pair, each in observables.performance.ratios.items()
        ]
        fields["performance"] = _performance(observables, energy_unit)
        fields["rate_control"] = _rate_control(observables, stage.network)
        fields["isotope_effects"] = [
            IsotopeEffectFields(
                **own,
                label=each.label,
                species=each.species,
                atoms=each.atoms,
                competition=describe_estimate(each.competition),
            )
            for each in observables.isotope_effects
            if (own := describe_estimate(each.separate))
        ]
    if observables and (cycle := observables.cycle):
        fields["cycle"] = describe_cycle(cycle, stage.network)
        fields["determining_states"] = cycle.span and determining_states(cycle.span, stage.network)
    return fields


def _product(name: str, amount: FinalAmount, result: ProductYield | None) -> ProductFields:
    result = result or ProductYield(None, None, (), None)
    return {
        "species": name,
        "nominal": amount.nominal,
        "mean": amount.mean,
        "low": amount.low,
        "high": amount.high,
        "yield": describe_estimate(result.yield_),
        "selectivity": describe_estimate(result.selectivity),
        "basis": list(result.basis),
        "main_probability": result.main_probability,
        "role": result.role,
    }


def _target(result: TargetEstimate) -> TargetFields:
    target = result.target
    return {
        "label": target.label,
        "kind": target.kind,
        "species": list(target.species),
        "named": target.named,
        "tolerance": target.tolerance,
        "value": describe_estimate(result.estimate),
        "spread": result.spread,
        "limit_error": result.limit_error,
    }


def _performance(observables: Observables, energy_unit: str) -> PerformanceFields:
    result, span = observables.performance, observables.cycle and observables.cycle.span
    time: TimeFields | None = None
    if (estimate := result.time_to_conversion) and (fields := describe_estimate(estimate)):
        time = TimeFields(**fields, reached=int(np.isfinite(estimate.values).sum()))
    return {
        "substrate": result.substrate,
        "product": result.product,
        "catalyst": result.catalyst,
        "target_conversion": observables.target_conversion,
        "conversion": describe_estimate(result.conversion),
        "time_to_conversion": time,
        "rate_time": describe_estimate(result.rate_time),
        "turnover_frequency": describe_estimate(result.turnover_frequency),
        "turnover_number": describe_estimate(result.turnover_number),
        "energy_span": describe_estimate(span.value if span else None, KJ_PER_MOL[energy_unit]),
    }


def _rate_control(observables: Observables, network: Network) -> RateControlFields | None:
    if not (control := observables.rate_control):
        return None
    return {
        "steps": [
            ReactionControlFields(id=id, equation=network.reactions[id].equation, **fields)
            for id, fields in _largest_first(control.steps)
        ],
        "intermediates": [
            SpeciesControlFields(species=name, **fields)
            for name, fields in _largest_first(control.intermediates)
        ],
        "steps_sum": describe_estimate(observables.rate_control_sum),
        "left_out": control.failures,
    }


def _largest_first(estimates: dict[str, Estimate]) -> list[tuple[str, EstimateFields]]:
    known = [(key, own) for key, each in estimates.items() if (own := describe_estimate(each))]
    return sorted(known, key=lambda pair: -np.nanmean(np.abs(estimates[pair[0]].values)))
