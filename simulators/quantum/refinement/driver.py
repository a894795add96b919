"""The driver that answers `refine` requests, for any network that has geometries."""

from collections.abc import Sequence

from network_store.errors import InputError
from network_store.molecules.xyz import read_state
from simulators.quantum.descriptions import NO_PYSCF, can_refine, describe_levels
from simulators.quantum.elements import has_transition_metal
from simulators.quantum.free_energies import encounter_barrier
from simulators.quantum.levels.choice import named_refinement_levels
from simulators.quantum.messages import DescribeReply, DriverRequest, RefineReply, RefineRequest
from simulators.quantum.refinement.refiner import StructureRefiner
from simulators.quantum.refinement.single_points import corrected_energy
from simulators.quantum.settings import FOR_METALS, MOST_ATOMS, Dft, Theory
from simulators.quantum.soundness import require_sound
from simulators.quantum.structure import Structure, joined
from simulators.quantum.uncertainty import shared_errors

_FINAL = 2  # Level 1 verifies, level 2 relaxes, and each further level is a single point.


class RefinementDriver:
    def describe(self, request: DriverRequest) -> DescribeReply:
        theory = Theory(**request["options"])
        if not can_refine(theory):
            raise InputError(NO_PYSCF)
        return describe_levels(theory)

    def refine(self, request: RefineRequest) -> RefineReply:
        sides = _sides(request)
        reply = self._refined(request, sides)
        if "target" in request:
            sides = [[_structure(request["target"].get("geometry"))]]
        return reply | {"shared": shared_errors(*sides)}

    def _refined(self, request: RefineRequest, sides: list[list[Structure]]) -> RefineReply:
        theory = Theory(**{k: v for k, v in request["options"].items() if k in Theory.model_fields})
        level = request.get("level", 1 + request.get("final", False))
        temperature = request["temperature"]
        if not 1 <= level <= _FINAL + len(theory.further_levels):
            raise InputError(f"the scenario names no level {level}")
        geometry = request.get("target", {}).get("geometry")
        if geometry and "reactants" not in request["options"]:  # `describe` knew no elements.
            structure = _structure(geometry)
            if (
                has_transition_metal(structure.symbols)
                and not theory.refine
                and theory.dft == Dft()
            ):
                raise InputError(
                    f"the default level, {Dft()}, is unfit for transition metals; give dft = "
                    f'{{functional = "{FOR_METALS.functional}", basis = "{FOR_METALS.basis}"}}'
                )
            for each in named_refinement_levels(theory):
                each.surface(structure)
                require_sound(each, structure.symbols)
        if level > _FINAL:
            if not (previous := request.get("previous")):
                raise InputError(f"it needs the geometry of level {level - 1}, which has failed")
            if not previous.get("barrierless"):
                settings = theory.further_levels[level - _FINAL - 1]
                return corrected_energy(previous.get("geometry"), settings, theory, temperature)
        else:
            refiner = StructureRefiner(theory, temperature, final=level == _FINAL)
            if "reaction" not in request:
                return refiner.species(_structure(request["target"].get("geometry")))
            geometry = request["reaction"].get("geometry")
            saddle = _structure(geometry, sides[:1]) if geometry or not sides else None
            if refined := refiner.reaction(saddle, sides):
                return refined
        height, sigma = encounter_barrier(sides, temperature)
        return {"barrierless": True, "energy": height, "sigma": sigma}


def _sides(request: RefineRequest) -> list[list[Structure]]:
    """Return the reactants and the products of a reaction, or nothing if one has no geometry."""
    geometries = {each["name"]: each.get("geometry") for each in request.get("species", ())}
    if "reaction" not in request or not geometries or not all(geometries.values()):
        return []
    sides = request["reaction"]["reactants"], request["reaction"]["products"]
    return [[_structure(geometries[name]) for name in side] for side in sides]


def _structure(geometry: str | None, reactants: Sequence[list[Structure]] = ()) -> Structure:
    """Read XYZ text. A transition state that states no charge or spin has its `reactants`'."""
    if not geometry:
        raise InputError("it has no geometry")
    structure = Structure.from_xyz(geometry)
    if len(structure.symbols) > MOST_ATOMS:
        raise InputError(f"it has more than {MOST_ATOMS} atoms")
    if str(read_state(geometry.splitlines()[1])):
        return structure
    for whole in map(joined, reactants):
        return structure.in_state(whole.charge, whole.unpaired)
    if structure.unpaired:
        raise InputError("it is a radical or an ion; give charge= or multiplicity= in its title")
    return structure
