"""Everything that a run knows, as the sum of its events."""

import hashlib
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from agent.exploration import events
from agent.exploration.call_statistics import CallStatistics, StoredOutcome
from agent.exploration.configuration import Configuration, scope_of
from agent.exploration.discoveries import Discoveries, Refinement
from agent.exploration.known_energies import known_energies
from agent.exploration.values import Assessment, StoredKey, StoredSet
from agent.explorers.interface import FIRST_CHAINED_LEVEL, Trial
from network_store import Network
from network_store.energies.assembly import kinetic_network
from network_store.energies.plausibility import impossible_findings
from network_store.energies.records import Records
from network_store.failures import Failure
from network_store.journal.serialisation import JsonDict

T = TypeVar("T")

STEERED = "it has been steered, and waits to be resumed"


@dataclass(frozen=True)
class FailedTrial:
    trial: Trial
    failure: Failure


@dataclass(frozen=True)
class SteeringRecord:
    step: int  # the iteration in which the command came
    message: str


@dataclass
class State:
    config: Configuration = field(default_factory=Configuration)
    found: Discoveries = field(default_factory=Discoveries)  # without the open iteration's trials
    revision: str = ""  # a digest of the trials that have changed `found`
    active: list[str] = field(default_factory=list)
    activated: int = 0  # the number of active species that are no starting material
    iterations: int = 0
    earlier_reactions: int = 0  # the number of reactions before the last iteration
    # The next nine are by the key of a trial.
    trials: dict[str, Trial] = field(default_factory=dict)  # those of the open iteration
    results: dict[str, StoredOutcome] = field(default_factory=dict)  # the events that ended them
    deferred: dict[str, Trial] = field(default_factory=dict)  # until the kinetics call for them
    opened: StoredSet = field(default_factory=set)  # all that have been due
    barred: dict[str, str] = field(default_factory=dict)  # the limit that kept each from running
    failed_trials: dict[str, FailedTrial] = field(default_factory=dict)
    lost_reactions: dict[str, list[str]] = field(default_factory=dict)
    trial_warnings: dict[str, list[str]] = field(default_factory=dict)
    exhaustive: StoredSet = field(default_factory=set)  # A higher ceiling would not change these.
    finished_trials: int = 0  # without those that only listed others
    named: list[str] = field(default_factory=list)  # the ids of the reactions that the user named
    is_widened: bool = False  # The explorer may now list trials that it did not list before.
    requested: dict[str, StoredKey] = field(default_factory=dict)  # refinements, by their call's id
    assessment: Assessment | None = None  # It is None once the network or the question changes.
    history: list[Assessment] = field(default_factory=list)  # one for each iteration
    commands: dict[str, SteeringRecord] = field(default_factory=dict)  # by their ids
    calls: CallStatistics = field(default_factory=CallStatistics)
    recoveries: int = 0  # the coordinators that have died since anything last ended
    activity: str = "starting"
    seconds: float = 0.0  # the wall time during which a coordinator was at work
    last_trial_at: float = 0.0  # the value of `seconds` when a needed trial last ended
    began: float = 0.0  # the time of the first event
    time: float = 0.0  # the time of the last event
    summary: JsonDict | None = None  # It is set once the run has ended.

    def apply(self, event: events.JournalEvent) -> None:
        is_live = isinstance(event, events.Steered) and event.is_live
        if is_live or not isinstance(event, events.Configured | events.Recovered):
            passed = max(event.time - self.time, 0.0)
            self.seconds += passed
            self.calls.pass_time(passed)
        self.calls.apply(event, self.time)
        match event:
            case events.Started():
                self.began = event.time
                self._configure(event, event.fingerprint)
            case events.Resumed():
                self._change_scenario(event)
                if not is_live:
                    # The calls that ran when the whole run was killed are not to blame for that.
                    self.calls.stop_all(self.time)
                    self.summary, self.activity, self.recoveries = None, "starting", 0
                if isinstance(event, events.Steered):
                    self.commands[event.command] = SteeringRecord(self.iterations, event.message)
                    self.activity = self.activity if is_live else STEERED
            case events.Recovered():
                self.recoveries += 1
            case events.IterationOpened():
                self._open_iteration(event)
            case events.IterationAssessed(assessment=assessment):
                self.assessment, self.recoveries, self.requested = assessment, 0, {}
                self.history = [*(a for a in self.history if a.step != self.iterations), assessment]
                self.found.mark_assessed()
            case events.RefinementsRequested():
                self.requested |= event.keys
                for id, key in event.keys.items():
                    self.found.refinements.pop(key, None)  # An open iteration has outdated it.
                    self._take(self.calls.claim(id))
            case events.CallEnded():
                self.recoveries = 0
                self._take(event)
            case events.ActivityChanged():
                self.activity = event.message
            case events.Ended():
                self.summary = event.summary
                self.calls.stop_all(event.time)
        self.time = event.time

    @property
    def network(self) -> Network:
        """The network with the search's energies and the user's. Copy it before a change."""
        if not self.config.settings.get("known_energies"):
            return self.searched_network
        if "known" not in self._network_cache:
            self._network_cache["known"] = self.network_of([self.found.searched])
        return self._network_cache["known"]

    @property
    def searched_network(self) -> Network:
        """The network as the explorer has found it, and as that is shown it again."""
        if "searched" not in self._network_cache:
            found, limit = self.found, self.config.encounter_limit()
            self._network_cache["searched"] = kinetic_network(
                found.topology, [found.searched], limit
            )
        return self._network_cache["searched"]

    @cached_property
    def _network_cache(self) -> dict[str, Network]:
        """Forks share it, until one of them changes."""
        return {}

    def network_of(self, levels: Sequence[Records]) -> Network:
        """Build the network with these records, of which the first are the search's."""
        limit = self.config.encounter_limit(refined=any(levels[1:]))
        known = known_energies(self.config, self.found)
        return kinetic_network(self.found.topology, levels, limit, known)

    def is_excluded(self, trial: Trial) -> bool:
        return any(name in self.found.excluded_species for name in trial.species)

    @property
    def progress(self) -> int:
        """A number that grows whenever a call or an assessment ends."""
        parts = (self.history, self.failed_trials, self.found.refinements, self.calls.outcomes)
        return len(self.opened) - len(self.trials) + len(self.results) + sum(map(len, parts))

    def waiting_trials(self) -> list[Trial]:
        return [trial for key, trial in self.trials.items() if key not in self.results]

    def fork(self) -> "State":
        """Make a copy to try things on, or to hand to another thread."""
        cache, twin = self._network_cache, _copied(self)
        twin.found, twin.calls, twin._network_cache = self.found.copy(), _copied(self.calls), cache
        twin.config = self.config
        return twin

    def cut_short(self) -> "State":
        """Make a fork in which the trials that have not ended have found nothing."""
        twin = self.fork()
        twin.close_iteration()
        return twin

    def close_iteration(self) -> None:
        """Merge the results in the order of the trials, so that timing leaves no trace."""
        limit = self.config.encounter_limit()
        for key, trial in self.trials.items():
            if not isinstance(result := self.results.get(key), events.TrialFinished):
                continue
            if self.found.merge(result.species, result.reactions, result.barrierless, limit):
                self.revision = hashlib.sha256((self.revision + trial.id).encode()).hexdigest()
                self._network_cache = {}
            self.named += (result.reactions[index].id for index in result.named)
            self.deferred |= {t.key: t for t in result.follow_ups if t.key not in self.opened}
            self.lost_reactions |= {key: result.lost} if result.lost else {}
            self.trial_warnings |= {key: result.warnings} if result.warnings else {}
        self.trials, self.results = {}, {}
        self.found.exclude(self.config.exclusions)
        self.found.drop_outdated_refinements()

    def _configure(self, event: events.Configured, fingerprint: str) -> None:
        mixture, self._network_cache = event.reactants, {}
        if isinstance(event, events.Started):
            self.found.topology = mixture.blank()
        topology = self.found.topology
        if mixture.recipe != topology.recipe:
            topology.recipe, self.assessment = mixture.recipe, None
            topology.temperature = topology.temperature or mixture.temperature
        for species in mixture.species.values():
            if species.name not in topology.species:
                self.found.add_species(species)
        for name, species in list(topology.species.items()):
            c0 = mixture.species[name].c0 if name in mixture.species else 0.0
            if c0 != species.c0:
                topology.update_species(name, c0=c0)
                self.assessment = None
        self.config = Configuration(
            event.scenario, mixture, fingerprint, event.level_fingerprints, event.is_legacy
        )

    def _change_scenario(self, event: events.Resumed) -> None:
        old, refinements = self.config, self.found.refinements
        if event.scenario != old.settings and not event.same_scenario:
            for id in self.requested:
                self.calls.release(id)
            self.assessment, self.requested = None, {}
            if event.scenario.get("explorer") != old.settings.get("explorer"):
                self.calls.forget_failures()  # They ran under limits that may have been raised.
            self.is_widened |= scope_of(event.scenario) != scope_of(old.settings)
        if event.fingerprint:
            self.found.reread(event.reactants)
            self.assessment, self.results, self.calls.outcomes = None, {}, {}
            event = replace(event, reactants=event.reactants.subnetwork([]))
        if event.wrong_refinements:
            self.calls.forget_outcomes(events.Refined)
        self._configure(event, event.fingerprint or old.fingerprint)
        for key, each in list(refinements.items()):
            is_redefined = key.level >= FIRST_CHAINED_LEVEL and (
                old.level_fingerprint(key.level) != self.config.level_fingerprint(key.level)
            )
            if (
                is_redefined
                or key in event.wrong_refinements
                or (each.failure and event.retry_failed)
            ):
                del refinements[key]
        if event.retry_failed:
            for name, failed in self.failed_trials.items():
                self.trials[name], self.assessment = failed.trial, None
                self.results.pop(name, None)
            self.failed_trials, self.requested = {}, {}
            self.found.mark_assessed()
            self.calls.forget_failures()
        if self.config.ceiling != old.ceiling:
            self._reopen_trials(event.time)
        self._apply_exclusions(event.time)

    def _reopen_trials(self, time: float) -> None:
        """Let the explorer list anew each trial that its former ceiling may have cut short."""
        unfinished = {trial.key for trial in self.waiting_trials()}
        for key in self.opened - self.exhaustive - unfinished:
            self.opened.remove(key)
            for by_key in (self.failed_trials, self.lost_reactions, self.trial_warnings):
                by_key.pop(key, None)
        self.calls.forget_outcomes(events.TrialFinished)
        for id, running in list(self.calls.running.items()):
            if running.call.level == events.SEARCH:
                self.calls.stop(id, time)

    def _apply_exclusions(self, time: float) -> None:
        """The trials of an excluded species are put off, so that they can come back with it."""
        earlier = list(self.found.topology.reactions)[: self.earlier_reactions]
        self.found.exclude(self.config.exclusions)
        self.earlier_reactions = len(self.found.topology.reactions.keys() & earlier)
        withdrawn = [*filter(self.is_excluded, self.waiting_trials())]
        for trial in withdrawn:
            self.deferred[trial.key] = replace(self.trials.pop(trial.key), is_follow_up=True)
            self.opened.discard(trial.key)
            self.calls.stop(trial.id, time)
        if withdrawn and not self.waiting_trials():
            self.close_iteration()

    def _open_iteration(self, event: events.IterationOpened) -> None:
        topology = self.found.topology
        if not isinstance(event, events.IterationExtended):
            self.iterations += 1
            self.earlier_reactions = len(topology.reactions)
            self.barred, self.is_widened = {} if self.is_widened else self.barred, False
        # An older release may have explored the products of a trial that now counts as failed.
        known = topology.species.keys()
        self.active += [name for name in event.species if name in known]
        self.activated += len(set(event.species) - topology.starting_materials().keys())
        self.trials = {trial.key: trial for trial in event.trials if known >= {*trial.species}}
        self.deferred |= {trial.key: trial for trial in event.deferred if known >= {*trial.species}}
        self.barred |= event.barred
        self.assessment, self.activity = None, "exploring"
        self.opened.update(self.trials)
        for key in (*self.trials, *event.barred):
            self.deferred.pop(key, None)
        for trial in list(self.trials.values()):
            self._take(self.calls.claim(trial.id))

    def _take(self, event: events.CallEnded | None) -> None:
        """Use the outcome of a call, unless it ran ahead and is not needed yet."""
        if isinstance(event, events.TrialFinished | events.TrialFailed):
            trial = self.trials.get(event.key)
            if trial and trial.id == event.id and event.key not in self.results:
                self._take_trial(trial, event)
        elif isinstance(event, events.Refined | events.RefinementFailed):
            self._take_refinement(event)

    def _take_trial(self, trial: Trial, event: events.TrialFinished | events.TrialFailed) -> None:
        if isinstance(event, events.TrialFinished) and self.config.is_legacy and trial.species:
            given = {name: self.searched_network.species[name] for name in trial.species}
            if why := impossible_findings(given, event.species, event.reactions, event.barrierless):
                event = events.TrialFailed(id=event.id, key=event.key, failure=Failure(why))
        self.results[trial.key], self.last_trial_at = event, self.seconds
        if isinstance(event, events.TrialFailed):
            self.failed_trials[trial.key] = FailedTrial(trial, event.failure)
        elif event.species or not event.follow_ups:
            self.finished_trials += 1
            self.exhaustive.update([trial.key] * event.is_exhaustive)
        if len(self.results) == len(self.trials):
            # The failures are sorted in the order of the trials, so that timing leaves no trace.
            for key in [key for key in self.trials if key in self.failed_trials]:
                self.failed_trials[key] = self.failed_trials.pop(key)
            self.close_iteration()

    def _take_refinement(self, event: events.Refined | events.RefinementFailed) -> None:
        self.requested.pop(event.id, None)
        start = (self.cut_short() if self.results else self).found.searched.get(event.key.point)
        if event.id in self.calls.ahead or not start:
            return
        if isinstance(event, events.Refined):
            self.found.refinements[event.key] = Refinement(event.id, start, event.record)
        else:
            self.found.refinements[event.key] = Refinement(event.id, start, failure=event.failure)
        if not self.requested and self.config.driver_settings:
            self.found.fail_implausible_refinements(event.key.level)


def _copied(holder: T) -> T:
    """Copy one level deep, which is as deep as events change anything in place."""
    twin = copy(holder)
    vars(twin).update({name: copy(value) for name, value in vars(holder).items()})
    return twin
