"""Isotope effects against Kinisot, and against whole partition functions of model molecules."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy import constants as c

from agent import analyze
from network_store import InputError, build_network, read_network
from network_store.model.harmonic import HarmonicStructure, Hessians
from network_store.molecules.atom_mapping import BondedAtoms, images_of
from tests.network_store.tables import folder

T = 298.15
MASSES = {"H": 1.00782503, "C": 12.0, "N": 14.003074, "O": 15.9949146}
DEUTERIUM = 2.01410178


def springs(symbols, positions, diagonal, coupling=0.0):
    """Three atoms, with force constants for the distances 12, 13 and 23 in Hartree/Angstrom^2."""
    positions, wilson = np.array([[*each, 0.0] for each in positions]), np.zeros((3, 3, 3))
    for row, (i, j) in enumerate(combinations(range(3), 2)):
        along = (positions[i] - positions[j]) / np.linalg.norm(positions[i] - positions[j])
        wilson[row, i], wilson[row, j] = along, -along
    forces = np.diag(diagonal) + coupling * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    hessian = wilson.reshape(3, 9).T @ forces @ wilson.reshape(3, 9)
    masses = np.array([MASSES[each] for each in symbols])
    return HarmonicStructure(tuple(symbols), positions, masses, hessian, 0.0)


ON_CARBON = springs("HCN", [(-0.6, 0.9), (0, 0), (1.2, 0)], [1.2, 0.2, 3.5])
ON_NITROGEN = springs("HCN", [(1.75, 0.85), (0, 0), (1.2, 0)], [0.2, 1.7, 3.5])
SHIFT = springs("HCN", [(0.6, 1.2), (0, 0), (1.2, 0)], [0.3, 0.3, 3.0], coupling=0.45)
LOSS = springs("HCN", [(2.0, 1.2), (0, 0), (1.2, 0)], [0.08, -0.2, 3.5])


def heavy_over_light(structure, atom=0):
    """Multiply out translation, rotation and vibration, with no use of the product rule."""

    def partition_function(masses):
        arms = structure.positions - np.average(structure.positions, 0, masses)
        inertia = np.eye(3) * (masses @ (arms**2).sum(axis=1)) - arms.T * masses @ arms
        root = np.repeat(masses, 3) ** -0.5
        squares = np.linalg.eigvalsh(structure.hessian * np.outer(root, root))
        unit = c.value("Hartree energy") / c.angstrom**2 / c.atomic_mass
        u = c.hbar * np.sqrt(unit * squares[squares > 1e-8]) / (c.k * T)
        return masses.sum() ** 1.5 * np.linalg.det(inertia) ** 0.5 / np.prod(2 * np.sinh(u / 2))

    heavy = np.where(np.arange(3) == atom, DEUTERIUM, structure.masses)
    return partition_function(heavy) / partition_function(structure.masses)


def shuffled(structure, order):
    both = np.arange(structure.positions.size).reshape(-1, 3)[order].ravel()
    return replace(
        structure,
        symbols=tuple(structure.symbols[i] for i in order),
        positions=structure.positions[order],
        masses=structure.masses[order],
        hessian=structure.hessian[np.ix_(both, both)],
    )


def with_hessians(network, species, saddles):
    network.hessians = Hessians(
        *({n: lambda own=own: own for n, own in each.items()} for each in (species, saddles))
    )
    return network


def two_steps(first, second, **reading):
    network = build_network(
        [f"A = B; ts_energy = {first}", f"B -> C; ts_energy = {second}"],
        {"A": {"energy": 0, "c0": 1}, "B": {"energy": 30}, "C": {}},
        **reading,
    )
    species = {"A": ON_CARBON, "B": shuffled(ON_NITROGEN, [2, 0, 1])}
    return with_hessians(network, species, {"R1": shuffled(SHIFT, [1, 2, 0]), "R2": LOSS})


def effect(network, label, **settings):
    summary = analyze(network, "1 h", report=False, labels=[label], **settings)
    return summary["isotope_effects"][0]


@pytest.mark.parametrize(("first", "second"), [(85, 60), (60, 85), (85, 85)])
def test_each_barrier_counts_by_its_share_of_the_resistance(first, second):
    """In a steady state, 1 / k is the sum of exp(G / RT) over the transition states."""
    own = heavy_over_light(ON_CARBON) / np.array([heavy_over_light(SHIFT), heavy_over_light(LOSS)])
    expected = np.average(own, weights=np.exp(np.array([first, second]) * 1e3 / (c.R * T)))
    found = effect(two_steps(first, second), "A:1=2H")
    assert abs(own[0] / own[1] - 1) > 0.2
    assert (found["nominal"], found["competition"]["nominal"]) == approx([expected] * 2, rel=2e-3)


def test_light_and_heavy_share_their_errors():
    alone, shared = (effect(two_steps(85, top, sigma=3), "A:1=D") for top in (40, 85))
    assert alone["high"] / alone["low"] == approx(1, abs=3e-3)
    assert shared["high"] / shared["low"] > 1.15  # Either barrier may be the higher.


def test_wigner_tunnelling_multiplies_the_effect():
    def factor(mass):
        root = np.repeat([mass, *SHIFT.masses[1:]], 3) ** -0.5
        square = -np.linalg.eigvalsh(SHIFT.hessian * np.outer(root, root))[0]
        square *= c.value("Hartree energy") / c.angstrom**2 / c.atomic_mass
        return 1 + square * (c.hbar / (c.k * T)) ** 2 / 24

    plain, wigner = (
        effect(two_steps(85, 40), "A:1=2H", label_tunnelling=kind)["nominal"]
        for kind in ("none", "wigner")
    )
    assert wigner / plain == approx(factor(MASSES["H"]) / factor(DEUTERIUM), rel=1e-3)


def test_one_of_two_equal_hydrogens_gives_the_mean_of_both_paths():
    water = springs("OHH", [(0, 0), (0.76, 0.59), (-0.76, 0.59)], [1.8, 1.8, 0.4])
    breaking = springs("OHH", [(0, 0), (1.1, 0.85), (-0.76, 0.59)], [-0.3, 1.8, 0.1])
    network = build_network(["W -> P; ts_energy = 85"], {"W": {"energy": 0, "c0": 1}, "P": {}})
    found = effect(with_hessians(network, {"W": water}, {"R1": breaking}), "W:2=2H")
    paths = np.mean([heavy_over_light(breaking, atom) for atom in (1, 2)])
    assert found["nominal"] == approx(heavy_over_light(water, 1) / paths, rel=2e-3)
    assert found["atoms"] == [2, 3]


@pytest.mark.parametrize(
    ("smiles", "atom", "places"),
    [("CCO", 3, 3), ("CCO", 6, 2), ("C[C@H](O)CCl", 10, 1), ("C=CCl", 3, 1), ("C=C", 2, 4)],
)
def test_a_label_spreads_over_equivalent_places_only(smiles, atom, places):
    """Enantiotopic hydrogens are alike to an achiral world. Diastereotopic ones are not."""
    chem = pytest.importorskip("rdkit.Chem.AllChem")
    molecule = chem.AddHs(chem.MolFromSmiles(smiles))
    chem.EmbedMolecule(molecule, randomSeed=1)
    chem.MMFFOptimizeMolecule(molecule)
    symbols = tuple(each.GetSymbol() for each in molecule.GetAtoms())
    atoms = BondedAtoms.perceived(symbols, molecule.GetConformer().GetPositions())
    assert symbols[atom] == "H"
    assert len(images_of(frozenset({(atom, DEUTERIUM)}), atoms, atoms)) == places


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("A", "SPECIES:ATOMS=ISOTOPE"),
        ("A:1=99H", "no isotope 99H"),
        ("A:2=2H", "atom 2 of A is C, and not H"),
        ("A:4=2H", "only 3 atoms"),
        ("B:2=2H", "no starting material"),
    ],
)
def test_a_wrong_label_is_refused(label, message):
    with pytest.raises(InputError, match=message):
        effect(two_steps(85, 60), label)


def test_a_network_without_hessians_is_refused():
    network = build_network(["A -> B; kf = 1"], {"A": {"c0": 1}, "B": {}})
    with pytest.raises(InputError, match="A has no Hessian"):
        effect(network, "A:1=2H")


@pytest.mark.filterwarnings("ignore:.*is chiral and its reactants are not")
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_the_claisen_rearrangement_agrees_with_kinisot(reference_data, tmp_path, is_shuffled):
    network = read_network(
        folder(tmp_path, None, "reaction,ts\nclaisen_gs -> pentenal,claisen_ts") / "reactions.csv",
        temperature=393,
        concentrations={"claisen_gs": 0.1},
        energies=reference_data / "logs/claisen",
        harmonic=True,
        frequency_scale=0.961,
    )
    if is_shuffled:
        saddle = network.hessians.transition_states["R1"]()
        saddle = shuffled(saddle, np.random.default_rng(1).permutation(14))
        with_hessians(
            network, {"claisen_gs": network.hessians.species["claisen_gs"]()}, {"R1": saddle}
        )
    labels = [f"claisen_gs:{each}" for each in ("4=13C", "5=13C", "7,8=2H")]
    effects = analyze(network, "1 d", report=False, labels=labels)["isotope_effects"]
    assert [each["nominal"] for each in effects] == approx([1.0297, 1.0019, 0.9549], abs=3e-4)


def test_orca_s_printed_modes_give_a_hessian_without_net_forces(reference_data, tmp_path):
    network = read_network(
        folder(tmp_path, None, "reaction,ts\nstaggered -> turned,eclipsed") / "reactions.csv",
        concentrations={"staggered": 0.1},
        energies=reference_data / "logs/ethane-rotation-orca",
    )
    hessian = network.hessians.species["staggered"]().hessian
    assert hessian.reshape(24, 8, 3).sum(axis=1) == approx(0, abs=1e-3)
    assert hessian.max() > 1  # A C-H bond has about 1.2 Hartree/Angstrom^2.
