"""The record of how a structure was computed, which is stored at the end of its XYZ title."""

from pydantic import ValidationError

from network_store.molecules.xyz import PROVENANCE
from network_store.settings import Settings


class Provenance(Settings):
    energy_level: str
    structure_level: str = ""  # empty if it is the same as `energy_level`
    frequency_level: str = ""
    software: str = ""
    electronic: float  # Hartree, with the solvent
    thermal: float | None = None  # Hartree: G - E
    wavenumbers: list[float] = []  # noqa: RUF012  # 1/cm; an imaginary one is negative
    conformers: float = 0.0  # kJ/mol by which the other conformers change G
    tunnelling: float = 1.0  # the factor on the rate constant
    tunnelling_wavenumber: float | None = None  # 1/cm

    def added_to(self, xyz: str) -> str:
        count, title, atoms = xyz.split("\n", 2)
        title = f"{title} {PROVENANCE}{self.model_dump_json(exclude_defaults=True)}"
        return "\n".join([count, title.lstrip(), atoms])


def provenance_of(xyz: str) -> Provenance | None:
    """Return None if the title has no valid record, since drivers may write any title."""
    try:
        return Provenance.model_validate_json(xyz.splitlines()[1].partition(PROVENANCE)[2])
    except ValidationError:
        return None
