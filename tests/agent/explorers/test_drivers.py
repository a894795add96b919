import json
import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from agent.cli import main
from agent.explorers.factory import make_explorer
from agent.explorers.interface import CallError, Trial
from agent.scenario.examples import find_example
from agent.scenario.settings import make_scenario
from network_store import InputError, read_network
from tests.agent.support import launch, outcome, run_here, wait_until

SAMPLES = Path(__file__).parent / "samples"
COMMAND = {"kind": "command", "command": [sys.executable, str(SAMPLES / "scripted.py")]}
CLASS = {"kind": "python", "driver": f"{SAMPLES / 'scripted.py'}:Scripted"}


def explorer_of(driver, **keys):
    return make_explorer(make_scenario({"t_max": 1, "explorer": driver | keys}, {}, "test", Path()))


def run_trial(explorer, *names):
    return explorer.run(Trial(" + ".join(names), list(names)), explorer.reactants().species)


def all_gone(pid_file):
    pids = ",".join(pid_file.read_text().split())
    states = subprocess.run(["ps", "-o", "stat=", "-p", pids], capture_output=True, text=True)
    return all(state.startswith("Z") for state in states.stdout.split())


@pytest.mark.parametrize(
    ("driver", "act", "cause"),
    [
        (COMMAND, "hang", "no answer within"),
        (COMMAND, "exit", "exited with status 7"),
        (COMMAND, "crash", "killed by signal 11"),
        (COMMAND, "rubbish", "printed 'SCF cycle 1'"),
        (COMMAND, "flood", "more than 32 MiB"),
        (COMMAND, "error", "no convergence"),
        (COMMAND, "future", "protocol 2"),
        (COMMAND, "stale", "with the id 0"),
        (CLASS, "crash", "killed by signal 11"),
    ],
)
def test_a_driver_that_misbehaves_fails_one_trial_and_leaves_nothing(tmp_path, driver, act, cause):
    options = {"act": act, "pid_file": str(tmp_path / "pids")}
    explorer = explorer_of(driver, options=options, timeout=4 if act == "hang" else 100)
    with pytest.raises(CallError, match=rf"(?s){cause}.*my last words") as caught:
        run_trial(explorer, "A")
    assert caught.value.failure.kind == {"hang": "timeout", "error": "unknown"}.get(act, "random")
    wait_until(lambda: all_gone(tmp_path / "pids"), 20)
    assert [step.equation for step in run_trial(explorer, "A", "A").reactions] == ["2 A = C"]


def test_a_run_goes_on_after_a_failed_trial_and_says_so(tmp_path):
    options = {"act": "exit", "pid_file": str(tmp_path / "pids")}
    summary = run_here({"t_max": 10, "explorer": COMMAND | {"options": options}}, tmp_path / "run")
    assert (summary["status"], summary["reactions"], summary["refinement"]) == (
        "incomplete",
        1,
        None,
    )
    assert "my last words" in summary["failed_trials"]["A"]
    assert any("1 trial failed" in warning for warning in summary["warnings"])
    kept = tmp_path / "run" / summary["failed_files"]["A"]
    assert json.loads((kept / "request.json").read_text())["trial"]["key"] == "A"
    assert "my last words" in (kept / "error.txt").read_text()


def test_a_killed_run_takes_its_driver_along(tmp_path):
    pids = tmp_path / "pids"
    (tmp_path / "s.toml").write_text(
        f't_max = 1\n[explorer]\nkind = "command"\ncommand = {json.dumps(COMMAND["command"])}\n'
        'options = {act = "hang", pid_file = "pids"}\n'
    )
    with launch("run", tmp_path / "s.toml", "--out", tmp_path / "run", "--workers", 0) as process:
        try:
            wait_until(lambda: pids.exists() and pids.read_text())
            assert not all_gone(pids)
        finally:
            os.kill(process.pid, signal.SIGKILL)
    wait_until(lambda: all_gone(pids), 20)


def test_a_driver_may_exit_after_each_answer_and_a_copy_starts_its_own():
    explorer = explorer_of(COMMAND, options={"once": True})
    for each in (explorer, explorer, pickle.loads(pickle.dumps(explorer))):
        assert [step.equation for step in run_trial(each, "A").reactions] == ["A = B"]


def test_what_a_class_prints_is_no_reply(tmp_path):
    options = {"act": "rubbish", "pid_file": str(tmp_path / "pids")}
    explorer = explorer_of(CLASS, options=options)
    assert not any(run_trial(explorer, "A"))
    explorer.close()
    wait_until(lambda: all_gone(tmp_path / "pids"), 20)


