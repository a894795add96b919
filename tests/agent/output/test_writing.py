import html
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from agent import analyze, build_report, read_status, resume_run, start_run
from agent.cli import main
from agent.explorers.interface import CallError
from agent.explorers.stored import StoredExplorer
from agent.output.report.files import FIGURE_NAMES
from agent.output.report.writing import write_report
from agent.output.text import wording
from network_store import write_network
from tests.agent.output.cases import awkward_network, numbers, page_text, report_data_of
from tests.agent.support import run_here
from tests.builders import from_constants

DOCS = Path(__file__).parents[3] / "docs"


def fail(*_, **__):
    raise RuntimeError("out of ink")


@pytest.fixture
def scenario(tmp_path):
    write_network(awkward_network(), tmp_path / "network")
    return {"t_max": 3600, "explorer": {"kind": "table", "network": str(tmp_path / "network")}}


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("agent.output.report.writing.draw", lambda *_: None)


def test_the_command_rebuilds_the_same_files(awkward_run, tmp_path, capsys):
    copy = tmp_path / "run"
    shutil.copytree(awkward_run, copy, ignore=shutil.ignore_patterns("figures", "report.html"))
    assert main(["report", str(copy)]) == 0
    assert str(copy / "report.html") in capsys.readouterr().out
    files = [f"figures/{name}.{end}" for name in FIGURE_NAMES for end in ("svg", "png", "csv")]
    for name in ["report.html", *files]:
        assert (copy / name).read_bytes() == (awkward_run / name).read_bytes(), name


def test_a_report_during_a_run_is_provisional_and_gives_way(scenario, tmp_path, monkeypatch):
    folder, pages, trial = tmp_path / "run", [], StoredExplorer.run
    monkeypatch.setattr("agent.output.report.data.FIGURE_NAMES", ["exploration"])

    def look_in(explorer, *arguments):
        build_report(folder)
        pages.append(page_text(folder))
        return trial(explorer, *arguments)

    monkeypatch.setattr(StoredExplorer, "run", look_in)
    assert run_here(scenario, folder)["status"] == "converged"
    assert "No results yet" in pages[0]
    assert "Provisional: the run is still going" in pages[-1]
    assert "Conversion of $x_1" in pages[-1]
    final = page_text(folder)
    assert "Provisional" not in final
    assert len(numbers(folder, "exploration")) == read_status(folder)["steps"]
    write_report(folder, None, outdated=lambda: True)
    assert page_text(folder) == final


def test_failed_trials_are_listed_and_resuming_clears_the_report(
    scenario, tmp_path, monkeypatch, no_figures
):
    def refuse(*_):
        raise CallError("no <saddle> point")

    folder, present = tmp_path / "run", []
    monkeypatch.setattr(StoredExplorer, "run", refuse)
    run_here(scenario, folder)
    assert "no <saddle> point" in page_text(folder)
    monkeypatch.setattr(
        StoredExplorer,
        "run",
        lambda *_: present.append((folder / "report.html").exists()) or refuse(),
    )
    resume_run(folder, retry_failed=True, workers=0).wait()
    assert present == [False]


@pytest.mark.parametrize(
    ("broken", "warning"),
    [
        ("agent.output.report.writing.render_page", "the report could not be written"),
        (
            "agent.output.report.figures.mechanism.arrange",
            "the report lacks the figure 'mechanism'",
        ),
        ("simulators.analysis.evaluation.evaluate_observables", "yields or rates are missing"),
    ],
)
def test_a_fault_costs_no_results(scenario, tmp_path, monkeypatch, broken, warning):
    monkeypatch.setattr("agent.output.report.data.FIGURE_NAMES", ["mechanism"])
    monkeypatch.setattr(broken, fail)
    folder = tmp_path / "run"
    summary = start_run(scenario, folder, workers=0).wait()
    assert (summary["status"], summary["products"][0]["species"]) == ("converged", "<script>")
    assert any(warning in text and "out of ink" in text for text in summary["warnings"])
    assert summary == json.loads((folder / "summary.json").read_text()) == read_status(folder)
    if "render_page" not in broken:
        assert warning in page_text(folder)


def test_misspelt_roles(scenario, tmp_path, no_figures):
    summary = run_here(scenario, tmp_path / "a", analysis__product="<scrip>")
    assert summary["status"] == "converged"
    assert any("did you mean '<script>'" in text for text in summary["warnings"])
    summary = run_here(scenario, tmp_path / "b", analysis__catalyst="cat $b$")
    assert (summary["status"], summary["trials"]["finished"]) == ("failed", 0)
    assert "did you mean 'cat $a$'" in summary["reason"]


