"""Molecular formulas as chemists write them."""

from collections import Counter

from network_store.errors import InputError
from network_store.model.network import Species
from network_store.molecules.xyz import composition, read_state

_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_RAISED = str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")
_WITHOUT_CARBON = ("B", "Si", "P", "N", "H", "S", "I", "Br", "Cl", "O", "F")  # as in NH3 and HCl


def formula_of(species: Species) -> str | None:
    """Return the formula from the geometry, or else from the SMILES if RDKit is installed."""
    if not species.geometry:
        return _from_smiles(species.smiles) if species.smiles else None
    try:
        state = read_state(species.geometry.splitlines()[1])
        return format_formula(composition(species.geometry), state.charge, state.multiplicity == 2)
    except InputError:
        return None


def format_formula(atoms: Counter[str], charge: int = 0, is_radical: bool = False) -> str:
    """Write a formula with subscripts, in Hill order if it has carbon."""
    first = ("C", "H") if "C" in atoms else ("H",) * ("O" in atoms) + _WITHOUT_CARBON
    others = len(first) if "C" in atoms else -1  # the metal of a salt leads
    order = sorted(atoms, key=lambda each: (first.index(each) if each in first else others, each))
    text = "".join(symbol + (str(atoms[symbol]) if atoms[symbol] > 1 else "") for symbol in order)
    sign = f"{abs(charge) if abs(charge) > 1 else ''}{'+' if charge > 0 else '-'}" if charge else ""
    return text.translate(_LOWERED) + "•" * is_radical + sign.translate(_RAISED)


def _from_smiles(smiles: str) -> str | None:
    try:
        from rdkit import Chem, rdBase
    except ImportError:
        return None
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles)
    if molecule is None:
        return None
    atoms = list(Chem.AddHs(molecule).GetAtoms())
    is_radical = sum(atom.GetNumRadicalElectrons() for atom in atoms) == 1
    counts = Counter(atom.GetSymbol() for atom in atoms)
    return format_formula(counts, Chem.GetFormalCharge(molecule), is_radical)
