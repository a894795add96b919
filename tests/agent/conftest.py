import pytest

from agent.scheduling import outages
from tests.agent.gate import Gate
from tests.agent.support import SMALL, SMALL_TOML, outcome, run_here


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(outages, "FIRST_WAIT", 0.05)
    monkeypatch.setattr(outages, "BRIEF_SECONDS", 0.3)


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed") / "run"
    assert run_here(SMALL, folder)["status"] == "converged"
    return folder


@pytest.fixture(scope="session")
def undisturbed(finished_run):
    return outcome(finished_run)


@pytest.fixture
def small_scenario(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL_TOML)
    return tmp_path / "small.toml"


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path)


@pytest.fixture(scope="session")
def never_held(tmp_path_factory):
    folder = tmp_path_factory.mktemp("never-held")
    summary = run_here(Gate(folder).scenario, folder / "run")
    assert (summary["status"], bool(summary["refinement"])) == ("converged", True)
    assert summary["steps"] >= 9  # the tests hold it at steps up to this one
    return outcome(folder / "run")
