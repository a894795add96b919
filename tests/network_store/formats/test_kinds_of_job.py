"""Outputs that are easy to misread: real ones, made-up Gaussian logs, and fresh ones."""

import subprocess

import pytest
from pytest import approx

from network_store.formats.outputs.folder import _read
from tests.network_store.tables import folder, warned

HARTREE = 2625.49964


@pytest.fixture
def pitfalls(reference_data):
    return reference_data / "logs/pitfalls"


@pytest.mark.parametrize(
    ("name", "energy", "modes", "level"),
    [
        ("gaussian-dispersion-unseen/d3bj.log", None, 3, "PBE1PBE/def2SVP GD3BJ"),
        ("gaussian-dispersion-unseen/plain.log", None, None, "PBE1PBE/def2SVP"),
        ("gaussian-gen-level/gen.log", None, 1, "MN15/General"),
        ("gaussian-generic-solvent/smd.log", None, None, "SMD(HEXAFLUOROISOPROPANOL, eps=16.7)"),
        ("orca-initial-hessian/optonly.out", -1778.298989, None, ""),
        ("orca-printlevel-mini/sp.out", -1414.220429, None, ""),
        ("qchem-6.1/acetaldehyde.out", -153.75523955, 15, "D3 (QChem)"),
        ("xtb-frequencies/xtb.out", -26.438242, 54, "GFN2-xTB"),
        ("xtb-traceback/xtb.out", -9.907946, 24, "GFN2-xTB"),
    ],
)
def test_real_outputs(pitfalls, name, energy, modes, level):
    job = _read(pitfalls / name)
    assert job.level.endswith(level) and job.frequency_level in ("", job.level)
    assert (None if job.wavenumbers is None else len(job.wavenumbers)) == modes
    assert energy is None or job.energy == approx(energy, abs=1e-6)


def test_real_jobs_of_other_kinds_are_refused_by_name(pitfalls):
    assert "%tddft" in _read(pitfalls / "orca-excited-state/spectrum.out")
    assert "QM/XTB" in _read(pitfalls / "orca-qm-xtb/qmxtb.out")


def free_energy(tmp_path, logs, name):
    steps = folder(tmp_path / "tables", None, f"reaction,barrier\n{name} -> P,80\n")
    network, warnings = warned(steps, energies=logs)
    return network.species[name].energy[0], warnings


def test_a_nearly_straight_molecule_gets_its_second_bend(pitfalls, tmp_path):
    (bent, said), (straight, _) = (
        free_energy(tmp_path, pitfalls / "nearly-linear", name) for name in ("bent", "straight")
    )
    assert bent == approx(straight, abs=0.01) and "linear" in said


def gaussian_job(route, archived, length=0.74, scf="RHF", more=""):
    return (
        f" Entering Gaussian System\n -----\n # {route}\n -----\n Charge =  0 Multiplicity = 1\n"
        f" Input orientation: \n -\n a\n b\n -\n 1 1 0 0.0 0.0 0.0\n 2 1 0 0.0 0.0 {length}\n -\n"
        f" SCF Done:  E({scf}) =  -1.10000000 A.U.\n{more}"
        f" 1\\1\\GINC\\{archived}\\\\@\n\n Normal termination of Gaussian 16\n"
    )


LADDER = "\\B\\\\HF=-1.1000000\\MP2=-1.1200000\\MP3=-1.1300000"
MODES = " Harmonic frequencies\n Frequencies --  4400.0\n"
FREQ = gaussian_job("hf freq", "Freq\\RHF\\B\\\\HF=-1.1000000", more=MODES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (gaussian_job("mp3", "SP\\RMP3-FC" + LADDER), -1.13),
        (
            gaussian_job(
                "b2plyp", "SP\\RB2PLYP-FC\\B\\\\HF=-1.1000000\\MP2=-1.1500000", scf="RB2PLYP"
            ),
            -1.15,
        ),
        (gaussian_job("eomccsd/6-31g", "SP\\RCCSD-FC" + LADDER), "'eomccsd'"),
        (gaussian_job("cis(d)/6-31g", "SP\\RCIS-FC" + LADDER), "'cis(d)'"),
        (gaussian_job("b3lyp td=(root=1)", "SP\\RTD-B3LYP-FC" + LADDER, scf="RB3LYP"), "'td'"),
        (gaussian_job("ovgf", "SP\\ROVGF-FC" + LADDER), "ROVGF-FC"),
        (gaussian_job("ccsd", "SP\\RCCSD-FC" + LADDER), "no energy for RCCSD-FC"),
        (gaussian_job("hf opt=modredundant", "Scan\\RHF" + LADDER), "'Scan RHF'"),
        (FREQ + gaussian_job("mp2", "SP\\RMP2-FC" + LADDER), -1.12),
        (FREQ + gaussian_job("mp2 opt", "FOpt\\RMP2-FC" + LADDER, length=0.8), -1.1),
        (FREQ + gaussian_job("cis", "SP\\RCIS-FC" + LADDER), -1.1),
        (FREQ.replace(MODES, MODES + " D2Numr\n SCF Done:  E(RHF) =  -1.09990000 A.U.\n"), -1.1),
    ],
)  # fmt: skip
def test_gaussian_gives_the_energy_of_its_method_or_says_why_not(tmp_path, text, expected):
    (tmp_path / "job.log").write_text(text)
    job = _read(tmp_path / "job.log")
    assert expected in job if isinstance(expected, str) else job.energy == expected


def test_psi4_after_an_optimisation(installed, tmp_path):
    """The free energy is the one that Psi4 prints, moved from 1 atm to 1 mol/L."""
    installed("psi4")
    molecule = "molecule {\nO 0 0 0\nH 0 0.85 0.55\nH 0 -0.85 0.55\n}\nset basis sto-3g\n"
    (tmp_path / "water.in").write_text(f"{molecule}optimize('hf')\nfrequency('hf', dertype=1)\n")
    subprocess.run(["psi4", "water.in", "-o", "water.out"], cwd=tmp_path, timeout=200, check=True)
    line = next(x for x in (tmp_path / "water.out").read_text().splitlines() if "Total G," in x)
    expected = HARTREE * float(line.split()[-2]) + 7.926
    assert free_energy(tmp_path, tmp_path, "water")[0] == approx(expected, abs=0.02)


@pytest.mark.parametrize("keeps_geometry", [True, False])
def test_xtb_with_or_without_its_geometry(installed, tmp_path, keeps_geometry):
    installed("xtb")
    (tmp_path / "w.xyz").write_text("3\n\nO 0 0 0\nH 0 0.772 0.569\nH 0 -0.772 0.569\n")
    done = subprocess.run(
        ["xtb", "w.xyz", "--hess"], cwd=tmp_path, capture_output=True, timeout=100
    )
    (logs := tmp_path / "logs").mkdir()
    (logs / "water.out").write_bytes(done.stdout)
    if keeps_geometry:
        (tmp_path / "w.xyz").rename(logs / "w.xyz")
    line = next(x for x in done.stdout.decode().splitlines() if "TOTAL FREE ENERGY" in x)
    expected = HARTREE * float(line.split()[-3]) + 7.926
    assert free_energy(tmp_path, logs, "water")[0] == approx(expected, abs=0.02)
