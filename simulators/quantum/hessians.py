"""The Hessians of a network that the quantum explorer has found, for its isotope effects."""

import re
from collections.abc import Callable, Mapping
from functools import partial

from network_store import Network, Reaction, Species
from network_store.model.harmonic import HarmonicStructure, Hessians
from network_store.molecules.provenance import provenance_of
from network_store.molecules.thermochemistry import HARTREE

_XTB = re.compile(r"(GFN[12]|IPEA1)-xTB(?:, ALPB for (\w+))?")
_ROUGH = (
    "the isotope effects come from xTB's transition states and Hessians; a primary one can be off "
    "by a factor of two, and has tunnelling only if you set label_tunnelling"
)


def hessians_from_xtb(network: Network) -> Hessians:
    """They are computed when asked for. A network that xTB has not found keeps its own."""
    if not (species := _of(network.species)):
        return network.hessians
    return Hessians(species, _of(network.reactions), warning=_ROUGH)


def _of(entries: Mapping[str, Species | Reaction]) -> dict[str, Callable[[], HarmonicStructure]]:
    found: dict[str, Callable[[], HarmonicStructure]] = {}
    for name, entry in entries.items():
        terms = provenance_of(entry.geometry) if entry.geometry else None
        if terms and (level := _XTB.fullmatch(terms.structure_level or terms.energy_level)):
            found[name] = partial(_computed, entry.geometry or "", level[1], level[2])
    return found


def _computed(geometry: str, method: str, solvent: str | None) -> HarmonicStructure:
    """The imports are late, since they need the extra `quantum`."""
    from network_store.formats.outputs.job import main_isotope_masses
    from simulators.quantum.calculations.tasks import second_derivatives, surface_energy
    from simulators.quantum.levels.tight_binding import xtb
    from simulators.quantum.structure import Structure

    structure, level = Structure.from_xyz(geometry), xtb(method, solvent)
    return HarmonicStructure(
        structure.symbols,
        structure.positions,
        main_isotope_masses(structure.symbols),
        second_derivatives(structure, level).hessian,
        HARTREE * surface_energy(structure, level),
    )
