"""The free energies that a profile shows: of the main route or cycle, and of its rival."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from agent.output.report.data import ReportData
from agent.output.text.wording import folded
from network_store import Network
from network_store.intervals import interval
from network_store.model.equations import format_side
from network_store.model.network import Floats
from network_store.units import KJ_PER_MOL
from simulators.analysis.results.mechanism import RouteReaction, free_energy_profile


@dataclass(frozen=True)
class Profile:
    """Its points are minima and transition states in turn. Energies are in the report's unit."""

    product: str
    route: list[RouteReaction]
    energies: Floats  # [point, member]
    table: Floats  # [nominal, low and high; point]
    names: list[str]
    exchanges: list[str]  # what joins or leaves at each point
    is_shown: list[bool]  # A barrierless reaction has no point of its own.


class SpanMark(NamedTuple):
    entry: int  # the point that the resting state is, or is in equilibrium with
    top: int
    resting_state: str
    level: float  # of the resting state, for one unit of catalyst


class Difference(NamedTuple):
    """Of the highest transition states of two branches: the rival's less the main one's."""

    main: int  # their points
    rival: int
    values: list[float]  # nominal, low and high


class Profiles(NamedTuple):
    main: Profile
    rival: Profile | None = None
    shared: int = 0  # the number of points that the two have in common at their start
    difference: Difference | None = None
    span: SpanMark | None = None


def profiles_of(report: ReportData) -> Profiles | None:
    if cycle := report.cycle():
        route, rival_route = _up_to_the_top(report, cycle), report.cycle("rival")
    else:
        route, rival_route = report.route, report.rival_route
    products = [own[-1].target if own else "" for own in (report.route, report.rival_route)]
    if not (main := _profile(report, route, products[0])):
        return None
    rival, span = _profile(report, rival_route, products[1]), _span(report, main)
    pairs = zip(route, rival_route, strict=False)
    shared = 1 + 2 * len(list(takewhile(lambda pair: pair[0][:2] == pair[1][:2], pairs)))
    # Each route counts from its own start, so only those with one start can be compared.
    if (
        not rival
        or rival_route[0].source != route[0].source
        or shared >= min(len(main.names), len(rival.names))
    ):
        return Profiles(main, span=span)
    ends = 2 * len(cycle) if cycle else None
    tops = [
        shared + 2 * int(each.table[0, shared:end:2].argmax())
        for each, end in ((main, ends), (rival, None))
    ]
    gaps = rival.energies[tops[1]] - main.energies[tops[0]]
    values = [gaps[0], *interval(gaps, report.summary["interval"])]
    return Profiles(main, rival, shared, Difference(tops[0], tops[1], [*map(float, values)]), span)


def _up_to_the_top(report: ReportData, cycle: list[RouteReaction]) -> list[RouteReaction]:
    """Go on into the next turn if the determining intermediate follows its transition state."""
    fields = report.quoted.fields.get("cycle")
    if not (span := fields and fields["span"]):
        return cycle
    entry = [leg.source for leg in cycle].index(span["entry"])
    top = [leg.reaction for leg in cycle].index(span["id"])
    return cycle + cycle[: top + 1] * (top < entry)


def _span(report: ReportData, main: Profile) -> SpanMark | None:
    fields = report.quoted.fields
    cycle, states, performance = (
        fields.get("cycle"),
        fields.get("determining_states"),
        fields["performance"],
    )
    if not (
        cycle
        and cycle["span"]
        and states
        and performance
        and (value := performance.get("energy_span"))
    ):
        return None
    entry = [leg.source for leg in main.route].index(cycle["span"]["entry"])
    top = 1 + 2 * [leg.reaction for leg in main.route].index(cycle["span"]["id"], entry)
    if top >= len(main.names) or value["nominal"] is None:
        return None
    return SpanMark(2 * entry, top, states["intermediate"], main.table[0, top] - value["nominal"])


def _profile(report: ReportData, route: list[RouteReaction], product: str) -> Profile | None:
    network = report.quoted.network
    if (energies := free_energy_profile(network, route) if route else None) is None:
        return None
    energies = energies / KJ_PER_MOL[report.energy_unit]
    table = np.array([energies[:, 0], *interval(energies.T, report.summary["interval"])])
    names, exchanges = (
        texts[: len(energies)] for texts in _annotations(route, network, bool(report.cycle()))
    )
    is_shown = [
        not (i % 2 and network.reactions[route[i // 2].reaction].is_barrierless)
        for i in range(len(names))
    ]
    return Profile(product, route, energies, table, names, exchanges, is_shown)


def _annotations(
    route: list[RouteReaction], network: Network, is_a_cycle: bool
) -> tuple[list[str], list[str]]:
    """For each point its name, and what joins or leaves there. A minimum is what is handed on."""
    sides = [[Counter(dict(side)) for side in leg.sides(network)] for leg in route]
    handed_on = [earlier[1] & later[0] for earlier, later in pairwise(sides)]
    minima = [sides[0][0], *handed_on, sides[-1][1]]
    if is_a_cycle:
        minima = [
            Counter([name]) for name in (route[0].source or "", *(leg.target for leg in route))
        ]
    names, exchanges = [format_side(tuple(minima[0].items())) or "inflow"], [""]
    for leg, (consumed, formed), (before, after) in zip(
        route, sides, pairwise(minima), strict=True
    ):
        terms = [
            folded(f"{sign} {format_side((term,))}", 16)
            for sign, rest in (("+", consumed - before), ("\N{MINUS SIGN}", formed - after))
            for term in rest.items()
        ]
        names += [leg.reaction, format_side(tuple(after.items()))]
        exchanges += ["\n".join(terms), ""]
    return names, exchanges
