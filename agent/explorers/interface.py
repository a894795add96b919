"""What the loop asks of an explorer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from agent.explorers.barriers import MeetingLimit
from network_store import Network, Reaction, Species
from network_store.model.network import Floats

if TYPE_CHECKING:  # it brings the integrator along, which `kinscout status` must not wait for
    from network_store.model.stationary_points import StationaryPoint

Level = dict["StationaryPoint", Floats]
"""The energies that one level of refinement has given."""
Files = Mapping[str, bytes]
"""Inputs and outputs of calculations, by their relative paths."""
NO_FILES: Files = {}
STAND_IN = "ensemble mean"  # the name of the refinement that computes nothing


class Trial(NamedTuple):
    """The unit of distribution, retry and journalling."""

    key: str  # unique in a run
    species: list[str]  # those that running it needs
    detail: Any = None  # plain data for the explorer
    seconds: float | None = None  # that the explorer expects it to take
    sluggish: bool = False  # a step of two stable molecules, of which a trace is no catalyst


class Findings(NamedTuple):
    """Where a name or an id is found twice, the lower nominal energy is kept."""

    species: list[Species]
    reactions: list[Reaction]
    lost: Sequence[str] = ()  # for each step that a numerical failure has cost, how
    warnings: Sequence[str] = ()
    files: Files = NO_FILES


class Refinement(NamedTuple):
    energy: Floats  # absolute, one for each member
    warnings: Sequence[str] = ()
    geometry: str | None = None  # at which the energy was taken
    files: Files = NO_FILES


class Setback(Exception):
    """With the files that may explain it."""

    def __init__(self, reason: str, files: Files = NO_FILES):
        super().__init__(reason)
        self.files = files


class TrialFailure(Setback):
    """The trial ran and cannot succeed, so it is not tried again."""


class OutOfMemory(Exception):
    """The machine's memory ran short. With fewer trials beside it, this one may succeed."""


class Explorer(ABC):
    """Is copied to every worker, and must answer the same on each."""

    refinement: str | None = STAND_IN
    """What `refine` does; None if it cannot. The default is the paper's stand-in."""

    final_refinement: str | None = None
    """A costlier level for the energies that decide the answer, if it has one."""

    meeting_limit: MeetingLimit | None = None

    warnings: tuple[str, ...] = ()
    """What a reader of its results should know."""

    costly_trials = False
    """Whether trials take long enough to be worth running ahead, or putting off."""

    @property
    def only_averages(self) -> bool:
        """Whether its refinement is the stand-in, which computes nothing."""
        return self.refinement == STAND_IN

    @property
    def verifies(self) -> bool:
        """Whether its refinement is a better calculation."""
        return bool(self.refinement) and not self.only_averages

    @abstractmethod
    def reactants(self) -> Network:
        """The species at the start, and the ensemble's members."""

    @abstractmethod
    def fingerprint(self) -> str:
        """Differs whenever the energies that it gives would."""

    @abstractmethod
    def trials(self, network: Network, new: list[str], old: list[str]) -> list[Trial]:
        """What the `new` active species open, alone and with the `old` ones."""

    @abstractmethod
    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings: ...

    def refine(
        self, structure: Species | Reaction, species: Mapping[str, Species], final: bool = False
    ) -> Refinement:
        """Of a species or a transition state."""
        energy = structure.energy if isinstance(structure, Species) else structure.ts_energy
        assert energy is not None
        return Refinement(np.full(len(energy), energy.mean()))

    def reconcile(self, computed: Network, levels: Sequence[Level]) -> Network:
        """The network to go on with, once some of its energies have been refined."""
        from network_store.model.stationary_points import with_energies

        return with_energies(computed, {s: each for level in levels for s, each in level.items()})

    def lacking_here(self) -> str:
        """Why this machine cannot do its work; empty if it can."""
        return ""

    def close(self) -> None:  # noqa: B027
        """Ends any processes that it has started."""

    def full_network(self) -> Network | None:
        """Everything there is to find, if that is known."""
        return None
