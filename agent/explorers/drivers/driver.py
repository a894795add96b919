"""The four requests of the protocol."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import zip_longest
from typing import TypeVar

from agent.explorers.drivers import messages, replies
from agent.explorers.drivers.client import Client
from agent.explorers.drivers.launch import (
    identity_of,
    lacking_here,
    launch_for,
    level_identities,
    options_for,
)
from agent.explorers.interface import (
    FIRST_CHAINED_LEVEL,
    CallError,
    Files,
    Findings,
    RefinementResult,
    Trial,
)
from agent.explorers.timeouts import atoms_in_point, atoms_in_trial, timeout_of
from agent.scenario.explorer import Command, DriverSettings
from agent.scenario.settings import Scenario
from network_store import InputError, Reaction, Species
from network_store.energies.records import EnergyRecord
from network_store.journal.serialisation import JsonDict
from network_store.journal.store import EntryLabel, SharedStore
from network_store.model.stationary_points import StationaryPoint
from simulators.quantum.settings import Theory

T = TypeVar("T")


class Driver:
    """`members` are those of a stored network that it only refines; else it names its own."""

    def __init__(
        self,
        settings: DriverSettings,
        scenario: Scenario,
        temperature: float,
        members: Sequence[str] | None = None,
    ):
        self._settings, self._scenario, seed = settings, scenario, scenario.seed
        self._store = SharedStore.opened(scenario.store) if scenario.store else None
        self._client = Client(launch_for(settings, scenario.explorer, scenario.store))
        self._context: JsonDict = {
            "temperature": temperature,
            "seed": seed,
            "options": options_for(settings),
            "members": members,
        }
        try:
            self.description, _ = self.ask(
                "describe", partial(messages.parse, messages.DriverDescription)
            )
        except CallError as error:
            raise InputError(f"[explorer], asked 'describe': {error}") from None
        self.warnings = tuple(self.description.warnings)
        if self._store and not self._store.is_writable:
            self.warnings += (f"the store {scenario.store} is read-only, so it has gained nothing",)
        self._context["options"] = self._context["options"] | self.description.options
        self._context["members"] = members = members or self.description.members
        self._ensemble = replies.Ensemble(tuple(members), seed)
        self.temperature, self.levels = temperature, _levels_of(self.description)
        chained = zip_longest(self.levels[FIRST_CHAINED_LEVEL - 1 :], level_identities(settings))
        self.level_fingerprints = [json.dumps(each, sort_keys=True) for each in chained]
        self.fingerprint = json.dumps(
            [identity_of(settings), self.description.version, members, seed], sort_keys=True
        )

    def trials(self, new: Sequence[Species], old: Sequence[Species]) -> list[Trial]:
        read = partial(replies.read_trials, active={each.name for each in (*new, *old)})
        return self.ask("trials", read, new=_listed(new), old=_listed(old))[0]

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        read = partial(replies.read_findings, given=species, ensemble=self._ensemble)
        asked = {"key": trial.key, "species": trial.species, "detail": trial.detail}
        content = {"trial": asked, "species": _listed([*species.values()])}
        timeout = timeout_of(self._scenario.explorer, 0, atoms_in_trial(trial, species))
        found, files = self._calculate("run", trial.key, content, read, timeout)
        return found._replace(files=files)

    def refine(
        self,
        entry: Species | Reaction,
        species: Mapping[str, Species],
        level: int,
        previous: EnergyRecord | None,
    ) -> RefinementResult:
        point = StationaryPoint.of(entry)
        content: JsonDict = {"species": _listed([*species.values()])}
        if self.description.levels:
            content["level"] = level
        elif level > 1:
            content["final"] = True
        if level >= FIRST_CHAINED_LEVEL:
            content["previous"] = previous and messages.record_message(previous)
        if isinstance(entry, Species):
            content["target"] = messages.species_message(entry)
        else:
            content["reaction"] = messages.reaction_message(entry)

        def read(reply: JsonDict) -> EnergyRecord:
            given = messages.parse(messages.RefinedEnergy, reply)
            if given.barrierless and isinstance(entry, Species):
                raise InputError("'barrierless' is for a reaction, not for a species")
            if given.geometry is not None:
                replies.atoms_of(given.geometry, str(point))
            energy = self._ensemble.energies(given, "refined", *point)
            return EnergyRecord(energy, given.barrierless, given.geometry, tuple(given.warnings))

        timeout = timeout_of(self._scenario.explorer, level, atoms_in_point(entry, species))
        return RefinementResult(*self._calculate("refine", str(point), content, read, timeout))

    def lacking_here(self) -> str:
        return lacking_here(self._settings, bool(self.levels), self._scenario.store)

    def ask(
        self, request: str, read: Callable[[JsonDict], T], **content: object
    ) -> tuple[T, Files]:
        return self._client.ask({"request": request} | self._context | content, read)

    def close(self) -> None:
        self._client.close()

    def _calculate(
        self,
        task: str,
        subject: str,
        content: JsonDict,
        read: Callable[[JsonDict], T],
        timeout: float,
    ) -> tuple[T, Files]:
        """The store keeps the replies of a user's driver. The quantum one stores its own parts."""
        request, settings = {"request": task} | self._context | content, self._settings
        if not self._store or isinstance(settings, Theory):
            return self._client.ask(request, read, timeout)
        identity = json.dumps([self.fingerprint, settings.directory, request], sort_keys=True)
        key = hashlib.sha256(identity.encode()).hexdigest()
        if known := self._store.get(key, lambda value: (read(value["reply"]), value["files"])):
            return known
        (reply, result), files = self._client.ask(request, lambda each: (each, read(each)), timeout)
        name = " ".join(settings.command) if isinstance(settings, Command) else settings.driver
        label = EntryLabel(task, name, self.description.version, subject)
        self._store.put(key, label, {"reply": reply, "files": dict(files)})
        return result, files


def _levels_of(description: messages.DriverDescription) -> tuple[str, ...]:
    first, final = description.refinement, description.final_refinement
    if description.levels and (first or final):
        raise InputError(
            "[explorer], asked 'describe': 'levels' takes the place of 'refinement' and "
            "'final_refinement'; give one or the other"
        )
    return tuple(filter(None, (first, final)) if first else description.levels)


def _listed(species: Sequence[Species]) -> list[JsonDict]:
    return [messages.species_message(each) for each in species]
