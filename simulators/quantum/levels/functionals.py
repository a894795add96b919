"""What the names of a functional and a basis set stand for in PySCF."""

import os
import re
import warnings
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from network_store.errors import InputError
from simulators.quantum.levels.dispersion import Damping, b97_damping, wb97x_damping

STAND_IN_BASIS = "def2-svpd"  # for elements that a basis set lacks, as Pople's lack Br and I

# libxc has only the part of these that depends on the density, under the full name.
_PAIRWISE = {"GGA_XC_B97_D": b97_damping, "HYB_GGA_XC_WB97X_D": wb97x_damping}
_D3 = {"HYB_GGA_XC_WB97X_D3": "d3zero:wb97x"}
_SPELLINGS = {"wb97xd": "wb97xd", "wb97xd3": "wb97xd3", "b973c": "b97-3c"}  # that PySCF takes
_NAMES_A_CORRECTION = re.compile(r"_(D|D3|3C)$")


class Functional(NamedTuple):
    name: str  # for PySCF
    damping: Damping | None = None  # of the pairwise dispersion that must be added
    d3: str | None = None  # the correction that PySCF must be told to add


@cache
def _load_pyscf() -> None:
    """Import PySCF, and name the processor type to the OpenBLAS of 2018 in its wheels.

    That library runs at half speed on a processor that it does not recognise.
    """
    found = (np.show_config(mode="dicts") or {}).get("SIMD Extensions", {}).get("found", ())
    tell = bool({"AVX2", "X86_V3"} & set(found)) and "OPENBLAS_CORETYPE" not in os.environ
    os.environ.update({"OPENBLAS_CORETYPE": "Haswell"} if tell else {})
    try:
        import_module("pyscf")
    finally:
        if tell:
            del os.environ["OPENBLAS_CORETYPE"]


def read_functional(given: str) -> Functional:
    _load_pyscf()
    from pyscf.dft import libxc
    from pyscf.scf.dispersion import parse_dft

    name = _SPELLINGS.get(re.sub("[-_]", "", given.lower()), given)
    density_part, _, correction = parse_dft(name)
    if correction:
        return Functional(name)
    parts = {code for code, _ in libxc.parse_xc(density_part)[1]}
    for full, code in libxc.XC_CODES.items():
        if code in parts and _NAMES_A_CORRECTION.search(full):
            if full not in _PAIRWISE | _D3 or len(parts) > 1:
                raise InputError(
                    f"PySCF would run '{given}' without its dispersion correction; take one that "
                    "it has whole, such as wb97x-d3bj, b3lyp-d3bj or wb97xd"
                )
            return Functional(name, _PAIRWISE.get(full), _D3.get(full))
    return Functional(name)


def basis_and_cores(basis: str, symbols: Iterable[str]) -> tuple[dict[str, str], dict[str, Any]]:
    """Return each element's basis set, and the core potential that the set was made for."""
    from pyscf import gto
    from pyscf.lib.exceptions import BasisNotFoundError

    sets, cores = {}, {}
    with warnings.catch_warnings(action="ignore"):
        gto.format_basis({"H": basis})  # A misspelt name must fail here, before the stand-in.
        for symbol in set(symbols):
            try:
                gto.format_basis({symbol: basis})
                sets[symbol] = basis
            except BasisNotFoundError:
                sets[symbol] = STAND_IN_BASIS
            name = "def2-svp" if "def2" in sets[symbol].lower() else sets[symbol]
            try:
                cores[symbol] = gto.basis.load_ecp(name, symbol)
            except RuntimeError:
                continue
    return sets, {symbol: core for symbol, core in cores.items() if core}
