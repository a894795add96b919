"""Reactants as users give them: SMILES, or XYZ files."""

from pathlib import Path
from typing import NamedTuple

from rdkit import Chem, rdBase
from rdkit.Chem.rdEnumerateStereoisomers import StereoisomerEnumerator

from network_store.errors import InputError
from simulators.quantum.identity import name_of, racemic_smiles
from simulators.quantum.lewis import lewis_structure
from simulators.quantum.minima import Stationary, lowest_conformer, searched_conformer
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure, require_elements

_MOST_STEREOISOMERS = 16
_LARGEST_FILE = 100_000  # bytes
_LONGEST_SMILES = 1000
_CLOSEST = 0.5  # Angstrom
_NOT_CLOSED_SHELL = (
    "it has no neutral closed-shell Lewis structure; radicals, carbenes, ions and separated "
    "charges (but for CO and isonitriles) are beyond the quantum explorer"
)


class Reactant(NamedTuple):
    name: str
    minimum: Stationary
    notes: list[str]  # where it is not quite what was asked for


def read_reactant(given: str, chemistry: Chemistry) -> Reactant:
    try:
        read = _from_file if given.lower().endswith(".xyz") else _from_smiles
        return read(given, chemistry)
    except InputError as error:
        raise InputError(f"reactant '{given:.200}': {error}") from None


def _from_smiles(smiles: str, chemistry: Chemistry) -> Reactant:
    molecule = _parse(smiles, chemistry)
    isomers = StereoisomerEnumerator(Chem.AddHs(molecule))  # an imine's hydrogen has two places
    if isomers.GetStereoisomerCount() > _MOST_STEREOISOMERS:
        raise InputError("it stands for many stereoisomers; say in the SMILES which is meant")
    names = sorted({racemic_smiles(isomer) for isomer in iter(isomers.next, None)})
    minima = {
        name: found for name in names if (found := searched_conformer(name, chemistry.solvent))
    }
    if not minima:
        raise InputError("GFN2-xTB has no minimum with these bonds")
    _refuse_dioxygen(names[0])
    name, notes = min(minima, key=lambda name: minima[name].energy), []
    if len(minima) > 1:
        notes.append(f"'{smiles}' leaves the stereoisomer open; the lowest, {name}, was taken")
    if "@" in smiles and _is_chiral(molecule):
        notes.append(f"'{smiles}' was taken as the racemate, {name}")
    return Reactant(name, minima[name], notes)


def _refuse_dioxygen(name: str) -> None:
    if name == "O=O":
        raise InputError("dioxygen is a triplet; the quantum explorer needs closed shells")


def _is_chiral(molecule: Chem.Mol) -> bool:
    mirrored = Chem.Mol(molecule)
    for atom in mirrored.GetAtoms():
        atom.InvertChirality()
    return bool(Chem.CanonSmiles(Chem.MolToSmiles(mirrored)) != Chem.MolToSmiles(molecule))


def _parse(smiles: str, chemistry: Chemistry) -> Chem.Mol:
    # RDKit would take whatever follows a space for a title.
    plain = len(smiles) <= _LONGEST_SMILES and smiles.isascii() and len(smiles.split()) == 1
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles) if plain else None
    if molecule is None:
        raise InputError("it is neither a valid SMILES nor the name of a file that ends in .xyz")
    whole = Chem.AddHs(molecule)
    atoms = list(whole.GetAtoms())
    symbols = tuple(atom.GetSymbol() for atom in atoms)
    require_elements(symbols)
    _require_one_small_molecule(symbols, len(Chem.GetMolFrags(whole)), chemistry)
    if any(atom.GetIsotope() for atom in atoms):
        raise InputError("isotopes are not told apart")
    if Chem.GetFormalCharge(whole):
        raise InputError("it is an ion; the quantum explorer covers neutral molecules only")
    if any(atom.GetNumRadicalElectrons() for atom in atoms):
        raise InputError("it is a radical or carbene; the quantum explorer needs closed shells")
    ends = [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in whole.GetBonds()]
    lewis = lewis_structure(symbols, [(min(pair), max(pair)) for pair in ends])
    charges = {atom.GetIdx(): atom.GetFormalCharge() for atom in atoms if atom.GetFormalCharge()}
    if lewis is None or lewis.charges != charges:
        raise InputError(_NOT_CLOSED_SHELL)
    for atom in molecule.GetAtoms():
        atom.SetAtomMapNum(0)
    return molecule


def _from_file(path: str, chemistry: Chemistry) -> Reactant:
    if not Path(path).is_file():
        raise InputError("there is no such file")
    if Path(path).stat().st_size > _LARGEST_FILE:
        raise InputError("the file is too large for one small molecule")
    structure = Structure.from_xyz(Path(path).read_text(encoding="utf-8-sig", errors="replace"))
    _require_one_small_molecule(structure.symbols, 1, chemistry)
    if (structure.distances() < _CLOSEST).sum() > len(structure.symbols):
        raise InputError(f"two atoms are closer than {_CLOSEST} Angstrom")
    _require_one_small_molecule(structure.symbols, len(structure.fragments()), chemistry)
    name = name_of(structure)
    if name is None:
        raise InputError(_NOT_CLOSED_SHELL)
    _refuse_dioxygen(name)
    minimum = lowest_conformer(structure, name, chemistry.solvent)
    if minimum is None:
        raise InputError("GFN2-xTB has no minimum with these bonds")
    return Reactant(name, minimum, [])


def _require_one_small_molecule(symbols: tuple[str, ...], parts: int, chemistry: Chemistry) -> None:
    if limit := chemistry.too_large(symbols):
        raise InputError(f"it is larger than {limit} allows")
    if parts > 1:
        raise InputError(
            f"it holds {parts} molecules; give each its own entry (positions are in Angstrom)"
        )
