"""Reading the SMILES and XYZ files of a scenario, before any quantum chemistry."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rdkit import Chem

from network_store.errors import InputError
from network_store.molecules.xyz import read_state
from simulators.quantum.elements import has_metal, require_elements
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.perception.complex_names import SPIN_STATES
from simulators.quantum.perception.identity import (
    TRIPLET,
    is_chiral,
    read_smiles,
)
from simulators.quantum.settings import MOST_ATOMS
from simulators.quantum.structure import Structure

SINGLET = "~singlet"
_LARGEST_FILE = 100_000  # bytes
_LONGEST_SMILES = 1000
_CLOSEST = 0.5  # Angstrom


def is_a_file(given: str) -> bool:
    return given.lower().endswith(".xyz")


def elements_in(given: str) -> Sequence[str]:
    """Return the symbol of each atom of a reactant, without any quantum chemistry."""
    with naming_the_reactant(given):
        if is_a_file(given):
            return read_structure(given)[0].symbols
        return [atom.GetSymbol() for atom in Chem.AddHs(parse_smiles(given)).GetAtoms()]


def is_an_enantiomer(given: str) -> bool:
    """Tell whether a reactant is given as one hand of a chiral molecule."""
    with naming_the_reactant(given):
        if is_a_file(given):
            return is_chiral([replace(read_structure(given)[0], handed=True)])
        return "@" in given and _is_chiral(parse_smiles(given))


@contextmanager
def naming_the_reactant(given: str) -> Iterator[None]:
    try:
        yield
    except (InputError, NotCovered) as error:
        raise InputError(f"reactant '{given:.200}': {error}") from None


def _is_chiral(molecule: Chem.Mol) -> bool:
    mirrored = Chem.Mol(molecule)
    for atom in mirrored.GetAtoms():
        atom.InvertChirality()
    return bool(Chem.CanonSmiles(Chem.MolToSmiles(mirrored)) != Chem.MolToSmiles(molecule))


def parse_smiles(given: str) -> Chem.Mol:
    smiles, _, state = given.partition("~")
    # RDKit would take whatever follows a space for a title.
    plain = len(smiles) <= _LONGEST_SMILES and smiles.isascii() and len(smiles.split()) == 1
    molecule = read_smiles(smiles) if plain and ("~" not in given or state in SPIN_STATES) else None
    if molecule is None:
        raise InputError("it is neither a valid SMILES nor the name of a file that ends in .xyz")
    whole = Chem.AddHs(molecule)
    atoms = list(whole.GetAtoms())
    symbols = tuple(atom.GetSymbol() for atom in atoms)
    require_elements(symbols)
    require_one_molecule(len(Chem.GetMolFrags(whole)))
    if state and f"~{state}" not in (SINGLET, TRIPLET) and not has_metal(symbols):
        raise InputError(f"only a metal complex takes ~{state}")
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


def require_one_molecule(parts: int) -> None:
    if parts > 1:
        raise InputError(
            f"it holds {parts} molecules; give each its own entry (positions are in Angstrom)"
        )
