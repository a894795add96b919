"""The page that shows the transition states, and the imaginary modes that it draws."""

import shutil

import numpy as np
import pytest

from agent import build_report
from agent.output.report.transition_states import ShownTransitionState, dataset_of
from network_store import write_network
from network_store.formats.geometries import write_geometries
from network_store.molecules.xyz import imaginary_mode_in, mirrored_xyz, parse_xyz
from tests.agent.output.cases import page_text
from tests.agent.support import run_here
from tests.builders import from_energies

ATOMS = "C 0 0 0\nF 1.4 0 0\nCl -0.6 1.6 0\nH -0.4 -0.5 0.9\n"
SADDLE = f'4\nimaginary_mode="1234.5 0 0 0 0 0 0 0 0 0 0.6 0 0.8"\n{ATOMS}'
HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saddles")
    species = {"A": (0.1, 0), HOSTILE: (0, -20), "C": (0, -60)}
    network = from_energies(species, {f"A = {HOSTILE}": 80, f"{HOSTILE} = C": 60})
    network.update_reaction("R1", geometry=SADDLE)
    network.update_reaction("R2", geometry=f"4\n\n{ATOMS}")
    write_network(network, folder / "network")
    write_geometries(network, folder / "network")
    explorer = {"kind": "table", "network": str(folder / "network")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("agent.output.report.writing.draw", lambda *_: None)
        run_here({"t_max": 3600, "explorer": explorer}, folder / "run", analysis__report=True)
        yield folder / "run"


def test_the_viewer_works_offline_and_names_stay_text(browser, run):
    page, seen = browser.new_page(offline=True), []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda message: seen.append(str(message)))
    page.on("request", lambda request: seen.append(request.url))
    page.goto((run / "transition_states.html").as_uri())
    page.wait_for_selector("body[data-ready]")
    first = page.locator("#view").screenshot()
    page.locator("label").nth(1).click()
    page.wait_for_timeout(500)
    assert page.locator("#view").screenshot() != first  # The second has no arrow.
    assert f"A ⇌ {HOSTILE} (1234i)" in page.inner_text("label >> nth=0")
    assert [text for text in seen if not text.startswith(("file:", "data:", "blob:"))] == []


def test_the_modes_outlast_the_run_and_a_missing_library_is_named(run, tmp_path, monkeypatch):
    copy = shutil.copytree(run, tmp_path / "run")
    monkeypatch.setattr("agent.output.report.transition_states.find_spec", lambda _: None)
    build_report(copy)
    assert "1234i" in page_text(copy) and "pip install chemiscope" in page_text(copy)
    assert not (copy / "transition_states.html").exists()


@pytest.mark.parametrize("geometry", [SADDLE, mirrored_xyz(SADDLE)])
def test_turning_a_structure_keeps_its_hand_and_its_arrow(geometry):
    dataset = dataset_of([ShownTransitionState("R1", "A = B", geometry)])
    given, shown = parse_xyz(geometry)[1], np.array([dataset["structures"][0][k] for k in "xyz"]).T
    volumes = [np.linalg.det(each[1:] - each[0]) for each in (given, shown)]
    assert volumes[1] == pytest.approx(volumes[0], abs=1e-3)
    arrow = np.array(dataset["shapes"]["mode"]["parameters"]["atom"][3]["vector"])
    along_c_f = arrow @ (shown[1] - shown[0]) / 1.4 / np.linalg.norm(arrow)
    assert along_c_f == pytest.approx(0.6, abs=1e-3)


@pytest.mark.parametrize("mode", ["", "500", "500 1 2 3", "x" + " 1" * 12, "500" + " nan" * 12])
def test_a_mode_that_does_not_fit_is_left_out(mode):
    assert imaginary_mode_in(f'4\nimaginary_mode="{mode}"\n{ATOMS}') is None
