"""Arrangements of the reactants from which a rearrangement can start, sorted by stereoisomer."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors

from network_store.units import KJ_PER_MOL
from simulators.quantum.calculations.records import CalculationResult, Task
from simulators.quantum.calculations.tasks import stored_list
from simulators.quantum.guesses.complex_poses import arranged
from simulators.quantum.guesses.conformers import FORCE_FIELD, embed, force_field_minimum
from simulators.quantum.guesses.ring_openings import twisted_openings
from simulators.quantum.perception.fragment_states import Fragmentation, molecules_of
from simulators.quantum.perception.identity import (
    isomer_name,
    labelled_graph,
    match_molecules,
    molecule_of,
    name_of,
    perceive,
)
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.structure import Bond, Structure, joined

_FEWEST, _FOR_A_PAIR, _FOR_A_ROTOR, _MOST = 10, 10, 4, 40  # arrangements, at an effort of 1
_MOST_EQUIVALENTS, _MOST_SYMMETRIES = 12, 200
_SAME_ENERGY = 0.05  # kcal/mol
_KCAL_PER_HARTREE = KJ_PER_MOL["Hartree"] / KJ_PER_MOL["kcal/mol"]


class Pose(NamedTuple):
    structure: Structure
    change: BondRearrangement  # the one asked for, or another that is equal to it by symmetry
    strain: float = 0.0  # kJ/mol above the best pose, by the force field
    isomer: str = ""  # the products that it leads to, if they have stereoisomers
    image: Sequence[int] = ()  # the symmetry that gives its change, as each atom's new number
    held: Sequence[Bond] = ()  # If any, it is a guess of the saddle point, with these distances.


def poses_for(
    graph: ReactantGraph,
    change: BondRearrangement,
    random: np.random.Generator,
    effort: float = 1.0,
) -> list[Pose]:
    """Relax random conformers with the reacting atoms held close, and return the distinct ones.

    The best pose of each stereoisomer comes first, then the second best of each, and so on.
    """
    reactants = graph.reactants
    arrange = _rigid if graph.has_metal else _relaxed
    relaxed = sorted(arrange(graph, change, random, effort), key=lambda p: p.strain)
    names = [name_of(reactant) or "" for reactant in reactants]
    distinct: list[Pose] = []
    for pose in relaxed:
        is_new = not distinct or pose.strain > distinct[-1].strain + _SAME_ENERGY
        if is_new and match_molecules(pose.structure, names):
            distinct.append(pose)
    if not distinct and len(reactants) == 1:
        distinct = [Pose(reactants[0], change)]
    if len(change.broken) == 1 and not (change.formed or graph.has_metal):
        twisted = twisted_openings(distinct[0].structure, distinct[0].change.broken[0])
        distinct[:0] = (distinct[0]._replace(structure=x, held=held) for x, held in twisted)
    seen, ranked = Counter[str](), list[tuple[int, Pose]]()
    for pose in distinct:
        isomer = "" if graph.has_metal else _isomer_of(pose, graph.outcomes(pose.change), reactants)
        strain = 4.184 * (pose.strain - distinct[0].strain)
        ranked.append((seen[isomer], pose._replace(strain=strain, isomer=isomer)))
        seen[isomer] += 1
    return [pose for _, pose in sorted(ranked, key=lambda pair: pair[0])]


def _isomer_of(
    pose: Pose, outcomes: Sequence[Fragmentation], reactants: Sequence[Structure]
) -> str:
    """Relax a pose with the force field of its products, to see which isomer it gives."""
    structure = pose.structure
    products = molecule_of(structure.symbols, outcomes[0]) if outcomes else None
    if products is None or not Chem.FindPotentialStereo(products):
        return ""
    relaxed = structure if pose.held else force_field_minimum(products, structure, ())[1]
    return isomer_name(molecules_of(relaxed, outcomes[0]), reactants)


def _rigid(
    graph: ReactantGraph,
    change: BondRearrangement,
    random: np.random.Generator,
    effort: float,
) -> Iterator[Pose]:
    changes, images = zip(*_equivalents(change, graph), strict=True)
    for strain, structure, index in arranged(
        graph.reactants, changes, round(effort * _FEWEST), random
    ):
        yield Pose(structure, changes[index], strain, image=images[index])


def _relaxed(
    graph: ReactantGraph,
    change: BondRearrangement,
    random: np.random.Generator,
    effort: float,
) -> Iterator[Pose]:
    equivalents = _equivalents(change, graph)
    compute = partial(
        _random_minima, graph.reactants, [own for own, _ in equivalents], random, effort
    )
    options = change, effort, random.bit_generator.state, [len(m.symbols) for m in graph.reactants]
    states = [(each.charge, each.unpaired) for each in graph.reactants]
    minima = stored_list(Task.POSES, joined(graph.reactants), FORCE_FIELD, compute, options, states)
    for minimum, (own, image) in zip(minima, cycle(equivalents)):
        yield Pose(minimum.structure, own, minimum.energy * _KCAL_PER_HARTREE, image=image)


def _random_minima(
    reactants: Sequence[Structure],
    changes: Sequence[BondRearrangement],
    random: np.random.Generator,
    effort: float,
) -> list[CalculationResult]:
    """Relax random conformers with the force field, for each of the `changes` in turn."""
    molecules = [each for each in map(perceive, reactants) if each is not None]
    loose = rdMolDescriptors.NumRotatableBondsOptions.NonStrict
    rotors = sum(rdMolDescriptors.CalcNumRotatableBonds(Chem.RemoveHs(m), loose) for m in molecules)
    wanted = _FEWEST + _FOR_A_PAIR * (len(reactants) - 1) + _FOR_A_ROTOR * rotors
    count = round(effort * min(wanted, _MOST))
    pools, whole = [], Chem.Mol()
    for reactant, molecule in zip(reactants, molecules, strict=True):
        pool = embed(molecule, reactant, count, int(random.integers(1, 2**20)))
        name = name_of(reactant)
        # A strained isomer may be beyond distance geometry; then its own geometry serves.
        pools.append([each for each in pool if name_of(each) == name] or [reactant])
        whole = Chem.CombineMols(whole, molecule)
    Chem.SanitizeMol(whole)
    minima = []
    for index in range(count):
        parts = [pool[index % len(pool)] for pool in pools]
        formed = changes[index % len(changes)].formed
        energy, relaxed = force_field_minimum(
            whole, _randomly_placed(parts, formed, random), formed
        )
        minima.append(CalculationResult(relaxed, energy / _KCAL_PER_HARTREE))
    return minima


def _equivalents(
    change: BondRearrangement, graph: ReactantGraph
) -> list[tuple[BondRearrangement, Sequence[int]]]:
    """List a rearrangement's symmetric images, which may differ in space, each with its map."""
    heavy = [atom for atom, symbol in enumerate(graph.symbols) if symbol != "H"]
    hydrogens = {a: [h for h in graph.lewis.neighbours[a] if h not in heavy] for a in heavy}
    place = {atom: index for index, atom in enumerate(heavy)}
    bonds = {(place[i], place[j]): 1 for i, j in graph.bonds if i in place and j in place}
    frame = labelled_graph([graph.symbols[atom] for atom in heavy], bonds)
    for atom, own in zip(frame.GetAtoms(), hydrogens.values(), strict=True):
        atom.SetIsotope(1 + len(own))  # Only atoms with as many hydrogens may match.
    found: dict[BondRearrangement, Sequence[int]] = {change: ()}
    matches = frame.GetSubstructMatches(frame, uniquify=False, maxMatches=_MOST_SYMMETRIES)
    for turn in range(2):
        for match in matches:
            new = list(range(len(graph.symbols)))
            for atom, image in zip(heavy, (heavy[index] for index in match), strict=True):
                own = hydrogens[image]
                for old, other in zip(
                    [atom, *hydrogens[atom]], [image, *own[turn:], *own[:turn]], strict=True
                ):
                    new[old] = other
            found.setdefault(change.renumbered(new), new)
    return list(islice(found.items(), _MOST_EQUIVALENTS))


def _randomly_placed(
    parts: list[Structure], formed: Sequence[Bond], random: np.random.Generator
) -> Structure:
    """Turn each further molecule at random. A racemate is also reflected."""
    if len(parts) == 1:
        return parts[0]
    whole = _randomly_placed(parts[:-1], formed, random)
    first, second = (part.moved(part.centred()) for part in (whole, parts[-1]))
    formed = [bond for bond in formed if max(bond) < len(first.symbols + second.symbols)]
    reach = sum(np.linalg.norm(part.positions, axis=1).max() for part in (first, second)) + 1.5
    tries = []
    for _ in range(8):
        turn = np.linalg.qr(random.normal(size=(3, 3)))[0] * random.choice([-1, 1], 3)
        turn *= np.sign(np.linalg.det(turn)) if second.handed else 1
        away = random.normal(size=3)
        place = second.positions @ turn + reach * away / np.linalg.norm(away)
        tries.append(joined([first, second.moved(place)]))
    return min(tries, key=lambda pair: sum(pair.distances()[bond] for bond in formed))
