import json
import signal
import subprocess
import sys

import pytest

from agent.cli import main
from tests.agent.support import command, launch, outcome


def test_from_a_starter_to_a_result(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert main(["init", str(tmp_path)]) == 2
    out = str(tmp_path / "run")
    assert main(["run", str(tmp_path / "starter.toml"), "--out", out, "--workers", "0"]) == 0
    printed = capsys.readouterr()
    for part in ("kinetic product", "90% interval", "A + B → complex", "Critical", "Converged"):
        assert part in printed.out
    assert "step 2:" in printed.err
    assert "\x1b" not in printed.out + printed.err
    assert main(["status", out, "--json", "--watch"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(
        (tmp_path / "run/summary.json").read_text()
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run missing.toml --out x", "missing.toml: no such file"),
        ("run --example crnx --out x", "did you mean 'crn-x'"),
        ("run --example starter --out x --set concentrations.a=1", "did you mean 'A'"),
        ("run --example starter --out x --detach", "only a run on a cluster"),
        ("run --example starter --out x --workers -1", "cannot be negative"),
        ("run --example starter --out x --address nonsense", "HOST:PORT"),
        ("status .", "no run here"),
        ("resume .", "no run here"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(
    tmp_path, monkeypatch, capsys, arguments, message
):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_status_and_help_load_neither_ray_nor_numba(finished_run):
    program = (
        "import sys; from agent.cli import main; main(['status', sys.argv[1]]);"
        "sys.exit(len({'ray', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program, finished_run]).returncode == 0


def test_sigterm_stops_cleanly_and_says_how_to_go_on(tmp_path, gate, never_held):
    folder = tmp_path / "run"
    gate.hold_at(3)
    process = launch("run", gate.scenario, "--out", folder, "--workers", 0)
    gate.advance_to(3)
    process.send_signal(signal.SIGTERM)
    output = process.communicate(timeout=100)[0]
    assert process.returncode == 128 + signal.SIGTERM
    assert f"kinscout resume {folder}" in output
    assert json.loads((folder / "summary.json").read_text())["status"] == "stopped"
    gate.open()
    command("resume", folder, "--workers", 0)
    assert outcome(folder) == never_held