def test_nothing_forms(tmp_path):
    summary = analyze(from_constants({"A": 1.0}, ("B -> C", 1.0)), 1.0, out=tmp_path)
    assert not any("report" in text or "fault" in text for text in summary["warnings"])
    assert "Nothing forms within 1 s" in page_text(tmp_path)


def test_members_that_are_left_out_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr("agent.output.report.data.FIGURE_NAMES", ["concentrations"])
    steps = ("A -> P", [1, 2, 1, 1e4]), ("2 X -> 3 X", [0, 0, 1e3, 0])
    members = ("nominal", "fast", "runaway", "finished")
    network = from_constants({"A": 1.0, "X": 1.0}, *steps, members=members)
    summary = analyze(network, 1.0, out=tmp_path, rate_time=0.5)
    assert summary["performance"]["conversion"]["members"] == 3
    assert summary["rate_control"]["steps"][0]["members"] == 2
    text = page_text(tmp_path)
    assert "member 'runaway' was not solved" in text
    assert "rate control leave out member 'finished'" in text
    assert "The bands leave out 1 of the members" in text


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "no results here"), ("[1", "not a summary"), ('{"format_version": 99}', "newer")],
)
def test_a_folder_without_results(tmp_path, capsys, content, message):
    if content:
        (tmp_path / "summary.json").write_text(content)
    assert main(["report", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


def test_the_tutorial_and_the_command_that_repeats_it(tmp_path, monkeypatch, no_figures):
    tutorial = (DOCS / "tutorials/table.md").read_text()
    monkeypatch.chdir(tmp_path)
    Path("butene").mkdir()
    tables = re.findall(r"```csv\n(.*?)```", tutorial, re.S)
    for name, table in zip(("butene/species", "butene/reactions", "measured"), tables, strict=True):
        Path(f"{name}.csv").write_text(table)
    commands = "".join(re.findall(r"```sh\n(.*?)```", tutorial, re.S))
    for line in re.findall(r"^kinscout (.*)", commands, re.M):
        assert main(line.split()) == 0
    text = page_text(Path("butene-results")) + page_text(Path("fitted-results"))
    for share in re.findall(r"\d+%", tutorial):
        assert share in text
    monkeypatch.chdir("isomer-results")
    recipe = re.search(r'id="recipe">(.*?)</pre>', Path("report.html").read_text(), re.S)[1]
    assert main(shlex.split(html.unescape(recipe).replace("\\\n", ""))[1:]) == 0
    first, again = (report_data_of(Path(each)).summary for each in (".", "again"))
    assert first["performance"]["product"] == "2-butene"
    assert (again["products"], again["performance"]) == (first["products"], first["performance"])


def test_every_field_of_the_summary_is_documented(awkward_run):
    def keys(value):
        if isinstance(value, list):
            return {key for each in value for key in keys(each)}
        if not isinstance(value, dict):
            return set()
        inner = [
            list(v.values()) if k == "flux" else v for k, v in value.items() if k != "settings"
        ]
        return set(value) | keys(inner)

    documented = set(re.findall(r"`(\w+)`", (DOCS / "results.md").read_text()))
    assert keys(report_data_of(awkward_run).summary) - documented == set()


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (4e-4, "<0.1%"), (0.042, "4.2%"), (0.996, "99.6%"), (0.9999, ">99.9%")],
)
def test_a_share_never_rounds_to_none_or_all(share, text):
    assert wording.percent(share) == text


def test_pdfs_fit_the_columns_of_a_journal(awkward_run, tmp_path, monkeypatch):
    """The ACS allows up to 240 points for one column, and 300 to 504 for two."""
    copy = shutil.copytree(awkward_run, tmp_path / "run")
    monkeypatch.setattr("agent.output.report.data.FIGURE_NAMES", ["products", "cycle"])
    assert main(["report", str(copy), "--pdf"]) == 0
    for name in ("products", "cycle"):
        (page,) = PdfReader(copy / f"figures/{name}.pdf").pages
        assert page.mediabox.width == pytest.approx(240) or 300 <= page.mediabox.width <= 504.01
        assert "<script>" in page.extract_text()
    assert 'download="cycle.pdf"' in (copy / "report.html").read_text()


def test_only_warnings_that_could_change_the_answer_come_first(tmp_path, no_figures):
    network = from_constants({"A": 1.0, "B": 0.0}, ("A = B", 1.0), fixed=["B"])
    summary = analyze(network, 1.0, out=tmp_path / "out", product="B")
    (minor,) = summary["minor_warnings"]
    assert "'B' is fixed" in minor and summary["warnings"][-1] == minor
    top, _, rest = page_text(tmp_path / "out").partition("What forms")
    assert "one set of energies" in top and minor not in top and minor in rest
