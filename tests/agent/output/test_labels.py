import csv
import re
from collections import Counter

import pytest

from agent.cli import main
from network_store import Network, Reaction, Species, write_network
from network_store.molecules.formulas import format_formula

ID = "R70aaa5a7c81a"


@pytest.mark.parametrize(
    ("atoms", "state", "text"),
    [
        ("C H H H H O", (), "CH₄O"), ("Cl H", (), "HCl"), ("H H H N", (), "NH₃"),
        ("O S O O O H H", (), "H₂SO₄"), ("C O O O", (-2,), "CO₃²⁻"), ("H C H H", (0, True), "CH₃•"),
        ("Cl Na", (), "NaCl"),
    ],
)  # fmt: skip
def test_formulas_are_written_as_chemists_do(atoms, state, text):
    assert format_formula(Counter(atoms.split()), *state) == text


def test_people_see_numbers_formulas_and_arrows_and_files_keep_the_ids(tmp_path, capsys):
    pytest.importorskip("rdkit")
    network = Network(["nominal", "other"], 298.15)
    for name, c0, energy in [("CO", 1, 0), ("C=O", 0, -30), ("[H][H]", 0, -30)]:
        network.add_species(Species(name, c0, energy, smiles=name))
    network.add_reaction(Reaction((("CO", 1),), (("C=O", 1), ("[H][H]", 1)), [80, 84], id=ID))
    write_network(network, tmp_path / "network")
    out = tmp_path / "out"
    main(["analyze", str(tmp_path / "network"), "--t-max", "10", "--out", str(out)])
    page = re.sub(r"data:[^\"]*", "", (out / "report.html").read_text())
    for text in (page, capsys.readouterr().out):
        assert "CH₄O (CO) ⇌ CH₂O (C=O) + H₂ ([H][H])" in text and "R1" in text and ID not in text
    for table in ("steps.csv", "figures/mechanism.csv"):
        (row,) = csv.DictReader((out / table).open(encoding="utf-8-sig"))
        assert row["id"] == ID and re.fullmatch(r"CO (=|->) C=O \+ \[H]\[H]", row["reaction"])
    assert ID in (out / "summary.json").read_text()
