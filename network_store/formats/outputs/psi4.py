"""Outputs of Psi4 1.3 and later."""

import re

import numpy as np

from network_store.formats.outputs.job import BOHR, NUMBER, ParsedJob, last, same_shape

_GEOMETRY = re.compile(
    r"Geometry \(in (\w+)\), charge = (-?\d+), multiplicity = (\d+):"
    r"\s+Center .*\n.*\n((?: +\S.*\n)+)"
)
_ANALYSIS = "==> Harmonic Vibrational Analysis <=="
_OPTIMISED = "Final optimized geometry"
_CALL = r"^[^#\n]*?\b(energy|optimize|opt|freq\w*|hessian|gradient)\( *['\"]([^'\"]+)"
_DISPLACED_BY = 0.03  # Angstrom at the most, in a finite difference
_CORRELATED = {
    "MP2": r"\t Total Energy +=|\* MP2 total energy +=",
    "CCSD": r"\* CCSD total energy[ =:]+",
    "CCSD(T)": r"\* CCSD\(T\) total energy[ =:]+",
}


def is_psi4(text: str) -> bool:
    return "Psi4: An Open-Source Ab Initio" in text[:20_000]


def read_psi4(text: str) -> ParsedJob:
    """Raise ValueError with what is wrong."""
    if "Psi4 exiting successfully" not in text[-5000:]:
        raise ValueError("the job did not finish")
    before, found, after = text.rpartition(_ANALYSIS)
    has_modes = bool(found) and _OPTIMISED not in after
    output = before if has_modes else text
    calls = re.findall(_CALL, text, re.MULTILINE)
    named = [method for call, method in calls if not has_modes or call[:4] in ("freq", "hess")]
    if not named:
        raise ValueError("its output does not echo a call that names the method")
    method, _, basis = named[-1].upper().partition("/")
    basis = basis or last(r"==> Primary Basis <==\s+Basis Set: (\S+)", output, "basis set")
    solvent = re.search(r"(?im)^ *(?:set +)?(?:ddx_)?solvent\W+(\w+)", text)
    blocks = _GEOMETRY.findall(output.rpartition(_OPTIMISED)[2]) or _GEOMETRY.findall(output)[-1:]
    tables = [[line.split() for line in block[3].splitlines()] for block in blocks]
    places = [np.array([row[1:4] for row in rows], dtype=float) for rows in tables]
    # The undisplaced geometry comes before those of any finite differences.
    index = next(i for i, x in enumerate(places) if same_shape(x, places[-1], _DISPLACED_BY))
    (unit, charge, multiplicity, _), rows = blocks[index], tables[index]
    listed = " ".join(re.findall(r"^ *Freq \[cm\^-1\](.*)", after, re.MULTILINE)).split()
    wavenumbers = [-float(each[:-1]) if each.endswith("i") else float(each) for each in listed]
    at_rest = rf"Total E(?:0|_e), Electronic energy at well bottom.*? ({NUMBER}) \[Eh\]"
    goes_on = has_modes and bool(_GEOMETRY.search(after))
    return ParsedJob(
        tuple(re.sub(r"[^A-Za-z].*", "", row[0]).capitalize() for row in rows),
        places[index] * (BOHR if unit == "Bohr" else 1.0),
        np.array([row[4] for row in rows], dtype=float),
        int(charge),
        int(multiplicity),
        float(last(at_rest, after, "thermochemistry")) if has_modes else _energy(text, method),
        f"{method}/{basis.upper()}{f' in {solvent[1].lower()}' if solvent else ''} (Psi4)",
        np.array(wavenumbers) if has_modes else None,
        warnings=["the jobs after its frequencies are left out"] * goes_on,
    )


def _energy(text: str, method: str) -> float:
    """Read what follows the last SCF, if the method is that SCF's or a known correlated one."""
    scf = list(re.finditer(rf"@\S*(HF|KS) Final Energy: +({NUMBER})", text))[-1]
    rest, is_dft = text[scf.end() :], scf[1] == "KS"
    if method in _CORRELATED:
        return float(last(rf"(?:{_CORRELATED[method]}) *({NUMBER})", rest, f"{method} energy"))
    if hybrid := re.findall(rf"@Final double-hybrid DFT total energy = +({NUMBER})", rest):
        return float(hybrid[-1])
    if (is_dft or re.fullmatch(r"SCF|HF(-?D\w*|-?3C)?", method)) and not method.startswith("TD"):
        return float(scf[2])
    raise ValueError(f"its kind of job is not read ('{method}')")
