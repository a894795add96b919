"""A level is what its name says, or is refused. The references are PySCF's, called directly."""

import pytest

from network_store import InputError
from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.levels.dft import basis_sets
from simulators.quantum.levels.dft.kohn_sham import Pyscf
from simulators.quantum.settings import Dft, LevelSettings
from simulators.quantum.soundness import require_sound
from tests.simulators.quantum.support import pair

pyscf = pytest.importorskip("pyscf")
HF = pair("F H", 0.92)


def direct(structure, xc, basis, ecp=None, **settings):
    atoms = list(zip(structure.symbols, structure.positions.tolist(), strict=True))
    molecule = pyscf.M(atom=atoms, basis=basis, ecp=ecp, verbose=0)
    return molecule.RKS(xc=xc).set(**settings).kernel()


def test_iodine_with_all_its_electrons_needs_no_core_potential_to_be_fitted():
    level, shapes = (
        Pyscf(Dft(functional="b3lyp", basis="3-21g")),
        (pair("I H", 1.6), pair("I H", 2)),
    )
    short, long = (level.energy(each) - direct(each, "b3lyp", "3-21g") for each in shapes)
    assert abs(short) < 0.01 and HARTREE * abs(short - long) < 1


def test_iodine_splits_uphill():
    """The measured 149 kJ/mol become 210 without the atoms' spin-orbit coupling; B3LYP has 170."""
    level, atom = Pyscf(Dft(functional="b3lyp", basis="6-311g**")), pair("I I", 2.7, 0, 1).part([0])
    heat = HARTREE * (2 * level.energy(atom) - level.energy(pair("I I", 2.74)))
    assert heat == pytest.approx(170, abs=10)


@pytest.mark.parametrize(
    ("basis", "potential"),
    [("ccecp-cc-pvdz", "ccecp"), ("bfd-vdz", "bfd"), ("qavg-vszps", {"F": "ecp-q-vszp"})],
)
def test_a_valence_basis_gets_its_core_potential(basis, potential):
    found = Pyscf(Dft(functional="pbe", basis=basis)).energy(HF)
    assert found == pytest.approx(direct(HF, "pbe", basis, potential), abs=1e-3)


def test_wb97x_d4_is_the_functional_of_najibi_and_goerigk():
    expected = direct(HF, "wb97x_v", "6-31g", nlc=False, disp="d4:wb97x")
    assert Pyscf(Dft(functional="wB97X-D4", basis="6-31g")).energy(HF) == pytest.approx(
        expected, abs=3e-4
    )


def test_a_composite_method_gets_its_own_basis():
    dft = LevelSettings(program="pyscf", method="r2SCAN-3c", basis=Dft().basis).as_dft()
    expected = pyscf.M(atom="F 0 0 0; H 0 0 0.92", verbose=0).RKS().dft3c("r2scan-3c").kernel()
    assert Pyscf(dft).energy(HF) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize(
    ("functional", "basis", "cause"),
    [
        ("wb97x-2", "6-31g", "only a part"),
        ("pbe0-2", "6-31g", "only a part"),
        ("b97-3c", "cc-pvdz", "defined with def2-mTZVP"),
        ("pbe", "gth-dzvp", "core"),
        ("pbe", "cc-pvdz-dk", "relativistic"),
    ],
)
def test_what_would_run_as_another_level_is_refused(functional, basis, cause):
    with pytest.raises(InputError, match=cause):
        Pyscf(Dft(functional=functional, basis=basis)).energy(pair("Br H", 1.41))


def test_the_probe_finds_a_missing_core_potential(monkeypatch):
    require_sound(Pyscf(Dft(functional="pbe", basis="bfd-vdz")), ["Cl"])
    monkeypatch.setattr(basis_sets, "_for_element", lambda name, _: (name, None))
    with pytest.raises(InputError, match=r"of Cl|for Cl"):
        require_sound(Pyscf(Dft(functional="blyp", basis="bfd-vdz")), ["Cl"])
