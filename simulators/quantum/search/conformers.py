"""Starting geometries from distance geometry and a force field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdDistGeom, rdForceFieldHelpers

from simulators.quantum.perception.identity import bonds_of, match_molecules, name_of, perceive
from simulators.quantum.structure import Bond, Structure, joined

_CANDIDATES = 10
_APPROACH = 1.1  # Angstrom beyond the covalent distance, for atoms that are to bond
_PULL = 100.0  # kcal/(mol Angstrom^2)


def embed(molecule: Chem.Mol, unpaired: int, count: int, seed: int) -> list[Structure]:
    """Return up to `count` random conformers, in the molecule's order of atoms."""
    molecule = Chem.Mol(molecule)
    recipe: Any = rdDistGeom.ETKDGv3()
    recipe.randomSeed, recipe.maxIterations = seed, 20
    # Torsion preferences would rule out s-cis and gauche forms, which are often the reactive ones.
    recipe.useExpTorsionAnglePrefs = False
    with rdBase.BlockLogs():
        rdDistGeom.EmbedMultipleConfs(molecule, count, recipe)
    symbols = tuple(atom.GetSymbol() for atom in molecule.GetAtoms())
    state = Chem.GetFormalCharge(molecule), unpaired
    return [Structure(symbols, each.GetPositions(), *state) for each in molecule.GetConformers()]


def distinct_conformers(molecule: Chem.Mol, unpaired: int, count: int) -> list[Structure]:
    """Return distinct minima of the force field, the lowest first."""
    by_energy: dict[float, Structure] = {}
    for conformer in embed(molecule, unpaired, count, seed=1):
        energy, relaxed = _relax(molecule, conformer, ())
        if relaxed.bonds() == bonds_of(molecule):
            by_energy.setdefault(round(energy, 2), relaxed)
    return [by_energy[energy] for energy in sorted(by_energy)]


def reactive_complex(
    reactants: Sequence[Structure], formed: Sequence[Bond], random: np.random.Generator
) -> Structure | None:
    """Return the best of several random arrangements that bring the reacting atoms close."""
    molecules = [perceive(reactant) for reactant in reactants]
    names = [name_of(reactant) or "" for reactant in reactants]
    pools, whole = [], Chem.Mol()
    for reactant, molecule, name in zip(reactants, molecules, names, strict=True):
        assert molecule is not None
        pool = embed(molecule, reactant.unpaired, _CANDIDATES, int(random.integers(1, 2**20)))
        # A strained isomer may be beyond distance geometry; then its own geometry serves.
        pools.append([each for each in pool if name_of(each) == name] or [reactant])
        whole = Chem.CombineMols(whole, molecule)
    Chem.SanitizeMol(whole)
    candidates = []
    for index in range(_CANDIDATES):
        parts = [pool[index % len(pool)] for pool in pools]
        candidates.append(_relax(whole, _randomly_placed(parts, formed, random), formed))
    candidates.sort(key=lambda candidate: candidate[0])
    intact = (each for _, each in candidates if match_molecules(each, names))
    return next(intact, reactants[0] if len(reactants) == 1 else None)


def _randomly_placed(
    parts: list[Structure], formed: Sequence[Bond], random: np.random.Generator
) -> Structure:
    """Rotate and reflect the second molecule at random, since it stands for both enantiomers."""
    if len(parts) == 1:
        return parts[0]
    first, second = (part.moved(part.centred()) for part in parts)
    reach = sum(np.linalg.norm(part.positions, axis=1).max() for part in (first, second)) + 1.5
    tries = []
    for _ in range(8):
        turn = np.linalg.qr(random.normal(size=(3, 3)))[0] * random.choice([-1, 1], 3)
        away = random.normal(size=3)
        place = second.positions @ turn + reach * away / np.linalg.norm(away)
        tries.append(joined([first, second.moved(place)]))
    return min(tries, key=lambda pair: sum(pair.distances()[bond] for bond in formed))


def _relax(molecule: Chem.Mol, start: Structure, close: Sequence[Bond]) -> tuple[float, Structure]:
    molecule = Chem.Mol(molecule)
    molecule.RemoveAllConformers()
    conformer = Chem.Conformer(len(start.symbols))
    conformer.SetPositions(start.positions.copy())
    molecule.AddConformer(conformer)
    if len(start.symbols) == 1:
        return 0.0, start
    field = _force_field(molecule)
    for i, j in close:
        field.AddDistanceConstraint(i, j, 0.0, start.covalent_distances()[i, j] + _APPROACH, _PULL)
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
