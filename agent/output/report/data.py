"""What a report is about: a summary, and the networks that it describes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, cast

from agent.output.quoted import is_truly_refined
from agent.output.report.files import FIGURE_NAMES
from agent.output.schema import FitFields, RouteFields, ScanFields, StageFields, Summary
from agent.output.tables.reactions import first_network
from agent.output.tables.tidy import FITTED, SCANNED
from agent.output.text.wording import duration
from network_store import Network
from network_store.journal.serialisation import JsonDict
from simulators.analysis.results.analysis import ConcentrationBands
from simulators.analysis.results.mechanism import RouteReaction


class View(NamedTuple):
    """The results with one set of energies."""

    label: str
    fields: StageFields
    network: Network


@dataclass(frozen=True)
class ReportData:
    document: JsonDict  # the content of summary.json, which the next three properties give a type
    networks: dict[str, Network]
    bands: ConcentrationBands | None = None

    @property
    def summary(self) -> Summary:
        return cast(Summary, self.document)

    @property
    def scan(self) -> ScanFields:
        return cast(ScanFields, self.document)

    @property
    def fit(self) -> FitFields:
        return cast(FitFields, self.document)

    @property
    def analysed(self) -> bool:
        return "products" in self.summary

    @property
    def is_comparison(self) -> bool:
        """A scan or a fit, whose summary holds all that its page shows."""
        return self.summary["status"] in (SCANNED, FITTED)

    @property
    def figure_names(self) -> tuple[str, ...]:
        own = {SCANNED: ("scan", "eyring", "best"), FITTED: ("measured", "shifts")}
        return own.get(self.summary["status"], (*FIGURE_NAMES, "measured"))

    @property
    def uncertain(self) -> bool:
        return self.summary["members"] > 1

    @property
    def truly_refined(self) -> bool:
        return is_truly_refined(self.summary)

    @cached_property
    def views(self) -> list[View]:
        """Before refinement, then after it."""
        refinement = self.summary["refinement"]
        if not refinement:
            return [View("as given", self.summary, first_network(self.networks))]
        label = "after refinement" if self.truly_refined else "after simulated refinement"
        return [
            View("before refinement", self.summary, first_network(self.networks)),
            View(label, refinement, self.networks["refined"]),
        ]

    @property
    def quoted(self) -> View:
        """The one to publish. Setting energies to their mean narrows intervals without cause."""
        return self.views[-1 if self.truly_refined else 0]

    @property
    def energies_note(self) -> str:
        return f" Energies {self.quoted.label}." if len(self.views) > 1 else ""

    def role(self, name: Literal["substrate", "product", "catalyst"]) -> str | None:
        performance = self.quoted.fields.get("performance")
        return performance[name] if performance else None

    @cached_property
    def route(self) -> list[RouteReaction]:
        return _route_of(self.summary.get("route", []))

    @cached_property
    def rival_route(self) -> list[RouteReaction]:
        return _route_of(self.summary.get("rival_route", []))

    def cycle(self, part: Literal["steps", "rival", "branches"] = "steps") -> list[RouteReaction]:
        """Return a part of the catalytic cycle, which is empty if there is none."""
        cycle = self.quoted.fields.get("cycle")
        return _route_of(cycle[part]) if cycle else []

    @property
    def energy_unit(self) -> str:
        return self.summary.get("energy_unit", "kJ/mol")

    @property
    def rate_moment(self) -> str:
        if (given := self.summary["settings"]["analysis"].get("rate_time")) is not None:
            return f"at {duration(given)}"
        return f"when half of the final {self.role('product')} has formed"


def _route_of(fields: list[RouteFields]) -> list[RouteReaction]:
    return [RouteReaction(e["id"], e["forward"], e["source"], e["target"]) for e in fields]
