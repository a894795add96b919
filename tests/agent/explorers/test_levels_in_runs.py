"""Runs whose levels of theory are the user's programs and calculators."""

import csv
import os
import signal
import socket
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import tomli_w

from agent import resume_run
from agent.cli import main
from agent.explorers.drivers.scratch import Scratch
from agent.explorers.factory import make_explorer
from agent.explorers.interface import CallError
from agent.runs.archive import Archive, place_of
from agent.scenario.settings import make_scenario
from network_store import InputError, Network, Species, read_network
from network_store.excerpts import LARGEST_FILE, text_files
from network_store.formats.geometries import read_geometries
from network_store.units import KJ_PER_MOL
from tests.agent.support import (
    command,
    descendants,
    launch,
    paid_twice,
    run_here,
    send,
    wait_for_events,
    wait_until,
)

MODELS = Path(__file__).parents[2] / "simulators/quantum/models.py"
GFN1 = {"calculator": "tblite.ase:TBLite", "options": {"method": "GFN1-xTB", "verbosity": 0}}


def isocyanide(**keys):
    explorer = {"kind": "quantum", "reactants": {"[C-]#[NH+]": 1.0}, "max_atoms": 3, "seeds": 1}
    explorer |= {"max_barrier": 350.0} | keys
    return {"t_max": 1.0, "temperature": 900.0, "explorer": explorer, "analysis": {"report": False}}


def saved(tmp_path, scenario):
    (tmp_path / "scenario.toml").write_text(tomli_w.dumps(scenario))
    return tmp_path / "scenario.toml"


def explorer_of(scenario):
    return make_explorer(make_scenario(scenario, {}, "test", Path()))


@pytest.mark.timeout(500)
def test_mopac_searches_and_nwchem_refines_across_a_kill(installed, tmp_path):
    installed("mopac", "nwchem")
    refine = {"program": "nwchem", "method": "b3lyp", "basis": "6-31g", "computes": "frequencies"}
    scratch, folder = tmp_path / "scratch", tmp_path / "run"
    scenario = isocyanide(search={"program": "mopac"}, refine=refine, scratch=str(scratch))
    process = launch("run", saved(tmp_path, scenario), "--out", folder, "--workers", 2)
    wait_for_events(folder, "refined")
    wait_until(lambda: any(scratch.glob("*/job-*/job.nw")))
    below = descendants(process.pid).items()
    send([process.pid, *(pid for pid, title in below if "ray" in title)], signal.SIGKILL)
    process.communicate()
    wait_until(lambda: not any(scratch.iterdir()), 30)
    assert "Converged" in command("resume", folder, "--workers", 2)
    assert not paid_twice(folder)
    wait_until(lambda: not any(scratch.iterdir()), 30)

    with (folder / "supporting/energies.csv").open(encoding="utf-8-sig") as file:
        final = [row for row in csv.DictReader(file) if row["stage"] == "final"]
    saddle = next(row for row in final if row["kind"] == "transition state")
    reactant = next(row for row in final if row["name"] == "[C-]#[NH+]")
    gap = {
        key: KJ_PER_MOL["Hartree"] * (float(saddle[key]) - float(reactant[key]))
        for key in ("E (Hartree)", "G (Hartree)")
    }
    # GMTKN55 has 138 kJ/mol; so small a basis set is known to overrate it.
    assert 138 < gap["E (Hartree)"] < 210
    assert saddle["wavenumbers (1/cm)"].count("-") == 1 and "NWChem" in saddle["frequency level"]
    output = (folder / saddle["files"] / "energy/job.out").read_text()
    assert saddle["E (Hartree)"][:-2] in output
    network = read_network(folder / "refined")
    used = network.reactions[saddle["name"]].ts_energy[0] - network.species["[C-]#[NH+]"].energy[0]
    assert 0 < gap["G (Hartree)"] - used < 3  # by tunnelling
    read_geometries(network, folder / "supporting")
    atoms = network.reactions[saddle["name"]].geometry.splitlines()[2:]
    assert "\n".join(atoms) in (folder / "supporting/structures.txt").read_text()


