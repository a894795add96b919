"""The docs' examples run as written, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

from agent import read_status
from agent.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_notebook():
    matplotlib.use("agg")
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/notebooks.md").read_text(), re.S)[1], names
    )
    assert names["result"]["P"][0, -1] == pytest.approx(0.1, rel=1e-3)
    assert list(names["fitted"].reactions) == list(names["network"].reactions)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text())  # SMILES can look like links.
    for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]


def follow(tutorial, extra=()):
    """Run the commands of a tutorial's `sh` blocks, with `extra` flags for `kinscout run`."""
    for block in re.findall(r"(?s)```sh\n(.*?)```", tutorial):
        for line in block.splitlines():
            words = shlex.split(line)[1:]
            words += {"run": [*extra], "resume": ["--workers", "0"]}.get(words[0], [])
            assert main(words) == 0, line


@pytest.fixture
def in_a_new_folder(tmp_path, monkeypatch):
    pytest.importorskip("pyscf")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("agent.output.report.writing.draw", lambda *_: None)


def test_the_tutorial_from_smiles(in_a_new_folder, capsys):
    """A small basis set and no relaxation keep it quick, and give the same chain."""
    tutorial = (ROOT / "docs/tutorials/smiles.md").read_text()
    Path("hbr.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", tutorial)[1])
    level = '{program="pyscf", method="m06-2x", basis="def2-svp", computes="energies"}'
    follow(tutorial, ["--workers", "0", "--set", f"explorer.refine={level}"])
    printed = capsys.readouterr().out
    pathways = re.search(r"(?s)main pathways:\n\n```\n(.*?)```", tutorial)[1].splitlines()
    assert len(pathways) == 3 and all(each in printed for each in pathways)


def test_the_tutorial_on_a_catalyst(in_a_new_folder, capsys):
    follow((ROOT / "docs/tutorials/catalyst.md").read_text())
    summary = read_status("cycle")
    assert summary["performance"]["product"] == "CCC=O"
    assert summary["performance"]["catalyst"] == "[RhH(CO)4]"
    assert "[Rh(CO)3(COEt)]" in {step["source"] for step in summary["cycle"]["steps"]}
    # The published orders are -0.88 in CO and +1.0 in H2, at 0.0068 turnovers a second.
    tables = capsys.readouterr().out.replace("\N{MINUS SIGN}", "-")
    in_co, in_h2 = map(float, re.findall(r"Order in .*\n.* mol/L +(\S+)", tables))
    assert (in_co, in_h2) == pytest.approx((-0.88, 1.0), abs=0.2)
    rate = summary["performance"]["turnover_frequency"]
    assert rate["low"] < 0.0068 < rate["high"]
