"""The quantum explorer, as a driver of the protocol in docs/chemistry/drivers.md."""

import math
from collections.abc import Sequence
from itertools import chain, product

from network_store.errors import InputError
from network_store.model.network import NOMINAL
from network_store.molecules.provenance import Provenance
from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.calculations import CalculationResult, Task, stored, surface_energy
from simulators.quantum.defaults import with_defaults
from simulators.quantum.descriptions import describe_levels, note_on_the_search
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.free_energies import encounter_barrier, on_common_scale, thermal_terms
from simulators.quantum.levels.choice import named_refinement_levels, search_level
from simulators.quantum.levels.tight_binding import Xtb, xtb
from simulators.quantum.listing import first_trials, guess_in, page_of
from simulators.quantum.messages import (
    DescribeReply,
    DriverRequest,
    ReactionEntry,
    RunReply,
    RunRequest,
    SpeciesEntry,
    TrialEntry,
    TrialsRequest,
)
from simulators.quantum.perception.identity import smiles_of
from simulators.quantum.refinement.driver import RefinementDriver
from simulators.quantum.search.blind_trials import search_blind
from simulators.quantum.search.minima import CheckedPoint
from simulators.quantum.search.named_trials import search_from_guess, search_named
from simulators.quantum.search.outcome import IdentifiedReaction, SearchOutcome
from simulators.quantum.search.reactants import is_a_file, read_reactant
from simulators.quantum.search.requested import read_reaction
from simulators.quantum.settings import Chemistry, Theory
from simulators.quantum.soundness import require_sound
from simulators.quantum.structure import Structure
from simulators.quantum.uncertainty import search_sigma, shared_errors

_LONGEST_SENTENCE = 1000  # characters, as the protocol allows


class QuantumDriver(RefinementDriver):
    def describe(self, request: DriverRequest) -> DescribeReply:
        chemistry = with_defaults(Chemistry(**request["options"]))
        levels = describe_levels(chemistry)
        for given in chemistry.reactions:
            _check_reaction(given, chemistry)
        species: dict[str, SpeciesEntry] = {}
        warnings: list[str] = []
        for given, c0 in chemistry.reactants.items():
            name, minimum, own_warnings = read_reactant(given, chemistry)
            if name in species:
                raise InputError(f"reactant '{given}' is {name}, which is listed already")
            _require_refinable(given, minimum.structure, chemistry)
            species[name] = _species(name, minimum, chemistry, request["temperature"]) | {"c0": c0}
            warnings += own_warnings
        methods: Sequence[str] = chemistry.methods
        if not isinstance(search_level(chemistry), Xtb):
            methods = ["first", "second"]
        draws = product(range(1, chemistry.draws + 1), methods)
        return levels | {
            "members": [NOMINAL, *(f"{method}-{draw}" for draw, method in draws)],
            "species": list(species.values()),
            "lists_trials": True,
            "options": chemistry.model_dump(),
            "notes": note_on_the_search(chemistry),
            "warnings": warnings + levels["warnings"],
        }

    def trials(self, request: TrialsRequest) -> dict[str, list[TrialEntry]]:
        return {"trials": list(first_trials(request, Chemistry(**request["options"])))}

    def run(self, request: RunRequest) -> RunReply:
        chemistry, trial = Chemistry(**request["options"]), request["trial"]
        temperature, detail = request["temperature"], trial["detail"]
        if "guess" in detail:
            outcome = search_from_guess(Structure.from_xyz(detail["guess"]), chemistry)
            return _reply(outcome, chemistry, temperature)
        if "reaction" in detail:
            reaction, seed = read_reaction(detail["reaction"]), request["seed"]
            outcome = search_named(reaction, detail["reactants"], chemistry, temperature, seed)
            return _reply(outcome, chemistry, temperature)
        given = {each["name"]: each for each in request["species"]}
        reactants = [Structure.from_xyz(given[name]["geometry"]) for name in trial["species"]]
        if "above" in detail:
            page = list(page_of(trial, reactants, chemistry, temperature))
            return RunReply(species=[], reactions=[], trials=page, lost=[], warnings=[])
        outcome, follow_ups = search_blind(
            trial, reactants, chemistry, temperature, request["seed"]
        )
        base = sum(given[name]["energy"][0] for name in trial["species"])
        reply = _reply(outcome, chemistry, temperature, base + (chemistry.max_barrier or math.inf))
        reply["trials"] = follow_ups if reply["reactions"] or not outcome.found else []
        return reply


