"""The reactions that a user names, as SMILES with or without atom maps."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, permutations, repeat
from typing import NamedTuple

from rdkit import Chem
from rdkit.Chem.rdEnumerateStereoisomers import StereoisomerEnumerator

from network_store.errors import InputError
from simulators.quantum.elements import has_metal, require_elements
from simulators.quantum.perception.identity import (
    bonds_of,
    handed_smiles,
    labelled_graph,
    racemic_smiles,
    read_smiles,
)
from simulators.quantum.rearrangements.bond_changes import (
    BondRearrangement,
    bond_of,
    ligand_skeletons,
    skeleton,
)
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph

_MOST_ISOMERS, _MOST_PAIRINGS = 64, 6


class RequestedReaction(NamedTuple):
    reactants: list[str]  # SMILES without atom maps
    products: list[str]
    mapped: tuple[Chem.Mol, Chem.Mol]  # both sides as they were written, with all hydrogens
    relays: list[str]  # further molecules on both sides, which are in none of the above

    @property
    def symbols(self) -> tuple[str, ...]:
        relays = (Chem.AddHs(Chem.MolFromSmiles(each)) for each in self.relays)
        return tuple(symbol for each in (self.mapped[0], *relays) for symbol in _symbols(each))

    @property
    def product_skeleton(self) -> str:
        return _skeleton(self.mapped[1])


def read_reaction(given: str) -> RequestedReaction:
    """A reaction of three molecules is turned round, since only one or two can be searched.

    If both sides have more, the molecules that they share are taken to relay a proton.
    """
    try:
        sides, relays = _sides(given), list[str]()
        left, right = (Counter(_molecules(side)) for side in sides)
        if min(left.total(), right.total()) > 2 and left != right:
            relays = sorted((left & right).elements())
            sides = _sides(">>".join(".".join(s.elements()) for s in (left - right, right - left)))
        sides.sort(key=lambda side: len(Chem.GetMolFrags(side)) > 2)
        if len(Chem.GetMolFrags(sides[0])) > 2:
            raise InputError("both sides have more than two molecules that change")
        reactants, products = map(_molecules, sides)
        if sorted(reactants) == sorted(products):
            raise InputError("its sides are the same")
    except InputError as error:
        raise InputError(f"reaction '{given:.200}': {error}") from None
    return RequestedReaction(reactants, products, (sides[0], sides[1]), relays)


def _sides(given: str) -> list[Chem.Mol]:
    texts = "".join(given.split()).split(">>")
    if len(texts) != 2 or not all(texts) or ">" in "".join(texts).replace("->", ""):
        raise InputError(
            "it should be SMILES such as 'C=CC=C.C=C>>C1=CCCCC1', with any catalyst on both sides, "
            "or the name of a file that ends in .xyz"
        )
    sides = []
    for text in texts:
        side = read_smiles(text, keeps_hydrogens=True) if text.isascii() else None  # for their maps
        if side is None:
            raise InputError(f"'{text:.100}' is no valid SMILES")
        sides.append(Chem.AddHs(side))
        require_elements(_symbols(sides[-1]))
        if any(atom.GetIsotope() for atom in side.GetAtoms()):
            raise InputError("isotopes are not told apart")
    left, right = (Counter(_symbols(side)) for side in sides)
    if left != right:
        gaps = (f"{right[s] - left[s]:+d} {s}" for s in sorted(left | right) if left[s] != right[s])
        raise InputError(f"it does not balance; the products have {', '.join(gaps)}")
    if len({Chem.GetFormalCharge(side) for side in sides}) > 1:
        raise InputError("its charges do not balance")
    maps = [
        sorted((a.GetAtomMapNum(), a.GetSymbol()) for a in side.GetAtoms() if a.GetAtomMapNum())
        for side in sides
    ]
    if maps[0] != maps[1] or len(dict(maps[0])) < len(maps[0]):
        raise InputError("each atom map should stand once on each side, on the same element")
    return sides


def matches(species: str, smiles: str, is_exact: bool = False) -> bool:
    """Tell whether the SMILES of a `species` is this molecule, and a stereoisomer that it allows.

    Unless it `is_exact`, the mirror image counts too. A complex need only have the same ligands.
    """
    own, wanted = (Chem.AddHs(read_smiles(each)) for each in (species, smiles))
    if Chem.GetFormalCharge(own) != Chem.GetFormalCharge(wanted):
        return False
    if has_metal(_symbols(own)):
        one, other = (ligand_skeletons(_symbols(each), bonds_of(each)) for each in (own, wanted))
        return one == other
    if _skeleton(own) != _skeleton(wanted):
        return False
    if len({Chem.MolToSmiles(each, isomericSmiles=False) for each in (own, wanted)}) > 1:
        return True  # They are resonance forms, whose stereochemistry cannot be compared.
    if not any(mark in smiles for mark in "@/\\"):
        return True
    isomers = islice(iter(StereoisomerEnumerator(wanted).next, None), _MOST_ISOMERS)
    written = handed_smiles if is_exact else racemic_smiles
    return written(own) in map(written, isomers)


def all_match(species: Sequence[str], wanted: Sequence[str], is_exact: bool) -> bool:
    orders = set(permutations(species)) if len(species) == len(wanted) else set()
    return any(all(map(matches, order, wanted, repeat(is_exact))) for order in orders)


def mapped_changes(reaction: RequestedReaction, graph: ReactantGraph) -> list[BondRearrangement]:
    """List the rearrangements that the atom maps allow. Every atom but hydrogen needs a map.

    There are none if the maps leave open how two reactants meet, as when a proton is relayed.
    """
    left, right = reaction.mapped
    heavy = (atom for atom in left.GetAtoms() if atom.GetAtomicNum() > 1)
    if not all(atom.GetAtomMapNum() for atom in heavy):
        return []
    own = labelled_graph(graph.symbols, dict.fromkeys(graph.bonds, 1))
    new = own.GetSubstructMatch(labelled_graph(_symbols(left), dict.fromkeys(bonds_of(left), 1)))
    changes = (
        BondRearrangement.between(
            bonds_of(left), frozenset(bond_of(old[i], old[j]) for i, j in bonds_of(right))
        )
        for old in _correspondences(left, right)
    )
    found, border = (each.renumbered(new) for each in changes), graph.lewis.border
    return [
        c for c in found if any(c) and (not border or any(i < border <= j for i, j in c.formed))
    ]


def _correspondences(left: Chem.Mol, right: Chem.Mol) -> Iterator[dict[int, int]]:
    """Map the products' atoms to the reactants'. A hydrogen without a map stays if it can."""
    by_map = {a.GetAtomMapNum(): a.GetIdx() for a in left.GetAtoms() if a.GetAtomMapNum()}
    old = {a.GetIdx(): by_map[a.GetAtomMapNum()] for a in right.GetAtoms() if a.GetAtomMapNum()}
    free = [a.GetIdx() for a in left.GetAtoms() if not a.GetAtomMapNum()]
    moved = []
    for atom in (each for each in right.GetAtoms() if not each.GetAtomMapNum()):
        holders = (old[n.GetIdx()] for n in atom.GetNeighbors() if n.GetAtomMapNum())
        staying = [h for holder in holders for h in free if left.GetBondBetweenAtoms(h, holder)]
        if staying:
            old[atom.GetIdx()] = staying[0]
            free.remove(staying[0])
        else:
            moved.append(atom.GetIdx())
    for order in islice(permutations(free), _MOST_PAIRINGS):
        yield old | dict(zip(moved, order, strict=True))


def _symbols(molecule: Chem.Mol) -> list[str]:
    return [atom.GetSymbol() for atom in molecule.GetAtoms()]


def _skeleton(molecule: Chem.Mol) -> str:
    return skeleton(_symbols(molecule), bonds_of(molecule))


def _molecules(side: Chem.Mol) -> list[str]:
    return [*map(_unmapped, Chem.GetMolFrags(side, asMols=True, sanitizeFrags=False))]


def _unmapped(molecule: Chem.Mol) -> str:
    bare = Chem.Mol(molecule)
    for atom in bare.GetAtoms():
        atom.SetAtomMapNum(0)
    return str(Chem.MolToSmiles(read_smiles(Chem.MolToSmiles(Chem.RemoveHs(bare, sanitize=False)))))
