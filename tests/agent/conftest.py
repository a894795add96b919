import pytest

from tests.agent.support import SMALL, SMALL_TOML, outcome, run_here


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
