import numpy as np
import pytest
from pytest import approx

from tests.network_store.tables import barriers, content, errors, folder, quietly


def test_one_flag_gives_an_ensemble_and_yields_to_the_column(tmp_path):
    folder(tmp_path, "species,c0,energy,sigma\nA,1,0,0\nB,1,1.5,\nC,0,-20,1\n")
    network = quietly(tmp_path, sigma=4.0, members=2001)
    spreads = [species.energy[1:].std() for species in network.species.values()]
    assert spreads == approx([0, 4, 1], rel=0.06)
    assert network.reactions["R1"].ts_energy[1:].std() == approx(4, rel=0.06)
    assert barriers(network)[0, 0] == 59
    assert content(network) == content(quietly(tmp_path, sigma=4.0, members=2001))
    assert len(quietly(tmp_path, sigma=4.0).members) == 25


def test_shared_and_barrierless_transition_states_follow_in_each_member(tmp_path):
    folder(
        tmp_path,
        "species,c0,energy\nA,1,0\nB,0,0\nC,0,0\nTS,,50\n",
        "reaction,ts\nA = B,TS\nA = C,TS\nB = C,barrierless\n",
    )
    network = quietly(tmp_path, sigma=2.0, barrierless=8.0)
    first, second, _ = (reaction.ts_energy for reaction in network.reactions.values())
    assert (first == second).all() and first.std() > 1
    assert barriers(network, "R3").min(axis=0) == approx(8.0)


def test_covariance(tmp_path):
    folder(tmp_path, covariance="(kcal/mol)^2;C;R1\nR1;-1,5;4\nC;1;-1,5\n")
    network = quietly(tmp_path, members=4001)
    drawn = np.cov(network.species["C"].energy[1:], network.reactions["R1"].ts_energy[1:])
    assert drawn / 4.184**2 == approx(np.array([[1, -1.5], [-1.5, 4]]), rel=0.07)
    assert network.species["A"].energy.std() == 0


def test_errors_that_cancel_leave_the_barrier_alone(tmp_path):
    (tmp_path / "errors.txt").write_text(",C,R1\nC,9,9\nR1,9,9\n")
    network = quietly(folder(tmp_path), covariance=tmp_path / "errors.txt")
    assert barriers(network)[1] == approx(80.75)
    assert barriers(network)[0].std() > 1


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (",A,B\nA,1,2\nB,2,1\n", "eigenvalue -1"),
        (",A,B\nA,1,0.5\nB,0,1\n", "not symmetric"),
        (",A,B\nA,1,0\n", "see 'B'"),
        (",R11\nR11,1\n", "did you mean 'R1'"),
        (",A\nA,x\n", "row 2"),
    ],
)
def test_bad_covariance(tmp_path, table, cause):
    assert cause in errors(folder(tmp_path, covariance=table))


def test_sigma_needs_energies(tmp_path):
    assert "has none" in errors(folder(tmp_path, reactions="reaction,kf\nA -> B,1\n"), sigma=2.0)
