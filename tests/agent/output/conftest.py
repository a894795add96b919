import shutil

import pytest
from playwright.sync_api import sync_playwright

from network_store import write_network
from network_store.energies.uncertainty import StatedErrors, draw_members
from tests.agent.output.cases import AWKWARD, awkward_network
from tests.agent.support import run_here

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="session")
def awkward_run(tmp_path_factory):
    """A refined run in which every name would mean something to a browser, TeX or a spreadsheet."""
    folder, network = tmp_path_factory.mktemp("awkward"), awkward_network()
    sigmas = StatedErrors(dict.fromkeys(AWKWARD[2:], 2.0), dict.fromkeys(network.reactions, 2.0))
    write_network(draw_members(network, sigmas), folder / "network")
    scenario = {"t_max": 3600, "explorer": {"kind": "table", "network": str(folder / "network")}}
    assert run_here(scenario, folder / "run")["status"] == "converged"
    return folder / "run"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)
