import math
import sys
from itertools import combinations

import pytest
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from agent import analyze
from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import house_style
from agent.output.report.drawing.molecules import formula
from agent.output.report.files import FIGURE_NAMES
from agent.output.report.writing import draw
from network_store import read_network
from simulators import generate_network
from tests.agent.output.cases import report_data_of
from tests.builders import from_constants, from_energies

WITHOUT_A_CATALYST = [name for name in FIGURE_NAMES if name not in ("cycle", "speciation")]


def analysed(network, t_max, folder, **options):
    analyze(network, t_max, out=folder, workers=1, report=False, **options)
    return report_data_of(folder)


def assert_legible(report, monkeypatch, names=FIGURE_NAMES):
    """Every piece of text that is drawn lies inside its figure and clear of the others."""
    drawn = {}
    original = Text.draw

    def watch(self, renderer):
        if self.get_visible() and self.get_text().strip():
            drawn[id(self)] = self
        original(self, renderer)

    monkeypatch.setattr(Text, "draw", watch)
    for name in names:
        with house_style():
            figure = draw(name, report).figure
            drawn.clear()
            figure.canvas.draw()
            boxes = [(text.get_text(), text.get_window_extent()) for text in drawn.values()]
        assert len(boxes) > 5
        for text, box in boxes:
            assert Bbox.union([box, figure.bbox]).bounds == figure.bbox.bounds, (name, text)
        for (a, first), (b, second) in combinations(boxes, 2):
            assert not first.padded(-0.5).overlaps(second.padded(-0.5)), (name, a, b)


def test_labels_of_a_run(awkward_run, monkeypatch):
    assert_legible(report_data_of(awkward_run), monkeypatch)


def test_labels_of_a_long_route_with_long_names(tmp_path, monkeypatch):
    names = [f"O=C[C@H](O)[C@@H](O)[C@H](O)C(W){index}" for index in range(12)]
    species = {name: (1e-4 * (not i), [-28 * i, -28 * i + i % 3]) for i, name in enumerate(names)}
    steps = {f"{names[i]} + formaldehyde = {names[i + 1]}": 60 - 27 * i for i in range(11)}
    network = from_energies(species | {"formaldehyde": (2e-3, 0)}, steps, ("nominal", "other"))
    report = analysed(network, 1e4, tmp_path, tolerance=1e-8, product=names[-1])
    assert len(report.route) == 11
    assert_legible(report, monkeypatch, WITHOUT_A_CATALYST[:-1])


def test_labels_of_the_imine_network(reference_data, tmp_path, monkeypatch):
    network = read_network(reference_data / "dft" / "imine-condensation" / "corrected")
    report = analysed(network, 5000, tmp_path)
    assert report.role("product") == "Imine"
    assert_legible(report, monkeypatch, WITHOUT_A_CATALYST[:-2])


def test_a_large_network_shows_a_part_and_says_so(tmp_path, monkeypatch):
    report = analysed(generate_network(seed=1, reactions=400, members=3), 36954, tmp_path)
    assert_legible(report, monkeypatch, ["mechanism"])
    chart, total = draw("mechanism", report), report.summary["reactions"]
    shown = [row[0] for row in chart.rows if row[-1]]
    assert chart.caption.startswith(f"The {len(shown)} most important of {total} reactions")
    assert {leg.reaction for leg in report.route} <= set(shown)
    assert report.summary["rate_control"] is None


def test_the_numbers_behind_the_figures_are_the_analytic_ones(tmp_path):
    steps = ("A -> B", [1.0, 0.5, 2.0]), ("B -> P", 1e6)
    network = from_constants({"A": 1.0}, *steps, members=("nominal", "slow", "fast"))
    report = analysed(network, 2.0, tmp_path)
    curve = [row[2:] for row in draw("concentrations", report).rows if row[1] == "A"]
    assert len(curve) > 100
    for time, *values in curve:
        assert values == pytest.approx([math.exp(-k * time) for k in (1, 2, 0.5)], abs=1e-3)
    mean_flux = sum(1 - math.exp(-2 * k) for k in (1, 2, 0.5)) / 3
    fluxes = [row[2] for row in draw("mechanism", report).rows]
    assert fluxes == pytest.approx([mean_flux] * 2, rel=1e-3)
    assert draw("profile", report) is None


def test_only_a_real_refinement_is_quoted(awkward_run):
    simulated = report_data_of(awkward_run)
    assert simulated.quoted.fields is simulated.summary
    refinement = simulated.summary["refinement"] | {"method": "DFT"}
    real = ReportData(simulated.summary | {"refinement": refinement}, simulated.networks)
    assert real.quoted.fields is refinement
    widths = [
        sum(row[4] - row[3] for row in draw("profile", each).rows) for each in (real, simulated)
    ]
    assert widths[0] < widths[1]


def test_molecules_are_drawn_where_rdkit_can(awkward_run, monkeypatch):
    hexagon = formula("C1CCCCC1")
    assert max(hexagon.width, hexagon.height) / min(hexagon.width, hexagon.height) == pytest.approx(
        2 / math.sqrt(3), rel=0.05
    )
    assert formula("not a molecule") is None
    monkeypatch.setitem(sys.modules, "rdkit.Chem.Draw", None)
    assert "install RDKit" in draw("mechanism", report_data_of(awkward_run)).caption