def test_the_geometries_of_supporting_information_of_version_1_open():
    sample, network = Path(__file__).parent / "samples/supporting-v1", Network()
    network.add_species(Species("[C-]#[NH+]"))
    with warnings.catch_warnings(action="ignore"):  # of the structures that this network lacks
        read_geometries(network, sample)
    atoms = network.species["[C-]#[NH+]"].geometry.splitlines()[2:]
    assert len(atoms) == 3 and "\n".join(atoms) in (sample / "structures.txt").read_text()


def test_a_model_is_loaded_once_by_a_worker_and_sees_its_gpu(installed, tmp_path):
    pytest.importorskip("ase")
    installed()
    model = {"calculator": f"{MODELS}:Neutral", "options": {"log": "loads"}}
    scenario = isocyanide(search=model, refine=model | {"sigma": 5.0}, resources={"GPU": 1.0})
    script = (
        "import sys, ray; from agent import start_run\n"
        "start = ray.init; ray.init = lambda **given: start(**given, num_gpus=1)\n"
        "print(start_run(sys.argv[1], sys.argv[2], workers=2).wait()['status'])"
    )
    arguments = [sys.executable, "-c", script, saved(tmp_path, scenario), tmp_path / "run"]
    environment = {k: v for k, v in os.environ.items() if k != "CUDA_VISIBLE_DEVICES"}
    done = subprocess.run(arguments, capture_output=True, text=True, env=environment, timeout=250)
    assert "converged" in done.stdout, done.stderr
    loads = [line.split()[1:] for line in (tmp_path / "loads").read_text().splitlines()]
    # The client and the coordinator each ask for the description, and have no GPU.
    assert [device for device, *_ in loads] == ["cpu", "cpu", "cuda"]
    assert loads[-1] == ["cuda", "0"]


def test_a_table_is_refined_by_a_calculator_and_keeps_to_it(installed, tmp_path):
    pytest.importorskip("ase")
    installed()
    first = run_here(isocyanide(refine=GFN1 | {"computes": "energies"}), tmp_path / "first")
    assert sum("have not been calibrated" in each for each in first["warnings"]) == 1
    refiner = {"kind": "quantum", "refine": GFN1 | {"sigma": 10.0, "computes": "energies"}}
    explorer = {"kind": "table", "network": str(tmp_path / "first/explored"), "refiner": refiner}
    second = run_here(isocyanide() | {"explorer": explorer}, tmp_path / "second")
    assert not any("have not been calibrated" in each for each in second["warnings"])
    barriers = []
    for name in ("first", "second"):
        network = read_network(tmp_path / name / "refined")
        (step,) = (each for each in network.reactions.values() if len(each.species) == 2)
        barriers.append(step.ts_energy - network.species["[C-]#[NH+]"].energy)
    assert barriers[0][0] == pytest.approx(barriers[1][0], abs=0.05)
    assert 6 < barriers[1].std() < 14 < 35 < barriers[0].std()
    with pytest.raises(InputError, match=r"changing explorer\.refine"):
        resume_run(tmp_path / "first", changes={"explorer.refine": GFN1}, workers=0)


def troubled(tmp_path, trouble, **keys):
    """MOPAC, but for molecules with nitrogen and carbon, so that the hydrides pass their probe."""
    (tmp_path / "mopac").write_text(
        f'#!/bin/sh\ngrep -q "^N " job.mop && grep -q "^C " job.mop || exec mopac "$@"\n{trouble}\n'
    )
    (tmp_path / "mopac").chmod(0o755)
    return isocyanide(refine={"program": "mopac", "command": str(tmp_path / "mopac")}, **keys)


def test_a_hang_ends_with_the_programs_last_words(installed, tmp_path):
    installed("mopac")
    explorer = explorer_of(troubled(tmp_path, "echo cycle 3 > job.out; sleep 300", timeout=12.0))
    with pytest.raises(CallError, match=r"no answer.*job\.out ends:\ncycle 3") as caught:
        explorer.refine(explorer.reactants().species["[C-]#[NH+]"], {})
    kept = {Path(name).name for name in caught.value.files}
    assert kept == {"job.mop", "job.out", "request.json"}


