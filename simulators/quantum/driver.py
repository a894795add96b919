"""The quantum explorer's calculations, as a driver of the protocol in docs/drivers.md."""

from collections.abc import Iterator
from importlib.metadata import version
from importlib.util import find_spec
from itertools import combinations_with_replacement, product

from network_store.errors import InputError
from network_store.molecules.thermochemistry import HARTREE
from network_store.network import NOMINAL
from network_store.records import Record
from network_store.sampling import labelled_generator
from simulators.quantum.dft import check_level
from simulators.quantum.energies import dft_free_energy, xtb_free_energies
from simulators.quantum.identity import name_of, smiles_of
from simulators.quantum.minima import Stationary, lowest_conformer
from simulators.quantum.moves import Move, list_moves
from simulators.quantum.reactants import read_reactant
from simulators.quantum.search import search
from simulators.quantum.settings import MOST_ATOMS, Chemistry, Theory
from simulators.quantum.structure import Structure, joined
from simulators.quantum.xtb import METHODS, single_point

RECIPE_VERSION = 1
"""Raise it whenever names or energies change, so that an old run is not mixed with the new."""

_THERMAL_GAIN = 30.0  # kJ/mol by which a free-energy barrier may lie below the electronic one
_PER_STRUCTURE = 0.5**0.5  # a barrier is the difference of two energies
_NO_PYSCF = 'DFT refinement needs PySCF: pip install "kinscout[dft]"'

_XTB = (
    "energies that were not refined come from xTB, whose barriers can be wrong by 60 kJ/mol and "
    "more: take the mechanism as a proposal, and quote no nominal value without its interval"
)


class DftRefiner:
    """Refines the structures of any network that has geometries."""

    def describe(self, request: Record) -> Record:
        if not find_spec("pyscf"):
            raise InputError(_NO_PYSCF)
        return {"version": _version(), "refinement": _refinement(Theory(**request["options"]))}

    def refine(self, request: Record) -> Record:
        theory = Theory(**{k: v for k, v in request["options"].items() if k in Theory.model_fields})
        saddle = "reaction" in request
        geometry = request["reaction" if saddle else "target"].get("geometry")
        if not geometry:
            raise InputError("it has no geometry")
        structure = Structure.from_xyz(geometry)
        if len(structure.symbols) > MOST_ATOMS:
            raise InputError(f"it has more than {MOST_ATOMS} atoms")
        energy = dft_free_energy(structure, saddle, theory, request["temperature"])
        return {"energy": energy, "sigma": _PER_STRUCTURE * theory.dft.sigma}


class QuantumDriver(DftRefiner):
    def describe(self, request: Record) -> Record:
        chemistry = Chemistry(**request["options"])
        species: dict[str, Record] = {}
        warnings: list[str] = []
        for given, c0 in chemistry.reactants.items():
            name, minimum, notes = read_reactant(given, chemistry)
            if name in species:
                raise InputError(f"reactant '{given}' is {name}, which is listed already")
            species[name] = _species(name, minimum, chemistry, request) | {"c0": c0}
            warnings += notes
        draws = product(range(1, chemistry.draws + 1), chemistry.methods)
        return {
            "version": _version(),
            "members": [NOMINAL, *(f"{method}-{draw}" for draw, method in draws)],
            "species": list(species.values()),
            "lists_trials": True,
            "refinement": _refinement(chemistry) if find_spec("pyscf") else None,
            "notes": [_XTB],
            "warnings": warnings if find_spec("pyscf") else [*warnings, _NO_PYSCF],
        }

    def trials(self, request: Record) -> Record:
        return {"trials": list(_trials(request, Chemistry(**request["options"])))}

    def run(self, request: Record) -> Record:
        chemistry, trial = Chemistry(**request["options"]), request["trial"]
        given, solvent = {each["name"]: each for each in request["species"]}, chemistry.solvent
        names = trial["species"]
        reactants = [Structure.from_xyz(given[name]["geometry"]) for name in names]
        move = Move(*(tuple(map(tuple, trial["detail"][key])) for key in Move._fields))
        ceiling = sum(single_point(reactant, solvent) for reactant in reactants)
        # Two molecules lose more in entropy than they can gain in zero-point energy.
        ceiling += (chemistry.max_barrier + _THERMAL_GAIN * (len(names) == 1)) / HARTREE
        random = labelled_generator(request["seed"], trial["key"])
        step = search(reactants, move, solvent, random, ceiling)
        if step is None:
            return {}
        saddle = _energy(step.transition_state, chemistry, request)
        if saddle[0] - sum(given[name]["energy"][0] for name in names) > chemistry.max_barrier:
            return {}
        sides: list[list[str]] = [[], []]
        species = []
        for side, end in zip(sides, (step.reactants, step.products), strict=True):
            for fragment in end.fragments():
                name = name_of(fragment) or ""
                minimum = lowest_conformer(fragment, name, solvent)
                if minimum is None:  # it holds together only beside the other fragment
                    return {}
                side.append(name)
                species.append(_species(name, minimum, chemistry, request))
        reaction = {
            "reactants": sides[0],
            "products": sides[1],
            "energy": saddle,
            "sigma": _PER_STRUCTURE * chemistry.sigma,
            "geometry": step.transition_state.structure.to_xyz(),
        }
        return {"species": species, "reactions": [reaction]}


def _trials(request: Record, chemistry: Chemistry) -> Iterator[Record]:
    new, old = ([each["name"] for each in request[key]] for key in ("new", "old"))
    known = {s["name"]: Structure.from_xyz(s["geometry"]) for s in request["new"] + request["old"]}
    for group in (*zip(new), *combinations_with_replacement(new, 2), *product(old, new)):
        names = sorted(group)
        reactants = [known[name] for name in names]
        symbols = joined(reactants).symbols
        if chemistry.too_large(symbols):
            continue
        for move, seed in product(list_moves(reactants), range(1, chemistry.seeds + 1)):
            changes = (
                f"{sign}{symbols[i]}{i + 1}{symbols[j]}{j + 1}"
                for sign, bonds in zip("-+", move, strict=True)
                for i, j in bonds
            )
            key = f"{' + '.join(names)} ({' '.join(changes)}) seed {seed}"
            yield {"key": key, "species": names, "detail": move._asdict()}


def _species(name: str, minimum: Stationary, chemistry: Chemistry, request: Record) -> Record:
    return {
        "name": name,
        "energy": _energy(minimum, chemistry, request),
        "sigma": _PER_STRUCTURE * chemistry.sigma,
        "mass": round(float(minimum.structure.masses.sum()), 3),
        "smiles": smiles_of(name),
        "geometry": minimum.structure.to_xyz(),
    }


def _energy(point: Stationary, chemistry: Chemistry, request: Record) -> list[float]:
    by_method = xtb_free_energies(
        point, chemistry.methods, chemistry.solvent, request["temperature"]
    )
    return [by_method[each] for each in (METHODS[0], *chemistry.methods * chemistry.draws)]


def _refinement(theory: Theory) -> str:
    check_level(theory.dft)
    return f"{theory.dft.functional}/{theory.dft.basis} on GFN2-xTB structures"


def _version() -> str:
    # RDKit is part of it because its canonical SMILES, the species' names, vary with the release.
    return f"{RECIPE_VERSION}, tblite {version('tblite')}, RDKit {version('rdkit')}"
