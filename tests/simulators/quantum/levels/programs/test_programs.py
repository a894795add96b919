"""The programs that can be installed, each against another code."""

import numpy as np
import pytest

from network_store import InputError
from network_store.failures import FailureKind
from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.checks import LevelChecks
from simulators.quantum.exceptions import LevelError, ProgramError, ScfError
from simulators.quantum.levels.choice import level_of
from simulators.quantum.levels.interface import Surface
from simulators.quantum.levels.programs import running
from simulators.quantum.levels.programs.adapter import JobType
from simulators.quantum.levels.tight_binding import xtb
from simulators.quantum.search.minima import optimise_minimum
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import BOHR, Structure
from simulators.quantum.uncertainty import is_rough
from tests.simulators.quantum.molecules import built

AMINYL = Structure.from_xyz("3\nmultiplicity=2\nN 0.1 0.2 0.3\nH 0.95 0.65 0.7\nH -0.5 0.85 -0.1")
AMIDE = AMINYL.in_state(-1, 0)
KCAL = HARTREE / 4.184


def level(program, solvent=None, **keys):
    return level_of(LevelSettings(program=program, **keys), solvent, "refine")


def by_pyscf(structure, solvent=None):
    pyscf = pytest.importorskip("pyscf")
    atoms = list(zip(structure.symbols, structure.positions, strict=True))
    state = {"charge": structure.charge, "spin": structure.unpaired}
    solver = pyscf.M(atom=atoms, basis="6-31g", verbose=0, **state).KS(xc="pbe0")
    if solvent:
        solver = solver.SMD()
        solver.with_solvent.solvent = solvent
    return solver.kernel(), solver.nuc_grad_method().kernel().ravel() / BOHR


@pytest.mark.parametrize("structure", [AMINYL, AMIDE], ids=["radical", "anion"])
@pytest.mark.parametrize(("program", "keywords"), [("nwchem", ""), ("psi4", "scf_type pk")])
def test_dft_agrees_with_pyscf(installed, program, keywords, structure):
    installed(program)
    surface = level(program, method="pbe0", basis="6-31g", keywords=keywords).surface(structure)
    found, expected = surface(structure.positions.ravel()), by_pyscf(structure)
    assert found[0] == pytest.approx(expected[0], abs=1e-5)
    assert found[1] == pytest.approx(expected[1], abs=2e-4)


def test_nwchem_solvates_an_anion_as_pyscf_does(installed):
    """The solvent is worth 0.15 Hartree. The two codes cut their cavities differently."""
    installed("nwchem")
    found = level("nwchem", "acetonitrile", method="pbe0", basis="6-31g").energy(AMIDE)
    assert found == pytest.approx(by_pyscf(AMIDE, "acetonitrile")[0], abs=3e-3)


def test_cores_and_memory_arrive_in_nwchem(installed, monkeypatch):
    installed("nwchem", "mpirun")
    monkeypatch.setenv("KINSCOUT_CPUS", "2")
    monkeypatch.setenv("KINSCOUT_MEMORY_MB", "1000")
    hydrogen = Structure.from_xyz("2\n\nH 0 0 0\nH 0 0 0.7408481")
    result = level("nwchem", method="hfexch", basis="sto-3g").run(hydrogen, JobType.ENERGY)
    assert (result.reported.cores, result.reported.memory) == (2, 800)
    assert result.energy == pytest.approx(-1.1167, abs=1e-4)  # Szabo and Ostlund, at 1.4 Bohr


@pytest.mark.parametrize("solvent", [None, "chloroform"])
def test_the_xtb_program_agrees_with_tblite(installed, solvent):
    installed("xtb")
    found, expected = (
        each.surface(AMIDE)(AMIDE.positions.ravel())
        for each in (level("xtb", solvent, method="GFN1"), xtb("GFN1", solvent))
    )
    assert found[0] == pytest.approx(expected[0], abs=2e-4)
    assert found[1] == pytest.approx(expected[1], abs=5e-4)


@pytest.mark.parametrize("solvent", [None, "water"])
def test_mopac_gives_the_heat_of_formation_of_methanol(installed, solvent):
    """Measured: -48.1 kcal/mol, and 5 less in water, which COSMO overrates."""
    installed("mopac")
    point = optimise_minimum(built("CO"), level("mopac", solvent))
    assert point.converged
    assert point.energy * KCAL == pytest.approx(-54.5 if solvent else -48.1, abs=2.0)


