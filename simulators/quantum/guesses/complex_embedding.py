"""Geometries of a metal complex from its SMILES, by distance geometry around ideal polyhedra."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
from rdkit import Chem, DistanceGeometry, rdBase
from rdkit.Chem import rdDistGeom

from network_store.model.network import Floats
from network_store.sampling import labelled_generator
from simulators.quantum.guesses.conformers import blank_structure, embed
from simulators.quantum.perception.coordination import POLYHEDRA, metals_in, sites_of
from simulators.quantum.perception.identity import bonds_of
from simulators.quantum.structure import Structure

_ANGLES = {1: 125.0, 2: 122.0}  # degrees from the metal to a donor's neighbours, by their number
_TETRAHEDRAL, _LINEAR = 112.0, 180.0
_CLOSER = 0.7  # times RDKit's least distance between molecules, for atoms of two ligands
_BOND, _BEND, _BETWEEN_SITES, _OF_A_PI_LIGAND = 0.03, 0.12, 0.2, 1.0  # tolerances in Angstrom


def embed_complex(molecule: Chem.Mol, count: int) -> Iterator[Structure]:
    """Yield up to `count` geometries. Unless the SMILES says which, they are of random isomers."""
    blank = blank_structure(molecule)
    if any(molecule.GetAtomWithIdx(metal).GetChiralTag() for metal in metals_in(blank.symbols)):
        yield from embed(molecule, blank, count, seed=1)
        return
    ligands, random = _without_metal_bonds(molecule), labelled_generator("complex")
    for seed in range(1, count + 1):
        bounds = _bounds(molecule, ligands, blank, random)
        if DistanceGeometry.DoTriangleSmoothing(bounds):
            recipe: Any = rdDistGeom.KDG()
            recipe.SetBoundsMat(bounds)
            recipe.randomSeed, recipe.maxIterations = seed, 20
            recipe.embedFragmentsSeparately, recipe.useRandomCoords = False, True
            with rdBase.BlockLogs():
                if rdDistGeom.EmbedMolecule(ligands, recipe) >= 0:
                    yield blank.moved(ligands.GetConformer().GetPositions())


def _without_metal_bonds(molecule: Chem.Mol) -> Chem.Mol:
    ligands, metals = Chem.RWMol(molecule), metals_in([a.GetSymbol() for a in molecule.GetAtoms()])
    for atom in ligands.GetAtoms():
        atom.SetNoImplicit(True)
    for bond in bonds_of(molecule):
        if not set(bond).isdisjoint(metals):
            ligands.RemoveBond(*bond)
    ligands.UpdatePropertyCache(strict=False)
    Chem.GetSymmSSSR(ligands)
    return ligands.GetMol()


def _bounds(
    molecule: Chem.Mol, ligands: Chem.Mol, blank: Structure, random: np.random.Generator
) -> Floats:
    """Return RDKit's matrix, which has the upper bounds above its diagonal."""
    with rdBase.BlockLogs():
        bounds: Floats = rdDistGeom.GetMoleculeBoundsMatrix(ligands)
    are_apart = Chem.GetDistanceMatrix(ligands) > len(bounds)
    bounds[np.tril(are_apart)] *= _CLOSER
    lengths = blank.covalent_distances()

    def hold(one: int, other: int, distance: float, tolerance: float) -> None:
        low, high = sorted((one, other))
        bounds[low, high], bounds[high, low] = distance + tolerance, distance - tolerance

    for metal in metals_in(blank.symbols):
        sites = sites_of(metal, blank.symbols, bonds_of(molecule))
        for donor in (atom for site in sites for atom in site):
            hold(metal, donor, lengths[metal, donor], _BOND)
        for (donor,) in (site for site in sites if len(site) == 1):
            bonds = ligands.GetAtomWithIdx(donor).GetBonds()
            angle = _ANGLES.get(len(bonds), _TETRAHEDRAL)
            is_sp = len(bonds) == 1 and (
                bonds[0].GetBondTypeAsDouble() > 2 or blank.symbols[donor] == "C"
            )
            for other in (bond.GetOtherAtomIdx(donor) for bond in bonds):
                sides = lengths[metal, donor], bounds[min(donor, other), max(donor, other)]
                hold(
                    metal,
                    other,
                    _third_side(*sides, np.cos(np.radians(_LINEAR if is_sp else angle))),
                    _BEND,
                )
        if not (shapes := POLYHEDRA.get(len(sites))):
            continue
        vertices = random.permutation(shapes[random.integers(len(shapes))])
        for (one, u), (other, v) in combinations(zip(sites, vertices, strict=True), 2):
            tolerance = _BETWEEN_SITES + _OF_A_PI_LIGAND * (len(one + other) > 2)
            for i, j in product(one, other):
                if are_apart[i, j]:
                    hold(i, j, _third_side(lengths[metal, i], lengths[metal, j], u @ v), tolerance)
    return bounds


def _third_side(one: float, other: float, cosine: float) -> float:
    return float(np.sqrt(one**2 + other**2 - 2 * one * other * cosine))
