"""Reactants as users give them: SMILES, or XYZ files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rdkit import Chem, rdBase
from rdkit.Chem.rdEnumerateStereoisomers import StereoisomerEnumerator

from network_store.errors import InputError
from network_store.molecules.xyz import BARE_STATE, STATE, read_state
from simulators.quantum.elements import require_elements
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.levels.choice import search_level
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.identity import (
    TRIPLET,
    bonds_of,
    name_of,
    possible_molecules,
    racemic_smiles,
    smiles_of,
)
from simulators.quantum.perception.lewis import lewis_structure
from simulators.quantum.search.conformers import distinct_conformers
from simulators.quantum.search.minima import CheckedPoint, lowest_conformer, optimise_minimum
from simulators.quantum.settings import MOST_ATOMS, Chemistry
from simulators.quantum.structure import Structure, connected_groups

_SINGLET = "~singlet"
_MOST_STEREOISOMERS = 16
_STARTS = 8  # conformers of each stereoisomer, to learn its name from
_LARGEST_FILE = 100_000  # bytes
_LONGEST_SMILES = 1000
_CLOSEST = 0.5  # Angstrom
_DONORS = {"N", "O", "F", "P", "S", "Cl", "Br", "I"}  # beside which a carbene is a singlet
_STATE_IN_WORDS = r"(?i)\b(charge|mult|spin|(singl|doubl|tripl|quart)et|radical|(di)?(an|cat)ion)"
_NO_LEWIS = (
    "it has no Lewis structure with this charge and spin; singlet diradicals, bare protons "
    "(take [OH3+]) and more than two unpaired electrons are beyond the quantum explorer"
)


class Reactant(NamedTuple):
    name: str
    minimum: CheckedPoint
    warnings: list[str]  # They say where it differs from what was asked for.


def is_a_file(given: str) -> bool:
    return given.lower().endswith(".xyz")


def elements_in(given: str, chemistry: Chemistry) -> Sequence[str]:
    """Return the symbol of each atom of a reactant, without any quantum chemistry."""
    with _naming(given):
        if is_a_file(given):
            return read_structure(given)[0].symbols
        return [atom.GetSymbol() for atom in Chem.AddHs(_parse(given, chemistry)).GetAtoms()]


def read_reactant(given: str, chemistry: Chemistry) -> Reactant:
    with _naming(given):
        return (_from_file if is_a_file(given) else _from_smiles)(given, chemistry)


@contextmanager
def _naming(given: str) -> Iterator[None]:
    try:
        yield
    except (InputError, NotCovered) as error:
        raise InputError(f"reactant '{given:.200}': {error}") from None


def _from_smiles(given: str, chemistry: Chemistry) -> Reactant:
    molecule = _parse(given, chemistry)
    unpaired, warnings = _spin(given, molecule)
    isomers = StereoisomerEnumerator(Chem.AddHs(molecule))  # Hydrogens count, as in E/Z imines.
    if isomers.GetStereoisomerCount() > _MOST_STEREOISOMERS:
        raise InputError("it stands for many stereoisomers; say in the SMILES which is meant")
    starts = [
        start
        for isomer in sorted({racemic_smiles(each) for each in iter(isomers.next, None)})
        for start in distinct_conformers(Chem.AddHs(Chem.MolFromSmiles(isomer)), unpaired, _STARTS)
    ]
    name, minimum, rivals = _lowest(starts, search_level(chemistry))
    if rivals:
        warnings.append(f"'{given}' leaves the stereoisomer open; the lowest, {name}, was taken")
    if "@" in given and _is_chiral(molecule):
        warnings.append(f"'{given}' was taken as the racemate, {name}")
    return Reactant(name, minimum, warnings)


def _lowest(starts: list[Structure], level: Level) -> tuple[str, CheckedPoint, int]:
    """Return the lowest isomer's name and minimum, and the number of other isomers.

    Names come from geometries, as those of products do, whichever resonance form was typed.
    """
    named = {name: start for start in reversed(starts) if (name := name_of(start))}
    if starts and not named:
        raise InputError(_NO_LEWIS)
    minima = {n: found for n, s in named.items() if (found := lowest_conformer(s, n, level))}
    if not minima:
        optimised = (optimise_minimum(start, level).structure for start in starts[:1])
        ends = next((each for end in optimised for each in possible_molecules(end)), {})
        where = f"in {level.solvent}" if level.solvent else "in the gas phase"
        fate = f"; {where} it turns into {' + '.join(ends.values())}" if ends else ""
        raise InputError(f"{level.name} has no minimum with these bonds{fate}")
    name = min(minima, key=lambda name: minima[name].energy)
    return name, minima[name], len(minima) - 1


def _spin(given: str, molecule: Chem.Mol) -> tuple[int, list[str]]:
    """Return the number of unpaired electrons, and a warning if it had to be guessed."""
    whole = Chem.AddHs(molecule)
    centres = [atom for atom in whole.GetAtoms() if atom.GetNumRadicalElectrons()]
    unpaired, warnings = sum(atom.GetNumRadicalElectrons() for atom in centres), []
    if given.endswith((_SINGLET, TRIPLET)):
        unpaired = 2 * given.endswith(TRIPLET)
    elif _is_like_dioxygen(whole):
        unpaired = 2
        if Chem.MolToSmiles(molecule) not in ("O=O", "[O][O]"):
            warnings.append(f"'{given}' was taken as a triplet; '{given}{_SINGLET}' is the other")
    elif unpaired == 2 and len(centres) == 1:
        neighbours = [atom.GetSymbol() for atom in centres[0].GetNeighbors()]
        is_carbene = centres[0].GetSymbol() == "C" and len(neighbours) == 2
        paired = centres[0].GetSymbol() in ("C", "Si") and not is_carbene
        unpaired = 0 if paired or _DONORS.intersection(neighbours) else 2
        taken, other = ("triplet", _SINGLET) if unpaired else ("singlet", TRIPLET)
        warnings.append(f"'{given}' was taken as a {taken}; '{given}{other}' is the other state")
    symbols = [atom.GetSymbol() for atom in whole.GetAtoms()]
    if not lewis_structure(symbols, bonds_of(whole), Chem.GetFormalCharge(whole), unpaired):
        raise InputError(_NO_LEWIS)
    return unpaired, warnings


def _is_like_dioxygen(whole: Chem.Mol) -> bool:
    """Two atoms with twelve valence electrons, as in SO, S2 or NF, are lowest as a triplet."""
    table = Chem.GetPeriodicTable()
    electrons = sum(table.GetNOuterElecs(atom.GetAtomicNum()) for atom in whole.GetAtoms())
    return bool(whole.GetNumAtoms() == 2 and electrons - Chem.GetFormalCharge(whole) == 12)


def _is_chiral(molecule: Chem.Mol) -> bool:
    mirrored = Chem.Mol(molecule)
    for atom in mirrored.GetAtoms():
        atom.InvertChirality()
    return bool(Chem.CanonSmiles(Chem.MolToSmiles(mirrored)) != Chem.MolToSmiles(molecule))


def _parse(given: str, chemistry: Chemistry) -> Chem.Mol:
    smiles = given.removesuffix(_SINGLET).removesuffix(TRIPLET)
    # RDKit would take whatever follows a space for a title.
    plain = len(smiles) <= _LONGEST_SMILES and smiles.isascii() and len(smiles.split()) == 1
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles) if plain and smiles == smiles_of(smiles) else None
    if molecule is None:
        raise InputError("it is neither a valid SMILES nor the name of a file that ends in .xyz")
    whole = Chem.AddHs(molecule)
    atoms = list(whole.GetAtoms())
    symbols = tuple(atom.GetSymbol() for atom in atoms)
    require_elements(symbols)
    _require_one_small_molecule(symbols, len(Chem.GetMolFrags(whole)), chemistry)
    if any(atom.GetIsotope() for atom in atoms):
        raise InputError("isotopes are not told apart")
    for atom in molecule.GetAtoms():
        atom.SetAtomMapNum(0)
    return molecule


def read_structure(path: str) -> tuple[Structure, str]:
    """Return the structure in an XYZ file, and its title."""
    if not Path(path).is_file():
        raise InputError("there is no such file")
    if Path(path).stat().st_size > _LARGEST_FILE:
        raise InputError("the file is too large for one molecule")
    text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    structure, title = Structure.from_xyz(text), text.splitlines()[1]
    if len(structure.symbols) > MOST_ATOMS:
        raise InputError(f"it has more than {MOST_ATOMS} atoms")
    if (structure.distances() < _CLOSEST).sum() > len(structure.symbols):
        raise InputError(f"two atoms are closer than {_CLOSEST} Angstrom")
    if structure.unpaired and read_state(title).multiplicity is None:
        # An ion is as likely as a radical.
        raise InputError(
            "it has an odd number of electrons; give its charge= or multiplicity= in line 2"
        )
    return structure, title


def _from_file(path: str, chemistry: Chemistry) -> Reactant:
    structure, title = read_structure(path)
    parts = len(connected_groups(len(structure.symbols), structure.bonds()))
    _require_one_small_molecule(structure.symbols, parts, chemistry)
    warnings = []
    if read_state(title).multiplicity is None:
        smiles = smiles_of(name_of(structure) or "")
        unpaired, guesses = _spin(smiles, Chem.MolFromSmiles(smiles)) if smiles else (0, [])
        structure = structure.in_state(structure.charge, unpaired)
        if guesses:
            state = "triplet" if unpaired else "singlet"
            warnings.append(f"'{path}' was taken as a {state}; multiplicity= in line 2 settles it")
    is_unread = re.search(_STATE_IN_WORDS, title) and not STATE.search(title)
    if is_unread or BARE_STATE.fullmatch(title):
        warnings.append(
            f"'{path}' has the title '{title.strip():.80}', and was taken with charge="
            f"{structure.charge} multiplicity={structure.unpaired + 1}; write that in line 2"
        )
    name, minimum, _ = _lowest([structure], search_level(chemistry))
    return Reactant(name, minimum, warnings)


def _require_one_small_molecule(symbols: tuple[str, ...], parts: int, chemistry: Chemistry) -> None:
    if limit := chemistry.too_large(symbols):
        raise InputError(f"it is larger than {limit} allows")
    if parts > 1:
        raise InputError(
            f"it holds {parts} molecules; give each its own entry (positions are in Angstrom)"
        )
