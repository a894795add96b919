import numpy as np
import pytest

from simulators.quantum.driver import QuantumDriver
from simulators.quantum.free_energies import thermal_terms
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.search.minima import searched_conformer
from tests.simulators.quantum.support import SMALL_DFT


@pytest.mark.parametrize(
    ("name", "entropy", "enthalpy", "spin_orbit"),
    [
        ("[H]", 114.717, 6.197, 0.0),
        ("[Cl]", 165.190, 6.272, 3.52),
        ("[O]~triplet", 161.059, 6.725, 0.93),
    ],
)  # CODATA key values at 298.15 K and 1 bar; a third of chlorine's splitting of 882/cm
def test_atoms_have_their_tabulated_free_energies(name, entropy, enthalpy, spin_orbit):
    to_one_molar = 8.314462618e-3 * 298.15 * np.log(0.0831446 * 298.15)
    expected = enthalpy - 0.29815 * entropy + to_one_molar - spin_orbit
    assert thermal_terms(searched_conformer(name, GFN2), 298.15) == pytest.approx(
        expected, abs=0.03
    )


def test_the_methods_share_a_zero():
    """Their total energies of water differ by 2000 kJ/mol."""
    options = {"reactants": {"O": 1.0}, "methods": ["GFN2", "GFN1", "IPEA1"], "dft": SMALL_DFT}
    context = {"options": options, "temperature": 298.15}
    (water,) = QuantumDriver().describe(context)["species"]
    assert np.ptp(water["energy"]) < 1e-3
