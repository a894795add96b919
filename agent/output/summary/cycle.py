"""Formatting routes and a catalytic cycle as fields of summary.json."""

from collections import defaultdict

from agent.output.schema import (
    CycleFields,
    DeterminingStateFields,
    RouteFields,
    SpanFields,
    SpeciationFields,
    StateChanceFields,
)
from network_store import Network
from simulators.analysis.results.cycle import CatalyticCycle, EnergySpan
from simulators.analysis.results.mechanism import RouteReaction

_DIGITS = 5  # of a share


def describe_route(route: list[RouteReaction]) -> list[RouteFields]:
    return [
        RouteFields(id=each.reaction, forward=each.forward, source=each.source, target=each.target)
        for each in route
    ]


def determining_states(span: EnergySpan, network: Network) -> DeterminingStateFields:
    return {"intermediate": span.intermediate, "transition_state": _saddle(span.reaction, network)}


def _saddle(id: str, network: Network) -> str:
    return network.reactions[id].ts_name or id


def describe_cycle(cycle: CatalyticCycle, network: Network) -> CycleFields:
    curves = {name: own.round(_DIGITS).tolist() for name, own in cycle.speciation.shares.items()}
    return {
        "steps": describe_route(cycle.reactions),
        "rival": describe_route(cycle.rival),
        "branches": describe_route(cycle.branches),
        "span": cycle.span and _span(cycle.span, network),
        "times": cycle.speciation.times.tolist(),
        "speciation": [
            SpeciationFields(species=name, nominal=nominal, low=low, high=high)
            for name, (nominal, low, high) in curves.items()
        ],
    }


def _span(span: EnergySpan, network: Network) -> SpanFields:
    saddles = defaultdict[str, float](float)  # Two reactions may name one transition state.
    for id, chance in span.reaction_chances.items():
        saddles[_saddle(id, network)] += chance
    kinds = {"species": span.intermediate_chances, "transition state": saddles}
    return {
        "entry": span.entry,
        "id": span.reaction,
        "chances": [
            StateChanceFields(kind=kind, name=name, chance=chance)
            for kind, own in kinds.items()
            for name, chance in own.items()
        ],
        "steady_share": span.steady_share,
        "doubt": span.doubt or None,
    }
