import shutil
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from agent import analyze, resume_run
from agent.runs.folder import RunFolder
from agent.runs.journal import Replay
from agent.runs.upgrading import wrong_refinements
from agent.scenario.examples import find_example
from network_store import InputError, read_network
from network_store.formats.geometries import read_geometries
from network_store.journal.frames import read_frames
from network_store.molecules.xyz import imaginary_mode_in, parse_xyz
from tests.agent.support import command, outcome, paid_twice, run_here

HCN = {
    "t_max": 1e-6,
    "temperature": 1500.0,
    "explorer": {
        "kind": "quantum",
        "reactants": {"[C-]#[NH+]": 1.0},
        "max_atoms": 3,
        "max_barrier": 300.0,
        "seeds": 2,
        "dft": {"functional": "pbe", "basis": "6-31g", "sigma": 13.0},
    },
}


@pytest.fixture(scope="module")
def hcn_run(tmp_path_factory):
    for name in ("tblite", "rdkit", "pyscf"):
        pytest.importorskip(name)
    folder = tmp_path_factory.mktemp("hcn") / "run"
    return folder, run_here(HCN, folder)


def barrier(folder):
    network = read_network(folder)
    (step,) = (r for r in network.reactions.values() if len(r.species) == 2)
    return step.ts_energy - network.species["C#N"].energy


def test_workers_that_run_ahead_and_lend_their_cores_change_no_digit(hcn_run, tmp_path):
    (tmp_path / "hcn.toml").write_text(tomli_w.dumps(HCN))
    command("run", tmp_path / "hcn.toml", "--out", tmp_path / "run", "--workers", 2)
    assert outcome(tmp_path / "run") == outcome(hcn_run[0])


def test_a_step_found_from_two_sides_is_one_step(hcn_run):
    folder, summary = hcn_run
    assert summary["status"] == "converged" and not summary["verification"]["unverified"]
    assert summary["members"] == 25 and barrier(folder / "explored").size == 25
    assert not any("xTB" in warning for warning in summary["warnings"])
    assert summary["settings"]["exploration"]["ranking"] == "concentration"
    network = read_network(folder / "explored")
    read_geometries(network, folder / "explored")
    assert network.temperature == 1500.0
    assert any("xTB" in note for note in network.notes)
    saddles = [step for step in network.reactions.values() if len(step.species) == 2]
    assert all(each.geometry for each in (*network.species.values(), *saddles))
    # The hydrogen swings round the CN group, at about 1200i per cm by coupled cluster.
    mode, symbols = imaginary_mode_in(saddles[0].geometry), parse_xyz(saddles[0].geometry)[0]
    assert 1000 < mode.wavenumber < 1600
    assert np.linalg.norm(mode.displacements[symbols.index("H")]) > 0.9


def test_dft_narrows_the_ensemble_and_leaves_some(hcn_run):
    folder, summary = hcn_run
    assert summary["refinement"]["method"].startswith("pbe/6-31g")
    assert 5 < barrier(folder / "refined").std() < barrier(folder / "explored").std() / 2


def test_a_stored_network_can_be_refined_later(hcn_run, tmp_path):
    refiner = {"kind": "quantum", "dft": HCN["explorer"]["dft"]}
    explorer = {"kind": "table", "network": str(hcn_run[0] / "explored"), "refiner": refiner}
    summary = run_here({"t_max": HCN["t_max"], "explorer": explorer}, tmp_path)
    assert summary["refinement"]
    assert barrier(tmp_path / "refined") == pytest.approx(barrier(hcn_run[0] / "refined"), abs=0.01)


def test_a_third_level_can_be_added_to_a_finished_run_but_not_changed(hcn_run, tmp_path):
    """PySCF, called directly on the relaxed geometries, gives the change of the barrier."""
    from pyscf import M

    def electronic_barrier(functional):
        blocks = [
            (folder / "supporting" / f"{n}.xyz").read_text()
            for n in ("transition_states", "species")
        ]
        lines = [block.splitlines() for block in blocks]
        start = next(i for i, line in enumerate(lines[1]) if 'name="C#N"' in line)
        atoms = ("\n".join(each) for each in (lines[0][2:5], lines[1][start + 1 : start + 4]))
        top, bottom = (
            M(atom=a, basis="6-31g", verbose=0).RKS(xc=functional).kernel() for a in atoms
        )
        return 2625.49964 * (top - bottom)

    def resume(method):
        level = {"program": "pyscf", "method": method, "basis": "6-31g", "sigma": 5.0}
        return resume_run(folder, changes={"explorer.single_points": [level]}, workers=0).wait()

    folder = shutil.copytree(hcn_run[0], tmp_path / "run")
    levels = resume("pbe0")["refinement"]["levels"]
    assert [len(each["structures"]) for each in levels[1:]] == [3, 3] and not paid_twice(folder)
    change = barrier(folder / "refined")[0] - barrier(hcn_run[0] / "refined")[0]
    assert change == pytest.approx(electronic_barrier("pbe0") - electronic_barrier("pbe"), abs=0.2)
    assert ",level 3," in (folder / "supporting/energies.csv").read_text()
    with pytest.raises(InputError, match=r"changing explorer\.single_points"):
        resume("b3lyp")


def test_a_run_cannot_go_on_in_another_solvent(hcn_run):
    with pytest.raises(InputError, match=r"changing explorer\.solvent"):
        resume_run(hcn_run[0], changes={"explorer.solvent": "water"}, workers=0)
    assert not paid_twice(hcn_run[0])


