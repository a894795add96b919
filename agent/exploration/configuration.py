"""The scenario that a run works under, and the options that follow from it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from agent.exploration.values import StoredNetwork
from agent.explorers.interface import FIRST_CHAINED_LEVEL, SCOPE
from network_store import Network
from network_store.energies.encounter import EncounterLimit
from network_store.journal.serialisation import JsonDict
from network_store.units import ROOM_TEMPERATURE

if TYPE_CHECKING:  # These are slow to import, and `kinscout status` needs neither.
    from agent.scenario.settings import Scenario
    from simulators.analysis.options import AnalysisOptions

_IN_A_LIQUID = 7e9  # L/(mol s); 8 RT / (3 viscosity) is 7.4e9 in water at 298 K


def scope_of(settings: JsonDict) -> list[object]:
    """The reactants count, since the default of `max_atoms` follows from them."""
    table = settings["explorer"]
    if table["kind"] != "quantum":
        return []
    table = {"reactions": [], "blind": True} | table  # Earlier releases lack these two.
    return [sorted(table["reactants"]), *map(table.get, SCOPE)]


@dataclass(frozen=True)
class Configuration:
    settings: JsonDict = field(default_factory=dict)  # the scenario, with every default spelt out
    reactants: StoredNetwork = field(default_factory=Network)
    fingerprint: str = ""  # the explorer's
    level_fingerprints: list[str] = field(default_factory=list)
    is_legacy: bool = False  # Only releases with format version 1 or 2 have worked on the run.

    @cached_property
    def scenario(self) -> "Scenario":
        from agent.scenario.settings import stored_scenario

        return stored_scenario(self.settings)

    @cached_property
    def options(self) -> "AnalysisOptions":
        """The options that both the exploration and the analysis use."""
        from agent.scenario.options import make_options

        return make_options(self.scenario, self.reactants)

    @property
    def temperature(self) -> float:
        return self.settings.get("temperature") or self.reactants.temperature or ROOM_TEMPERATURE

    @property
    def exclusions(self) -> list[str]:
        return list(self.settings.get("exploration", {}).get("exclude", ()))

    @property
    def ceiling(self) -> float | None:
        """The `max_barrier` of a quantum explorer."""
        table = self.settings["explorer"]
        return table.get("max_barrier") if table["kind"] == "quantum" else None

    @property
    def driver_settings(self) -> JsonDict | None:
        """The table of the driver that refines, if there is one."""
        explorer: JsonDict = self.settings["explorer"]
        return (
            explorer.get("refiner") if explorer.get("kind") in ("table", "autonetgen") else explorer
        )

    def encounter_limit(self, refined: bool = False) -> EncounterLimit:
        """A stored network is taken as it is, so its refiner's limit holds only once `refined`."""
        table = self.settings.get("explorer", {})
        table = (refined and table.get("refiner")) or table
        rate = table.get("diffusion_limit")
        if not rate and table.get("kind") == "quantum":
            rate = _IN_A_LIQUID if table["solvent"] else "collisions"
        return EncounterLimit(rate, self.temperature)

    def level_fingerprint(self, level: int) -> str | None:
        """Return None for a level that the explorer's own fingerprint covers, or that is absent."""
        return dict(enumerate(self.level_fingerprints, FIRST_CHAINED_LEVEL)).get(level)
