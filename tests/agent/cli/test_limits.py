"""Oversized input and a full disk end in a message, and a killed run leaves no drafts behind."""

import errno

import openpyxl
import pytest

from agent import resume_run
from agent.cli import main
from agent.scenario.settings import make_scenario
from network_store import InputError, write_network
from network_store.formats.measured.reader import MAX_POINTS, read_measured
from tests.agent.support import run_here, table
from tests.builders import from_constants

NETWORK = from_constants({"A": 1}, ("A -> B", 1))
QUANTUM = {"t_max": 1.0, "explorer": {"kind": "quantum", "reactants": {"O": 1.0}}}


def test_too_many_values_are_not_generated(tmp_path, capsys):
    sizes = ["--reactions", "50000", "--members", "10000"]
    assert main(["generate", *sizes, "--out", str(tmp_path / "network")]) == 2
    assert "more than the limit" in capsys.readouterr().err


def test_too_many_cells_are_not_read(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("network_store.formats.spreadsheets.sheets.MAX_CELLS", 100)
    (path := tmp_path / "steps.csv").write_text("reaction,k\n" + "A -> B,1\n" * 51)
    assert main(["check", str(path)]) == 2
    assert "limit of 100 cells" in "".join(capsys.readouterr())


def test_too_many_measurements_are_not_read(tmp_path):
    (path := tmp_path / "data.csv").write_text("t (s),A\n" + "1,0.5\n" * (MAX_POINTS + 1))
    with pytest.raises(InputError, match=f"limit of {MAX_POINTS} rows"):
        read_measured(path, NETWORK)


def test_a_deeply_nested_option_is_refused(tmp_path):
    with pytest.raises(InputError, match="nested"):
        make_scenario(QUANTUM, {"explorer" + ".a" * 2000: 1}, "scenario", tmp_path)


def test_a_key_of_an_inner_table_can_be_set(tmp_path):
    scenario = make_scenario(QUANTUM, {"explorer.dft.basis": "def2-tzvp"}, "scenario", tmp_path)
    assert scenario.explorer.dft.basis == "def2-tzvp"


def test_a_workbook_on_a_full_disk_names_its_file(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(openpyxl.Workbook, "save", fail)
    with pytest.raises(OSError, match=r"No space left.*network\.xlsx"):
        write_network(NETWORK, tmp_path / "network.xlsx")
    assert not list(tmp_path.iterdir())


def test_resuming_removes_the_drafts_of_a_killed_process(tmp_path):
    run_here(table(tmp_path, NETWORK, 1.0), tmp_path / "run", analysis__report=False)
    (draft := tmp_path / "run/explored/.species.csv.1.partial").touch()
    resume_run(tmp_path / "run", workers=0).wait()
    assert not draft.exists()
