import numpy as np
import pytest

from network_store import InputError
from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.levels.cores import available
from simulators.quantum.levels.dft.dispersion import b97_damping, pairwise_dispersion, wb97x_damping
from simulators.quantum.levels.dft.kohn_sham import KohnSham, Pyscf
from simulators.quantum.settings import Dft
from simulators.quantum.structure import Structure
from tests.simulators.quantum.support import pair, plain_pyscf

pyscf = pytest.importorskip("pyscf")
SMALL = Dft(functional="pbe0", basis="6-31g")


def dft_energy(structure, dft, solvent=None):
    return Pyscf(dft, solvent).energy(structure)


@pytest.mark.parametrize(
    "structure", [pair("O H", 0.97, 0, 1), pair("O H", 0.97, -1), pair("O O", 1.21, 0, 2)]
)
def test_charge_and_spin_arrive_and_the_coarse_grid_costs_nothing(structure):
    assert dft_energy(structure, Dft()) == pytest.approx(plain_pyscf(structure, Dft()), abs=2e-4)


def test_lent_cores_are_used_and_change_no_digit(monkeypatch, tmp_path):
    molecule, results = pair("O H", 0.97, -1), []
    monkeypatch.setenv("KINSCOUT_CPUS", "1")
    monkeypatch.setenv("KINSCOUT_SCRATCH", str(tmp_path))
    for cores in (2, 1):
        (tmp_path / "cores").write_text(str(cores))
        energy, gradient = KohnSham(molecule, SMALL)(molecule.positions.ravel())
        assert available() == cores
        results.append([energy, *gradient])
    assert results[0] == results[1]


def test_iodine_gets_a_basis_and_its_core_potential():
    iodide = Structure(("I",), np.zeros((1, 3)), -1)
    molecule = pyscf.M(atom="I", charge=-1, basis="def2-svpd", ecp="def2-svp", verbose=0)
    expected = molecule.KS(xc="m06-2x").density_fit("def2-universal-jkfit").kernel()
    assert dft_energy(iodide, Dft()) == pytest.approx(expected, abs=2e-4)


def test_a_broken_bond_is_two_atoms_and_says_so():
    stretched, atom = pair("H H", 4.0), Structure(("H",), np.zeros((1, 3)), 0, 1)
    solver, whole = KohnSham(stretched, SMALL), KohnSham(pair("H H", 0.74), SMALL)
    assert solver.energy(stretched.positions) == pytest.approx(
        2 * dft_energy(atom, SMALL), abs=3e-4
    )
    whole.energy(pair("H H", 0.74).positions)
    assert solver.is_diradical and not whole.is_diradical


def test_an_ion_is_solvated_within_dft():
    """The measured value is -74.5 kcal/mol, and SMD is known to give too little for anions."""
    chloride = Structure(("Cl",), np.zeros((1, 3)), -1)
    gain = dft_energy(chloride, Dft(), "water") - dft_energy(chloride, Dft())
    assert -75 < gain * HARTREE / 4.184 < -63


@pytest.mark.parametrize(
    ("damping", "far", "at_the_radii"), [(b97_damping, 1.25, 1.25 / 2), (wb97x_damping, 1, 1 / 7)]
)
def test_the_pairwise_dispersion_has_its_published_form(damping, far, at_the_radii):
    for distance, share in [(12.0, far), (2 * 1.452, at_the_radii)]:
        joules = -share * 1.75 / (distance / 10) ** 6
        energy, gradient = pairwise_dispersion(pair("C C", distance), damping)
        assert energy * HARTREE * 1e3 == pytest.approx(joules, rel=1e-5)
        ahead, behind = (
            pairwise_dispersion(pair("C C", distance + d), damping) for d in (1e-5, -1e-5)
        )
        assert gradient[5] == pytest.approx((ahead[0] - behind[0]) / 2e-5, rel=1e-4)


@pytest.mark.parametrize("name", ["wb97xd", "b97-d", "B97D", "hyb_gga_xc_wb97x_d", "wb97xd3"])
def test_a_functional_has_the_dispersion_that_its_name_promises(name):
    apart, level = pair("Cl Cl", 4.5, -2), Dft(functional=name, basis="3-21g")
    bare = pyscf.M(atom="Cl 0 0 0; Cl 0 0 4.5", charge=-2, basis="3-21g", verbose=0).KS(xc=name)
    added = dft_energy(apart, level) - bare.density_fit("def2-universal-jkfit").kernel()
    assert 0.3 < -added * HARTREE < 1.5  # C6 / r^6 is 0.6 kJ/mol


def test_one_whose_dispersion_is_not_to_be_had_is_refused():
    with pytest.raises(InputError, match="without its dispersion"):
        Pyscf(Dft(functional="gga_xc_opbe_d"))