def test_arguments_meet_no_shell(tmp_path):
    command = [*COMMAND["command"], "; touch made", "$(touch made)"]
    assert explorer_of(COMMAND, command=command, directory=str(tmp_path)).reactants().species
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("driver", "cause"),
    [
        (COMMAND | {"command": "python3 driver.py"}, "no shell is used"),
        (COMMAND | {"command": ["./absent"]}, "cannot be started: ./absent"),
        (CLASS | {"driver": "absent.py:X"}, "there is no file"),
        (CLASS | {"driver": "json:Absent"}, "json has no class 'Absent'"),
        (CLASS | {"driver": "Scripted"}, "'file.py:Class'"),
        (
            {"kind": "table", "network": ".", "refiner": {"kind": "comand"}},
            "did you mean 'command'",
        ),
    ],
)
def test_a_driver_that_cannot_start_is_bad_input(driver, cause):
    with pytest.raises(InputError, match=cause):
        explorer_of(driver)


def test_the_example_gives_the_same_as_a_command_and_as_a_class(tmp_path):
    example = find_example("own-driver")
    summary = run_here(example, tmp_path / "command")
    as_class = {"kind": "python", "command": None, "driver": "own-driver/chains.py:Chains"}
    run_here(example, tmp_path / "class", **{f"explorer__{k}": v for k, v in as_class.items()})
    assert outcome(tmp_path / "command") == outcome(tmp_path / "class")
    assert summary["status"] == "converged"
    assert summary["refinement"]["spread"]["delta_B"] < summary["spread"]["delta_B"] / 2


def test_the_example_still_answers_the_first_protocol():
    lines = (SAMPLES / "protocol-v1.jsonl").read_text().splitlines()
    script = find_example("own-driver").with_suffix("") / "chains.py"
    answer = subprocess.run(
        [sys.executable, script], input=lines[0], capture_output=True, text=True
    )
    assert json.loads(answer.stdout) == json.loads(lines[1])


def test_requests_keep_the_shape_of_the_first_protocol(tmp_path):
    """The driver records what it is asked, and answers from the sample."""
    request, reply = (SAMPLES / "protocol-v1.jsonl").read_text().splitlines()
    script = f"""
import json, sys
for line in sys.stdin:
    open("asked", "w").write(line)
    description = {{"protocol": 1, "id": 1, "version": "1", "members": ["nominal", "other"],
                   "species": [{{"name": "M1", "mass": 30, "energy": [0, 1], "c0": 1}}]}}
    print(json.dumps(description) if '"describe"' in line else {reply!r}, flush=True)
"""
    keys = {"directory": str(tmp_path), "options": json.loads(request)["options"]}
    explorer = explorer_of(COMMAND, command=[sys.executable, "-c", script], **keys)
    (step,) = run_trial(explorer, "M1", "M1").reactions
    assert (step.equation, step.ts_energy[0]) == ("2 M1 = M2", 86.0)
    assert json.loads((tmp_path / "asked").read_text()).items() >= json.loads(request).items()


def test_check_driver_passes_the_example_and_names_a_fault(tmp_path, capsys):
    example = find_example("own-driver")
    assert main(["check-driver", str(example)]) == 0
    shutil.copytree(example.with_suffix(""), tmp_path / "own-driver")
    script = tmp_path / "own-driver" / "chains.py"
    script.write_text(script.read_text().replace("MONOMER_MASS * length", "MONOMER_MASS"))
    assert main(["check-driver", shutil.copy(example, tmp_path).__str__()]) == 1
    assert "do not balance: 60 against 30 g/mol" in capsys.readouterr().out
    assert main(["check-driver", str(find_example("crn-x"))]) == 2


def test_a_stored_network_is_refined_by_a_driver_with_another_zero(tmp_path):
    """The table has 100 kJ/mol more for each monomer, which no barrier may show."""
    (tmp_path / "species.csv").write_text(
        "species,c0,energy,sigma\nM1,0.2,100,0\nM2,0,198,0\nRing,0,190,0\n"
    )
    (tmp_path / "reactions.csv").write_text(
        "reaction,ts_energy,sigma\n2 M1 = M2,284,4\nM2 = Ring,390,0\n"
    )
    refiner = {
        "kind": "python",
        "driver": f"{find_example('own-driver').with_suffix('')}/chains.py:Chains",
        "options": {"bond_energy": -2.0, "barrier": 86.0},
    }
    explorer = {"kind": "table", "network": str(tmp_path), "refiner": refiner}
    summary = run_here({"t_max": 600, "explorer": explorer}, tmp_path / "run")
    assert summary["refinement"]["reactions"] == ["R1"]
    network = read_network(tmp_path / "run" / "refined")
    energy = {name: species.energy[0] for name, species in network.species.items()}
    energy |= {id: reaction.ts_energy[0] for id, reaction in network.reactions.items()}
    expected = {"M1": 0, "M2": -2, "R1": 86, "R2": 190, "Ring": -10}
    assert all(math.isclose(energy[key], expected[key], abs_tol=1e-6) for key in expected)
