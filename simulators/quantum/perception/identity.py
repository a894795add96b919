"""Recognising a molecule from its geometry.

Its name is its canonical SMILES, with a tag for what that cannot tell; that of a complex is a
formula. Stereoisomers have names of their own, but mirror images only if the structure is `handed`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rdkit import Chem, rdBase
from rdkit.Chem import rdMolTransforms

from simulators.quantum.elements import METALS
from simulators.quantum.perception.complex_names import complex_name
from simulators.quantum.perception.fragment_states import (
    Fragmentation,
    FragmentState,
    fragmentations_of,
    molecules_of,
    orders_of,
)
from simulators.quantum.perception.lewis import lewis_structure
from simulators.quantum.structure import Bond, Structure

rdBase.DisableLog("rdApp.warning")  # RDKit warns of every lone hydrogen atom.

TWISTED = "~trans"
"""This tag marks each trans double bond in a ring that is too small for stereo SMILES."""
TRIPLET = "~triplet"
"""This tag marks two unpaired electrons on one atom. Without it, a carbene is a singlet."""

_SMALLEST_STEREO_RING = 8
_TWISTED_FROM = 60.0  # degrees; about 5 in cis-cyclohexene, 85 in trans-cyclohexene
_BOND_TYPES = {
    0: Chem.BondType.DATIVE,
    1: Chem.BondType.SINGLE,
    2: Chem.BondType.DOUBLE,
    3: Chem.BondType.TRIPLE,
}


def labelled_graph(symbols: Sequence[str], orders: Mapping[Bond, int]) -> Chem.Mol:
    """Build an RDKit graph as it is given, without sanitising it or adding hydrogens."""
    graph = Chem.RWMol()
    for symbol in symbols:
        atom = Chem.Atom(symbol)
        atom.SetNoImplicit(True)
        graph.AddAtom(atom)
    for (i, j), order in orders.items():
        ends = (j, i) if not order and symbols[i] in METALS else (i, j)
        graph.AddBond(*ends, _BOND_TYPES[order])
    graph.UpdatePropertyCache(strict=False)
    return graph.GetMol()


def bonds_of(molecule: Chem.Mol) -> frozenset[Bond]:
    ends = ((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in molecule.GetBonds())
    return frozenset((min(pair), max(pair)) for pair in ends)


def molecule_of(symbols: Sequence[str], fragments: Fragmentation) -> Chem.Mol | None:
    """Build the fragments' Lewis structures. Return None if RDKit does not accept them."""
    molecule = labelled_graph(symbols, orders_of(fragments))
    for each in fragments:
        for index, state in zip(each.atoms, each.lewis.states, strict=True):
            molecule.GetAtomWithIdx(index).SetFormalCharge(state.charge)
            molecule.GetAtomWithIdx(index).SetNumRadicalElectrons(state.unpaired)
    return _sanitised(molecule)


def read_smiles(smiles: str, keeps_hydrogens: bool = False) -> Chem.Mol | None:
    """Parse SMILES as RDKit does, but let aluminium accept dative bonds."""
    options = Chem.SmilesParserParams()
    options.removeHs = not keeps_hydrogens and "Al" not in smiles
    options.sanitize = "Al" not in smiles
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles, options)
    return molecule if molecule is None or options.sanitize else _sanitised(molecule)


def _sanitised(molecule: Chem.Mol) -> Chem.Mol | None:
    """RDKit counts a dative bond against aluminium's valence, so scandium stands in for it."""
    aluminium = [atom for atom in molecule.GetAtoms() if atom.GetSymbol() == "Al"]
    for atom in aluminium:
        atom.SetAtomicNum(21)
    with rdBase.BlockLogs():
        failed = Chem.SanitizeMol(molecule, catchErrors=True)
    for atom in aluminium:
        atom.SetAtomicNum(13)
    return None if failed else molecule


def perceive(structure: Structure) -> Chem.Mol | None:
    """Assign bond orders and stereochemistry. Return None if there is no Lewis structure."""
    symbols, state = structure.symbols, (structure.charge, structure.unpaired)
    if not (lewis := lewis_structure(symbols, structure.bonds(), *state)):
        return None
    molecule = molecule_of(symbols, (FragmentState([*range(len(symbols))], *state, lewis),))
    if molecule is None:
        return None
    conformer = Chem.Conformer(len(structure.symbols))
    conformer.SetPositions(structure.positions.copy())
    molecule.AddConformer(conformer)
    Chem.AssignStereochemistryFrom3D(molecule)
    for atom in molecule.GetAtoms() if structure.is_complex else ():
        if atom.GetSymbol() in METALS:
            atom.SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)  # RDKit's are not canonical.
    return molecule


def name_of(structure: Structure) -> str | None:
    """Return the name of one molecule, or None if it has no Lewis structure."""
    molecule = perceive(ordered := in_canonical_order(structure))
    if molecule is None:
        return None
    if structure.is_complex:
        return complex_name(ordered, molecule)
    centres = sum(bool(atom.GetNumRadicalElectrons()) for atom in molecule.GetAtoms())
    spin = TRIPLET * (structure.unpaired == 2 and centres < 2)
    smiles = handed_smiles(molecule) if structure.handed else racemic_smiles(molecule)
    return smiles + TWISTED * _twisted_bonds(molecule) + spin


