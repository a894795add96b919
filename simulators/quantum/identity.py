"""Recognising a molecule from its geometry.

Its name is its canonical SMILES. Mirror images share a name; other stereoisomers do not.
"""

from collections.abc import Mapping, Sequence

from rdkit import Chem
from rdkit.Chem import rdMolTransforms

from simulators.quantum.lewis import lewis_structure
from simulators.quantum.structure import Bond, Structure

TWISTED = "~trans"
"""Follows the SMILES for each trans double bond in a ring too small for SMILES to tell."""

_SMALLEST_STEREO_RING = 8
_TWISTED_FROM = 60.0  # degrees; about 5 in cis-cyclohexene, 85 in trans-cyclohexene
_BOND_TYPES = {1: Chem.BondType.SINGLE, 2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}


def labelled_graph(symbols: Sequence[str], orders: Mapping[Bond, int]) -> Chem.Mol:
    """Atoms and bonds as they are given, with no chemistry applied."""
    graph = Chem.RWMol()
    for symbol in symbols:
        atom = Chem.Atom(symbol)
        atom.SetNoImplicit(True)
        graph.AddAtom(atom)
    for (i, j), order in orders.items():
        graph.AddBond(i, j, _BOND_TYPES[order])
    graph.UpdatePropertyCache(strict=False)
    return graph.GetMol()


def perceive(structure: Structure) -> Chem.Mol | None:
    """With bond orders and stereochemistry; None if it has no Lewis structure."""
    lewis = lewis_structure(structure.symbols, structure.bonds())
    if lewis is None:
        return None
    molecule = labelled_graph(structure.symbols, lewis.orders)
    for atom, charge in lewis.charges.items():
        molecule.GetAtomWithIdx(atom).SetFormalCharge(charge)
    Chem.SanitizeMol(molecule)
    conformer = Chem.Conformer(len(structure.symbols))
    conformer.SetPositions(structure.positions.copy())
    molecule.AddConformer(conformer)
    Chem.AssignStereochemistryFrom3D(molecule)
    return molecule


def name_of(structure: Structure) -> str | None:
    """Of one molecule; None if it has no Lewis structure."""
    molecule = perceive(in_canonical_order(structure))
    if molecule is None:
        return None
    return racemic_smiles(molecule) + TWISTED * _twisted_bonds(molecule)


def names_of(structure: Structure) -> list[str]:
    """Of all molecules in it, sorted; empty if one has no Lewis structure."""
    names = [name_of(fragment) for fragment in structure.fragments()]
    return [] if None in names else sorted(filter(None, names))


def smiles_of(name: str) -> str:
    return name.replace(TWISTED, "")


def racemic_smiles(molecule: Chem.Mol) -> str:
    """The first of the two mirror images' SMILES; a lone stereocentre goes unmarked."""
    bare = Chem.MolFromSmiles(Chem.MolToSmiles(Chem.RemoveHs(molecule)))
    centres = [a for a in bare.GetAtoms() if a.GetChiralTag() != Chem.ChiralType.CHI_UNSPECIFIED]
    if len(centres) == 1:
        centres[0].SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
    one = Chem.MolToSmiles(bare)
    for atom in centres:
        atom.InvertChirality()
    return str(min(Chem.CanonSmiles(smiles) for smiles in (one, Chem.MolToSmiles(bare))))


def in_canonical_order(structure: Structure) -> Structure:
    """So that all conformers of a molecule have the same bonds between the same indices."""
    graph = labelled_graph(structure.symbols, dict.fromkeys(sorted(structure.bonds()), 1))
    Chem.FastFindRings(graph)
    ranks = list(Chem.CanonicalRankAtoms(graph, includeChirality=False))
    return structure.part(sorted(range(len(ranks)), key=lambda atom: -ranks[atom]))


def _twisted_bonds(molecule: Chem.Mol) -> int:
    twisted = set()
    for ring in molecule.GetRingInfo().AtomRings():
        for start in range(len(ring) if 3 < len(ring) < _SMALLEST_STEREO_RING else 0):
            a, b, c, d = (ring[(start + offset) % len(ring)] for offset in range(4))
            bond = molecule.GetBondBetweenAtoms(b, c)
            angle = rdMolTransforms.GetDihedralDeg(molecule.GetConformer(), a, b, c, d)
            if bond.GetBondType() == Chem.BondType.DOUBLE and abs(angle) > _TWISTED_FROM:
                twisted.add(bond.GetIdx())
    return len(twisted)
