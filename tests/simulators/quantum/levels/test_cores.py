import os
import signal
import sys

import numpy as np
import pytest

from simulators.quantum.calculations import store
from simulators.quantum.exceptions import ScfError
from simulators.quantum.levels import tight_binding
from simulators.quantum.levels.cores import map_in_processes
from simulators.quantum.levels.tight_binding import GFN2

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks"),
    pytest.mark.filterwarnings("ignore:This process .* is multi-threaded"),
]


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setenv("KINSCOUT_CPUS", "2")


def test_values_come_in_order_from_children_that_do_not_fork_again():
    def square(number):
        assert map_in_processes(lambda _: os.getpid(), [0, 1]) == [os.getpid()] * 2
        return number**2, os.getpid()

    squares, processes = zip(*map_in_processes(square, range(50)), strict=True)
    assert list(squares) == [n * n for n in range(50)] and os.getpid() not in processes


def test_an_error_keeps_its_kind():
    def fail(number):
        raise ScfError(f"item {number}")

    with pytest.raises(ScfError, match="item 0"):
        map_in_processes(fail, [0, 1])


def test_the_work_of_a_killed_child_is_done_all_the_same():
    parent = os.getpid()

    def double(number):
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return 2 * number

    assert map_in_processes(double, [1, 2, 3]) == [2, 4, 6]


def test_split_hessians_and_conformers_change_no_digit(monkeypatch):
    pytest.importorskip("tblite")
    from simulators.quantum.calculations.tasks import second_derivatives
    from simulators.quantum.search.minima import all_conformers, searched_conformer

    monkeypatch.setattr(tight_binding, "_SPLIT_FROM", 0)
    results = []
    for cores in ("2", "1"):
        monkeypatch.setenv("KINSCOUT_CPUS", cores)
        monkeypatch.setattr(store, "STORE", store.CalculationStore())
        lowest = searched_conformer.__wrapped__("CCO", GFN2)
        conformers = all_conformers(lowest, "CCO", GFN2)
        assert len(conformers) == 2  # Ethanol is anti or gauche.
        hessian = second_derivatives(lowest.structure, GFN2, rough=True).hessian
        results.append(
            [*hessian.ravel(), *np.ravel([[c.energy, *c.wavenumbers] for c in conformers])]
        )
    assert results[0] == results[1]