def names_of(molecules: Iterable[Structure]) -> list[str]:
    return sorted(name_of(each) or "" for each in molecules)


def is_chiral(*sides: Sequence[Structure]) -> bool:
    """Tell whether the mirror image of some molecules, or of a reaction's sides, is another."""
    if not any(each.handed for side in sides for each in side):
        return False
    mirrored = sorted(names_of(map(Structure.mirrored, side)) for side in sides)
    return mirrored != sorted(map(names_of, sides))


def mirror_names(reactants: Sequence[Structure], relays: Sequence[Structure] = ()) -> list[str]:
    """Name the mirror images of chiral reactants, unless a chiral relay tells the hands apart."""
    if not is_chiral(reactants) or is_chiral(relays):
        return []
    return [name_of(each.mirrored()) or "" for each in reactants]


def isomer_name(products: Sequence[Structure], reactants: Sequence[Structure]) -> str:
    """Name the products. Achiral reactants give both hands alike, so then one name serves both."""
    hands = [products]
    if products[0].handed and not is_chiral(reactants):
        hands.append([each.mirrored() for each in products])
    texts = ((as_smiles(m) if m.is_complex else name_of(m) or "" for m in hand) for hand in hands)
    return min(" + ".join(sorted(each)) for each in texts)


def as_smiles(structure: Structure) -> str:
    """A complex is written with dative bonds, and without the arrangement around its metal."""
    if structure.is_complex and (molecule := perceive(in_canonical_order(structure))):
        return str(Chem.MolToSmiles(Chem.RemoveHs(molecule, sanitize=False)))
    return smiles_of(name_of(structure) or "")


def possible_molecules(structure: Structure) -> Iterator[dict[Structure, str]]:
    """Yield each set of named molecules that the structure can be, the most usual first."""
    for fragments in fragmentations_of(structure):
        named = {each: name_of(each) or "" for each in molecules_of(structure, fragments)}
        if all(named.values()):
            yield named


def match_molecules(structure: Structure, names: Sequence[str]) -> list[Structure] | None:
    """Return the structure's molecules if they can have these names, and otherwise None."""
    matching = (m for m in possible_molecules(structure) if sorted(m.values()) == sorted(names))
    return next(map(list, matching), None)


def smiles_of(name: str) -> str:
    return name.replace(TWISTED, "").replace(TRIPLET, "")


def imine_nitrogens(structure: Structure) -> list[int]:
    """Return the nitrogen atoms whose slow inversion gives another species."""
    molecule = None if structure.is_complex else perceive(structure)
    return sorted({atom.GetIdx() for atom, _ in _imines(molecule)}) if molecule else []


def racemic_name(name: str) -> str:
    return racemic_smiles(Chem.MolFromSmiles(smiles_of(name))) + name.removeprefix(smiles_of(name))


def without_imine_stereo(name: str) -> str:
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles_of(name)))
    for _, bond in _imines(molecule):
        bond.SetStereo(Chem.BondStereo.STEREONONE)
    for bond in molecule.GetBonds():
        bond.SetBondDir(Chem.BondDir.NONE)
    return racemic_smiles(molecule) + name.removeprefix(smiles_of(name))


def _imines(molecule: Chem.Mol) -> list[tuple[Chem.Atom, Chem.Bond]]:
    bent = (a for a in molecule.GetAtoms() if a.GetSymbol() == "N" and a.GetDegree() == 2)
    return [(atom, bond) for atom in bent for bond in atom.GetBonds() if bond.GetStereo()]


def unpaired_in(name: str) -> int:
    atoms = Chem.MolFromSmiles(smiles_of(name)).GetAtoms()
    return 2 if TRIPLET in name else sum(atom.GetNumRadicalElectrons() % 2 for atom in atoms)


def handed_smiles(molecule: Chem.Mol) -> str:
    return str(Chem.CanonSmiles(Chem.MolToSmiles(Chem.RemoveHs(molecule))))


def racemic_smiles(molecule: Chem.Mol) -> str:
    """Return the lesser of the two enantiomers' SMILES. A lone stereocentre goes unmarked."""
    bare = Chem.MolFromSmiles(Chem.MolToSmiles(Chem.RemoveHs(molecule)))
    centres = [a for a in bare.GetAtoms() if a.GetChiralTag() != Chem.ChiralType.CHI_UNSPECIFIED]
    if len(centres) == 1:
        centres[0].SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
    one = Chem.MolToSmiles(bare)
    for atom in centres:
        atom.InvertChirality()
    return str(min(Chem.CanonSmiles(smiles) for smiles in (one, Chem.MolToSmiles(bare))))


def in_canonical_order(structure: Structure) -> Structure:
    """Sort the atoms, so that all conformers of a molecule have bonds between the same indices."""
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
