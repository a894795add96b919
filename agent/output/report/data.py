"""What a report is about: a summary, and the networks that it describes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from agent.output.report.files import FIGURE_NAMES
from agent.output.tables.reactions import first_network, is_truly_refined
from agent.output.tables.tidy import FITTED, SCANNED
from agent.output.text.wording import duration
from network_store import Network
from network_store.journal.serialisation import JsonDict
from simulators.analysis.observables.route import Leg


class View(NamedTuple):
    """The results with one set of energies."""

    label: str
    fields: JsonDict  # products, spread, performance, rate_control
    network: Network


@dataclass(frozen=True)
class Subject:
    summary: JsonDict
    networks: dict[str, Network]

    @property
    def analysed(self) -> bool:
        return "products" in self.summary

    @property
    def is_comparison(self) -> bool:
        """A scan or a fit, whose summary holds all that its page shows."""
        return self.summary["status"] in (SCANNED, FITTED)

    @property
    def figure_names(self) -> tuple[str, ...]:
        own = {SCANNED: ("scan", "best"), FITTED: ("measured", "shifts")}
        return own.get(self.summary["status"], (*FIGURE_NAMES, "measured"))

    @property
    def uncertain(self) -> bool:
        return bool(self.summary["members"] > 1)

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

    def role(self, name: str) -> str | None:
        """The substrate, the product or the catalyst."""
        return (self.quoted.fields.get("performance") or {}).get(name)

    @cached_property
    def route(self) -> list[Leg]:
        return self._legs("route")

    @cached_property
    def rival_route(self) -> list[Leg]:
        return self._legs("rival_route")

    @property
    def energy_unit(self) -> str:
        return str(self.summary.get("energy_unit", "kJ/mol"))

    def _legs(self, field: str) -> list[Leg]:
        legs = self.summary.get(field, [])
        return [Leg(leg["id"], leg["forward"], leg["source"], leg["target"]) for leg in legs]

    @property
    def rate_moment(self) -> str:
        if (given := self.summary["settings"]["analysis"].get("rate_time")) is not None:
            return f"at {duration(given)}"
        return f"when half of the final {self.role('product')} has formed"
