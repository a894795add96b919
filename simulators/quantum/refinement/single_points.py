"""The levels above the relaxed one, each of which is a single point on that level's geometry."""

from network_store.errors import InputError
from network_store.molecules.provenance import provenance_of
from simulators.quantum.calculations.tasks import single_point
from simulators.quantum.free_energies import free_energy
from simulators.quantum.levels.choice import level_of, refine_level, single_point_level
from simulators.quantum.levels.scratch import keep
from simulators.quantum.messages import RefineReply
from simulators.quantum.settings import LevelSettings, Theory
from simulators.quantum.structure import Structure
from simulators.quantum.uncertainty import refined_sigma

_DIRADICAL = "it is a singlet diradical, for which a single-reference method may be far off"


def corrected_energy(
    geometry: str | None, settings: LevelSettings, theory: Theory, temperature: float
) -> RefineReply:
    """Replace the electronic energy in the free energy that the title of `geometry` records.

    The thermal terms, the conformers' term and the tunnelling factor stay. So does the solvation
    energy of the `refine` level, if the single point runs in the gas.
    """
    if not geometry or not (below := provenance_of(geometry)) or below.thermal is None:
        raise InputError("the level below has left no geometry with thermal terms")
    structure, level = Structure.from_xyz(geometry), single_point_level(settings, theory)
    refine, result = refine_level(theory), single_point(structure, level)
    keep("energy", result.files)
    # Few programs test for a singlet diradical, so the verdict of `refine` counts as well.
    reference = single_point(structure, refine)
    is_diradical = result.is_diradical or reference.is_diradical
    electronic, name = result.energy, level.full_name()
    if theory.solvent and not level.solvent:
        gas = level_of(theory.refining, None, "refine")
        electronic += reference.energy - single_point(structure, gas).energy
        name += f", with the solvation energy of {refine.full_name()}"
    changes = {"energy_level": name, "software": level.version(), "electronic": electronic}
    provenance = below.model_copy(update=changes)
    relaxed = below.structure_level == refine.cheaply_solvated().full_name()
    return {
        "energy": free_energy(provenance, structure, level, temperature),
        "sigma": refined_sigma(structure, settings, theory.solvent, relaxed, is_diradical),
        "warnings": [*[_DIRADICAL] * is_diradical, *result.warnings],
        "geometry": provenance.added_to(structure.to_xyz()),
    }