def _reply(
    outcome: SearchOutcome, chemistry: Chemistry, temperature: float, highest: float = math.inf
) -> RunReply:
    """Leave out the reactions whose transition state or products lie above `highest`."""
    lost, warnings = (
        [s[:_LONGEST_SENTENCE] for s in own] for own in (outcome.lost, outcome.warnings)
    )
    reply = RunReply(species=[], reactions=[], trials=[], lost=lost, warnings=warnings)
    for index, found in enumerate(outcome.found):
        sides = found.reactants, found.products
        left, right = ([_species(*e, chemistry, temperature) for e in side] for side in sides)
        reaction = _reaction(found, chemistry, temperature)
        too_high = isinstance(reaction["energy"], list) and reaction["energy"][0] > highest
        if not too_high and sum(each["energy"][0] for each in right) <= highest:
            reply["species"] += left + right
            reply["reactions"].append(reaction | {"named": index in outcome.named})
    return reply


def _check_reaction(given: str, chemistry: Chemistry) -> None:
    if is_a_file(given):
        _require_refinable(given, guess := guess_in(given), chemistry)
        symbols = guess.symbols
    else:
        symbols = tuple(atom.GetSymbol() for atom in read_reaction(given).mapped[0].GetAtoms())
    if limit := chemistry.too_large(symbols):
        raise InputError(f"reaction '{given:.200}': it is larger than {limit} allows")


def _require_refinable(given: str, structure: Structure, theory: Theory) -> None:
    try:
        for level in named_refinement_levels(theory):
            level.surface(structure)
            require_sound(level, structure.symbols)
    except (NotCovered, InputError) as refusal:
        raise InputError(f"reactant '{given:.200}': {refusal}") from None


def _species(
    name: str, point: CheckedPoint, chemistry: Chemistry, temperature: float
) -> SpeciesEntry:
    mass = round(float(point.structure.masses.sum()), 3)
    entry = SpeciesEntry(name=name, mass=mass, smiles=smiles_of(name))
    entry["shared"] = shared_errors([point.structure])
    entry["energy"], entry["sigma"], entry["geometry"] = _energies(point, chemistry, temperature)
    return entry


def _reaction(found: IdentifiedReaction, chemistry: Chemistry, temperature: float) -> ReactionEntry:
    sides = found.reactants, found.products
    reactants, products = ([name for name, _ in side] for side in sides)
    molecules = [[minimum.structure for _, minimum in side] for side in sides]
    entry = ReactionEntry(reactants=reactants, products=products, shared=shared_errors(*molecules))
    if found.transition_state:
        energy, sigma, geometry = _energies(found.transition_state, chemistry, temperature)
        return entry | {"energy": energy, "sigma": sigma, "geometry": geometry}
    height, sigma = encounter_barrier(molecules, temperature)
    if not found.is_certain:  # The search may have missed a barrier as large as its level's error.
        level, solvent = chemistry.searching, chemistry.solvent
        sigma = max(search_sigma(each, level, solvent) for each in chain(*molecules))
    return entry | {"barrierless": True, "energy": height, "sigma": sigma}


def _energies(
    point: CheckedPoint, chemistry: Chemistry, temperature: float
) -> tuple[list[float], float, str]:
    """Return each member's free energy, the sigma, and the geometry with its provenance."""
    structure, level = point.structure, search_level(chemistry)
    electronic, thermal = surface_energy(structure, level), thermal_terms(point, temperature)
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


def _ensemble_energy(structure: Structure, level: Xtb) -> float:
    def compute() -> CalculationResult:
        return CalculationResult(structure, level.robust_energy(structure))

    result = stored(Task.ROBUST_SINGLE_POINT, structure, level, compute)
    return on_common_scale(result.energy, structure, level)
