"""The name of a metal complex, such as [RhH(CO)4] or cis-[PtCl2(NH3)2].

It is a formula of ligands. Where that cannot tell two stereoisomers apart, a digest follows it.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import networkx as nx
import numpy as np
from rdkit import Chem, rdBase

from simulators.quantum.elements import METALS
from simulators.quantum.perception.coordination import (
    Arrangement,
    arrangement_of,
    ligand_graph,
    metals_in,
    sites_of,
)
from simulators.quantum.structure import Structure

SPIN_STATES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet")
_ABBREVIATIONS = {  # The donor atoms are mapped.
    "[C-:1]#[O+]": "CO", "[C:1]#N": "CN", "[N:1]=O": "NO", "[OH2:1]": "H2O", "[OH:1]": "OH",
    "[NH3:1]": "NH3", "[NH2:1]": "NH2", "[NH:1]": "NH",
    "[PH3:1]": "PH3", "[CH3:1]": "Me", "[CH2:1]C": "Et",
    "[c:1]1ccccc1": "Ph", "[O:1]C": "OMe", "[O:1]C(C)=O": "OAc", "[N:1]#CC": "MeCN",
    "[n:1]1ccccc1": "py", "[O:1]1CCCC1": "thf", "[P:1](C)(C)C": "PMe3", "[N:1]#N": "N2",
    "[P:1](c1ccccc1)(c1ccccc1)c1ccccc1": "PPh3", "[H:1][H:1]": "eta2-H2", "[H:1]C": "CH4",
    "[CH2:1]=[CH2:1]": "C2H4", "[CH:1]#[CH:1]": "C2H2", "[CH2:1][CH:1]=[CH2:1]": "allyl",
    "[CH:1]1[CH:1]=[CH:1][CH:1]=[CH:1]1": "Cp", "[CH:1]=O": "CHO", "[C:1](=O)C": "COMe",
    "C[C:1]1[C:1](C)=[C:1](C)[C:1](C)=[C:1]1C": "Cp*", "[C:1](=O)CC": "COEt",
}  # fmt: skip
_SMALLEST_STEREO_RING = 8
_SPINNING_RING = 5  # donor atoms, from which a pi ligand's faces are not told apart


def complex_name(structure: Structure, molecule: Chem.Mol) -> str:
    """`molecule` is its Lewis structure, with the same order of atoms."""
    hands = [structure, structure.mirrored()]
    keys = [_stereo_key(each, molecule) for each in hands]
    if not structure.handed and keys[1] < keys[0]:
        structure, keys = hands[1], keys[::-1]
    metals, bonds = metals_in(structure.symbols), structure.bonds()
    parts = [*nx.connected_components(ligand_graph(structure.symbols, bonds))]
    texts = [_ligand(sorted(atoms), structure, molecule) for atoms in parts]
    by_atom = {atom: text for atoms, text in zip(parts, texts, strict=True) for atom in atoms}
    trans = arrangement_of(metals[0], structure).trans if len(metals) == 1 else []
    is_simple = len(trans) * 2 == len(parts)
    pairs = [sorted(by_atom[site[0]] for site in pair) for pair in trans] if is_simple else []
    prefix, ligands = _arranged(texts, pairs)
    centre = _counted(structure.symbols[atom] for atom in metals)
    charge = f"{abs(structure.charge) if abs(structure.charge) > 1 else ''}"
    charge += "+" if structure.charge > 0 else "-" * (structure.charge < 0)
    name = f"{prefix}[{centre}{_counted(ligands)}]{charge}"
    is_ambiguous = (
        any(mark in keys[0] for mark in "@/\\")
        or (structure.handed and keys[0] != keys[1])
        or (trans and not is_simple)
        or len(metals) > 1
    )
    name += f"~{hashlib.sha256(keys[0].encode()).hexdigest()[:4]}" * bool(is_ambiguous)
    return name + f"~{SPIN_STATES[structure.unpaired]}" * (structure.unpaired > 1)


def _arranged(ligands: list[str], trans: list[list[str]]) -> tuple[str, list[str]]:
    """Say which ligands are trans, with a prefix or else by joining each pair with a bar."""
    counts = Counter(ligands).most_common()
    if not trans or counts[0][1] >= len(ligands) - 1:
        return "", ligands
    if len(counts) > 2:
        return "", ["|".join(pair) for pair in trans]
    is_opposite = [counts[1][0]] * 2 in trans
    return (("fac-", "mer-") if counts[1][1] == 3 else ("cis-", "trans-"))[is_opposite], ligands


def _counted(parts: Iterable[str]) -> str:
    """Write single atoms first, as in H2Cl(CO)3."""
    counts = Counter(
        p if _is_an_element(p) or (p[0] + p[-1] == "{}" and "|" not in p) else f"({p})"
        for p in parts
    )
    order = sorted(counts, key=lambda part: (not part.isalpha(), part))
    return "".join(f"{part}{counts[part] if counts[part] > 1 else ''}" for part in order)


def _is_an_element(text: str) -> bool:
    return text in METALS or text in ("H", "B", "C", "N", "O", "F", "P", "S", "Cl", "Br", "I", "Si")


def _ligand(atoms: Sequence[int], structure: Structure, molecule: Chem.Mol) -> str:
    """Return an abbreviation, or else SMILES in braces with the donor atoms in brackets."""
    if len(atoms) == 1:
        return structure.symbols[atoms[0]]
    ligand = Chem.RWMol(molecule)
    ligand.GetConformer().SetPositions(structure.positions.copy())
    for atom in map(ligand.GetAtomWithIdx, atoms):
        atom.SetAtomMapNum(int(any(each.GetSymbol() in METALS for each in atom.GetNeighbors())))
    for index in sorted(set(range(len(structure.symbols))) - set(atoms), reverse=True):
        ligand.RemoveAtom(index)
    ligand.UpdatePropertyCache(strict=False)
    Chem.FastFindRings(ligand)
    Chem.AssignStereochemistryFrom3D(ligand)
    smiles = _canonical(Chem.MolToSmiles(ligand))
    return _abbreviations().get(smiles) or "{" + smiles.replace(":1]", "]") + "}"


@cache
def _abbreviations() -> dict[str, str]:
    return {_canonical(smiles): short for smiles, short in _ABBREVIATIONS.items()}


@cache
def _canonical(smiles: str) -> str:
    """Start from a donor atom, and leave out the hydrogens that are no donors."""
    options = Chem.RemoveHsParameters()
    options.removeMapped = False
    with rdBase.BlockLogs():
        ligand = Chem.RemoveHs(Chem.MolFromSmiles(smiles, sanitize=False), options, sanitize=False)
        Chem.SanitizeMol(ligand, catchErrors=True)
    Chem.AssignStereochemistry(ligand, cleanIt=True, force=True)
    ranks = Chem.CanonicalRankAtoms(ligand)
    donors = [atom.GetIdx() for atom in ligand.GetAtoms() if atom.GetAtomMapNum()]
    return str(Chem.MolToSmiles(ligand, rootedAtAtom=min(donors, key=ranks.__getitem__)))


def _stereo_key(structure: Structure, molecule: Chem.Mol) -> str:
    """Return a canonical text of the bond graph with all its stereochemistry.

    The donor atoms are labelled by their vertex of the polyhedron, in the rotation that gives the
    least text. Bond orders are left out, so that resonance forms agree.
    """
    graph, metals = _stereo_graph(structure, molecule), metals_in(structure.symbols)
    shape = arrangement_of(metals[0], structure) if len(metals) == 1 else Arrangement([], [])
    texts = []
    for order in shape.orders or [[]]:
        labelled = Chem.Mol(graph)
        for vertex, site in enumerate(order, 1):
            for atom in site:
                labelled.GetAtomWithIdx(atom).SetIsotope(vertex)
        Chem.AssignStereochemistry(labelled, cleanIt=True, force=True)
        texts.append(str(Chem.MolToSmiles(labelled)))
    return f"{min(texts)} {len(shape.trans)}"


def _stereo_graph(structure: Structure, molecule: Chem.Mol) -> Chem.Mol:
    symbols, bonds, x = structure.symbols, structure.bonds(), structure.positions
    sites = [site for metal in metals_in(symbols) for site in sites_of(metal, symbols, bonds)]
    haptic = {atom for site in sites if len(site) > 1 for atom in site}
    spinning = {atom for site in sites if len(site) >= _SPINNING_RING for atom in site}
    cycles = nx.simple_cycles(nx.Graph(sorted(bonds)), _SMALLEST_STEREO_RING - 1)
    rings = [set(cycle) for cycle in cycles]
    graph = Chem.RWMol()
    for symbol in symbols:
        graph.GetAtomWithIdx(graph.AddAtom(Chem.Atom(symbol))).SetNoImplicit(True)
    for i, j in sorted(bonds):
        is_rigid = molecule.GetBondBetweenAtoms(i, j).GetBondType() == Chem.BondType.DOUBLE
        is_rigid &= {symbols[i], symbols[j]} <= {"C", "N"} and not {i, j} <= haptic
        is_rigid &= not any({i, j} <= ring for ring in rings)
        graph.AddBond(i, j, Chem.BondType.DOUBLE if is_rigid else Chem.BondType.SINGLE)
    graph.UpdatePropertyCache(strict=False)
    Chem.FastFindRings(graph)
    conformer = Chem.Conformer(len(symbols))
    conformer.SetPositions(x.copy())
    Chem.SetDoubleBondNeighborDirections(graph, conformer)
    for atom in graph.GetAtoms():
        index = atom.GetIdx()
        near = [bond.GetOtherAtomIdx(index) for bond in atom.GetBonds()]
        if len(near) == 4 and symbols[index] not in METALS and index not in spinning:
            is_clockwise = np.linalg.det(x[near[1:]] - x[near[0]]) > 0
            tags = Chem.ChiralType.CHI_TETRAHEDRAL_CCW, Chem.ChiralType.CHI_TETRAHEDRAL_CW
            atom.SetChiralTag(tags[int(is_clockwise)])
    return graph.GetMol()
