"""The four requests of the protocol."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

from agent.explorers.drivers import messages, replies
from agent.explorers.drivers.client import Client, DriverError
from agent.explorers.drivers.launch import identity_of, launch_for, options_for
from agent.explorers.interface import Findings, OutOfMemory, Trial, TrialFailure
from agent.scenario.explorer import DriverSettings, ExplorerSettings
from network_store import InputError, Reaction, Species
from network_store.network import Floats
from network_store.records import Record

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
        self._client = Client(launch_for(settings, running))
        self._context: Record = {
            "temperature": temperature,
            "seed": seed,
            "options": options_for(settings),
            "members": members,
        }
        self.description = self._insist("describe", partial(messages.parse, messages.Description))
        self.close()
        self._context["members"] = members = members or self.description.members
        self._ensemble = replies.Ensemble(tuple(members), seed)
        self.temperature, self.diffusion_limit = temperature, settings.diffusion_limit
        self.fingerprint = json.dumps(
            [identity_of(settings), self.description.version, members, seed], sort_keys=True
        )

    def trials(self, new: Sequence[Species], old: Sequence[Species]) -> list[Trial]:
        read = partial(replies.read_trials, active={each.name for each in (*new, *old)})
        return self._insist("trials", read, new=_listed(new), old=_listed(old))

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        read = partial(replies.read_findings, given=species, ensemble=self._ensemble)
        return self.ask("run", read, trial=trial._asdict(), species=_listed([*species.values()]))

    def refine(self, structure: Species | Reaction, species: Mapping[str, Species]) -> Floats:
        if isinstance(structure, Species):
            label, content = ("species", structure.name), {"target": _listed([structure])[0]}
        else:
            label = ("transition state", structure.id)
            content = {"reaction": messages.reaction_message(structure)}

        def read(reply: Record) -> Floats:
            given = messages.parse(messages.Energies, reply)
            return self._ensemble.energies(given, "refined", *label)

        return self.ask("refine", read, species=_listed([*species.values()]), **content)

    def ask(self, request: str, read: Callable[[Record], T], **content: object) -> T:
        return self._client.ask({"request": request} | self._context | content, read)

    def close(self) -> None:
        self._client.close()

    def _insist(self, request: str, read: Callable[[Record], T], **content: object) -> T:
        """For the requests without which a run cannot go on."""
        try:
            return self.ask(request, read, **content)
        except (TrialFailure, OutOfMemory, DriverError) as error:
            raise InputError(f"[explorer], asked '{request}': {error}") from None


def _listed(species: Sequence[Species]) -> list[Record]:
    return [messages.species_message(each) for each in species]
