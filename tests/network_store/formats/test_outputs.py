"""Real outputs against GoodVibes and overreact, and what can be wrong with them."""

import csv
import json
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx

from agent.cli import main
from network_store.conditions.temperature import at_temperature
from network_store.model.rates import rate_constants
from tests.network_store.tables import errors, folder, warned

HARTREE = 2625.49964
AMINOXYLATION = (
    "reaction,ts\naminox_cat + aminox_subs -> R,Aminoxylation_TS1_R\n"
    "aminox_cat + aminox_subs -> S,Aminoxylation_TS2_S\n"
)
ROTATION = "reaction,ts\nstaggered = staggered,eclipsed\n"


@pytest.fixture
def gaussian(reference_data):
    return reference_data / "logs/aminoxylation-gaussian"


@pytest.fixture
def orca(reference_data):
    return reference_data / "logs/ethane-rotation-orca"


def expected(logs, peer, quantity, t):
    rows = csv.DictReader((logs / "expected.csv").read_text(encoding="utf-8").splitlines())
    own = (r for r in rows if r["peer"].endswith(peer) and r["quantity"] == quantity)
    return {row["of"]: float(row["value"]) for row in own if float(row["T (K)"]) == t}


def free_energies(network):
    found = {name: each.energy[0] for name, each in network.species.items() if each.energy}
    return found, [step.ts_energy[0] for step in network.reactions.values()]


@pytest.mark.parametrize("harmonic", [False, True])
def test_gaussian_as_goodvibes_has_it(tmp_path, gaussian, harmonic):
    read = warned(folder(tmp_path, None, AMINOXYLATION), energies=gaussian, harmonic=harmonic)[0]
    for t in (298.15, 350.0):
        known = expected(gaussian, "--conc 1", "qh_" * (not harmonic) + "gibbs_free_energy", t)
        known = {name: HARTREE * value for name, value in known.items()}
        rt, conformers = 8.314462618e-3 * t, [g for name, g in known.items() if "_cat_" in name]
        species, states = free_energies(at_temperature(read, t))
        assert species["aminox_subs"] == approx(known["aminox_subs_conf713"], abs=0.01)
        assert species["aminox_cat"] == approx(
            -rt * np.logaddexp.reduce(-np.array(conformers) / rt), abs=0.01
        )
        assert states == approx(
            [known["Aminoxylation_TS1_R"], known["Aminoxylation_TS2_S"]], abs=0.01
        )


def test_the_ee_in_one_command(tmp_path, gaussian):
    (tmp_path / "steps.csv").write_text(AMINOXYLATION)
    flags = "--c0 aminox_cat=0.1 --c0 aminox_subs=0.1 --t-max 1d --set report=false"
    more = ["--set", 'compare=["R","S"]', "--energies", str(gaussian), "--out", str(tmp_path / "o")]
    assert not main(["analyze", str(tmp_path / "steps.csv"), *flags.split(), *more])
    summary = json.loads((tmp_path / "o/summary.json").read_text())
    assert summary["ratios"][0]["excess"]["nominal"] == approx(0.2100, abs=2e-4)


@pytest.mark.parametrize("t", [200.0, 298.15, 400.0])
def test_orca_with_the_symmetry_of_its_geometry(tmp_path, orca, t):
    path = folder(tmp_path, None, ROTATION)
    known = expected(orca, "--symm", "qh_gibbs_free_energy", t)
    species, (state,) = free_energies(warned(path, energies=orca, temperature=t)[0])
    assert [species["staggered"], state] == approx(
        [HARTREE * known[k] for k in ("staggered", "eclipsed")], abs=0.01
    )
    for kind in ("None", "wigner", "eckart"):
        network = at_temperature(warned(path, energies=orca, tunnelling=kind)[0], t)
        (constant,) = expected(orca, "1.2.0", f"k(tunnelling={kind}, qrrho=True)", t).values()
        assert rate_constants(network, network.reactions["R1"], t)[0] == approx(constant, rel=0.03)


def test_a_model_of_overreact(tmp_path, orca):
    shutil.copytree(orca, tmp_path, dirs_exist_ok=True)
    model = "$scheme\n S -> E‡ -> S // turns\n$end\n"
    model += "$compounds\n S: staggered.out\n E‡:\n  logfile=eclipsed.out\n$end\n"
    (tmp_path / "model.k").write_text(model, encoding="utf-8")
    network = warned(tmp_path / "model.k", tunnelling="wigner")[0]
    (constant,) = expected(orca, "1.2.0", "k(tunnelling=wigner, qrrho=True)", 298.15).values()
    assert rate_constants(network, network.reactions["R1"], 298.15) == approx(
        (constant, 0), rel=0.02
    )


def single_point(text, energy):
    """The last geometry of an optimisation, as a job of its own at another level."""
    head, geometry = (
        text[: text.index("END OF INPUT")],
        text[text.rindex("CARTESIAN COORDINATES (A.U.)") :],
    )
    body = geometry[: geometry.index("FINAL SINGLE")] + f"FINAL SINGLE POINT ENERGY {energy}\n"
    return (
        head.replace("B97-3c Opt", "DLPNO-CCSD(T) cc-pVTZ Opt").replace(
            "B97-3c", "DLPNO-CCSD(T) cc-pVTZ"
        )
        + body
        + "ORCA TERMINATED NORMALLY\n"
    )


