import json

import numpy as np
import pytest

from benchmarks.chemistry.quantum_reactions import REACTIONS, search_blind
from network_store import InputError
from network_store.molecules.thermochemistry import HARTREE, vibrations
from simulators.quantum.driver import QuantumDriver, QuantumRefiner
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels import tight_binding
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.rearrangements import System
from simulators.quantum.search.minima import searched_conformer
from simulators.quantum.search.transition_states import search

SMALL_DFT = {"functional": "pbe", "basis": "sto-3g"}


@pytest.mark.parametrize("known", REACTIONS[:4], ids=lambda known: " + ".join(known.reactants))
def test_a_known_reaction_is_found_blind(known):
    found = search_blind(known, seeds=1)
    assert found.barrier() == pytest.approx(known.gfn2, abs=1.0)
    for saddle in found.saddles:
        surface, x = GFN2.surface(saddle), saddle.positions.ravel()
        assert np.abs(surface(x)[1]).max() < 1e-3
        assert (vibrations(saddle, surface.hessian(x)).wavenumbers < 0).sum() == 1


def test_a_step_above_the_ceiling_is_left_out():
    hcn = searched_conformer("C#N", GFN2)
    (move,) = (each for each in System([hcn.structure], False).moves() if each.formed)
    low, high = (
        search([hcn.structure], move, GFN2, np.random.default_rng(0), hcn.energy + limit / HARTREE)
        for limit in (290, 320)  # the barrier is 306 kJ/mol
    )
    assert low.step is None and high.step is not None


def first_step(reactant, **options):
    driver = QuantumDriver()
    options |= {"reactants": {reactant: 1.0}, "max_barrier": 350.0, "dft": SMALL_DFT}
    context = {"options": options, "temperature": 298.15, "seed": 0}
    species = driver.describe(context)["species"]
    trials = driver.trials(context | {"new": species, "old": []})["trials"]
    trial = next(each for each in trials if each["detail"]["formed"])
    return driver.run(context | {"trial": json.loads(json.dumps(trial)), "species": species})


def test_a_step_has_one_energy_from_either_side():
    forward, backward = (first_step(name)["reactions"][0] for name in ("C#N", "[C-]#[NH+]"))
    assert forward["products"] == backward["reactants"] == ["[C-]#[NH+]"]
    assert forward["energy"] == pytest.approx(backward["energy"], abs=0.2)


def test_the_methods_share_a_zero():
    """Their total energies of water differ by 2000 kJ/mol."""
    options = {"reactants": {"O": 1.0}, "methods": ["GFN2", "GFN1", "IPEA1"], "dft": SMALL_DFT}
    context = {"options": options, "temperature": 298.15}
    (water,) = QuantumDriver().describe(context)["species"]
    assert np.ptp(water["energy"]) < 1e-3


def test_an_scf_that_fails_says_so(monkeypatch):
    class Impatient(tight_binding.Calculator):
        def singlepoint(self, result):
            self.set("max-iter", 1)
            return super().singlepoint(result)

    water = searched_conformer("O", GFN2).structure
    monkeypatch.setattr(tight_binding, "Calculator", Impatient)
    with pytest.raises(CalculationError, match=r"GFN2-xTB failed: .*not converged"):
        GFN2.single_point(water)


def test_dft_mends_the_barrier_of_hcn():
    pytest.importorskip("pyscf")
    found = first_step("C#N")
    context = {"options": {}, "temperature": 298.15}
    saddle = QuantumRefiner().refine(context | {"reaction": found["reactions"][0]})
    reactant = QuantumRefiner().refine(context | {"target": found["species"][0]})
    # GMTKN55 has 48.1 kcal/mol and GFN2 73.2. The saddle point has about 3.4 less of zero-point
    # energy, and being bent it has a third rotation, worth about 1.3.
    assert (saddle["energy"] - reactant["energy"]) / 4.184 == pytest.approx(43.4, abs=3.0)
    assert 0 < saddle["sigma"] < found["reactions"][0]["sigma"]
    with pytest.raises(CalculationError, match="no transition state near"):
        QuantumRefiner().refine(context | {"reaction": found["species"][0]})


@pytest.mark.parametrize("level", [{"functional": "b3lpy"}, {"basis": "def2-nothing"}])
def test_an_unknown_level_of_dft_is_refused_at_the_start(level):
    pytest.importorskip("pyscf")
    with pytest.raises(InputError, match="PySCF cannot run"):
        QuantumRefiner().describe({"options": {"dft": level}})
