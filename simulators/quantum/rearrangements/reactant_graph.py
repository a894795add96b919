"""The bond graph of one or two reactants, and what a rearrangement would make of it."""

from collections import Counter
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache, cached_property

from rdkit import Chem

from simulators.quantum.elements import has_metal
from simulators.quantum.perception.fragment_states import (
    Fragmentation,
    FragmentState,
    cost_of,
    fragmentations,
    fragmentations_of,
    orders_of,
)
from simulators.quantum.perception.identity import bonds_of, imine_nitrogens, molecule_of, perceive
from simulators.quantum.perception.lewis import TERMINAL_CARBANION
from simulators.quantum.rearrangements.bond_changes import (
    BondRearrangement,
    bond_counts,
    ligand_skeletons,
    skeleton,
)
from simulators.quantum.rearrangements.lewis_graph import LewisGraph
from simulators.quantum.structure import Bond, Structure, joined

# These limit how much the products' Lewis structures may cost above the reactants'.
_CARBENE_OR_YLIDE = 25
_ION_PAIR = 20  # This rules out a carbanion beside a carbocation.
_SAME_KIND = 8  # from one radical or ion to another
_AT_A_METAL, _ALIKE = 35, 8  # The second is above the best state of the same products.
# These classify a single atom by its cost.
_HYPERVALENT = 2  # A neutral P or S with an expanded octet costs no more, and counts as usual.
_YLIDE_CENTRE = 11  # A carbanion, an oxonium ion or a carbene costs this or more.
_CARBENE_CENTRE = 15  # On C, Si or N, this or more is a carbene, a nitrene or a cation like them.
_LONGEST_TEXT = 1000  # characters, as the protocol allows
_BASES = {"N", "O", "F", "P", "S", "Cl", "Br", "I"}


class EnergyProfile(Enum):
    """The shape of the energy profile that is expected along a rearrangement."""

    BARRIER = auto()
    MAYBE_BARRIERLESS = auto()  # a reactive molecule meets another
    BARRIERLESS = auto()  # radicals or opposite ions pair up, or an acid meets a base


