"""The reactions that the barrier estimate is fitted to, each with the terms of its rivals.

The folder holds the sets under the paths below. `textbook_barriers.csv` adds kinds of reaction
that they lack. Its enthalpies of activation are model-labelled, and good to about 20 kJ/mol.
"""

import csv
import random
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rdkit import Chem

from benchmarks.chemistry.reference_barriers import read_barriers
from network_store.units import KJ_PER_MOL, ROOM_TEMPERATURE
from simulators.quantum.guesses.conformers import distinct_conformers
from simulators.quantum.perception.fragment_states import fragmentations_of
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.electron_flow import electron_flows
from simulators.quantum.rearrangements.estimates import BarrierEstimates, FlowTerms, fitted
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph, skeleton_of
from simulators.quantum.structure import Structure

_KCAL = KJ_PER_MOL["kcal/mol"]
_RIVALS, _RIVALS_WITHIN = 80, 200.0  # for each set of reactants; kJ/mol above its lowest barrier
_LARGEST = 32  # atoms; larger reactions add time, and no new terms
_MOST_EFFORT = 190.0  # kJ/mol, in the larger molecules; a run at 270 K lists as much
_DIPOLAR_TEST_SEED, _DIPOLAR_TEST_PAIRS = 24, 20
_DIPOLAR_ENTROPY = 0.135 * ROOM_TEMPERATURE  # kJ/mol, since that set has free energies


class Known(NamedTuple):
    source: str
    label: str
    reactants: list[Structure]
    solvent: str | None
    barriers: dict[str, float]  # kJ/mol, by the skeleton of the products


class Example(NamedTuple):
    source: str
    label: str
    barriers: list[float]
    flows: list[list[FlowTerms]]  # those that lead to each barrier's products; none if unlisted
    rivals: list[FlowTerms]


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def dipolar_test_pairs(folder: Path) -> list[str]:
    """Draw the pairs that are kept out of the fit."""
    pairs = sorted({row["reactants"] for row in rows_of(folder / "larger/dipolar/reactions.csv")})
    return random.Random(_DIPOLAR_TEST_SEED).sample(pairs, _DIPOLAR_TEST_PAIRS)


def known_reactions(folder: Path) -> Iterator[Known]:
    grouped = defaultdict[tuple[str, str, str], dict[str, float]](dict)
    for source, reactants, products, solvent, barrier in _rows(folder):
        if sum(len(each.symbols) for each in _built(reactants)) <= _LARGEST and _built(products):
            own, key = grouped[source, reactants, solvent], skeleton_of(_built(products))
            own[key] = min(barrier, own.get(key, barrier))
    for (source, reactants, solvent), barriers in grouped.items():
        yield Known(source, reactants, _built(reactants), solvent or None, barriers)
    by_saddle = defaultdict(list)
    for barrier in read_barriers([folder / "barriers"]):
        by_saddle[barrier.saddle[0]].append(barrier)
    for pair in (each for each in by_saddle.values() if len(each) == 2 and each[0].kind != "ion"):
        sides = [[each.reactants[name] for name in each.counts] for each in pair]
        for each, left, right in zip(pair, sides, sides[::-1], strict=True):
            yield Known("BH9 and BH76", each.id, left, None, {skeleton_of(right): each.reference})


def _rows(folder: Path) -> Iterator[tuple[str, str, str, str, float]]:
    for row in rows_of(Path(__file__).with_name("textbook_barriers.csv")):
        yield "textbook", row["reactants"], row["products"], row["solvent"], float(row["barrier"])
    for row in rows_of(folder / "discovery/more.csv"):
        yield "RDB7", row["reactant"], row["products"], "", _KCAL * float(row["barrier_kcal"])
    for row in rows_of(folder / "larger/bh9_large/barriers.csv"):
        sides = row["reactant_smiles"], row["product_smiles"]
        yield "BH9 and BH76", *sides, "", _KCAL * float(row["barrier_kcal"])
    for row in rows_of(folder / "larger/measured/more.csv"):
        if row["mechanism"] != "decarboxylation":  # Their recorded products are in doubt.
            yield "measured", row["reactants"], row["products"], "", float(row["Ea_kj"])
    left_out = dipolar_test_pairs(folder)
    for row in rows_of(folder / "larger/dipolar/reactions.csv"):
        if row["reactants"] not in left_out:
            barrier = _KCAL * float(row["g_barrier_kcal"]) - _DIPOLAR_ENTROPY
            yield "dipolar", row["reactants"], row["products"], "water", max(barrier, 0.0)


@cache
def _built(smiles: str) -> list[Structure]:
    molecules = [Chem.AddHs(Chem.MolFromSmiles(part)) for part in smiles.split(".")]
    spins = (sum(a.GetNumRadicalElectrons() % 2 for a in each.GetAtoms()) for each in molecules)
    found = [distinct_conformers(m, n, 2) for m, n in zip(molecules, spins, strict=True)]
    return [each[0] for each in found] if all(found) else []


def example_of(known: Known) -> Example | None:
    """Return None for reactants that the explorer would refuse."""
    if not 0 < len(known.reactants) < 3:
        return None
    if any([len(each) for each in fragmentations_of(one)[:1]] != [1] for one in known.reactants):
        return None
    graph = ReactantGraph(known.reactants, bool(known.solvent))
    estimates, lowest = BarrierEstimates(graph, known.solvent, 0.0), min(known.barriers.values())
    flows = defaultdict[BondRearrangement, list[FlowTerms]](list)
    effort = max(*known.barriers.values(), 120) + 70
    for flow in electron_flows(graph.lewis, effort if len(graph.symbols) < 18 else _MOST_EFFORT):
        flows[flow.change].append(estimates.terms(flow))
    own, rivals = defaultdict(list), dict[str, FlowTerms]()

    def barrier(terms: FlowTerms) -> float:
        return terms.parts(fitted(), 0).barrier

    fits = {key: graph.test_for(key) for key in known.barriers}
    for change in sorted(flows, key=lambda each: min(map(barrier, flows[each]))):
        best = min(flows[change], key=barrier)
        is_low = len(rivals) < _RIVALS and barrier(best) < lowest + _RIVALS_WITHIN
        if key := next((key for key, test in fits.items() if test(change)), None):
            own[key] += flows[change]
        elif is_low and graph.is_worth_trying(change):
            rivals.setdefault(change.symmetry_key(graph.symbols, graph.bonds), best)
    wanted = [sorted(own[key], key=barrier)[:8] for key in known.barriers]
    return Example(
        known.source, known.label, [*known.barriers.values()], wanted, [*rivals.values()]
    )
