"""The quantum explorer, as a driver of the protocol in docs/chemistry/drivers.md."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, combinations_with_replacement, product

from network_store.errors import InputError
from network_store.model.network import NOMINAL
from network_store.molecules.provenance import Provenance
from network_store.molecules.thermochemistry import HARTREE
from network_store.sampling import labelled_generator
from simulators.quantum.calculations import CalculationResult, Task, stored, surface_energy
from simulators.quantum.descriptions import describe_levels, note_on_the_search
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.free_energies import encounter_barrier, on_common_scale, thermal_terms
from simulators.quantum.levels.choice import named_refinement_levels, search_level
from simulators.quantum.levels.tight_binding import Xtb, xtb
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
from simulators.quantum.rearrangements import BondRearrangement, ReactantGraph
from simulators.quantum.refinement.driver import RefinementDriver
from simulators.quantum.search.minima import CheckedPoint
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.search.trials import NamedReaction, TrialSearch
from simulators.quantum.settings import Chemistry, Theory
from simulators.quantum.soundness import require_sound
from simulators.quantum.structure import Structure, joined
from simulators.quantum.uncertainty import search_sigma

_SECONDS_A_SEARCH = 0.01  # on one core, times the square of the number of atoms
_LONGEST_SENTENCE = 1000  # characters, as the protocol allows


class QuantumDriver(RefinementDriver):
    def describe(self, request: DriverRequest) -> DescribeReply:
        chemistry = Chemistry(**request["options"])
        levels = describe_levels(chemistry)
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
            "notes": note_on_the_search(chemistry),
            "warnings": warnings + levels["warnings"],
        }

    def trials(self, request: TrialsRequest) -> dict[str, list[TrialEntry]]:
        return {"trials": list(_trials(request, Chemistry(**request["options"])))}

    def run(self, request: RunRequest) -> RunReply:
        chemistry, trial = Chemistry(**request["options"]), request["trial"]
        temperature, detail = request["temperature"], trial["detail"]
        given = {each["name"]: each for each in request["species"]}
        reactants = [Structure.from_xyz(given[name]["geometry"]) for name in trial["species"]]
        bonds = (tuple(map(tuple, detail[key])) for key in BondRearrangement._fields)
        search = TrialSearch(reactants, BondRearrangement(*bonds), chemistry, temperature)
        seeds = range(detail.get("seeds", 1))  # A run of version 1 has one trial for each seed.
        search.run([labelled_generator(request["seed"], trial["key"], seed) for seed in seeds])
        highest = chemistry.max_barrier + sum(given[n]["energy"][0] for n in trial["species"])
        lost = [each[:_LONGEST_SENTENCE] for each in search.lost]
        warnings = [each[:_LONGEST_SENTENCE] for each in search.warnings]
        reply = RunReply(species=[], reactions=[], lost=lost, warnings=warnings)
        for found in search.found:
            sides = found.reactants, found.products
            left, right = ([_species(*e, chemistry, temperature) for e in side] for side in sides)
            reaction = _reaction(found, chemistry, temperature)
            too_high = isinstance(reaction["energy"], list) and reaction["energy"][0] > highest
            if not too_high and sum(each["energy"][0] for each in right) <= highest:
                reply["species"] += left + right
                reply["reactions"].append(reaction)
        return reply


def _require_refinable(given: str, structure: Structure, theory: Theory) -> None:
    try:
        for level in named_refinement_levels(theory):
            level.surface(structure)
            require_sound(level, structure.symbols)
    except (NotCovered, InputError) as refusal:
        raise InputError(f"reactant '{given:.200}': {refusal}") from None


def _trials(request: TrialsRequest, chemistry: Chemistry) -> Iterator[TrialEntry]:
    new, old = ([each["name"] for each in listed] for listed in (request["new"], request["old"]))
    known = {each["name"]: each["geometry"] for each in request["new"] + request["old"]}
    for group in (*zip(new), *combinations_with_replacement(new, 2), *product(old, new)):
        names = sorted(group)
        geometries = tuple(known[name] for name in names)
        symbols = joined([Structure.from_xyz(each) for each in geometries]).symbols
        if limit := chemistry.too_large(symbols):
            yield {"key": " + ".join(names), "species": names, "detail": {}, "barred_by": limit}
            continue
        for change, activated in _rearrangements(geometries, bool(chemistry.solvent)).items():
            changes = (
                f"{sign}{symbols[i]}{i + 1}{symbols[j]}{j + 1}"
                for sign, bonds in zip("-+", change, strict=True)
                for i, j in bonds
            )
            yield {
                "key": f"{' + '.join(names)} ({' '.join(changes) or 'inversion'})",
                "species": names,
                "detail": change._asdict() | {"seeds": chemistry.seeds},
                "seconds": _SECONDS_A_SEARCH * len(symbols) ** 2 * (1 + chemistry.seeds) / 2,
                "sluggish": activated,
            }


@lru_cache(maxsize=4096)  # Speculative execution asks for the same lists many times.
def _rearrangements(geometries: tuple[str, ...], solvated: bool) -> dict[BondRearrangement, bool]:
    graph = ReactantGraph([Structure.from_xyz(each) for each in geometries], solvated)
    return {each: graph.is_activated(each) for each in graph.rearrangements()}


def _species(
    name: str, point: CheckedPoint, chemistry: Chemistry, temperature: float
) -> SpeciesEntry:
    mass = round(float(point.structure.masses.sum()), 3)
    entry = SpeciesEntry(name=name, mass=mass, smiles=smiles_of(name))
    entry["energy"], entry["sigma"], entry["geometry"] = _energies(point, chemistry, temperature)
    return entry


def _reaction(found: NamedReaction, chemistry: Chemistry, temperature: float) -> ReactionEntry:
    sides = found.reactants, found.products
    reactants, products = ([name for name, _ in side] for side in sides)
    entry = ReactionEntry(reactants=reactants, products=products)
    if found.transition_state:
        energy, sigma, geometry = _energies(found.transition_state, chemistry, temperature)
        return entry | {"energy": energy, "sigma": sigma, "geometry": geometry}
    molecules = [[minimum.structure for _, minimum in side] for side in sides]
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