class ReactantGraph:
    def __init__(self, reactants: Sequence[Structure], solvated: bool):
        self.whole = whole = joined(reactants)
        self.is_solvated, self.has_metal, self.reactants = solvated, whole.is_complex, reactants
        self.symbols, self._charge, self._unpaired = whole.symbols, whole.charge, whole.unpaired
        self.bonds: frozenset[Bond] = frozenset()
        fragments: list[FragmentState] = []
        for each in reactants:
            first = sum(len(fragment.atoms) for fragment in fragments)
            self.bonds |= {(i + first, j + first) for i, j in each.bonds()}
            ((own,),) = fragmentations_of(each)
            fragments.append(own._replace(atoms=[atom + first for atom in own.atoms]))
        self._before: Fragmentation = tuple(fragments)
        alone = len(reactants) == 1 and "N" in self.symbols
        self.can_invert = alone and bool(imine_nitrogens(whole))

    @cached_property
    def lewis(self) -> LewisGraph:
        return LewisGraph(self.whole, self._before)

    @cached_property
    def orders(self) -> dict[Bond, int]:
        return orders_of(self._before)

    @cached_property
    def _stereocentres(self) -> set[int]:
        """These are the atoms whose inversion gives another species, if enantiomers are apart."""
        molecules = map(perceive, self.reactants if self.whole.handed else ())
        atoms = (atom for each in molecules if each is not None for atom in each.GetAtoms())
        return {index for index, atom in enumerate(atoms) if atom.GetChiralTag()}

    @cached_property
    def _skeleton(self) -> str:
        return skeleton(self.symbols, self.bonds)

    def is_worth_trying(self, change: BondRearrangement) -> bool:
        """Tell whether the rearrangement gives other molecules, and plausible ones."""
        plausible = self.outcomes(change) or self.opens_a_ring(change)
        inverts = bool(change.transfer and change.transfer[1] in self._stereocentres)
        return bool(plausible) and (inverts or self.skeleton_after(change) != self._skeleton)

    def skeleton_after(self, change: BondRearrangement) -> str:
        return skeleton(self.symbols, change.applied(self.bonds))

    def test_for(self, products: str) -> Callable[[BondRearrangement], bool]:
        """Return a quick test of whether a rearrangement gives the skeleton of the `products`."""
        molecule = Chem.MolFromSmiles(products, sanitize=False)
        symbols = [atom.GetSymbol() for atom in molecule.GetAtoms()]
        if self.has_metal:
            wanted = ligand_skeletons(symbols, bonds_of(molecule))
            return lambda change: (
                ligand_skeletons(self.symbols, change.applied(self.bonds)) == wanted
            )
        before, after = (
            bond_counts(self.symbols, self.bonds),
            bond_counts(symbols, bonds_of(molecule)),
        )

        @cache
        def fits(change: BondRearrangement) -> bool:
            broken, formed = (bond_counts(self.symbols, bonds) for bonds in change)
            return before + formed == after + broken and self.skeleton_after(change) == products

        return fits

    def leads_to(self, change: BondRearrangement, products: Sequence[Structure]) -> bool:
        """Tell whether the rearrangement gives these products, by their connectivity alone."""
        return _fragments(self.symbols, change.applied(self.bonds)) == fragments_of(products)

    def outcomes(self, change: BondRearrangement) -> list[Fragmentation]:
        """Return the charge and spin states of the products that are worth a search."""
        bonds = change.applied(self.bonds)
        found = fragmentations(self.symbols, bonds, self._charge, self._unpaired)
        if self.has_metal:
            found = [after for after in found if self._is_plausible_at_a_metal(change, after)]
            return [each for each in found if cost_of(each) <= cost_of(found[0]) + _ALIKE]
        return [after for after in found if self._is_plausible(change, after)]

    def products_of(self, change: BondRearrangement) -> str:
        """Write the products that it aims at for people, without their stereochemistry."""
        molecules = (molecule_of(self.symbols, each) for each in self.outcomes(change)[:1])
        bare = (Chem.RemoveHs(m, sanitize=not self.has_metal) for m in molecules if m is not None)
        smiles = map(Chem.MolToSmiles, bare)
        return str(next(smiles, "")).replace(".", " + ")[:_LONGEST_TEXT]

    def opens_a_ring(self, change: BondRearrangement) -> bool:
        """Tell whether the rearrangement opens a ring of a closed shell to a diradical."""
        if change.formed or len(change.broken) != 1 or len(self._before) > 1 or self._unpaired:
            return False
        if self.has_metal or any(all(map(self._is_stable, s)) for s in self.outcomes(change)):
            return False  # It is electrocyclic.
        triplets = fragmentations(self.symbols, change.applied(self.bonds), self._charge, 2)
        return any(len(each) == 1 for each in triplets)

    def profile(self, change: BondRearrangement, after: Fragmentation) -> EnergyProfile:
        if self.has_metal:
            if 2 not in (len(self._before), len(after)):
                return EnergyProfile.BARRIER
            bonds = change.broken + change.formed
            binds = not all(change) and all(has_metal(self.symbols[a] for a in b) for b in bonds)
            return EnergyProfile.BARRIERLESS if binds else EnergyProfile.MAYBE_BARRIERLESS
        ends = (self._before, change), (after, change.reverse())
        if any(self._is_barrierless(*end) for end in ends):
            return EnergyProfile.BARRIERLESS
        changes = len(change.broken) + len(change.formed)
        for side, _ in ends:
            carbene = any(_is_carbene_like(each, self.symbols) for each in side)
            carbene |= "B" in self.symbols  # A borane has an empty orbital too.
            reactive = any(each.charge or each.unpaired for each in side)
            if len(side) == 2 and changes <= (3 if carbene else 2 if reactive else 0):
                return EnergyProfile.MAYBE_BARRIERLESS
        return EnergyProfile.BARRIER

    @property
    def is_ordinary(self) -> bool:
        return not self.has_metal and all(map(self._is_stable, self._before))

    def _is_stable(self, fragment: FragmentState) -> bool:
        """Tell whether it is a neutral closed shell, and no carbene or zwitterion."""
        if fragment.charge or fragment.unpaired or _is_carbene_like(fragment, self.symbols):
            return False
        return not _has_charges_apart(fragment, self.symbols, solvated=False)

    def is_activated(self, change: BondRearrangement) -> bool:
        """Tell whether ordinary molecules must cross a barrier, and give no radical or ion."""
        outcomes = self.outcomes(change)
        if len(self._before) == 1 and not all(
            self._is_stable(s) for each in outcomes for s in each
        ):
            return False
        profiles = {self.profile(change, after) for after in outcomes}
        return self.is_ordinary and profiles <= {EnergyProfile.BARRIER}

    def _is_barrierless(self, side: Fragmentation, change: BondRearrangement) -> bool:
        if len(side) != 2:
            return False
        one, other = side
        if not change.broken and len(change.formed) == 1:
            return bool(one.unpaired and other.unpaired) or one.charge * other.charge < 0
        if not change.transfer or self.symbols[change.transfer[1]] != "H":
            return False
        holders = {self.symbols[atom] for atom in change.transfer[::2]}
        is_proton = bool(one.charge or other.charge) and not (one.unpaired or other.unpaired)
        return one.unpaired == other.unpaired == 1 or (is_proton and holders <= _BASES)

    def _totals(self, after: Fragmentation) -> tuple[list[int], list[int]]:
        """Count the unpaired electrons and the charges, each before and after."""
        sides = self._before, after
        unpaired = [sum(each.unpaired for each in side) for side in sides]
        return unpaired, [sum(abs(each.charge) for each in side) for side in sides]

    def _is_plausible_at_a_metal(self, change: BondRearrangement, after: Fragmentation) -> bool:
        unpaired, charges = self._totals(after)
        if unpaired[1] > unpaired[0] and (change.formed or charges[1] > charges[0]):
            return False
        return (self.is_solvated or charges[1] <= charges[0]) and self._costs(after, _AT_A_METAL)

    def _is_plausible(self, change: BondRearrangement, after: Fragmentation) -> bool:
        before, size = self._before, (len(change.broken), len(change.formed))
        unpaired, charges = self._totals(after)
        if unpaired[1] > unpaired[0]:
            return size == (1, 0) and charges[1] <= charges[0]
        if charges[1] > charges[0]:
            return self.is_solvated and size in ((1, 0), (1, 1)) and self._costs(after, _ION_PAIR)
        if [each.unpaired for each in before] == [1, 1]:  # A restricted search cannot start there.
            return self._is_barrierless(before, change) and all(
                self._is_stable(each) for each in after
            )
        is_closed = not (unpaired[0] or charges[0])
        # A nitro or an azido group that only looks on must not bar a reaction.
        if is_closed and self._is_no_worse(after):
            return True
        if unpaired[0] or charges[0]:
            if all(map(self._is_stable, after)):
                return True
            return sum(size) <= 3 and self._costs(after, _SAME_KIND) and self._is_compact(after)
        simple = size[1] <= 1 and size[0] <= 2 and (len(before) == 1 or sum(size) <= 2)
        affordable = self._costs(after, _CARBENE_OR_YLIDE, on_top=False)
        return simple and affordable and self._is_compact(after)

    def _is_no_worse(self, after: Fragmentation) -> bool:
        """Tell whether the products have no unusual atoms beyond those of the reactants."""
        old, new = (
            Counter(atom for each in side for atom in _unusual_atoms(each, self.symbols))
            for side in (self._before, after)
        )
        return new <= old and self._is_compact(after)

    def _costs(self, after: Fragmentation, most: int, on_top: bool = True) -> bool:
        """Tell whether the products cost at most `most` more than the reactants.

        Unless `on_top` is set, the cost of a carbene or an ylide among the reactants is left out.
        """
        kept = (s.lewis.cost for s in self._before if on_top or not _is_carbene_or_ylide(s))
        return cost_of(after) <= sum(kept) + most

    def _is_compact(self, after: Fragmentation) -> bool:
        return not any(_has_charges_apart(each, self.symbols, self.is_solvated) for each in after)


