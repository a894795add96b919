import numpy as np
import pytest

from agent import resume_run
from agent.explorers.interface import RefinementResult
from agent.explorers.stored import StoredExplorer
from network_store import Reaction, read_network
from network_store.energies.records import EnergyRecord
from tests import peer
from tests.agent.support import journalled, paid_twice, run_here, table
from tests.builders import from_energies

THREE = ["nominal", "a", "b"]


def refined(energy):
    return RefinementResult(EnergyRecord(energy))


def branching(zero=0):
    species = {"A": (1, zero), "P": (0, zero - 100), "Q": (0, zero - 100)}
    steps = {"A = P": zero + np.array([61, 64, 61]), "A = Q": zero + 60}
    return from_energies(species, steps, THREE)


@pytest.mark.parametrize("zero", [0, np.array([0, -5e4, 3e4])])
@pytest.mark.parametrize(("by", "count"), [("structure", 1), ("reaction", 3)])
def test_only_what_is_uncertain_and_matters_is_refined(tmp_path, by, count, zero):
    scenario = table(tmp_path, branching(zero), 100)
    refinement = run_here(scenario, tmp_path / "run", analysis__refine_by=by)["refinement"]
    assert refinement["structures"][0] == "transition state R1"
    assert len(refinement["structures"]) == count
    share = peer.eyring(60) / (peer.eyring(60) + peer.eyring(62))
    assert [refinement["products"][0][end] for end in ("low", "high")] == pytest.approx(
        [share] * 2, 1e-3
    )


def test_exploration_goes_on_when_a_refined_energy_makes_a_species_matter(tmp_path, monkeypatch):
    """The final calculation all but closes the main routes, so the side route takes over."""

    def better(self, structure, species, level, previous):
        if not isinstance(structure, Reaction):
            return refined(structure.energy)
        closed = level == 2 and structure.id in ("R1", "R2")
        return refined(np.full(3, 130.0) if closed else structure.ts_energy)

    monkeypatch.setattr(StoredExplorer, "refine", better)
    monkeypatch.setattr(StoredExplorer, "levels", ("a better method", "the best"))
    species = {"A": (1, 0), "P": (0, -100), "X": (0, -50), "Z": (0, -150)}
    steps = {"A = P": [50, 53, 47], "A = Q": [50, 47, 53], "A = X": 90, "X = Z": 0}
    network = from_energies(species | {"Q": (0, -100)}, steps, THREE)
    summary = run_here(table(tmp_path, network, 1e5), tmp_path / "run")
    notices = [e["message"] for e in journalled(tmp_path / "run") if e["kind"] == "notice"]
    assert notices[0] == "with the refined energies, X must be explored"
    assert summary["status"] == "converged"
    assert summary["refinement"]["products"][0]["species"] == "Z"
    assert "Z" in read_network(tmp_path / "run/explored").species
    assert not paid_twice(tmp_path / "run")


@pytest.mark.parametrize(
    "change", [{"t_max": 1e-6}, {"tolerance": 5.0}, {"analysis.refine": False}]
)
def test_a_new_question_keeps_the_energies_that_were_paid_for(tmp_path, monkeypatch, change):
    """Each change leaves the first energies no reason to be refined."""

    def better(self, structure, species, level, previous):
        return refined(np.full(3, 20.0) if isinstance(structure, Reaction) else structure.energy)

    monkeypatch.setattr(StoredExplorer, "refine", better)
    monkeypatch.setattr(StoredExplorer, "levels", ("a better method",))
    network = from_energies({"A": (1, 0), "P": (0, -100)}, {"A = P": [90, 93, 87]}, THREE)
    run_here(table(tmp_path, network, 1e3), tmp_path / "run")
    summary = resume_run(tmp_path / "run", changes=change, workers=0).wait()
    assert summary["refinement"]["products"][0]["nominal"] == pytest.approx(1, abs=1e-3)
    assert read_network(tmp_path / "run/refined").reactions["R1"].ts_energy[0] == 20
    assert not paid_twice(tmp_path / "run")
