"""Everything that a run knows, as the sum of its events. docs/runs.md lists the events."""

import hashlib
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field, fields
from typing import TypeVar

from agent.exploration.merging import Merger
from agent.exploration.statistics import FINAL, Accounts
from agent.explorers.barriers import meeting_limit
from network_store import Network
from network_store.journal.serialisation import (
    JsonDict,
    network_from,
    network_to_dict,
    unpack_floats,
)
from network_store.model.network import Floats

Holder = TypeVar("Holder", "State", Accounts)

_ANOTHER_STRUCTURE = 1.0  # kJ/mol by which it must be lower for its refinement to be done again
_FINDINGS = ("species", "reactions", "lost", "warnings")
_BEGINNINGS = ("started", "resumed", "recovered")


@dataclass
class State:
    """Apart from the network it holds plain data, so that a snapshot is easy to write."""

    network: Network = field(default_factory=Network)  # up to the last complete step
    scenario: JsonDict = field(default_factory=dict)
    fingerprint: str = ""
    active: list[str] = field(default_factory=list)
    activated: int = 0  # without the reactants
    steps: int = 0
    earlier_reactions: int = 0  # how many there were before the last step
    trials: dict[str, JsonDict] = field(default_factory=dict)  # of the open step, in their order
    results: dict[str, JsonDict] = field(default_factory=dict)  # of those; empty for a failure
    deferred: dict[str, JsonDict] = field(default_factory=dict)  # until their two species meet
    raised: dict[str, bytes] = field(default_factory=dict)  # computed ts_energy, if it was too low
    finished_trials: int = 0
    failed_trials: dict[str, JsonDict] = field(default_factory=dict)
    lost_steps: dict[str, list[str]] = field(default_factory=dict)  # by trial
    assessment: JsonDict | None = None  # of the network as it stands
    history: list[JsonDict] = field(default_factory=list)  # the assessments, one for each step
    refined: dict[str, bytes] = field(default_factory=dict)  # energies by structure
    geometries: dict[str, str] = field(default_factory=dict)  # at which those were taken
    kept: list[str] = field(default_factory=list)  # of those, the ones from earlier analyses
    shown: dict[str, float] = field(default_factory=dict)  # their nominal energies as found
    remarks: dict[str, list[str]] = field(default_factory=dict)  # the explorer's, also on trials
    failed_refinements: dict[str, str] = field(default_factory=dict)
    asked: dict[str, str] = field(default_factory=dict)  # keys of the awaited refinements, by id
    calls: Accounts = field(default_factory=Accounts)
    revision: str = ""  # names the findings that have made the network what it is
    recoveries: int = 0  # of coordinators, since anything last came to an end
    activity: str = "starting"
    seconds: float = 0.0  # of wall time while a coordinator was at work
    last_trial_at: float = 0.0  # of those seconds, when a needed trial last ended
    time: float = 0.0  # of the last event
    summary: JsonDict | None = None  # once it has ended

    def apply(self, event: JsonDict) -> None:
        if event["kind"] not in _BEGINNINGS:
            passed = max(event["time"] - self.time, 0.0)
            self.seconds += passed
            self.calls.pass_time(passed)
        getattr(self, f"_on_{event['kind']}")(event)
        self.time = event["time"]

    @property
    def progress(self) -> int:
        """Grows with everything that comes to an end."""
        parts = (self.history, self.failed_trials, self.refined, self.failed_refinements)
        return self.finished_trials + len(self.calls.outcomes) + sum(map(len, parts))

    def waiting_trials(self) -> list[JsonDict]:
        return [trial for key, trial in self.trials.items() if key not in self.results]

    def awaits(self, key: str, id: str) -> bool:
        """Whether this trial is needed now. One of the same key with other species is not."""
        return key in self.trials and key not in self.results and call_id(self.trials[key]) == id

    def network_so_far(self) -> Network:
        """With what the open step has found until now."""
        return self.cut_short().network

    def fork(self) -> "State":
        """A copy to try things on, or to hand to another thread."""
        twin = _copied(self)
        twin.network, twin.calls = self.network.copy(), _copied(self.calls)
        return twin

    def cut_short(self) -> "State":
        """A fork in which the trials that have not ended have found nothing."""
        twin = self.fork()
        twin.close_step()
        return twin

    def close_step(self) -> None:
        """In the trials' order, so that the order of completion leaves no trace."""
        merger = Merger(self.network, self.raised, meeting_limit(self.scenario.get("explorer", {})))
        for key, trial in self.trials.items():
            result = self.results.get(key, {})
            if merger.add(result):
                self._revise(call_id(trial))
            if "lost" in result:
                self.lost_steps[key] = result["lost"]
            if "warnings" in result:
                self.remarks[f"trial {key}"] = result["warnings"]
        merger.limit_barriers()
        self.raised, self.trials, self.results = merger.raised, {}, {}
        self._drop_outdated_refinements()

    def _revise(self, change: str) -> None:
        self.revision = hashlib.sha256((self.revision + change).encode()).hexdigest()

    def _drop_outdated_refinements(self) -> None:
        """Those of a conformer or a transition state that a lower one has replaced."""
        now = {key: self._computed_energy(key.removeprefix(FINAL)) for key in self.shown}
        self._forget_refinements(
            key
            for key, energy in now.items()
            if energy is not None and abs(energy[0] - self.shown[key]) > _ANOTHER_STRUCTURE
        )

    def _forget_refinements(self, keys: Iterable[str]) -> None:
        for key in keys:
            for each in (self.shown, self.refined, self.remarks, self.failed_refinements):
                each.pop(key, None)
            self.geometries.pop(key, None)
        self.kept = [key for key in self.kept if key in self.refined]

    def _computed_energy(self, structure: str) -> Floats | None:
        if species := self.network.species.get(structure.removeprefix("species ")):
            return species.energy
        id = structure.removeprefix("transition state ")
        if id in self.raised:
            return unpack_floats(self.raised[id])
        return self.network.reactions[id].ts_energy if id in self.network.reactions else None

    def to_record(self) -> JsonDict:
        network, calls = network_to_dict(self.network), _fields(self.calls)
        return _fields(self) | {"network": network, "calls": calls}

    @classmethod
    def from_record(cls, record: JsonDict) -> "State":
        parts: JsonDict = {
            "network": network_from(record["network"]),
            "calls": Accounts(**record.get("calls", {})),
        }
        return cls(**record | parts)

    def _on_started(self, event: JsonDict) -> None:
        self.scenario, self.fingerprint = event["scenario"], event["fingerprint"]
        self.network = network_from(event["reactants"])

    def _on_resumed(self, event: JsonDict) -> None:
        if event["scenario"].get("explorer") != self.scenario.get("explorer"):
            self.calls.forget_failures()  # run ahead under a limit that may have been raised
        if event["scenario"] != self.scenario:
            self.scenario, self.assessment = event["scenario"], None
        mixture = network_from(event["reactants"])
        reactants = mixture.species
        if mixture.recipe != self.network.recipe:
            self.network.recipe, self.assessment = mixture.recipe, None
            self.network.temperature = self.network.temperature or mixture.temperature
        self.network.extend_unchecked(reactants.values(), [])
        for name, species in list(self.network.species.items()):
            c0 = reactants[name].c0 if name in reactants else 0.0
            if c0 != species.c0:
                self.network.update_species(name, c0=c0)
                self.assessment = None
        self._forget_refinements(event.get("wrong_refinements", ()))
        for key in self.refined:  # version 1 did not note what the explorer was shown
            if key not in self.shown and (energy := self._computed_energy(key)) is not None:
                self.shown[key] = float(energy[0])
        if event["retry_failed"]:
            for key, failure in self.failed_trials.items():
                self.trials[key], self.assessment = failure["trial"], None
                self.results.pop(key, None)
            self.failed_trials, self.failed_refinements = {}, {}
            self.kept = list(self.refined)
            self.calls.forget_failures()
        # What ran when the whole run was killed is not to blame for that.
        self.calls.stop_all(self.time)
        self.summary, self.activity, self.asked, self.recoveries = None, "starting", {}, 0

    def _on_recovered(self, event: JsonDict) -> None:
        """A coordinator took over from one that died."""
        running = list(self.calls.running)
        for id in running:
            self.calls.fail(id, self.time, len(running))
        self.calls.resize(0)
        self.asked, self.recoveries = {}, self.recoveries + 1

    def _on_pool_resized(self, event: JsonDict) -> None:
        self.calls.resize(event["workers"])

    def _on_calls_started(self, event: JsonDict) -> None:
        for call in event["calls"]:
            self.calls.start(call, event["time"])

    def _on_call_given_up(self, event: JsonDict) -> None:
        self.calls.stop(event["id"], event["time"])

    def _on_attempt_failed(self, event: JsonDict) -> None:
        self.calls.fail(event["id"], event["time"], event["company"], event["reason"])

    def _on_step_opened(self, event: JsonDict) -> None:
        self.steps += 1
        self.active += event["species"]
        self.activated += len(set(event["species"]) - self.network.starting_materials().keys())
        self.earlier_reactions = len(self.network.reactions)
        self.trials = {trial["key"]: trial for trial in event["trials"]}
        self.deferred |= {trial["key"]: trial for trial in event.get("deferred", ())}
        self.assessment, self.activity = None, "exploring"
        for trial in event["trials"]:
            self.deferred.pop(trial["key"], None)
            if outcome := self.calls.claim(call_id(trial)):
                self._take_trial(outcome)

    def _on_trial_finished(self, event: JsonDict) -> None:
        self._end_call(event)
        if self.awaits(event["key"], call_id(event)):
            self._take_trial(event)

    _on_trial_failed = _on_trial_finished

    def _on_step_assessed(self, event: JsonDict) -> None:
        self.assessment, self.recoveries = event["assessment"], 0
        # Not at each refinement: an interrupted analysis must retrace its own rounds.
        self.kept = list(self.refined)
        self.history = [entry for entry in self.history if entry["step"] != self.steps]
        self.history.append(event["assessment"])

    def _on_refinements_asked(self, event: JsonDict) -> None:
        self._forget_refinements(event.get("shown", ()))  # outdated ones, in a step cut short
        self.shown |= event.get("shown", {})
        for id, key in event["keys"].items():
            self.asked[id] = key
            if outcome := self.calls.claim(id):
                self._take_refinement(outcome)

    def _on_refined(self, event: JsonDict) -> None:
        self._end_call(event)
        if call_id(event) not in self.calls.ahead:
            self._take_refinement(event)

    _on_refinement_failed = _on_refined

    def _on_progress(self, event: JsonDict) -> None:
        self.activity = event["message"]

    def _on_notice(self, event: JsonDict) -> None:
        """Something for the user to read, such as a lost worker."""

    def _on_ended(self, event: JsonDict) -> None:
        self.summary = event["summary"]
        self.calls.stop_all(event["time"])

    def _end_call(self, event: JsonDict) -> None:
        self.calls.end(call_id(event), event)
        self.recoveries = 0

    def _take_trial(self, event: JsonDict) -> None:
        key, self.last_trial_at = event["key"], self.seconds
        if "reason" in event:
            self.failed_trials[key] = {"trial": self.trials[key], "reason": event["reason"]}
            self.results[key] = {}
        else:
            self.finished_trials += 1
            self.results[key] = {k: event[k] for k in _FINDINGS if k in event}
        if len(self.results) == len(self.trials):
            self._list_failures_in_order()
            self.close_step()

    def _list_failures_in_order(self) -> None:
        """That of the step's trials, not that in which they happened to end."""
        for key in [key for key in self.trials if key in self.failed_trials]:
            self.failed_trials[key] = self.failed_trials.pop(key)

    def _take_refinement(self, event: JsonDict) -> None:
        self.asked.pop(call_id(event), None)
        if "reason" in event:
            self.failed_refinements[event["key"]] = event["reason"]
        else:
            self.refined.setdefault(event["key"], event["energy"])
            if "geometry" in event:
                self.geometries.setdefault(event["key"], event["geometry"])
            self.remarks |= {event["key"]: event["warnings"]} if "warnings" in event else {}


def call_id(record: JsonDict) -> str:
    """Of a trial or an event. Journals of version 1 know a call by its key alone."""
    return str(record.get("id") or record["key"])


def _fields(holder: State | Accounts) -> JsonDict:
    return {entry.name: getattr(holder, entry.name) for entry in fields(holder)}


def _copied(holder: Holder) -> Holder:
    """One level deep, which is as deep as events change anything in place."""
    return type(holder)(**{name: copy(value) for name, value in _fields(holder).items()})
