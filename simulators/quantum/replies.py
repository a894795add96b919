"""The species and reactions of a search, as entries of the protocol."""

import math
from itertools import chain
from typing import TypeVar

from network_store.molecules.provenance import Provenance
from network_store.molecules.thermochemistry import HARTREE
from network_store.molecules.xyz import ImaginaryMode, mirrored_xyz, with_mode
from simulators.quantum.calculations.records import CalculationResult, Task
from simulators.quantum.calculations.tasks import stored, surface_energy
from simulators.quantum.free_energies import encounter_barrier, on_common_scale, thermal_terms
from simulators.quantum.levels.choice import search_level
from simulators.quantum.levels.tight_binding import Xtb, xtb
from simulators.quantum.messages import ReactionEntry, RunReply, SpeciesEntry
from simulators.quantum.perception.identity import as_smiles, is_chiral, name_of, names_of
from simulators.quantum.search.minima import CheckedPoint
from simulators.quantum.search.outcome import IdentifiedReaction, SearchOutcome
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure
from simulators.quantum.uncertainty import search_sigma, shared_errors

_LONGEST_SENTENCE = 1000  # characters, as the protocol allows
E = TypeVar("E", SpeciesEntry, ReactionEntry)


class Replies:
    """A chiral entry is followed by its mirror image, which has the very same energies."""

    def __init__(self, chemistry: Chemistry, temperature: float):
        self._chemistry, self._temperature = chemistry, temperature

    def findings(self, outcome: SearchOutcome, highest: float = math.inf) -> RunReply:
        """Leave out the reactions whose transition state or products lie above `highest`."""
        lost, warnings = (
            [s[:_LONGEST_SENTENCE] for s in own] for own in (outcome.lost, outcome.warnings)
        )
        reply = RunReply(species=[], reactions=[], trials=[], lost=lost, warnings=warnings)
        reply["exhaustive"] = True
        for index, found in enumerate(outcome.found):
            sides = found.reactants, found.products
            left, right = ([self.species(*each) for each in side] for side in sides)
            reactions = self._reactions(found)
            too_high = isinstance(top := reactions[0]["energy"], list) and top[0] > highest
            if not too_high and sum(hands[0]["energy"][0] for hands in right) <= highest:
                reply["species"] += chain(*left, *right)
                reply["reactions"] += (r | {"named": index in outcome.named} for r in reactions)
            else:
                reply["exhaustive"] = False
        return reply

    def species(self, name: str, point: CheckedPoint) -> list[SpeciesEntry]:
        structure = point.structure
        mass = round(float(structure.masses.sum()), 3)
        entry = SpeciesEntry(name=name, mass=mass, smiles=as_smiles(structure))
        entry["shared"] = shared_errors([structure])
        entry["energy"], entry["sigma"], entry["geometry"] = self._energies(point, [])
        if not is_chiral([structure]):
            return [entry]
        image = structure.mirrored()
        return [
            entry,
            _mirrored(entry) | {"name": name_of(image) or "", "smiles": as_smiles(image)},
        ]

    def _reactions(self, found: IdentifiedReaction) -> list[ReactionEntry]:
        sides, chemistry = found.sides, self._chemistry
        reactants, products = ([name for name, _ in s] for s in (found.reactants, found.products))
        entry = ReactionEntry(reactants=reactants, products=products, shared=shared_errors(*sides))
        if saddle := found.transition_state:
            entry["energy"], entry["sigma"], geometry = self._energies(saddle, sides)
            mode = ImaginaryMode(-float(saddle.wavenumbers[0]), saddle.mode.reshape(-1, 3))
            entry["geometry"] = with_mode(geometry, mode)
        else:
            height, sigma = encounter_barrier(sides, self._temperature)
            if not found.is_certain:  # The search may have missed a barrier as large as its error.
                level, solvent = chemistry.searching, chemistry.solvent
                sigma = max(search_sigma(each, level, solvent) for each in chain(*sides))
            entry |= {"barrierless": True, "energy": height, "sigma": sigma}
        if not is_chiral(*sides):
            return [entry]
        left, right = (names_of(map(Structure.mirrored, side)) for side in sides)
        return [entry, _mirrored(entry) | {"reactants": left, "products": right}]

    def _energies(
        self, point: CheckedPoint, sides: list[list[Structure]]
    ) -> tuple[list[float], float, str]:
        """Return each member's free energy, the sigma, and the geometry with its provenance."""
        chemistry = self._chemistry
        structure, level = point.structure, search_level(chemistry)
        electronic = surface_energy(structure, level)
        thermal = thermal_terms(point, self._temperature, sides)
        nominal = on_common_scale(electronic, structure, level) + thermal
        others = [nominal] * len(chemistry.methods)
        for index, other in enumerate(xtb(each, level.solvent) for each in chemistry.methods):
            if isinstance(level, Xtb) and other is not level:
                others[index] = _ensemble_energy(structure, other) + thermal
        provenance = Provenance(
            energy_level=level.full_name(),
            software=level.version(),
            electronic=round(electronic, 8),
            thermal=round(thermal / HARTREE, 8),
            wavenumbers=point.wavenumbers.round(1).tolist(),
        )
        sigma = search_sigma(structure, chemistry.searching, chemistry.solvent)
        return [nominal, *others * chemistry.draws], sigma, provenance.added_to(structure.to_xyz())


def _mirrored(entry: E) -> E:
    image = entry.copy()
    if "geometry" in image:
        image["geometry"] = mirrored_xyz(image["geometry"])
    return image


def _ensemble_energy(structure: Structure, level: Xtb) -> float:
    def compute() -> CalculationResult:
        return CalculationResult(structure, level.robust_energy(structure))

    result = stored(Task.ROBUST_SINGLE_POINT, structure, level, compute)
    return on_common_scale(result.energy, structure, level)
