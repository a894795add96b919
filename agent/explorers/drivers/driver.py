"""The four requests of the protocol."""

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
from agent.scenario.explorer import DriverSettings, ExplorerSettings
from network_store import InputError, Reaction, Species
from network_store.energies.records import EnergyRecord
from network_store.journal.serialisation import JsonDict
from network_store.model.stationary_points import StationaryPoint

T = TypeVar("T")


class Driver:
    """`members` are those of a stored network that it only refines; else it names its own."""

    def __init__(
        self,
        settings: DriverSettings,
        running: ExplorerSettings,
        seed: int,
        temperature: float,
        members: Sequence[str] | None = None,
    ):
        self._settings = settings
        self._client = Client(launch_for(settings, running))
        self._context: JsonDict = {
            "temperature": temperature,
            "seed": seed,
            "options": options_for(settings),
            "members": members,
        }
        self.description = self._insist(
            "describe", partial(messages.parse, messages.DriverDescription)
        )
        self.close()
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
        return self._insist("trials", read, new=_listed(new), old=_listed(old))

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        read = partial(replies.read_findings, given=species, ensemble=self._ensemble)
        asked = {"key": trial.key, "species": trial.species, "detail": trial.detail}
        found, files = self.ask("run", read, trial=asked, species=_listed([*species.values()]))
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

        return RefinementResult(*self.ask("refine", read, **content))

    def lacking_here(self) -> str:
        return lacking_here(self._settings, bool(self.levels))

    def ask(
        self, request: str, read: Callable[[JsonDict], T], **content: object
    ) -> tuple[T, Files]:
        return self._client.ask({"request": request} | self._context | content, read)

    def close(self) -> None:
        self._client.close()

    def _insist(self, request: str, read: Callable[[JsonDict], T], **content: object) -> T:
        """For the requests without which a run cannot go on."""
        try:
            return self.ask(request, read, **content)[0]
        except CallError as error:
            raise InputError(f"[explorer], asked '{request}': {error}") from None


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