@pytest.mark.parametrize("program", ["mopac", "xtb"])
def test_a_hessian_takes_one_call(installed, monkeypatch, program):
    installed(program)
    linear = Structure.from_xyz("3\n\nH 0.6 0.6 0.6\nC 0 0 0\nN -0.665 -0.665 -0.665")
    surface, x = level(program).surface(linear), linear.positions.ravel()
    expected, calls, run = Surface.hessian(surface, x), [], running._run
    monkeypatch.setattr(running, "_run", lambda *given: calls.append(1) or run(*given))
    assert np.abs(surface.hessian(x) - expected).max() < 0.02 * np.abs(expected).max()
    assert len(calls) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"program": "nwchem", "method": "hfexch", "basis": "sto-3g"},
        {"program": "psi4", "method": "hf", "basis": "sto-3g"},
    ],
    ids=lambda settings: settings["program"],
)
def test_a_hessian_is_the_slope_of_the_gradient(installed, settings):
    installed(settings["program"])
    request = {"options": {"refine": settings}, "check": ["refine", "Hessian"]}
    assert "is the slope" in LevelChecks().run(request)["seen"]


def test_an_scf_gets_a_second_attempt(installed):
    installed("nwchem")
    impatient = level("nwchem", method="pbe0", basis="6-31g", keywords="iterations 2")
    result = impatient.run(AMIDE, JobType.ENERGY)
    assert result.job.damped_scf
    assert result.energy == pytest.approx(by_pyscf(AMIDE)[0], abs=1e-5)


def test_a_misspelt_keyword_fails_in_the_programs_words(installed):
    installed("nwchem", "mopac", "psi4", "xtb")
    with pytest.raises(ProgramError, match=r'b3lpy"? is not available'):
        level("psi4", method="b3lpy", basis="sto-3g").energy(AMIDE)
    with pytest.raises(ProgramError, match="Unable to find a basis set"):
        level("psi4", method="hf", basis="sto-3x").energy(AMIDE)
    with pytest.raises(ProgramError, match="Unknown option '--gnf'"):
        level("xtb", keywords="--gnf").energy(AMIDE)
    with pytest.raises(ProgramError, match=r"(?s)NWChem on .*last words.*b3lpy"):
        level("nwchem", method="b3lpy", basis="sto-3g").energy(AMIDE)
    with pytest.raises(ProgramError, match=r"(?s)MOPAC on .*PM77"):
        level("mopac", keywords="PM77").energy(AMIDE)


def test_a_double_hybrid_has_both_its_halves(installed):
    installed("nwchem", "psi4")
    water = Structure.from_xyz("3\n\nO 0.1 0.2 0.3\nH 0.95 0.65 0.7\nH -0.5 0.85 -0.1")
    one, other = (
        level(p, method="b2plyp", basis="6-31g").energy(water) for p in ("nwchem", "psi4")
    )
    assert one == pytest.approx(other, abs=5e-4)  # the second is worth 0.04


def test_a_solvent_in_the_keywords_must_be_the_scenarios(installed):
    installed("xtb")
    with pytest.raises(ProgramError, match="solvent hexane, but its output has water"):
        level("xtb", "hexane", keywords="--alpb water").energy(AMIDE)


@pytest.mark.parametrize(
    "printed",
    [
        "Optical permittivity = 2.23\nPermittivity = 2.379\n    PCM Polarization Energy = -0.002",
        "    solvent_epsilon         = 2.3741\n    DD Solvation Energy = -0.001",
    ],
    ids=["pcm", "ddx"],
)
def test_a_solvent_in_a_module_of_psi4_must_be_the_scenarios(installed, tmp_path, printed):
    """Few builds have them, so a script adds what Psi4 1.11 prints for toluene."""
    installed("psi4")
    (path := tmp_path / "wrapper").write_text(f'psi4 "$@"\necho "{printed}" >> job.out\n')
    keys = {"method": "hf", "basis": "sto-3g", "input": "# pcm", "command": ["sh", str(path)]}
    assert level("psi4", "toluene", **keys).run(AMIDE, JobType.ENERGY).reported.solvent < 3
    with pytest.raises(ProgramError, match=r"solvent water, but its output has 2\.37"):
        level("psi4", "water", **keys).energy(AMIDE)


@pytest.mark.parametrize(
    ("keywords", "is_dft"),
    [
        ("wB97XD/def2TZVP SCF=Tight", True),
        ("UHF DLPNO-CCSD(T) cc-pVTZ", True),
        ("HF/6-31G*", False),
        ("UPM6", False),
        ("B3LYP MINIX", False),
    ],
)
def test_the_guess_at_an_error_follows_the_method(keywords, is_dft):
    assert is_rough(LevelSettings(program="orca", keywords=keywords)) is not is_dft


