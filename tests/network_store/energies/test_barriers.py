import csv

import numpy as np
from pytest import approx

from simulators import simulate
from tests.network_store.tables import barriers, errors, folder, quietly, warned


def test_consistent_barriers_come_back_exactly(tmp_path):
    folder(
        tmp_path, None, "reaction,forward,reverse\nA + B = C,50,60\nC = D,40,45\nD = A + B,80,65\n"
    )
    network = quietly(tmp_path, concentrations={"C": 1.0})
    found = [barriers(network, id)[:, 0] for id in network.reactions]
    assert np.array(found) == approx(np.array([[50, 60], [40, 45], [80, 65]]), abs=1e-9)


def test_an_open_cycle_is_named_and_shared_out(tmp_path):
    table = "reaction,forward,reverse\nA = B,50,50\nC = X,70,75\nB = C,50,50\nC = A,56,50\n"
    network, warning = warned(folder(tmp_path, None, table))
    assert "rows 2, 4, 5: the cycle A = B; B = C; C = A does not close, by 6 kJ/mol" in warning
    assert barriers(network, "R1")[:, 0] == approx([49, 51])
    assert barriers(network, "R2")[:, 0] == approx([70, 75])


def test_given_energies_are_held(tmp_path):
    network, warning = warned(
        folder(tmp_path, reactions="reaction,forward,reverse\nA = B,50,52.5\n")
    )
    assert "miss the species' energies by 4 kJ/mol" in warning
    assert network.species["B"].energy[0] == 1.5


def test_a_forward_barrier_alone_needs_energies(tmp_path):
    table = "reaction,barrier (kcal/mol)\nA + B = C,10\n"
    assert "reverse barrier" in errors(folder(tmp_path, None, table))
    assert barriers(warned(folder(tmp_path, reactions=table))[0])[:, 0] == approx([41.84, 63.59])


def test_published_hydroformylation_times(reference_data):
    case = reference_data / "dft" / "rh-hydroformylation-pme3"
    times = np.linspace(1.5, 6, 2000) * 3600
    start = {"I1_0L": 5e-4, "CO": 0.05, "H2": 0.05, "ete": 0.05}
    for row in csv.DictReader((case / "published-conversion.csv").read_text().splitlines()):
        network, warning = warned(
            case / "original" / "reaction_df_350K.csv",
            concentrations=start | {"PMe3": float(row["c0_PMe3"])},
        )
        assert "read as kcal/mol" in warning and "taken as 350 K" in warning
        result = simulate(network, times, rtol=1e-7)
        product = result.concentrations[0, :, result.species.index("prod")]
        hours = np.interp(0.0495, product, times) / 3600
        assert hours == approx(float(row["hours_to_99_percent"]), rel=0.01)