def test_subfolders_with_single_points(tmp_path, orca):
    path, logs = folder(tmp_path, None, ROTATION), tmp_path / "logs"
    plain = warned(path, energies=orca)[0]
    for name, energy in (("staggered", -79.68), ("eclipsed", -79.675)):
        (logs / name).mkdir(parents=True)
        shutil.copy(orca / f"{name}.out", logs / name / "opt.out")
        assert name == "staggered" or "mixed levels" in errors(path, energies=logs)
        (logs / name / "sp.out").write_text(
            single_point((orca / f"{name}.out").read_text(), energy)
        )
    heights = [
        n.reactions["R1"].ts_energy - n.species["staggered"].energy
        for n in (warned(path, energies=logs)[0], plain)
    ]
    assert heights[0] - heights[1] == approx(
        HARTREE * (0.005 - (79.788170457691 - 79.783894160233))
    )


def test_no_file_is_passed_over_in_silence(tmp_path, orca):
    path, logs = folder(tmp_path, None, ROTATION), tmp_path / "logs"
    shutil.copytree(orca, logs)
    plain, text = warned(path, energies=logs)[0], (orca / "eclipsed.out").read_text()
    (logs / "eclipsed_conf2.out").write_text(text.replace("-79.783894160233", "-79.793894160233"))
    (logs / "staggered_sp.out").write_text(text[:5000])
    network, doubts = warned(path, energies=logs)
    gain = plain.reactions["R1"].ts_energy - network.reactions["R1"].ts_energy
    assert (
        gain == approx(0.01 * HARTREE, abs=0.01) and "staggered_sp.out (the job did not" in doubts
    )
    (logs / "eclipsed_conf2.out").unlink()
    unnamed = single_point(text, -79.9).replace("DLPNO-CCSD(T) cc-pVTZ", "B97-3c")
    (logs / "own-basis.out").write_text(unnamed)
    assert "(single point) for eclipsed" in errors(path, energies=logs)


def test_what_is_wrong_with_a_structure_is_named(tmp_path, orca, gaussian):
    logs = tmp_path / "logs"
    shutil.copytree(orca, logs)
    shutil.copy(gaussian / "aminox_subs_conf713.log", logs / "nitroso.log")
    (logs / "cut.log").write_text((logs / "nitroso.log").read_text()[:-9000])

    def steps(row):
        return {"path": folder(tmp_path, None, f"reaction,ts\n{row}\n"), "energies": logs}

    doubts = warned(**steps("eclipsed = eclipsed,staggered"))[1]
    assert "eclipsed.out: a minimum with an imaginary mode (299i" in doubts
    assert "staggered.out: a transition state without an imaginary mode" in doubts
    assert "cut.log: the job did not finish" in errors(**steps("cut -> P,eclipsed"))
    assert "nitroso is C₆H₅NO, eclipsed is C₂H₆" in errors(
        **steps("nitroso -> P,eclipsed"), mixed_levels=True
    )
    assert "did you mean 'staggered'" in errors(**steps("stagered -> P,eclipsed"))
    shutil.copy(logs / "staggered.out", logs / "copy_conf1.out")
    shutil.copy(logs / "staggered.out", logs / "copy_conf2.out")
    assert "counted once" in warned(**steps("copy -> P,eclipsed"))[1]


def test_another_program_through_cclib(installed, tmp_path):
    """By experiment, the entropy of H2 is 130.68 J/(mol K) at 1 bar, or 103.99 at 1 mol/L.
    A rigid rotor has a little less."""
    installed("nwchem")
    (tmp_path / "H2.nw").write_text(
        "start\ngeometry\nH 0 0 0\nH 0 0 0.7428\nend\nbasis\n* library 6-31g\nend\n"
        "dft\nxc b3lyp\nend\ntask dft freq\n"
    )
    output = subprocess.run(["nwchem", "H2.nw"], cwd=tmp_path, capture_output=True, timeout=100)
    (tmp_path / "H2.out").write_bytes(output.stdout)
    network = warned(folder(tmp_path, None, "reaction,forward\nH2 -> P,90\n"), energies=tmp_path)[0]
    cold, warm = (at_temperature(network, t).species["H2"].energy[0] for t in (297.15, 299.15))
    assert 1000 * (cold - warm) / 2 + 8.314 == approx(103.99, abs=0.5)  # at constant volume


@pytest.mark.parametrize(
    ("name", "text", "program"),
    [
        ("rxn_network.csv", ",INT1,INT2\n1,-1,1\n", "mikimo"),
        ("co.mkm", "rxn_expressions = ['*_s + CO_g -> CO*']\n", "CatMAP"),
        ("energies.txt", "surface_name\tsite_name\tspecies_name\n", "CatMAP"),
    ],
)
def test_other_tools_files_are_recognised(tmp_path, name, text, program):
    (tmp_path / name).write_text(text)
    assert f"input for {program}" in errors(tmp_path / name)
