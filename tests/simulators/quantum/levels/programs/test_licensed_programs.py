"""ORCA and Gaussian cannot be run here. Inputs follow their manuals; outputs are real ones."""

import re

import numpy as np
import pytest

from network_store.molecules.thermochemistry import vibrations
from simulators.quantum.exceptions import ProgramError
from simulators.quantum.levels.availability import missing
from simulators.quantum.levels.programs.adapter import JobType, ProgramJob
from simulators.quantum.levels.programs.gaussian import Gaussian
from simulators.quantum.levels.programs.level import ProgramLevel
from simulators.quantum.levels.programs.orca import Orca
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import BOHR, Structure

SUPEROXIDE = Structure.from_xyz("2\ncharge=-1\nO 0 0 0\nO 0 0 1.35")
ATOMS = "O 0.0000000000 0.0000000000 0.0000000000\nO 0.0000000000 0.0000000000 1.3500000000\n"
ORCA = LevelSettings(program="orca", keywords="! wB97X-D3 def2-TZVP", input="%scf sthresh 1e-6 end")
GAUSSIAN = LevelSettings(
    program="gaussian", keywords="#p M062X/Gen SCF=(Tight)", input="O 0\nSP 1 1.0\n****"
)


def written(adapter, job, **more):
    (text,) = adapter.inputs(ProgramJob(SUPEROXIDE, job, 4, 8000, **more)).values()
    return re.sub(" +", " ", text)


def test_orcas_input():
    assert written(Orca(ORCA, "ether"), JobType.GRADIENT) == (
        "! wB97X-D3 def2-TZVP EnGrad CPCM\n%pal nprocs 4 end\n%maxcore 1500\n"
        '%cpcm\n smd true\n smdsolvent "diethyl ether"\nend\n'
        f"%scf sthresh 1e-6 end\n* xyz -1 2\n{ATOMS}*\n"
    )
    second = written(Orca(ORCA, None), JobType.HESSIAN, damped_scf=True, is_retry=True)
    assert second.startswith("! wB97X-D3 def2-TZVP NumFreq SlowConv\n")


def test_gaussians_input():
    assert written(Gaussian(GAUSSIAN, "cs2"), JobType.GRADIENT) == (
        "%nprocshared=4\n%mem=6400MB\n"
        "#P M062X/Gen SCF=(Tight) NoSymm Force SCRF=(SMD,Solvent=CarbonDiSulfide)\n\n"
        f"kinscout\n\n-1 2\n{ATOMS}\n-O 0\nSP 1 1.0\n****\n\n"
    )
    second = written(Gaussian(GAUSSIAN, None), JobType.HESSIAN, damped_scf=True)
    assert "#P M062X/Gen SCF=(Tight,XQC) NoSymm Freq=NoRaman\n" in second


def test_a_solvent_in_the_keywords_is_not_added_again():
    own = LevelSettings(program="gaussian", keywords="B3LYP/6-31G* SCRF=(PCM,Solvent=Water)")
    assert written(Gaussian(own, "water"), JobType.ENERGY).count("SCRF") == 1


def replaying(program, log, solvent=None):
    command = ["sh", "-c", 'cat "$0"', str(log)]
    return ProgramLevel(LevelSettings(program=program, keywords="B3LYP", command=command), solvent)


def test_orcas_output(reference_data):
    level = replaying("orca", reference_data / "logs/ethane-rotation-orca/staggered.out")
    result = level.run(SUPEROXIDE.in_state(0, 0), JobType.ENERGY)
    assert result.energy == -79.788170457691
    assert result.reported[:5] == ("4.2.1", 0, 1, None, 2)
    with pytest.raises(ProgramError, match="charge -1, but its output has 0"):
        level.energy(SUPEROXIDE)


def test_orcas_hessian_comes_in_blocks(tmp_path):
    matrix = np.arange(36.0).reshape(6, 6) - 9
    blocks = (
        " ".join(map(str, columns))
        + "".join(f"\n{i} " + " ".join(f"{x:.10E}" for x in matrix[i, columns]) for i in range(6))
        for columns in ([0, 1, 2, 3, 4], [5])
    )
    text = "\n$orca_hessian_file\n\n$hessian\n6\n{}\n\n$vibrational_frequencies"
    (tmp_path / "job.hess").write_text(text.format("\n".join(blocks)) + "\n6\n0 0.0\n")
    assert (Orca(ORCA, None).hessian("", tmp_path) == matrix).all()


@pytest.mark.parametrize("name", ["aminox_subs_conf713", "Aminoxylation_TS1_R"])
def test_gaussians_output(reference_data, name):
    """The log's own frequencies, and its archive's gradient, are in other places than we read."""
    log = reference_data / f"logs/aminoxylation-gaussian/{name}.log"
    text, level = log.read_text(), replaying("gaussian", log, "chloroform")
    archive = text[text.rindex("1\\1\\") :].replace("\n ", "").split("\\\\")
    rows = [row.replace(",", " ") for row in archive[3].split("\\")[1:]]
    structure = Structure.from_xyz("\n".join([str(len(rows)), "", *rows]))
    result = level.run(structure, JobType.GRADIENT)
    assert result.energy == pytest.approx(
        float(re.search(r"HF=([-\d.]+)", archive[4])[1]), abs=1e-7
    )
    assert result.array * BOHR == pytest.approx(np.array(archive[6].split(","), float), abs=2e-8)
    assert result.reported[:4] == ("16, Revision A.03", 0, 1, 4.7113)
    printed = np.array(" ".join(re.findall(r"Frequencies -- (.*)", text)).split(), float)
    found = vibrations(structure, level.run(structure, JobType.HESSIAN).array).wavenumbers
    assert found == pytest.approx(printed, rel=1e-3, abs=0.5)
    with pytest.raises(ProgramError, match=r"solvent water, but its output has 4\.71"):
        replaying("gaussian", log, "water").energy(structure)


def test_a_correlated_energy_is_not_taken_for_the_scf(tmp_path):
    output = (
        " SCF Done:  E(UHF) =  -75.3822753     A.U.\n E2 = -0.13D+00 EUMP2 = -0.755D+02\n"
        " 1\\1\\GINC\\SP\\UCCSD(T)-FC\\\\HF=-75.3822753\\MP2=-75.5210332\\PMP2-0=-7\n"
        " 5.5226\\CCSD=-75.5356\\CCSD(T)=-75.53\n 71234\\S2=0.755\\RMSD=1.0e-09\\\\@\n"
    )
    assert Gaussian(GAUSSIAN, None).energy(output, tmp_path) == -75.5371234


def test_the_screen_reader_is_not_orca(tmp_path, monkeypatch):
    (tmp_path / "orca").write_text("#!/usr/bin/python3\n# Copyright 2010-2012 The Orca Team\n")
    (tmp_path / "orca").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "has no program 'orca'" in missing(ORCA, "refine")


def test_one_electron_needs_no_correlation():
    level = LevelSettings(program="orca", keywords="DLPNO-CCSD(T) cc-pVTZ cc-pVTZ/C")
    atom = ProgramJob(Structure.from_xyz("1\n\nH 0 0 0"), JobType.ENERGY, 1, None)
    assert Orca(level, None).inputs(atom)["job.inp"].startswith("! HF cc-pVTZ cc-pVTZ/C\n")
    assert "DLPNO-CCSD(T)" in written(Orca(level, None), JobType.ENERGY)


def test_gaussian_may_switch_to_steepest_descent():
    assert not re.search(Gaussian.scf_failed, "No lower point found -- switch to steepest descent")
    assert re.search(Gaussian.scf_failed, "No lower point found -- run aborted.")