def skeleton_of(molecules: Sequence[Structure]) -> str:
    return ".".join(sorted(skeleton(each.symbols, each.bonds()) for each in molecules))


def fragments_of(molecules: Sequence[Structure]) -> list[str]:
    """Return the skeletons that remain if every bond to a metal is cut."""
    return sorted(part for each in molecules for part in _fragments(each.symbols, each.bonds()))


def _fragments(symbols: Sequence[str], bonds: frozenset[Bond]) -> list[str]:
    return sorted(".".join(ligand_skeletons(symbols, bonds)).split("."))


def is_diradical(structure: Structure, solvated: bool) -> bool:
    """Detect a singlet diradical: its best Lewis structure, if any, has separated charges."""
    if structure.is_complex:
        return False
    found = fragmentations_of(structure)
    return not found or any(_has_charges_apart(s, structure.symbols, solvated) for s in found[0])


def _has_charges_apart(fragment: FragmentState, symbols: Sequence[str], solvated: bool) -> bool:
    """Opposite charges are apart unless they are neighbours, or on heteroatoms in a solvent."""
    plus, minus = (
        {i for i, state in enumerate(fragment.lewis.states) if state.charge * sign > 0}
        for sign in (1, -1)
    )
    near = {atom for bond in fragment.lewis.orders if plus & set(bond) for atom in bond}
    on_heteroatoms = {symbols[fragment.atoms[atom]] for atom in plus | minus} <= _BASES
    is_apart = bool(plus) and len(minus - near) > max(-fragment.charge, 0)
    return is_apart and not (solvated and on_heteroatoms)


def _is_carbene_like(fragment: FragmentState, symbols: Sequence[str]) -> bool:
    atoms = zip(fragment.atoms, fragment.lewis.states, strict=True)
    return any(symbols[i] in ("C", "Si", "N") and s.cost >= _CARBENE_CENTRE for i, s in atoms)


def _unusual_atoms(fragment: FragmentState, symbols: Sequence[str]) -> list[tuple[str, int]]:
    """List the elements and charges of atoms without their usual valence.

    Those of an N-oxide, and of a group like CO, count as usual.
    """
    states = fragment.lewis.states
    own = [
        (symbols[atom], state.charge) for atom, state in zip(fragment.atoms, states, strict=True)
    ]
    usual = {index for index, state in enumerate(states) if state.cost <= _HYPERVALENT}
    for bond in fragment.lewis.orders:
        is_oxide = sorted(own[atom] for atom in bond) == [("N", 1), ("O", -1)]
        is_paired = sum(states[atom].charge for atom in bond) == 0
        if is_paired and (is_oxide or TERMINAL_CARBANION in (states[atom] for atom in bond)):
            usual.update(bond)
    return [each for index, each in enumerate(own) if index not in usual]


def _is_carbene_or_ylide(fragment: FragmentState) -> bool:
    states = fragment.lewis.states
    return sum(state.cost >= _YLIDE_CENTRE for state in states) > states.count(TERMINAL_CARBANION)
