import zipfile

import openpyxl
import pytest

from network_store import write_network
from tests.builders import from_constants
from tests.network_store.tables import content, errors, folder, quietly

SPECIES = [
    ["Table 1"],
    [],
    ["Species", "c0", "Energy"],
    ["A", 0.5, 0],
    ["B", "0,25", "1,5"],
    ["C", None, -20.25],
]
REACTIONS = [[None, "Reaction", "TS energy"], [None, "A + B ⇌ C", 60.5]]


def workbook(path, **pages):
    book = openpyxl.Workbook()
    for name, rows in pages.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def test_sheets_are_found_by_their_headers(tmp_path):
    book = workbook(tmp_path, notes=[["hello"]], steps=REACTIONS, DFT=SPECIES)
    assert content(quietly(book)) == content(quietly(folder(tmp_path)))


def test_two_candidates_need_a_name(tmp_path):
    assert "'old' and 'new'" in errors(workbook(tmp_path, old=SPECIES, new=SPECIES, r=REACTIONS))
    assert (
        len(quietly(workbook(tmp_path, old=SPECIES[:4], Species=SPECIES, r=REACTIONS)).species) == 3
    )


def test_a_formula_without_a_value_is_not_a_blank(tmp_path):
    book = workbook(tmp_path, s=[*SPECIES, ["D", "=B4*2", 0]], r=REACTIONS)
    assert "sheet 's', row 7: c0 is 'a formula without a saved value'" in errors(book)


def test_names_stay_text(tmp_path):
    network = from_constants({"=1+1": 1.0}, ("=1+1 -> @SUM(A1)", 1.0), ("-> +A", 1.0))
    write_network(network, tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert book["species"]["A2"].value == "=1+1"
    assert {cell.data_type for page in book for row in page for cell in row} == {"s", "n"}
    write_network(network, tmp_path / "tables")
    for name, rows in (("species", 3), ("reactions", 2)):
        lines = (tmp_path / "tables" / f"{name}.csv").read_text().splitlines()
        assert [line[0] for line in lines[1:]] == ["'"] * rows


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (lambda: b" " * 2**23, "unpacks past the limit"),
        (lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><a/>'.encode("utf-16"), "entities"),
        (lambda: b"<a>" * 300 + b"</a>" * 300, "nested deeper"),
    ],
)
def test_limits(tmp_path, part, cause):
    book = workbook(tmp_path, s=SPECIES, r=REACTIONS)
    with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/extra.xml", part())
    assert cause in errors(book)
