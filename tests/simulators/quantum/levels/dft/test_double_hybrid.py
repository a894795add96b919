import numpy as np
import pytest

from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.levels.dft.kohn_sham import Pyscf
from simulators.quantum.settings import THIRD_LEVEL
from simulators.quantum.structure import Structure
from tests.simulators.quantum.support import pair

pytest.importorskip("pyscf")
KCAL = HARTREE / 4.184


def test_barriers_of_bh76():
    """Goerigk et al., Phys. Chem. Chem. Phys. 2017, 19, 32184."""
    energy = Pyscf(THIRD_LEVEL.as_dft()).energy

    def linear(symbols, distance, *state):
        return Structure(symbols, np.outer([-distance, 0, distance], [0, 0, 1.0]), *state)

    atom = energy(Structure(("H",), np.zeros((1, 3)), 0, 1))
    exchange = energy(linear(("H", "H", "H"), 0.930, 0, 1)) - atom - energy(pair("H H", 0.742))
    assert KCAL * exchange == pytest.approx(9.7, abs=1.0)
    exchange = energy(linear(("H", "F", "H"), 1.137, 0, 1)) - atom - energy(pair("H F", 0.917))
    assert KCAL * exchange == pytest.approx(42.1, abs=1.5)


def test_it_refuses_to_optimise():
    hydrogen = pair("H H", 0.74)
    with pytest.raises(NotCovered, match="no gradients"):
        Pyscf(THIRD_LEVEL.as_dft()).surface(hydrogen)(hydrogen.positions.ravel())
