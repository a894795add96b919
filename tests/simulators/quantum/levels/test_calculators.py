from pathlib import Path

import numpy as np
import pytest
from tblite.interface import Calculator

from network_store import InputError
from simulators.quantum.exceptions import NotCovered, ScfError
from simulators.quantum.levels.choice import level_of
from simulators.quantum.levels.tight_binding import xtb
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import BOHR, Structure
from tests.simulators.quantum.support import first_page, session

pytest.importorskip("ase")
MODELS = Path(__file__).parents[1] / "models.py"
WATER = Structure.from_xyz("3\n\nO 0.1 0.2 0.3\nH 0.95 0.65 0.7\nH -0.5 0.85 -0.1")


def level(calculator, solvent=None, **keys):
    return level_of(LevelSettings(calculator=calculator, **keys), solvent, "search")


@pytest.mark.parametrize(
    ("calculator", "options"),
    [
        ("tblite.ase:TBLite", {"verbosity": 0}),
        (f"{MODELS}:ByInfo", {}),
        (f"{MODELS}:ByOption", {"q": "{charge}", "m": "{multiplicity}"}),
    ],
    ids=["on the atoms", "in their info", "as options"],
)
def test_charge_and_spin_arrive(calculator, options):
    for state in ((0, 0), (0, 2), (1, 1), (0, 0)):
        plain = Calculator("GFN2-xTB", np.array(WATER.numbers), WATER.positions / BOHR, *state)
        plain.set("verbosity", 0)
        expected = plain.singlepoint()
        found = level(calculator, options=options).surface(WATER.in_state(*state))(WATER.positions)
        assert found[0] == pytest.approx(expected.get("energy"), abs=1e-6)
        assert found[1] * BOHR == pytest.approx(expected.get("gradient").ravel(), abs=1e-5)


@pytest.mark.parametrize(
    ("calculator", "keys", "structure", "refusal"),
    [
        (f"{MODELS}:Neutral", {}, WATER.in_state(2, 0), "ions: its energy does not depend"),
        (f"{MODELS}:Neutral", {}, WATER.in_state(0, 2), "open shells"),
        (f"{MODELS}:Neutral", {}, Structure.from_xyz("2\n\nH 0 0 0\nF 0 0 1"), "not know F"),
        (f"{MODELS}:Mapped", {}, WATER, "not know O"),
        ("tblite.ase:TBLite", {"elements": ["C", "H"]}, WATER, "not know O"),
        ("tblite.ase:TBLite", {"options": {"charge": 1}}, WATER.in_state(2, 0), "ions"),
    ],
)
def test_what_a_model_does_not_know_is_refused(calculator, keys, structure, refusal):
    with pytest.raises(NotCovered, match=refusal):
        level(calculator, **keys).surface(structure)


@pytest.mark.parametrize("options", [{}, {"solvation": ["alpb", "water"]}])
def test_the_solvent_counts_once(options):
    found = level("tblite.ase:TBLite", "water", options=options).energy(WATER)
    assert found == pytest.approx(xtb("GFN2", "water").energy(WATER), abs=1e-6)


def trials_of(reactant, **keys):
    options = {"max_atoms": 3, "max_barrier": 900.0, "seeds": 1, "refine": {"program": "tblite"}}
    listed, run = first_page(reactant, dft={}, **options | keys)
    return [run(each) for each in sorted(listed, key=lambda each: len(each["key"]))]


def test_a_search_finds_what_the_model_knows_and_says_what_it_left_out():
    splitting, shift = trials_of("C#N", search={"calculator": f"{MODELS}:Neutral"})
    assert not splitting["reactions"] and "cannot compute open shells" in splitting["warnings"][0]
    barrier = shift["reactions"][0]["energy"][0] - shift["species"][0]["energy"][0]
    built_in = trials_of("C#N")[1]
    expected = built_in["reactions"][0]["energy"][0] - built_in["species"][0]["energy"][0]
    assert barrier == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("key", ["search", "refine"])
def test_a_reactant_that_a_level_does_not_know_is_refused_at_the_start(key):
    with pytest.raises(InputError, match=r"reactant '\[OH-\]': .*cannot compute ions"):
        trials_of("[OH-]", **{key: {"calculator": f"{MODELS}:Neutral"}})


def test_a_path_that_cannot_be_computed_fails_its_trial():
    failing = {"calculator": f"{MODELS}:Neutral", "options": {"fails": True}}
    (_, dimer), run = session("C#N", search=failing, max_barrier=900.0, seeds=1)
    with pytest.raises(ScfError, match="too far from the training set"):
        list(map(run, run(dimer)["trials"]))
