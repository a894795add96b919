"""Starting geometries from distance geometry and a force field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdDistGeom, rdForceFieldHelpers

from simulators.quantum.calculations.records import CalculationResult, Task
from simulators.quantum.calculations.tasks import stored_list
from simulators.quantum.perception.identity import bonds_of
from simulators.quantum.structure import Bond, Structure

APPROACH = 1.1  # Angstrom beyond the covalent distance, for atoms that are to bond
_PULL = 100.0  # kcal/(mol Angstrom^2)


class _ForceField:
    def identity(self) -> str:
        return "MMFF94 or UFF"

    def version(self) -> str:
        return f"RDKit {rdBase.rdkitVersion}"


FORCE_FIELD = _ForceField()


def blank_structure(molecule: Chem.Mol, unpaired: int = 0, handed: bool = False) -> Structure:
    """Return its atoms, charge and spin, with no positions yet."""
    symbols = tuple(atom.GetSymbol() for atom in molecule.GetAtoms())
    charge = Chem.GetFormalCharge(molecule)
    return Structure(symbols, np.zeros((len(symbols), 3)), charge, unpaired, handed)


def embed(molecule: Chem.Mol, like: Structure, count: int, seed: int) -> list[Structure]:
    """Return up to `count` random conformers, which differ from `like` in their positions alone."""
    molecule = Chem.Mol(molecule)
    recipe: Any = rdDistGeom.ETKDGv3()
    recipe.randomSeed, recipe.maxIterations = seed, 20
    # Torsion preferences would rule out s-cis and gauche forms, which are often the reactive ones.
    recipe.useExpTorsionAnglePrefs = False
    with rdBase.BlockLogs():
        rdDistGeom.EmbedMultipleConfs(molecule, count, recipe)
    return [like.moved(each.GetPositions()) for each in molecule.GetConformers()]


def distinct_conformers(molecule: Chem.Mol, unpaired: int, count: int) -> list[Structure]:
    """Return distinct minima of the force field, the lowest first."""
    blank = blank_structure(molecule, unpaired)

    def compute() -> list[CalculationResult]:
        by_energy: dict[float, Structure] = {}
        for conformer in embed(molecule, blank, count, seed=1):
            energy, relaxed = force_field_minimum(molecule, conformer, ())
            if relaxed.bonds() == bonds_of(molecule):
                by_energy.setdefault(round(energy, 2), relaxed)
        return [CalculationResult(by_energy[energy]) for energy in sorted(by_energy)]

    graph = molecule.ToBinary().hex()
    found = stored_list(Task.CONFORMERS, blank, FORCE_FIELD, compute, graph, count)
    return [each.structure for each in found]


def force_field_minimum(
    molecule: Chem.Mol, start: Structure, close: Sequence[Bond]
) -> tuple[float, Structure]:
    """Return the energy in kcal/mol and the structure, with the `close` atoms held together."""
    molecule = Chem.Mol(molecule)
    molecule.RemoveAllConformers()
    conformer = Chem.Conformer(len(start.symbols))
    conformer.SetPositions(start.positions.copy())
    molecule.AddConformer(conformer)
    if len(start.symbols) == 1:
        return 0.0, start
    field = _force_field(molecule)
    for i, j in close:
        field.AddDistanceConstraint(i, j, 0.0, start.covalent_distances()[i, j] + APPROACH, _PULL)
    field.Initialize()
    field.Minimize(maxIts=500)
    return field.CalcEnergy(), start.moved(np.array(field.Positions()))


def _force_field(molecule: Chem.Mol) -> Any:
    helpers: Any = rdForceFieldHelpers
    with rdBase.BlockLogs():  # RDKit logs every atom that it has no type for.
        # MMFF takes a radical or a carbene for whatever else has as many bonds.
        usual = not any(atom.GetNumRadicalElectrons() for atom in molecule.GetAtoms())
        if usual and (parameters := helpers.MMFFGetMoleculeProperties(molecule)):
            parameters.SetMMFFEleTerm(not any(a.GetFormalCharge() for a in molecule.GetAtoms()))
            return helpers.MMFFGetMoleculeForceField(
                molecule, parameters, ignoreInterfragInteractions=False
            )
        return helpers.UFFGetMoleculeForceField(molecule, ignoreInterfragInteractions=False)
