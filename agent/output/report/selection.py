"""The part of a mechanism that fits in one picture."""

from typing import Literal, NamedTuple

from agent.output.report.data import ReportData
from network_store.model.equations import Side
from simulators.analysis.results.mechanism import RouteReaction

Rank = Literal["main route", "dominant pathway", "other"]
_RETURNING = 0.5  # of the flux, beyond which a reaction counts as going there and back


class Arrow(NamedTuple):
    """A reaction in the direction in which it runs."""

    id: str
    consumed: Side
    formed: Side
    flux: float  # mol/L in this direction
    returned: float  # mol/L in the other
    rank: Rank

    @property
    def returns(self) -> bool:
        return self.returned > _RETURNING * self.flux

    @property
    def species(self) -> set[str]:
        return {name for name, _ in self.consumed + self.formed}


def arrows(report: ReportData) -> list[Arrow]:
    """The main route, the dominant pathways, then the rest of the mechanism; each by flux."""
    summary, network = report.summary, report.quoted.network
    dominant = {id for pathway in summary["pathways"] for id in pathway["reactions"]}
    route = {leg.reaction: leg.forward for leg in report.route}
    result = []
    for id, flux in summary.get("flux", {}).items():
        amounts = [flux["forward"], flux["backward"]]
        balanced = min(amounts) > 0.9 * max(amounts)  # so that the larger one says nothing
        forward = route.get(id, flux["forward_first"] if balanced else amounts[0] >= amounts[1])
        rank: Rank = (
            "main route" if id in route else "dominant pathway" if id in dominant else "other"
        )
        there, back = amounts if forward else amounts[::-1]
        result.append(
            Arrow(id, *RouteReaction(id, forward, None, "").sides(network), there, back, rank)
        )
    return sorted(result, key=lambda a: (a.id not in route, a.id not in dominant, -a.flux))


def important(candidates: list[Arrow], limit: int) -> list[Arrow]:
    """The whole main route, then the first that touch what is there, so that it hangs together."""
    chosen = [arrow for arrow in candidates if arrow.rank == "main route"]
    left = [arrow for arrow in candidates if arrow.rank != "main route"]
    while left and len(chosen) < limit:
        reached = {name for arrow in chosen for name in arrow.species}
        chosen.append(next((arrow for arrow in left if arrow.species & reached), left[0]))
        left.remove(chosen[-1])
    return chosen
