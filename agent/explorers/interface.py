"""What a run asks of an explorer, and what the explorer answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from network_store import Network, Reaction, Species
from network_store.energies.records import EnergyRecord
from network_store.failures import Failure, FailureKind
from network_store.model.stationary_points import energy_of

Files = Mapping[str, bytes]
"""Inputs and outputs of calculations, by their relative paths."""
NO_FILES: Files = {}
STAND_IN = "ensemble mean"  # the name of the refinement that computes nothing
FIRST_CHAINED_LEVEL = 3
"""From this level on, a refinement starts from the result of the level below it."""
SCOPE = ("max_atoms", "max_carbons", "reactions", "blind", "max_relay", "max_barrier")
"""The keys of a quantum explorer that say what is sought, and change no energy."""


@dataclass(frozen=True, slots=True)
class Trial:
    """One search for reactions. It is the unit of distribution, retry and journalling."""

    key: str  # It is unique in a run.
    species: list[str]  # the species that the explorer needs in order to run it
    detail: Any = None  # plain data for the explorer
    seconds: float | None = None  # the time that the explorer expects it to take
    atoms: int = 0  # its size, if its `species` do not tell that
    sluggish: bool = False  # It joins two stable molecules, so a trace of one is no catalyst.
    barred_by: str = ""  # the limit that keeps it from being run
    barrier: float | None = None  # kJ/mol: its estimated free energy of activation, at 1 mol/L
    sigma: float = 0.0  # of that estimate
    relative_to: str = ""  # the id of a reaction whose barrier the estimate is added to
    products: str = ""  # what it aims at, for people
    mirror: list[str] = field(default_factory=list)  # other species for which it stands as well
    is_follow_up: bool = False  # Another trial has listed it.
    id: str = ""  # a digest of all that the explorer is told, given once the trial is due


class Findings(NamedTuple):
    """The result of a trial. Of two entries with one name or id, a run keeps the lower."""

    species: list[Species]
    reactions: list[Reaction]
    barrierless: Sequence[int] = ()  # positions in `reactions`; see EnergyRecord for their energy
    lost: Sequence[str] = ()  # the cause, for each reaction that a numerical failure has cost
    warnings: Sequence[str] = ()
    follow_ups: Sequence[Trial] = ()  # further trials of the same species
    named: Sequence[int] = ()  # positions in `reactions` of those that the user has named
    is_exhaustive: bool = False  # A higher ceiling on the barriers would add nothing.
    files: Files = NO_FILES


class RefinementResult(NamedTuple):
    record: EnergyRecord
    files: Files = NO_FILES


class CallError(Exception):
    """A trial or a refinement has failed. The `files` may explain why."""

    def __init__(
        self, reason: str, kind: FailureKind = FailureKind.UNKNOWN, files: Files = NO_FILES
    ):
        super().__init__(reason)
        self.failure, self.files = Failure(reason, kind), files


class Explorer(ABC):
    """Every worker gets a copy, and all copies must give the same answers."""

    levels: tuple[str, ...] = (STAND_IN,)
    """The names of its levels of refinement, cheapest first. They are numbered from 1."""

    warnings: tuple[str, ...] = ()
    """What a reader of its results should know."""

    costly_trials = False
    """Whether trials take long enough to be worth running ahead, or putting off."""

    @property
    def only_averages(self) -> bool:
        """Whether its refinement is the paper's stand-in, which computes nothing."""
        return self.levels[:1] == (STAND_IN,)

    @property
    def verifies(self) -> bool:
        """Whether its refinement is a better calculation."""
        return bool(self.levels) and not self.only_averages

    @abstractmethod
    def reactants(self) -> Network:
        """Return the species at the start, and the ensemble's members."""

    @abstractmethod
    def fingerprint(self) -> str:
        """Return a text that changes whenever the energies that it gives would."""

    def level_fingerprints(self) -> list[str]:
        """Return a fingerprint for each chained level, since a run may gain those later."""
        return []

    @abstractmethod
    def trials(self, network: Network, new: list[str], old: list[str]) -> list[Trial]:
        """List the trials of the `new` active species, alone and with the `old` ones."""

    @abstractmethod
    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings: ...

    def refine(
        self,
        entry: Species | Reaction,
        species: Mapping[str, Species],
        level: int = 1,
        previous: EnergyRecord | None = None,
    ) -> RefinementResult:
        """Compute a species, or the transition state of a reaction between these `species`.

        `entry` is as the search found it. A chained level also gets the `previous` level's record.
        """
        energy = energy_of(entry)
        assert energy is not None
        return RefinementResult(EnergyRecord(np.full(len(energy), energy.mean())))

    def lacking_here(self) -> str:
        """Say why this machine cannot do its work. The text is empty if it can."""
        return ""

    def close(self) -> None:  # noqa: B027
        """End any processes that it has started."""

    def full_network(self) -> Network | None:
        """Return everything that there is to find, if that is known."""
        return None
