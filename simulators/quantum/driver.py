"""The quantum explorer's calculations, as a driver of the protocol in docs/chemistry/drivers.md."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, combinations_with_replacement, product

from network_store.errors import InputError
from network_store.journal.serialisation import JsonDict
from network_store.model.network import NOMINAL
from network_store.molecules.provenance import Provenance
from network_store.molecules.thermochemistry import HARTREE
from network_store.molecules.xyz import read_state
from network_store.sampling import labelled_generator
from network_store.units import GAS_CONSTANT
from simulators.quantum.descriptions import (
    NO_PYSCF,
    can_refine,
    describe_levels,
    note_on_the_search,
)
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.free_energies import on_common_scale, thermal_terms
from simulators.quantum.levels.choice import refine_level, search_level
from simulators.quantum.levels.tight_binding import Xtb, xtb
from simulators.quantum.perception.identity import smiles_of
from simulators.quantum.rearrangements import Move, System
from simulators.quantum.refinement.refiner import Refiner
from simulators.quantum.search.minima import Stationary
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.search.trials import Found, Trial
from simulators.quantum.settings import MOST_ATOMS, Chemistry, Theory
from simulators.quantum.structure import Structure, joined
from simulators.quantum.uncertainty import search_sigma

_SECONDS_A_SEARCH = 0.01  # times the square of the atoms, on one core
_SPIN_FACTOR = 4  # one meeting of two radicals in so many is a singlet
_MISSES = 3  # meetings for one that reacts, and the factor by which that is uncertain
_LONGEST_SENTENCE = 1000  # characters, as the protocol allows


class QuantumRefiner:
    """Refines the structures of any network that has geometries."""

    def describe(self, request: JsonDict) -> JsonDict:
        theory = Theory(**request["options"])
        if not can_refine(theory):
            raise InputError(NO_PYSCF)
        return describe_levels(theory)

    def refine(self, request: JsonDict) -> JsonDict:
        theory = Theory(**{k: v for k, v in request["options"].items() if k in Theory.model_fields})
        refiner = Refiner(theory, request["temperature"], request.get("final", False))
        if "reaction" not in request:
            return refiner.species(_structure(request["target"]))._asdict()
        step, given = request["reaction"], {s["name"]: s for s in request.get("species", ())}
        sides = []
        if given and all(each.get("geometry") for each in given.values()):
            sides = [[_structure(given[n]) for n in step[key]] for key in ("reactants", "products")]
        saddle = _structure(step, sides[:1]) if step.get("geometry") or not sides else None
        refined = refiner.step(saddle, sides)
        return refined._asdict() if refined else _barrierless(sides, request["temperature"])


class QuantumDriver(QuantumRefiner):
    def describe(self, request: JsonDict) -> JsonDict:
        chemistry = Chemistry(**request["options"])
        levels = describe_levels(chemistry)
        species: dict[str, JsonDict] = {}
        warnings: list[str] = []
        for given, c0 in chemistry.reactants.items():
            name, minimum, notes = read_reactant(given, chemistry)
            if name in species:
                raise InputError(f"reactant '{given}' is {name}, which is listed already")
            _require_refinable(given, minimum.structure, chemistry)
            species[name] = _species(name, minimum, chemistry, request) | {"c0": c0}
            warnings += notes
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

    def trials(self, request: JsonDict) -> JsonDict:
        return {"trials": list(_trials(request, Chemistry(**request["options"])))}

    def run(self, request: JsonDict) -> JsonDict:
        chemistry, asked = Chemistry(**request["options"]), request["trial"]
        given = {each["name"]: each for each in request["species"]}
        reactants = [Structure.from_xyz(given[name]["geometry"]) for name in asked["species"]]
        move = Move(*(tuple(map(tuple, asked["detail"][key])) for key in Move._fields))
        trial = Trial(reactants, move, chemistry, request["temperature"])
        seeds = range(asked["detail"].get("seeds", 1))  # a run of version 1 has a trial for each
        trial.run([labelled_generator(request["seed"], asked["key"], seed) for seed in seeds])
        highest = chemistry.max_barrier + sum(given[n]["energy"][0] for n in asked["species"])
        reply: JsonDict = {"species": [], "reactions": []}
        for key, sentences in (("lost", trial.lost), ("warnings", trial.warnings)):
            reply[key] = [each[:_LONGEST_SENTENCE] for each in sentences]
        for found in trial.found:
            sides = found.reactants, found.products
            species = [[_species(*each, chemistry, request) for each in side] for side in sides]
            reaction = _reaction(found, chemistry, request)
            top = 0.0 if reaction.get("barrierless") else reaction["energy"][0] - highest
            if top <= 0 and sum(each["energy"][0] for each in species[1]) <= highest:
                reply["species"] += species[0] + species[1]
                reply["reactions"].append(reaction)
        return reply


def _require_refinable(given: str, structure: Structure, theory: Theory) -> None:
    try:
        if theory.refine:
            refine_level(theory).surface(structure)
    except NotCovered as refusal:
        raise InputError(f"reactant '{given:.200}': {refusal}") from None


def _trials(request: JsonDict, chemistry: Chemistry) -> Iterator[JsonDict]:
    new, old = ([each["name"] for each in request[key]] for key in ("new", "old"))
    known = {each["name"]: each["geometry"] for each in request["new"] + request["old"]}
    for group in (*zip(new), *combinations_with_replacement(new, 2), *product(old, new)):
        names = sorted(group)
        geometries = tuple(known[name] for name in names)
        symbols = joined([Structure.from_xyz(each) for each in geometries]).symbols
        if chemistry.too_large(symbols):
            continue
        for move, sluggish in _moves(geometries, bool(chemistry.solvent)).items():
            changes = (
                f"{sign}{symbols[i]}{i + 1}{symbols[j]}{j + 1}"
                for sign, bonds in zip("-+", move, strict=True)
                for i, j in bonds
            )
            yield {
                "key": f"{' + '.join(names)} ({' '.join(changes) or 'inversion'})",
                "species": names,
                "detail": move._asdict() | {"seeds": chemistry.seeds},
                "seconds": _SECONDS_A_SEARCH * len(symbols) ** 2 * (1 + chemistry.seeds) / 2,
                "sluggish": sluggish,
            }


@lru_cache(maxsize=4096)  # looking ahead asks for the same ones again and again
def _moves(geometries: tuple[str, ...], solvated: bool) -> dict[Move, bool]:
    system = System([Structure.from_xyz(each) for each in geometries], solvated)
    return {move: system.is_sluggish(move) for move in system.moves()}


def _structure(entry: JsonDict, reactants: Sequence[list[Structure]] = ()) -> Structure:
    """A transition state that states no charge or spin has those of its `reactants`."""
    if not entry.get("geometry"):
        raise InputError("it has no geometry")
    structure = Structure.from_xyz(entry["geometry"])
    if len(structure.symbols) > MOST_ATOMS:
        raise InputError(f"it has more than {MOST_ATOMS} atoms")
    if str(read_state(entry["geometry"].splitlines()[1])):
        return structure
    for whole in map(joined, reactants):
        return structure.in_state(whole.charge, whole.unpaired)
    if structure.unpaired:
        raise InputError("it is a radical or an ion; give charge= or multiplicity= in its title")
    return structure


def _species(name: str, minimum: Stationary, chemistry: Chemistry, request: JsonDict) -> JsonDict:
    mass = round(float(minimum.structure.masses.sum()), 3)
    own = {"name": name, "mass": mass, "smiles": smiles_of(name)}
    return own | _point(minimum, chemistry, request)


def _reaction(found: Found, chemistry: Chemistry, request: JsonDict) -> JsonDict:
    sides = {"reactants": found.reactants, "products": found.products}
    names = {key: [name for name, _ in side] for key, side in sides.items()}
    if found.transition_state:
        return names | _point(found.transition_state, chemistry, request)
    molecules = [[minimum.structure for _, minimum in side] for side in sides.values()]
    reply = names | _barrierless(molecules, request["temperature"])
    if not found.is_certain:  # the search may have missed a barrier, by as much as it can be wrong
        level, solvent = chemistry.searching, chemistry.solvent
        reply["sigma"] = max(search_sigma(each, level, solvent) for each in chain(*molecules))
    return reply


def _point(point: Stationary, chemistry: Chemistry, request: JsonDict) -> JsonDict:
    structure, level = point.structure, search_level(chemistry)
    electronic, thermal = (
        level.single_point(structure),
        thermal_terms(point, request["temperature"]),
    )
    nominal = on_common_scale(electronic, structure, level) + thermal
    others = [nominal] * len(chemistry.methods)
    for index, other in enumerate(xtb(each, level.solvent) for each in chemistry.methods):
        if isinstance(level, Xtb) and other is not level:
            energy = other.single_point_at_any_cost(structure)
            others[index] = on_common_scale(energy, structure, other) + thermal
    provenance = Provenance(
        energy_level=level.full_name(),
        software=level.version(),
        electronic=round(electronic, 8),
        thermal=round(thermal / HARTREE, 8),
        wavenumbers=point.wavenumbers.round(1).tolist(),
    )
    return {
        "energy": [nominal, *others * chemistry.draws],
        "sigma": search_sigma(structure, chemistry.searching, chemistry.solvent),
        "geometry": provenance.added_to(structure.to_xyz()),
    }


def _barrierless(sides: Sequence[list[Structure]], temperature: float) -> JsonDict:
    radicals = any(len(side) == 2 and all(each.unpaired for each in side) for side in sides)
    rt = GAS_CONSTANT * temperature
    height = rt * math.log(_MISSES * (_SPIN_FACTOR if radicals else 1))
    return {"barrierless": True, "energy": height, "sigma": rt * math.log(_MISSES)}