def cut_sample(folder, last, sample="quantum-v1", count=1):
    """Each sample is a whole run. It is cut after the first events of a kind."""
    journal = Path(__file__).parents[1] / "samples" / sample / "journal"
    frames = list(read_frames(journal))
    libraries = f"tblite {version('tblite')}, RDKit {version('rdkit')}"
    if libraries not in frames[0].content()[0]["fingerprint"]:
        pytest.skip("the sample belongs to other versions of tblite and RDKit")
    ends = [frame.end for frame in frames if frame.content()[0]["kind"] == last]
    (folder / "journal").write_bytes(journal.read_bytes()[: ends[count - 1]])


@pytest.mark.parametrize(("last", "count"), [("trial_finished", 1), ("refined", 2), ("refined", 5)])
def test_a_quantum_run_of_format_version_2_goes_on(hcn_run, tmp_path, last, count):
    cut_sample(tmp_path, last, "quantum-v2", count)
    assert resume_run(tmp_path, workers=0).wait()["status"] == "converged"
    assert not paid_twice(tmp_path)
    assert barrier(tmp_path / "refined") == pytest.approx(barrier(hcn_run[0] / "refined"), abs=0.1)


@pytest.mark.parametrize("last", ["trial_finished", "refined"])
def test_a_quantum_run_of_format_version_1_goes_on(hcn_run, tmp_path, last):
    """Also from its scenario, which leaves the sigmas and the limit to the defaults of its time."""
    cut_sample(tmp_path, last)
    explorer = HCN["explorer"] | {
        "max_barrier": 350.0,
        "dft": {"functional": "pbe", "basis": "6-31g"},
    }
    scenario = HCN | {"explorer": explorer} if last == "refined" else None
    summary = resume_run(tmp_path, scenario=scenario, workers=0).wait()
    assert (summary["status"], summary["settings"]["explorer"]["sigma"]) == ("converged", 21)
    assert not paid_twice(tmp_path)
    assert barrier(tmp_path / "refined") == pytest.approx(barrier(hcn_run[0] / "refined"), abs=0.1)


def test_its_energies_without_dispersion_are_computed_again(tmp_path):
    cut_sample(tmp_path, "ended")
    state = Replay(RunFolder(tmp_path)).state
    assert state.found.refinements and not wrong_refinements(state)
    state.config.settings["explorer"]["dft"]["functional"] = "wB97XD"
    assert wrong_refinements(state) == list(state.found.refinements)


def test_the_stored_formose_network_runs_and_is_physical(tmp_path):
    example = find_example("formose-table")
    summary = run_here(example, tmp_path, analysis__time_points=50)
    assert summary["status"] == "converged"
    assert any("xTB" in warning for warning in summary["warnings"])
    network = read_network(example.with_suffix(""))
    assert "O=CC(O)CO" in read_network(tmp_path / "explored").species
    for step in network.reactions.values():
        for side in (step.reactants, step.products):
            barrier = step.ts_energy - sum(n * network.species[name].energy for name, n in side)
            constant = 6.21244e12 * np.exp(-barrier.min() / 2.478957)
            assert constant < 1.001 * (6.21244e12 if sum(n for _, n in side) == 1 else 7e9)


def test_a_named_mechanism_can_be_widened_and_learns_what_it_missed(tmp_path):
    explorer = {"kind": "quantum", "reactants": {"[CH3]": 1e-3, "C[CH2]": 1e-3}, "max_atoms": 11}
    explorer |= {"reactions": ["[CH3].C[CH2]>>CCC"], "blind": False}
    scenario = {"t_max": 1.0, "explorer": explorer, "analysis": {"refine": False, "report": False}}
    summary = run_here(scenario, tmp_path, budget__steps=1)
    assert (summary["reactions"], summary["named_reactions"]["missed"]) == (1, [])
    summary = resume_run(tmp_path, changes={"explorer.blind": True}, workers=0).wait()
    reactions = read_network(tmp_path / "explored").reactions
    missed = {frozenset(reactions[id].species) for id in summary["named_reactions"]["missed"]}
    assert missed >= {frozenset(["[CH3]", "CC"]), frozenset(["[CH3]", "[CH2]C", "C", "C=C"])}
    assert not any("CCC" in each for each in missed)
    assert any("named reactions miss" in each for each in summary["warnings"])
    assert not paid_twice(tmp_path)
    with pytest.raises(InputError, match="would narrow the search"):
        resume_run(tmp_path, changes={"explorer.blind": False}, workers=0)


def test_a_run_s_own_structures_give_an_isotope_effect(hcn_run):
    """The imaginary modes give about 1.3, and a stretch that falls by 1,300 1/cm another 1.1."""
    folder, _ = hcn_run
    network = read_network(folder / "explored")
    read_geometries(network, folder / "explored")
    atoms = [line.split()[0] for line in network.species["[C-]#[NH+]"].geometry.splitlines()[2:]]
    label = f"[C-]#[NH+]:{atoms.index('H') + 1}=2H"
    summary = analyze(folder / "explored", 1e-6, labels=[label], report=False)
    assert 1.3 < summary["isotope_effects"][0]["nominal"] < 1.6
    assert any("xTB's transition states and Hessians" in each for each in summary["warnings"])
