"""The four requests of the protocol."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

from agent.explorers.barriers import meeting_limit
from agent.explorers.drivers import messages, replies
from agent.explorers.drivers.client import Client, DriverError
from agent.explorers.drivers.launch import identity_of, lacking_here, launch_for, options_for
from agent.explorers.interface import Files, Findings, OutOfMemory, Refinement, Trial, TrialFailure
from agent.scenario.explorer import DriverSettings, ExplorerSettings
from network_store import InputError, Reaction, Species
from network_store.journal.serialisation import JsonDict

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
        self.description = self._insist("describe", partial(messages.parse, messages.Description))
        self.close()
        self._context["members"] = members = members or self.description.members
        self._ensemble = replies.Ensemble(tuple(members), seed)
        self.temperature, self.meeting_limit = temperature, meeting_limit(settings.model_dump())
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
        self, structure: Species | Reaction, species: Mapping[str, Species], final: bool
    ) -> Refinement:
        content: JsonDict = {"species": _listed([*species.values()])} | (
            {"final": True} if final else {}
        )
        if isinstance(structure, Species):
            label, content["target"] = ("species", structure.name), _listed([structure])[0]
        else:
            label = ("transition state", structure.id)
            content["reaction"] = messages.reaction_message(structure)

        def read(reply: JsonDict) -> Refinement:
            given = messages.parse(messages.Refined, reply)
            if given.barrierless and "target" in content:
                raise InputError("'barrierless' is for a reaction, not for a species")
            if given.geometry is not None:
                replies.atoms_of(given.geometry, " ".join(label))
            energy = self._ensemble.energies(given, "refined", *label)
            return Refinement(energy, given.warnings, given.geometry)

        refined, files = self.ask("refine", read, **content)
        return refined._replace(files=files)

    def lacking_here(self) -> str:
        return lacking_here(self._settings, bool(self.description.refinement))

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
        except (TrialFailure, OutOfMemory, DriverError) as error:
            raise InputError(f"[explorer], asked '{request}': {error}") from None


def _listed(species: Sequence[Species]) -> list[JsonDict]:
    return [messages.species_message(each) for each in species]
