"""Tables of measurements, as people save them."""

import numpy as np
import openpyxl
import pytest
from pytest import approx

from network_store import InputError, KinscoutWarning
from network_store.formats.measured.reader import read_measured
from tests.builders import from_constants

NETWORK = from_constants({"A": 0.1}, ("A -> B", 1), ("B -> C(=O)O", 1), ("B -> T", 1))


def read(tmp_path, text, **options):
    (tmp_path / "data.csv").write_text(text, encoding="utf-8")
    return read_measured(tmp_path / "data.csv", NETWORK, **options).experiments


@pytest.mark.parametrize(
    "text",
    [
        "time (min),A,A error\n1,0.08,0.002\n2,,\n3,0.05,0.002\n",
        "Run of Tuesday\n\nt / min;[A] / mM;±\n1;80,0;2\n2;n.d.;\n3;50;2\n",
        "Time\tA\tsd(A)\n[min]\t[mM]\t[mM]\n3\t50\t2\n1\t80\t2\n",
        "t (s),A\n60,80 ± 2 mM\n180,50 mM ± 4%\n",
        "entry,t (s),species,c,unit,sd\n1,60,A,80,mM,2\n2,180,A,0.05,M,4%\n",
        "t (s),A (% of A),error (%)\n60,80,2\n180,50,2\n",
        "time_s,A (%)\n60,80 ± 2\n180,50 ± 2\n",
        "time,species,concentration (10^-3 M),sigma\n1 min,A,80,2\n0:03:00,A,50,2\n",
    ],
)
def test_one_series_in_many_forms(tmp_path, text):
    ((series,),) = (each.series for each in read(tmp_path, text))
    assert series.name == "A"
    assert np.array(series[1:]) == approx(np.array([[60, 180], [0.08, 0.05], [0.002, 0.002]]))


def test_experiments_with_their_conditions(tmp_path):
    text = (
        "run,T (°C),A0 (mM),time (h),C(=O)O,B + T,T\ncold,5,,1,0.01,0.02,0.003\n,,,2,0.02,,\n"
        "hot,60,250,1,0.03,,\n"
    )
    cold, hot = read(tmp_path, text, error="10%")
    assert (cold.name, cold.temperature, cold.concentrations) == ("cold", 278.15, {})
    assert (hot.temperature, hot.concentrations) == (333.15, {"A": 0.25})
    assert [each.name for each in cold.series] == ["C(=O)O", "B + T", "T"]
    assert cold.series[0].errors == approx([0.001, 0.002])


def test_percentages_and_errors_belong_to_the_right_species(tmp_path):
    with pytest.warns(KinscoutWarning):
        (found,) = read(tmp_path, "t (s),A (mM),B (% of A),X,error\n0,50,0,1,1\n9,25,50,2,1\n")
    assert found.series[1].values == approx([0, 0.025]) and np.isnan(found.series[1].errors).all()


def test_a_first_row_far_from_the_network_is_a_starting_concentration(tmp_path):
    book = openpyxl.Workbook()
    for title, start in (("usual", 0.099), ("double", 0.2)):
        page = book.create_sheet(title)
        for row in (["t (s)", "A", "B"], [0, start, 0.001], [5, 0.05, 0.05]):
            page.append(row)
    book.save(tmp_path / "data.xlsx")
    with pytest.warns(
        KinscoutWarning, match="double: by the row at t = 0, it starts with A at 0.2"
    ):
        found = read_measured(tmp_path / "data.xlsx", NETWORK).experiments
    assert [each.concentrations for each in found] == [{}, {"A": 0.2}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,A\n1,0.1\n", "taken as seconds"),
        ("t (s),A,BB\n1,0.1,0.2\n", "column 'BB' is no species, and not used; did you mean 'B'"),
        ("t (s),A\n1,90\n", "is a unit or a starting concentration missing"),
        ("t (s),A\n0,0.091\n8,0.078\n", "is measured at 0.091"),
        ("t,A\n10:30:00,0.1\n10:31:00,0.05\n", "times of day"),
        ("t (s),A\n1,0.1\n2,<0.01\n", "are left out"),
    ],
)
def test_nothing_is_passed_over_in_silence(tmp_path, text, message):
    with pytest.warns(KinscoutWarning, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B\n1,2\n", "no header row with 'time'"),
        ("t (s),X\n1,2\n", "no column is named as a species"),
        ("t (s),A\n1,much\n", "row 2: 'A' is 'much'"),
        ("t (s),A\n,0.1\n", "row 2: 't \\(s\\)' is blank"),
        ("t (s),A (g)\n1,2\n", "unknown unit 'g'"),
        ("t (s),A\n1,0.1 ± 0\n", "an error must be positive"),
        ("t (s),A\n0,0.1\n", "after the time 0"),
        ("t (s),A\n0,0.1\n1,0.05\n0,0.4\n1,0.2\n", "tell the experiments apart"),
    ],
)
def test_mistakes_name_their_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
