"""The free energy of one stationary point at one level of theory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from network_store.model.network import Floats, Reaction, Species
from network_store.model.stationary_points import StationaryPoint, energy_of
from network_store.molecules.provenance import Provenance, provenance_of

Entry = TypeVar("Entry", Species, Reaction)


@dataclass(frozen=True, slots=True, eq=False)
class EnergyRecord:
    """`energy` is in kJ/mol, one value for each member, and no limit has been applied to it.

    A `barrierless` reaction has no saddle point. Its `energy` is the height above the encounter
    limit, and is not on the scale of the species.
    """

    energy: Floats
    barrierless: bool = False
    geometry: str | None = None  # the text of an XYZ file
    warnings: tuple[str, ...] = ()

    @property
    def error(self) -> float:
        """The standard deviation over the members, in kJ/mol."""
        return float(self.energy.std())

    @property
    def provenance(self) -> Provenance | None:
        """The methods, the terms of the energy and the wavenumbers, if the geometry states them."""
        return provenance_of(self.geometry) if self.geometry else None


Records = Mapping[StationaryPoint, EnergyRecord]
"""The records of one level."""


def split_record(entry: Entry, barrierless: bool = False) -> tuple[Entry, EnergyRecord | None]:
    """Separate a species or a reaction from its energy and geometry, if it has an energy."""
    if (energy := energy_of(entry)) is None:
        return entry, None
    return _with_energy(entry, None, None), EnergyRecord(energy, barrierless, entry.geometry)


def with_record(entry: Entry, record: EnergyRecord | None) -> Entry:
    """Undo `split_record`."""
    return _with_energy(entry, record.energy, record.geometry) if record else entry


def _with_energy(entry: Entry, energy: Floats | None, geometry: str | None) -> Entry:
    if isinstance(entry, Species):
        return replace(entry, energy=energy, geometry=geometry)
    return replace(entry, ts_energy=energy, geometry=geometry)
