import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from network_store import read_network
from simulators import simulate
from tests.builders import from_constants


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_e5_keeps_an_invariant_among_traces():
    """Hairer and Wanner's values at 1e11 and 1e13 s are right only if A2 = A3 + A4 holds."""
    network = from_constants(
        {"A1": 1.76e-3},
        ("A1 -> A2 + A3", 7.89e-10),
        ("A2 + A3 -> A5", 1.13e9),
        ("A1 + A3 -> A4", 1.1e7),
        ("A4 -> A3 + A6", 1.13e3),
    )
    y = simulate(network, [1e11, 1e13], rtol=1e-8, atol=1e-30).concentrations[0]
    assert_allclose(y[:, 1:3].T, [[1.01925826e-20, 8.86123350e-23]] * 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("case", "temperature", "floor"),
    [
        *((f"stiff/{name}", 298.15, 1e-16) for name in ("rober", "pollu", "hires", "orego")),
        ("dft/grrm-isomerisation", 400, 1e-10),
        ("dft/imine-condensation/corrected", 298.15, 1e-6),
        ("dft/methyl-acetate-pyrolysis/as-published", 1000, 1e-10),
        ("dft/rh-hydroformylation-bisphosphines", 298.15, 1e-10),
        ("mechanisms/egfr_net", 298.15, 1e-2),
    ],
)
@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
def test_reference_solutions(reference_data, case, temperature, floor):
    table = rows(reference_data / case / "expected.csv")
    times = sorted({float(row["time"]) for row in table})
    network = read_network(reference_data / case)
    result = simulate(network, times, temperature, rtol=1e-8, atol=floor * 1e-8)
    got = [
        result.concentrations[
            result.members.index(row.get("ligand", "nominal")),
            times.index(float(row["time"])),
            result.species.index(row["species"]),
        ]
        for row in table
    ]
    assert_allclose(got, [float(row["value"]) for row in table], rtol=1e-4, atol=1e-4 * floor)


def test_all_six_ligands_at_default_tolerances(reference_data):
    case = reference_data / "dft/rh-hydroformylation-bisphosphines"
    network = read_network(case)
    for row in rows(case / "expected.csv"):
        result = simulate(network, [float(row["time"])])
        got = result.concentrations[result.members.index(row["ligand"]), 0]
        assert got[result.species.index(row["species"])] == pytest.approx(
            float(row["value"]), 2e-3, 1e-9
        )


def test_generated_ensembles_at_default_tolerances(reference_data):
    for case in sorted((reference_data / "generated/ensembles").iterdir()):
        table = np.loadtxt(case / "expected.csv", delimiter=",", skiprows=1).reshape(3, 15, -1)
        y = simulate(read_network(case), table[0, :, 1]).concentrations[:3]
        assert np.abs(y - table[:, :, 2:]).sum(axis=2).max() / 2 <= 1e-4, case.name
