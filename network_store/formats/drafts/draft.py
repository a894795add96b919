"""What a reader hands on: the network as the file states it, and what is left to work out."""

from dataclasses import dataclass, field

from network_store.energies.uncertainty import StatedErrors
from network_store.formats.spreadsheets.sheets import Sheet
from network_store.model.equations import Side
from network_store.model.network import Network
from network_store.molecules.tunnelling import Speedup


@dataclass
class Draft:
    """A step in `named_states` or `barrierless` has a `ts_energy` of 0 until it is finished.

    Named transition states stand among the species until then, so that a correction or a drawn
    error reaches them once, however many steps share them.
    """

    network: Network
    sigmas: StatedErrors = field(default_factory=StatedErrors)
    covariance: Sheet | None = None
    named_states: dict[str, Side] = field(default_factory=dict)  # by reaction id
    barrierless: set[str] = field(default_factory=set)
    speedups: dict[str, Speedup] = field(default_factory=dict)  # by reaction id
    equivalents: dict[str, float] = field(default_factory=dict)  # in place of a concentration
    groups: dict[str, str] = field(default_factory=dict)  # by conformer
    places: dict[str, str] = field(default_factory=dict)  # of reactions in their file
    unread: set[str] = field(default_factory=set)  # names on rows that had an error
    spare_names: set[str] = field(default_factory=set)  # in the file, but not in the network
    energy_unit: str | None = None  # that a person typed the energies in
    at_one_atmosphere: bool = False  # by the file's own word
    machine_written: bool = False  # so that what looks like a slip of the hand is only a warning
    from_rate_constants: bool = False  # so that its transition states are no structures

    @property
    def derived_steps(self) -> set[str]:
        return self.barrierless.union(self.named_states)
