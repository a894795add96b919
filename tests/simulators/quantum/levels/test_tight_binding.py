import numpy as np
import pytest

from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.tight_binding import GFN2, xtb
from simulators.quantum.search.minima import searched_conformer
from simulators.quantum.structure import Structure

WATER = Structure(("O", "H", "H"), np.array([[0, 0, 0], [0.757, 0.586, 0], [-0.757, 0.586, 0]]))


def test_an_scf_that_fails_says_so(monkeypatch):
    from tblite import interface  # Imported earlier, it would miss the faster BLAS.

    class Impatient(interface.Calculator):
        def singlepoint(self, result):
            self.set("max-iter", 1)
            return super().singlepoint(result)

    water = searched_conformer("O", GFN2).structure
    monkeypatch.setattr(interface, "Calculator", Impatient)
    with pytest.raises(CalculationError, match=r"GFN2-xTB failed: .*not converged"):
        GFN2.energy(water)


@pytest.mark.parametrize("solvent", [None, "water"])
def test_the_gradient_is_the_slope_of_the_energy(solvent):
    surface, x = xtb("GFN2", solvent).surface(WATER), WATER.positions.ravel() * 1.1
    step = 1e-3 * np.random.default_rng(0).normal(size=9)
    slope = (surface(x + step)[0] - surface(x - step)[0]) / 2
    assert surface(x)[1] @ step == pytest.approx(slope, rel=0.01)
