import numpy as np
import pytest

from network_store.journal.store import SharedStore
from simulators.quantum.calculations.records import Calculation, CalculationResult, Task
from simulators.quantum.calculations.store import CalculationStore
from simulators.quantum.calculations.tasks import single_point
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels import tight_binding
from simulators.quantum.levels.choice import level_of
from simulators.quantum.refinement.driver import RefinementDriver
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import Structure

XYZ = "3\n\nO 0.1 0.2 0.3\nH 0.95 0.65 0.7\nH -0.5 0.85 -0.1"
WATER = Structure.from_xyz(XYZ)
ENERGY = Calculation(WATER, "a method", Task.SINGLE_POINT)


def test_the_key_is_the_content():
    assert ENERGY._replace(structure=Structure.from_xyz(XYZ)).key == ENERGY.key
    others = [
        ENERGY._replace(structure=WATER.moved(WATER.positions + 1e-12)),
        ENERGY._replace(structure=Structure(("S", "H", "H"), WATER.positions)),
        ENERGY._replace(structure=WATER.in_state(2, 0)),
        ENERGY._replace(structure=WATER.in_state(0, 2)),
        ENERGY._replace(method="another method"),
        ENERGY._replace(task=Task.HESSIAN),
        ENERGY._replace(options=(1.0,)),
        ENERGY._replace(software="another release"),
    ]
    assert len({each.key for each in [ENERGY, *others]}) == 1 + len(others)


def test_a_method_is_all_that_changes_an_energy():
    def identity(solvent=None, **keys):
        settings = {"program": "psi4", "method": "hf", "command": "sh"} | keys
        return level_of(LevelSettings(**settings), solvent, "refine").identity()

    assert identity() == identity(sigma=3.0, computes="energies", command="true")
    changes = [{}, {"basis": "sto-3g"}, {"input": "set freeze_core true"}, {"method": "mp2"}]
    found = {identity(solvent, **each) for each in changes for solvent in (None, "water", "thf")}
    assert len(found) == 12


def test_the_least_recently_used_result_leaves_a_full_store():
    store, computed = CalculationStore(capacity=2_500_000), []
    megabyte = CalculationResult(WATER, hessian=np.zeros((125, 1000)))
    for method in "abacab":
        store.fetch(
            ENERGY._replace(method=method), lambda _, m=method: computed.append(m) or [megabyte]
        )
    assert computed == ["a", "b", "c", "b"]


def test_only_a_search_keeps_its_failure():
    def fail(_):
        raise CalculationError("no convergence")

    store, saddle = CalculationStore(), ENERGY._replace(task=Task.SADDLE)
    for calculation in (ENERGY, saddle):
        with pytest.raises(CalculationError):
            store.fetch(calculation, fail)
    assert store.fetch(ENERGY, lambda _: [CalculationResult(WATER, -76.0)])[0].energy == -76.0
    with pytest.raises(CalculationError, match="no convergence"):
        store.fetch(saddle, None)


@pytest.mark.parametrize(
    ("ceilings", "searches"), [([9, 6, 4, 1], 1), ([2, 1, 2.5], 1), ([2, 4, 9, 4, 20], 3)]
)
def test_a_search_is_repeated_only_if_a_lower_ceiling_cut_it_short(tmp_path, ceilings, searches):
    path, started = [1.0, 3.0, 5.0, 2.0], []

    def scan(ceiling):
        started.append(1)
        return [] if any(map(ceiling.is_passed_by, path)) else [CalculationResult(WATER, path[-1])]

    for ceiling in ceilings:
        found = CalculationStore(SharedStore.opened(tmp_path)).fetch(ENERGY, scan, ceiling)
        assert (found and found[0].energy) == (2.0 if ceiling >= 5 else None)
    assert len(started) == searches


def test_a_result_comes_back_from_the_folder_bit_for_bit(tmp_path):
    ion, numbers = WATER.in_state(1, 1), np.random.default_rng(0).normal(size=(10, 9))
    result = CalculationResult(
        ion, -75.5, False, numbers[0], numbers[1:], 9.5, True, ["w"], {"a": b"b"}
    )
    CalculationStore(SharedStore.opened(tmp_path)).fetch(ENERGY, lambda _: [result])
    (again,) = CalculationStore(SharedStore(tmp_path)).fetch(ENERGY, None)
    np.testing.assert_equal(tuple(again[1:]), tuple(result[1:]))
    np.testing.assert_equal(vars(again.structure), vars(ion))


def test_a_result_does_not_depend_on_earlier_work(monkeypatch):
    monkeypatch.setattr("simulators.quantum.calculations.store.STORE", CalculationStore(capacity=0))
    first = single_point(WATER, tight_binding.GFN2).energy
    single_point(WATER.moved(1.3 * WATER.positions), tight_binding.GFN2)
    assert single_point(WATER, tight_binding.GFN2).energy == first


def test_another_temperature_needs_no_new_calculation(monkeypatch):
    options = {"refine": {"program": "tblite", "method": "GFN1", "computes": "frequencies"}}
    request = {"options": options, "level": 2, "target": {"geometry": XYZ}}
    cold = RefinementDriver().refine(request | {"temperature": 300.0})
    monkeypatch.setattr("tblite.interface.Calculator.singlepoint", None)
    hot = RefinementDriver().refine(request | {"temperature": 310.0})
    # Water vapour has 188.8 J/(mol K) at 1 bar (CODATA). At 1 mol/L, -dG/dT is 35.2 less.
    assert (cold["energy"] - hot["energy"]) / 10 == pytest.approx(0.1544, abs=0.002)
