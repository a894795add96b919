"""Runs that share a store, and a search that is widened."""

import csv

import pytest

from agent import resume_run, steer_run
from agent.cli import main
from agent.scenario.examples import find_example
from network_store import read_network
from network_store.journal.store import SharedStore
from tests.agent.support import journalled, outcome, run_here


def entries(store):
    return {path: path.stat().st_mtime_ns for path, _ in SharedStore(store).labels()}


def hydrogen_cyanide(**keys):
    for package in ("tblite", "rdkit"):
        pytest.importorskip(package)
    explorer = {"kind": "quantum", "reactants": {"C#N": 0.01}, "max_atoms": 3, "single_points": []}
    analysis = {"refine": False, "report": False, "rate_control": False}
    return {"t_max": 1, "budget": {"steps": 1}, "explorer": explorer | keys, "analysis": analysis}


def test_the_replies_of_a_users_driver_are_reused_and_a_damaged_one_is_not(tmp_path, capsys):
    keys = {"store": str(tmp_path / "store"), "analysis__report": False, "budget__steps": 3}
    run_here(find_example("own-driver"), tmp_path / "first", **keys)
    before = entries(tmp_path / "store")
    (broken := min(before)).write_bytes(b"rubbish")
    summary = run_here(find_example("own-driver"), tmp_path / "second", **keys)
    after = entries(tmp_path / "store")
    assert [path for path in after if after[path] != before[path]] == [broken]
    assert any("1 damaged entry" in each for each in summary["warnings"])
    assert outcome(tmp_path / "first")[1] == outcome(tmp_path / "second")[1]
    assert main(["store", str(tmp_path / "store")]) == 0
    assert f"holds {len(after)} calculations" in capsys.readouterr().out


def test_another_temperature_computes_nothing_and_gives_what_it_would_alone(tmp_path):
    scenario, store = hydrogen_cyanide(), tmp_path / "store"
    run_here(scenario, tmp_path / "hot", temperature=1500, store=str(store))
    before = entries(store)
    run_here(scenario, tmp_path / "cooler", temperature=1300, store=str(store))
    assert entries(store) == before
    assert run_here(scenario, tmp_path / "alone", temperature=1300)["reactions"]
    assert outcome(tmp_path / "cooler") == outcome(tmp_path / "alone")
    assert main(["store", str(store), "--export", str(tmp_path / "out")]) == 0
    with (tmp_path / "out/calculations.csv").open() as file:
        saddles = [
            r for r in csv.DictReader(file) if r["task"] == "saddle" and r["energy (Hartree)"]
        ]
    assert saddles[0]["subject"] == "CHN"
    assert f"key={saddles[0]['key']}" in (tmp_path / "out/structures.xyz").read_text()


def test_a_higher_ceiling_repeats_only_what_the_lower_one_cut_short(tmp_path):
    """GFN2-xTB puts the barrier from HCN to HNC near 300 kJ/mol."""
    folder, shift = tmp_path / "run", "C#N = [C-]#[NH+]"

    def widened(ceiling):
        steer_run(folder, changes={"explorer.max_barrier": ceiling})
        resume_run(folder, workers=0).wait()
        return {r.equation for r in read_network(folder / "explored").reactions.values()}

    assert not run_here(hydrogen_cyanide(max_barrier=200), folder, temperature=1500)["reactions"]
    assert shift in widened(380)
    finished = [e for e in journalled(folder) if e["kind"] == "trial_finished"]
    conclusive = [e["key"] for e in finished if e["is_exhaustive"]]
    assert conclusive
    assert shift in widened(420)
    later = [e["key"] for e in journalled(folder) if e["kind"] == "trial_finished"][len(finished) :]
    assert later
    assert not set(later) & set(conclusive)
    assert main(["steer", str(folder), "--set", "explorer.max_barrier=100"]) == 2
