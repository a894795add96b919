"""Everything that a run knows, as the sum of its events. docs/runs.md lists the events."""

from dataclasses import dataclass, field, fields

from agent.explorers.barriers import limit_barriers
from agent.explorers.interface import Trial
from network_store import Network, Reaction, Species
from network_store.records import (
    Record,
    network_from,
    network_to_record,
    pack_floats,
    reaction_from,
    species_from,
    unpack_floats,
)


@dataclass
class State:
    """Apart from the network it holds plain data, so that a snapshot is easy to write."""

    network: Network = field(default_factory=Network)  # up to the last complete step
    scenario: Record = field(default_factory=dict)
    fingerprint: str = ""
    active: list[str] = field(default_factory=list)
    activated: int = 0  # without the reactants
    steps: int = 0
    earlier_reactions: int = 0  # how many there were before the last step
    trials: dict[str, Record] = field(default_factory=dict)  # of the open step, in their order
    results: dict[str, Record] = field(default_factory=dict)  # of those; empty for a failure
    raised: dict[str, bytes] = field(default_factory=dict)  # computed ts_energy, if it was too low
    finished_trials: int = 0
    failed_trials: dict[str, Record] = field(default_factory=dict)
    assessment: Record | None = None  # of the network as it stands
    history: list[Record] = field(default_factory=list)  # the assessments, one for each step
    refined: dict[str, bytes] = field(default_factory=dict)  # energies by structure
    kept: list[str] = field(default_factory=list)  # of those, the ones from earlier analyses
    failed_refinements: dict[str, str] = field(default_factory=dict)
    activity: str = "starting"
    seconds: float = 0.0  # of wall time while a coordinator was at work
    time: float = 0.0  # of the last event
    summary: Record | None = None  # once it has ended

    def apply(self, event: Record) -> None:
        if event["kind"] not in ("started", "resumed", "recovered"):
            self.seconds += max(event["time"] - self.time, 0.0)
        self.time = event["time"]
        getattr(self, f"_on_{event['kind']}")(event)

    def waiting_trials(self) -> list[Trial]:
        return [Trial(**trial) for key, trial in self.trials.items() if key not in self.results]

    def awaits(self, key: str) -> bool:
        return key in self.trials and key not in self.results

    def network_so_far(self) -> Network:
        """With what the open step has found until now."""
        network = self.network.copy()
        self._merge_results(network)
        return network

    def to_record(self) -> Record:
        record = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return record | {"network": network_to_record(self.network)}

    @classmethod
    def from_record(cls, record: Record) -> "State":
        values: Record = record | {"network": network_from(record["network"])}
        return cls(**values)

    def _on_started(self, event: Record) -> None:
        self.scenario, self.fingerprint = event["scenario"], event["fingerprint"]
        self.network = network_from(event["reactants"])

    def _on_resumed(self, event: Record) -> None:
        if event["scenario"] != self.scenario:
            self.scenario, self.assessment = event["scenario"], None
        reactants = network_from(event["reactants"]).species
        self.network.extend_unchecked(reactants.values(), [])
        for name, species in list(self.network.species.items()):
            c0 = reactants[name].c0 if name in reactants else 0.0
            if c0 != species.c0:
                self.network.update_species(name, c0=c0)
                self.assessment = None
        if event["retry_failed"]:
            for key, failure in self.failed_trials.items():
                self.trials[key], self.assessment = failure["trial"], None
                self.results.pop(key, None)
            self.failed_trials, self.failed_refinements = {}, {}
            self.kept = list(self.refined)
        self.summary, self.activity = None, "starting"

    def _on_recovered(self, event: Record) -> None:
        """A coordinator took over from one that died."""

    def _on_step_opened(self, event: Record) -> None:
        self.steps += 1
        self.active += event["species"]
        self.activated += sum(self.network.species[name].c0 == 0 for name in event["species"])
        self.earlier_reactions = len(self.network.reactions)
        self.trials = {trial["key"]: trial for trial in event["trials"]}
        self.assessment, self.activity = None, "exploring"

    def _on_trial_finished(self, event: Record) -> None:
        if self.awaits(event["key"]):
            self.finished_trials += 1
            self._settle(event["key"], {name: event[name] for name in ("species", "reactions")})

    def _on_trial_failed(self, event: Record) -> None:
        if self.awaits(key := event["key"]):
            self.failed_trials[key] = {"trial": self.trials[key], "reason": event["reason"]}
            self._settle(key, {})

    def _on_step_assessed(self, event: Record) -> None:
        self.assessment = event["assessment"]
        # Not at each refinement: an interrupted analysis must retrace its own rounds.
        self.kept = list(self.refined)
        self.history = [entry for entry in self.history if entry["step"] != self.steps]
        self.history.append(event["assessment"])

    def _on_refined(self, event: Record) -> None:
        self.refined.setdefault(event["key"], event["energy"])

    def _on_refinement_failed(self, event: Record) -> None:
        self.failed_refinements[event["key"]] = event["reason"]

    def _on_progress(self, event: Record) -> None:
        self.activity = event["message"]

    def _on_notice(self, event: Record) -> None:
        """Something for the user to read, such as a lost worker."""

    def _on_ended(self, event: Record) -> None:
        self.summary = event["summary"]

    def _settle(self, key: str, result: Record) -> None:
        self.results[key] = result
        if len(self.results) == len(self.trials):
            self.raised = self._merge_results(self.network)
            self.trials, self.results = {}, {}

    def _merge_results(self, network: Network) -> dict[str, bytes]:
        """In the trials' order, so that the order of completion leaves no trace.

        Returns what `raised` is for the merged network.
        """
        for id, energy in self.raised.items():  # a lower conformer may lower its limit
            network.update_reaction(id, ts_energy=unpack_floats(energy))
        for key in self.trials:
            result = self.results.get(key, {})
            for species in map(species_from, result.get("species", ())):
                _merge_species(network, species)
            for reaction in map(reaction_from, result.get("reactions", ())):
                _merge_reaction(network, reaction)
        limit = self.scenario.get("explorer", {}).get("diffusion_limit")
        if not (limit and network.temperature):
            return {}
        raised = limit_barriers(network, limit, network.temperature)
        return {id: pack_floats(energy) for id, energy in raised.items()}


def _merge_species(network: Network, found: Species) -> None:
    known = network.species.get(found.name)
    if known is None:
        network.extend_unchecked([found], [])
    elif (
        found.energy is not None and known.energy is not None and found.energy[0] < known.energy[0]
    ):
        network.update_species(found.name, energy=found.energy, geometry=found.geometry)


def _merge_reaction(network: Network, found: Reaction) -> None:
    known = network.reactions.get(found.id)
    if known is None:
        network.extend_unchecked([], [found])
    elif found.ts_energy is not None and known.ts_energy is not None:  # noqa: SIM102
        if found.ts_energy[0] < known.ts_energy[0]:
            network.update_reaction(found.id, ts_energy=found.ts_energy, geometry=found.geometry)
