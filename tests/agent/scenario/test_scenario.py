import pytest

from agent.scenario.examples import find_example, list_examples
from agent.scenario.settings import read_scenario, stored_scenario
from network_store import InputError

TABLE = '[explorer]\nkind = "table"\nnetwork = "n"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tmax = 1\n" + TABLE, "unknown key 'tmax'; did you mean 't_max'"),
        ("t_max = 1\nconfidence = 1\n" + TABLE, "did you mean 'analysis.confidence'"),
        ("t_max = 1\n[budget]\nstep = 3\n" + TABLE, "'budget.step'; did you mean 'budget.steps'"),
        ("t_max = 1\n" + TABLE + "timeot = 3", "did you mean 'explorer.timeout'"),
        ("t_max = 1\n" + TABLE + "tolerance = 3", "'tolerance' belongs above"),
        ('t_max = 1\n[explorer]\nkind = "tabel"', "did you mean 'table'"),
        ('t_max = 1\n[explorer]\nkind = "table"', "'explorer.network' is missing"),
        ("t_max = 1", "'explorer' is missing"),
        (TABLE, "'t_max' is missing"),
        ('t_max = "1 kg"\n' + TABLE, "'1 kg' has no known unit of time"),
        ("t_max = nan\n" + TABLE, "finite"),
        ("t_max = 1\ntemperature = -3\n" + TABLE, "'temperature' is -3"),
        ("t_max = 1\nbudget = 3\n" + TABLE, "it should be a table"),
        ("t_max = 1\n[concentrations]\nA = -1\n" + TABLE, "'concentrations.A' is -1"),
        ("t_max = = 1", "line 1"),
        ("format_version = 2", "newer kinscout"),
    ],
)
def test_mistakes_name_the_file_and_the_key(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=r"s\.toml") as error:
        read_scenario(tmp_path / "s.toml", {})
    assert message in str(error.value)


@pytest.mark.parametrize("name", list_examples())
def test_examples_are_valid_and_survive_the_journal(name):
    scenario = read_scenario(find_example(name), {})
    assert stored_scenario(scenario.model_dump()) == scenario


def test_changes_set_and_unset_keys():
    changes = {"budget.steps": 4, "tolerance": None, "concentrations.S1.2": 0.1}
    scenario = read_scenario(find_example("crn-x"), changes)
    assert (scenario.budget.steps, scenario.tolerance) == (4, None)
    assert scenario.concentrations == {"S1.2": 0.1}