def test_a_failure_comes_back_with_its_files(installed, tmp_path):
    installed("mopac")
    summary = run_here(troubled(tmp_path, "echo 'out of cheese' >&2; exit 4"), tmp_path / "run")
    assert summary["verification"]["cause"] == "failed"
    assert any("status 4. Its last words:\nout of cheese" in each for each in summary["warnings"])
    kept = tmp_path / "run" / place_of("species [C-]#[NH+]", failed=True)
    assert next(kept.glob("*/job.err")).read_text() == "out of cheese\n"


def test_a_refusal_does_not_cost_the_loaded_model(installed, tmp_path):
    pytest.importorskip("ase")
    installed()
    model = {"calculator": f"{MODELS}:Neutral", "options": {"log": str(tmp_path / "loads")}}
    explorer = explorer_of(isocyanide(refine=model))
    for _ in range(3):
        with pytest.raises(CallError, match="cannot compute open shells"):
            explorer.refine(Species("H", geometry="1\nmultiplicity=2\nH 0 0 0\n"), {})
    assert len((tmp_path / "loads").read_text().splitlines()) == 1


def test_check_driver_tries_each_level(installed, tmp_path, capsys):
    installed("mopac")
    refine = {"program": "orca", "keywords": "r2SCAN-3c", "command": "bin/orca"}
    scenario = saved(tmp_path, isocyanide(search={"program": "mopac"}, refine=refine))
    assert main(["check-driver", str(scenario)]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["ok"] * 5 + ["FAILED", "1"]
    assert f"on {socket.gethostname()}, which has no program 'bin/orca'" in lines[5]
    assert main(["run", str(scenario), "--out", str(tmp_path / "run")]) == 2
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"refine": "orca"}, "'explorer.refine' should be a table, such as"),
        ({"refine": {"keywords": "B3LYP"}}, "either a 'program' or a 'calculator'"),
        ({"refine": {"program": "orca", "keyword": "B3LYP"}}, r"did you mean.*keywords"),
        ({"refine": {"program": "pyscf", "keywords": "x"}}, "pyscf has no 'keywords'"),
        ({"refine": GFN1, "dft": {"basis": "sto-3g"}}, "keep one"),
        ({"search": GFN1, "methods": ["GFN1"]}, "do not go with this 'search'"),
        ({"search": {"calculator": "mace"}}, "'module:Class'"),
    ],
)
def test_a_level_that_makes_no_sense_is_refused(keys, complaint):
    with pytest.raises(InputError, match=f"(?i){complaint}"):
        make_scenario(isocyanide(**keys), {}, "test", Path())


def test_scratch_avoids_the_shared_file_system(tmp_path, monkeypatch):
    class Mount:
        mountpoint, fstype = str(tmp_path / "shared"), "lustre"

    for variable, name in (("SLURM_TMPDIR", "shared"), ("TMPDIR", "local")):
        (tmp_path / name).mkdir()
        monkeypatch.setenv(variable, str(tmp_path / name))
    monkeypatch.setattr("psutil.disk_partitions", lambda all: [Mount])
    assert Scratch(None).path.parent == tmp_path / "local"
    assert Scratch("$SLURM_TMPDIR/mine").path.parent == tmp_path / "shared/mine"


def test_kept_files_stay_within_their_limits(tmp_path):
    (tmp_path / "long.out").write_text("head\n" + "x" * 3 * LARGEST_FILE + "\ntail")
    (tmp_path / "orbitals").write_bytes(bytes(100))
    files = text_files(tmp_path)
    (text,) = files.values()
    assert len(text) <= LARGEST_FILE and text.startswith(b"head") and text.endswith(b"tail")
    (tmp_path / "run").mkdir()
    notices = [
        Archive(tmp_path / "run", 9 * LARGEST_FILE).store(f"key {index}", files, failed)[1]
        for failed in (True, False)
        for index in range(10)
    ]
    kept = [len(list((tmp_path / "run/calculations" / k).iterdir())) for k in ("failed", "refined")]
    assert kept == [2, 6] and "explorer.keep_files" in notices[2]
