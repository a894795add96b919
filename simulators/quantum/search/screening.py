"""A look at the products' energy, which costs a tenth of a search and often spares it."""

from rdkit import Chem

from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.calculations.tasks import surface_energy
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.guesses.conformers import distinct_conformers
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.identity import bonds_of, molecule_of
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.estimates import MarcusBarrier
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.search.minima import rough_minimum

_CONFORMERS = 4
_TOLERANCE, _STEPS = 4e-3, 25
_MARGIN = 40.0  # kJ/mol, for the level's error, the zero-point energy and a poor conformer
_IF_UNSTABLE = 50.0  # kJ/mol. The products may still exist in another conformation.


def revised_barrier(
    estimate: MarcusBarrier, graph: ReactantGraph, change: BondRearrangement, level: Level
) -> float:
    """Estimate the barrier again, with the products' energy at this level in place of their dH."""
    outcomes = [] if graph.has_metal else graph.outcomes(change)
    products = molecule_of(graph.symbols, outcomes[0]) if outcomes and any(change) else None
    if products is None or any(each.charge or each.unpaired for each in outcomes[0]):
        return estimate.barrier  # The level's energies of ions and radicals are no better.
    if len(outcomes[0]) > len(graph.reactants):
        return estimate.barrier  # xTB binds too strongly, and would put a fragmentation off.
    try:
        heat = -sum(surface_energy(each, level) for each in graph.reactants)
        for molecule in Chem.GetMolFrags(products, asMols=True):
            if not (starts := distinct_conformers(molecule, 0, _CONFORMERS)):
                return estimate.barrier
            end = rough_minimum(starts[0], level, _TOLERANCE, _STEPS)
            if end.structure.bonds() != bonds_of(molecule):
                return estimate.barrier + _IF_UNSTABLE
            heat += end.energy
    except CalculationError:
        return estimate.barrier
    return estimate._replace(heat=HARTREE * heat - _MARGIN).barrier
