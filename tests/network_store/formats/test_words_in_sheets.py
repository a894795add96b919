"""Whatever a title, a name, a header or a cell's format says about the numbers is used or named."""

import datetime

import numpy as np
import openpyxl
import pytest
from pytest import approx

from network_store import InputError, KinscoutWarning, build_network
from network_store.formats.measured.reader import read_measured
from network_store.model.rates import rate_constants
from tests.builders import from_constants
from tests.network_store.tables import errors, folder, quietly, warned

NETWORK = from_constants({"ester": 0.1}, ("ester -> acid", 1))
ROWS = "time (min),ester (mM)\n1,80\n3,50\n"


def measured(tmp_path, text, name="data.csv", network=NETWORK):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_measured(tmp_path / name, network).experiments


def workbook(path, **sheets):
    """A cell is a value, or a value with its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for i, row in enumerate(rows, 1):
            for j, given in enumerate(row, 1):
                value, shown = given if isinstance(given, tuple) else (given, "General")
                page.cell(i, j, value).number_format = shown
    book.save(path)
    return path


@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
@pytest.mark.parametrize(
    "text",
    [
        "min,ESTER (mM),error\n1,80,2\n3,50,2\n",
        "time,sample,ester,error\nmin,---,mM,\u2013\n1,x,80,2\n3,y,50,2\n",
        "time (min),error,ester (mM),error,acid (mM)\n1,2,80,9,\n3,2,50,9,\n",
        "T (min),sd(ester),ester (mM)\n1,2,80\n3,2,50\n",
        "time (min),ester (mM),±\n1,80,2\n3,50,2\n∞,0.1,2\nMean,65,2\n",
    ],
)
def test_one_series_in_further_forms(tmp_path, text):
    ((series,),) = (each.series for each in measured(tmp_path, text))
    assert np.array(series[1:]) == approx(np.array([[60, 180], [0.08, 0.05], [0.002, 0.002]]))


@pytest.mark.parametrize(
    ("text", "name", "celsius"),
    [
        (f"Hydrolysis at 40 °C\n{ROWS}", "data.csv", [40]),
        (f"T (°C),40\n{ROWS}", "data.csv", [40]),
        (f"5 °C\n{ROWS}\n313.15 K\n{ROWS}", "data.csv", [5, 40]),
        (f"# 5 °C\n{ROWS}# 40C\n1,70\n", "data.csv", [5, 40]),
        (ROWS, "run_40C.csv", [40]),
    ],
)
def test_a_temperature_in_a_title_or_a_name_is_used(tmp_path, text, name, celsius):
    with pytest.warns(KinscoutWarning, match="by its title or name"):
        experiments = measured(tmp_path, text, name)
    assert [each.temperature - 273.15 for each in experiments] == approx(celsius)


def test_a_small_t_in_degrees_is_a_temperature(tmp_path):
    (found,) = measured(tmp_path, "t (°C),time (min),ester (mM)\n40,1,80\n40,3,50\n")
    assert (found.temperature, found.series[0].times.tolist()) == (313.15, [60, 180])


@pytest.mark.parametrize(
    ("text", "message"),
    [(f"25 °C and 60 °C\n{ROWS}", "several temperatures"), (f"{ROWS}60 °C\n1,70\n", "does not")],
)
def test_titles_that_leave_a_temperature_open_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        measured(tmp_path, text)


def test_other_conditions_in_a_title_are_named(tmp_path):
    with pytest.warns(KinscoutWarning, match=r"title '\[ester\]0 = 0.2 M', only a temperature"):
        measured(tmp_path, f"[ester]0 = 0.2 M\n{ROWS}")


def test_sheet_names_and_cell_formats(tmp_path):
    times = (datetime.timedelta(hours=50), "[h]:mm:ss"), (90, '0 "min"'), (1.5, "h:mm:ss")
    rows = [["time", "acid (%)"], *([time, (0.25, "0.0%")] for time in times)]
    with pytest.warns(KinscoutWarning):
        (found,) = read_measured(
            workbook(tmp_path / "d.xlsx", **{"60C": rows}), NETWORK
        ).experiments
    assert (found.temperature, found.series[0].times.tolist()) == (333.15, [5400, 129600, 180000])
    assert found.series[0].values == approx([0.025] * 3)


def test_a_workbook_of_tables_with_a_loading_a_remark_and_a_temperature(tmp_path):
    species = [
        ["species", "c0 (equiv)"],
        ["A", "0.2 M", None, "dried"],
        ["cat", (0.02, "0%")],
        ["P"],
    ]
    steps = [["reaction", "barrier"], ["A + cat -> P + cat", 80]]
    network = warned(workbook(tmp_path / "n.xlsx", species=species, **{"at 350 K": steps}))[0]
    assert (network.species["cat"].c0, network.temperature) == approx((0.004, 350))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("All k per minute\nreaction,k\nA -> B,1", "'per minute' in its title is not used"),
        ("k x 10^3\nreaction,k\nA -> B,1", "in its title is not used"),
        ("Gas phase, 1 atm\nreaction,barrier\nA -> B,80", "put it in --standard-state"),
        ("reaction,barrier\nA -> B,80\n# at 350 K\nB -> C,70", "row 3: the temperature or unit"),
        ("reaction,k\n0 -> A,1", "'0' is read as a species"),
    ],
)
def test_words_of_a_table_that_are_not_used(tmp_path, text, words):
    assert words in warned(folder(tmp_path, None, text))[1]


@pytest.mark.parametrize(
    "text", ["reaction,A,n (T/300 K),Ea\n", "k = A (T/300)^n exp(-Ea/RT)\nreaction,A,n,Ea\n"]
)
def test_a_reference_temperature(tmp_path, text):
    network = quietly(folder(tmp_path, None, text + "A -> B,10,3,0"), temperature=600.0)
    assert rate_constants(network, network.reactions["R1"], 600.0)[0] == approx(80)


def test_arrows_of_any_length_and_the_empty_set(tmp_path):
    network = quietly(folder(tmp_path, None, "reaction,k\n∅ ----> A,1\nA ==> B,1\nB -> Ø,1"))
    assert [each.equation for each in network.reactions.values()] == ["-> A", "A -> B", "B ->"]
    assert "a piece of an arrow" in errors(folder(tmp_path, None, "reaction,k\nA <= B,1"))
    assert "pure number" in errors(folder(tmp_path, None, "reaction,k,kappa (%)\nA -> B,1,50"))


def test_a_reactant_that_is_never_present_is_named():
    steps = ["A -> B; k = 1", "B + light -> C; k = 1", "C -> D; k = 1", "E = A; kf = 1; kr = 1"]
    with pytest.warns(KinscoutWarning, match="^'light' is never present"):
        build_network(steps, concentrations={"A": 1})


def test_an_experiment_keeps_its_conditions_under_another_spelling(tmp_path):
    text = "run,T (K),time (min),ester (mM)\nhot,350,1,80\nHot.,,3,50\n"
    (only,) = measured(tmp_path, text)
    assert (only.temperature, list(only.series[0].times)) == (350, [60, 180])


def test_a_units_row_may_repeat_the_header(tmp_path):
    species = "species,c0 (mM),energy (eV)\n,mM,eV\nA,5,0\nB,0,-1\n"
    network = quietly(
        folder(tmp_path, species=species, reactions="reaction,ts_energy (eV)\nA = B,1\n")
    )
    assert network.species["A"].c0 == approx(0.005)


@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
@pytest.mark.parametrize(
    ("words", "kelvin"),
    [
        ("at \u201378 °C", 195.15),
        ("run_-20C", 253.15),
        ("run-20C", 293.15),
        ("2-40C", 313.15),
        ("Run 2 \u2013 40 °C", 313.15),
        ("Table 12, 350 K", 350),
        ("40,5 °C", 313.65),
        ("323,15 K", 323.15),
        ("40 ± 1 °C", 313.15),
        ("(40.0 +/- 0.1) °C", 313.15),
        ("40 °C ± 2 °C", 313.15),
        ("40 degrees Celsius", 313.15),
        ("40\u02dac", 313.15),
        ("313 kelvin", 313),
        ("212 °F", 373.15),
        ("-40 °F", 233.15),
    ],
)
def test_spellings_of_a_temperature(tmp_path, words, kelvin):
    (found,) = measured(tmp_path, f'"{words}"\n{ROWS}')
    network, _ = warned(folder(tmp_path, None, f'"{words}"\nreaction,barrier\nA -> B,80'))
    assert (found.temperature, network.temperature) == approx((kelvin, kelvin))


@pytest.mark.parametrize("words", ["40-60 °C", "300\u2013350 K", "25 and 40 °C", "-78 to -40 °C"])
def test_a_range_is_not_taken_for_its_last_temperature(tmp_path, words):
    with pytest.raises(InputError, match="several temperatures"):
        measured(tmp_path, f"{words}\n{ROWS}")


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (f"Run at 40°\n{ROWS}", "d.csv", "title 'Run at 40°'"),
        (f"Temperature: 40\n{ROWS}", "d.csv", "title 'Temperature: 40'"),
        (f"diluted 10-fold\n{ROWS}", "d.csv", "title 'diluted"),
        ("in mmol/L\ntime (s),ester\n1,0.08", "d.csv", "title 'in mmol/L'"),
        (f"40 °C\n{ROWS}", "run_60C.csv", "333.15 K in the file's name is not used"),
        (ROWS, "run_40C_60C.csv", "313.15 K in the file's name is not used"),
        ("40 °C\nt (s),ester,T (°C)\n1,0.08,60", "d.csv", "313.15 K in its title or name is not"),
        ("t (s),ester,t (k)\n1,0.08,\n2,0.07,350", "d.csv", "some rows have no temperature"),
        ("t (s),ester,T\n1,0.08,40", "d.csv", "'T' has no unit, and is read as K"),
    ],
)
def test_words_of_measurements_that_are_not_used(tmp_path, text, name, words):
    with pytest.warns(KinscoutWarning) as said:
        measured(tmp_path, text, name)
    assert any(words in str(each.message) for each in said)


def test_a_concentration_in_a_sheets_name_and_a_sheet_without_times(tmp_path):
    sheets = {"0.2 M": [["t (s)", "ester"], [1, 0.08]], "b": [["Zeit", "ester"], [1, 0.07]]}
    with pytest.warns(KinscoutWarning) as said:
        read_measured(workbook(tmp_path / "d.xlsx", notes=[["by AB"]], **sheets), NETWORK)
    left_out, unused = (str(each.message) for each in said)
    assert "sheet 'b' has no column 'time'" in left_out and "'0.2 M': of its name" in unused


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("reaction,barrier\nA -> B,20", "barriers_kcal", "name mentions kcal/mol"),
        ("reaction,k\nA -> B,1", "k_per_min", "'per min' in its name"),
        ("reaction,k\nA -> B,1\n# per minute\nB -> C,1", "n", "'per minute' in a comment"),
        ("log k\nreaction,k\nA -> B,1", "n", "'log k' in its title"),
        ("T = 350\nreaction,barrier\nA -> B,80", "n", "'T = 350' in its title"),
        ("350 K\nreaction,barrier (300 K)\nA -> B,80", "n", "350 K in the title is not used"),
        ("reaction,barrier,unit\nA -> B,20,kcal/mol", "n", "column 'unit' is not used"),
    ],
)
def test_words_around_a_table_that_are_not_used(tmp_path, text, name, words):
    (path := tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    assert words in warned(path)[1]


def test_an_energy_unit_in_a_sheets_name_is_not_dropped(tmp_path):
    path = workbook(tmp_path / "n.xlsx", steps_kcal=[["reaction", "barrier"], ["A -> B", 20]])
    assert "the sheet's name mentions kcal/mol" in errors(path)
    network = quietly(path, energy_unit="kcal/mol")
    assert network.reactions["R1"].ts_energy - network.species["A"].energy == approx(83.68)


def test_a_units_row_may_hold_nothing_but_dashes(tmp_path):
    network = quietly(folder(tmp_path, None, "reaction,k (1/min)\n,-\nA -> B,6\n"))
    assert network.reactions["R1"].kf == approx(0.1)
