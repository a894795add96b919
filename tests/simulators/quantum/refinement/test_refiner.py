import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from network_store import InputError
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.dft.kohn_sham import Pyscf
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.refinement.driver import RefinementDriver
from simulators.quantum.refinement.refiner import StructureRefiner
from simulators.quantum.refinement.relaxation import relax
from simulators.quantum.search.minima import all_conformers, searched_conformer
from simulators.quantum.settings import Dft, Theory
from tests.simulators.quantum.support import hydrogen_shift, pair, plain_pyscf

pytest.importorskip("pyscf")
SMALL = Dft(functional="pbe0", basis="6-31g")


def test_dft_mends_the_barrier_of_hcn():
    found = hydrogen_shift("C#N")
    context = {"options": {}, "temperature": 298.15}
    saddle = RefinementDriver().refine(context | {"reaction": found["reactions"][0]})
    reactant = RefinementDriver().refine(context | {"target": found["species"][0]})
    # GMTKN55 has 48.1 kcal/mol and GFN2 73.2. The saddle point has about 3.4 less of zero-point
    # energy, and being bent it has a third rotation, worth about 1.3.
    assert (saddle["energy"] - reactant["energy"]) / 4.184 == pytest.approx(43.4, abs=3.0)
    assert 0 < saddle["sigma"] < found["reactions"][0]["sigma"]
    with pytest.raises(CalculationError, match="no transition state near"):
        RefinementDriver().refine(context | {"reaction": found["species"][0]})


@pytest.mark.parametrize("level", [{"functional": "b3lpy"}, {"basis": "def2-nothing"}])
def test_an_unknown_level_of_dft_is_refused_at_the_start(level):
    with pytest.raises(InputError, match="PySCF cannot run"):
        RefinementDriver().describe({"options": {"dft": level}})


def test_a_relaxed_bond_has_the_length_of_a_scan():
    start = searched_conformer("F", GFN2).structure
    scan = minimize_scalar(lambda r: plain_pyscf(pair("F H", r), SMALL), (0.9, 1.0), tol=1e-3)
    relaxed = relax(start, Pyscf(SMALL), GFN2).structure
    assert relaxed.distances()[0, 1] == pytest.approx(scan.x, abs=0.003)


def test_conformers_lower_the_free_energy():
    """Ethanol's three forms are within 1 kJ/mol, and the gauche two are counted in any case."""
    ethanol = searched_conformer("CCO", GFN2)
    conformers = all_conformers(ethanol, "CCO", GFN2)
    assert len(conformers) == 2
    theory = Theory(dft=Dft(functional="pbe", basis="sto-3g"))
    _, mixing = StructureRefiner(theory, 3000.0, True)._best_of(conformers)
    assert mixing / (8.3145e-3 * 3000) == pytest.approx(-np.log(3 / 2), abs=0.15)