def wrapped(tmp_path, script, solvent=None):
    """MOPAC behind a script that has its own ideas."""
    path = tmp_path / "wrapper"
    path.write_text(f"#!/bin/sh\necho called >> {tmp_path}/calls\n{script}\n")
    path.chmod(0o755)
    return level("mopac", solvent, command=str(path))


@pytest.mark.parametrize(
    ("edit", "structure", "complaint"),
    [
        ("s/CHARGE=-1/CHARGE=1/", AMIDE, "charge -1, but its output has 1"),
        ("s/UHF TRIPLET//", AMIDE.in_state(-1, 2), "multiplicity 3, but its output has 1"),
        ("s/EPS=78.36//", AMIDE, "solvent water, but its output shows no solvent"),
        ("s/EPS=78.36/EPS=2.2/", AMIDE, "solvent water, but its output has 2.2"),
    ],
)
def test_what_does_not_arrive_is_an_error(installed, tmp_path, edit, structure, complaint):
    installed("mopac")
    with pytest.raises(ProgramError, match=complaint):
        wrapped(tmp_path, f"sed -i '{edit}' job.mop; exec mopac job.mop", "water").energy(structure)


@pytest.mark.parametrize(
    ("script", "kind", "complaint"),
    [
        ("echo 'The license has expired' >&2", ProgramError, "no licence.*license has expired"),
        ("echo x > /dev/full || cat job.mop > /dev/full", ProgramError, "out of disk.*No space"),
        ("echo 'FAILED TO ACHIEVE SCF' > job.out", ScfError, "not converge.*FAILED TO ACHIEVE"),
        ("echo 'cycle 7' > job.out; kill -SEGV $$", ProgramError, "signal 11.*cycle 7"),
    ],
)
def test_a_failure_is_tried_twice_and_leaves_its_files(
    tmp_path, monkeypatch, script, kind, complaint
):
    monkeypatch.setattr(running, "PAUSE_SECONDS", 0)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("KINSCOUT_SCRATCH", str(scratch))
    with pytest.raises(kind, match=f"(?s){complaint}"):
        wrapped(tmp_path, script).energy(AMIDE)
    assert (tmp_path / "calls").read_text().count("called") == 2
    assert [path.name for path in scratch.iterdir()] == ["keep"]
    assert "CHARGE=-1" in next(scratch.glob("keep/*/job.mop")).read_text()


@pytest.mark.parametrize(
    ("script", "kind"),
    [
        ("echo 'The license has expired' >&2", FailureKind.UNAVAILABLE),
        ("exec no-such-program", FailureKind.UNAVAILABLE),
        ("echo 'No space left on device' >&2", FailureKind.RESOURCES),
        ("echo 'FAILED TO ACHIEVE SCF' > job.out", FailureKind.CONVERGENCE),
        ("kill -KILL $$", FailureKind.RANDOM),
        ("echo 'unknown keyword' >&2; exit 1", FailureKind.INPUT),
    ],
)
def test_a_failure_has_its_kind(tmp_path, monkeypatch, script, kind):
    monkeypatch.setattr(running, "PAUSE_SECONDS", 0)
    with pytest.raises(LevelError) as caught:
        wrapped(tmp_path, script).energy(AMIDE)
    assert caught.value.kind is kind


@pytest.mark.parametrize(
    ("program", "keys", "word"),
    [
        ("orca", {"keywords": "! B3LYP def2-SVP TightOpt"}, "TightOpt"),
        ("orca", {"keywords": "B3LYP", "input": "%pal nprocs 8 end"}, "%pal"),
        ("gaussian", {"keywords": "#p b3lyp/6-31g* opt=(ts,calcfc)"}, "opt"),
        ("gaussian", {"keywords": "CBS-QB3"}, "CBS-QB3"),
        ("nwchem", {"method": "b3lyp", "basis": "sto-3g", "keywords": "mult 3"}, "mult"),
        ("mopac", {"keywords": "PM7 CHARGE=1"}, "CHARGE"),
        ("xtb", {"keywords": "--uhf 2"}, "--uhf"),
    ],
)
def test_keywords_that_would_override_ours_are_refused(program, keys, word):
    with pytest.raises(InputError, match=f"'refine': leave '{word}' out"):
        level(program, command="sh", **keys)
