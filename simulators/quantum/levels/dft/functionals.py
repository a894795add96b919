"""What the name of a functional stands for in PySCF."""

import re
from typing import NamedTuple

from network_store.errors import InputError
from simulators.quantum.levels.blas import load_openblas
from simulators.quantum.levels.dft import double_hybrid
from simulators.quantum.levels.dft.dispersion import Damping, b97_damping, wb97x_damping
from simulators.quantum.settings import COMPOSITE_BASES

# libxc has only the part of these that depends on the density, under the full name.
_PAIRWISE = {"GGA_XC_B97_D": b97_damping, "HYB_GGA_XC_WB97X_D": wb97x_damping}
_D3 = {"HYB_GGA_XC_WB97X_D3": "d3zero:wb97x"}
_SPELLINGS = {"wb97xd": "wb97xd", "wb97xd3": "wb97xd3", "wb97xd4": "wb97x-d4"}  # that PySCF takes
_SPELLINGS |= {name.replace("-", ""): name for name in COMPOSITE_BASES}
_NAMES_A_CORRECTION = re.compile(r"_(D|D3|3C)$")


class Functional(NamedTuple):
    name: str  # for PySCF
    damping: Damping | None = None  # of the pairwise dispersion that must be added
    d3: str | None = None  # the correction that PySCF must be told to add
    is_double_hybrid: bool = False


def read_functional(given: str) -> Functional:
    load_openblas()
    from pyscf.dft import libxc
    from pyscf.scf import dispersion

    if given.lower() == double_hybrid.NAME:
        return Functional(double_hybrid.KOHN_SHAM_PART, is_double_hybrid=True)
    dispersion.DFTD4_RECOMMENDATIONS = True  # Else wB97X-D4 is not the published functional.
    name = _SPELLINGS.get(re.sub("[-_]", "", given.lower()), given)
    density_part, _, correction = dispersion.parse_dft(name)
    parts = dict(libxc.parse_xc(density_part)[1])
    # PySCF reads the dash of a name that it does not know as a minus, as in wB97X-2 or PBE0-2.
    is_misread = min(parts.values(), default=0) < 0 and not re.search(r"[*+,]", name)
    if is_misread or "rvv10" in name.lower():
        raise InputError(
            f"PySCF would run only a part of '{given}'; it has no rVV10, and no double "
            f"hybrid but {double_hybrid.NAME}"
        )
    if correction:
        return Functional(name)
    for full, code in libxc.XC_CODES.items():
        if code in parts and _NAMES_A_CORRECTION.search(full):
            if full not in _PAIRWISE | _D3 or len(parts) > 1:
                raise InputError(
                    f"PySCF would run '{given}' without its dispersion correction; take one that "
                    "it has whole, such as wb97x-d3bj, b3lyp-d3bj or wb97xd"
                )
            return Functional(name, _PAIRWISE.get(full), _D3.get(full))
    return Functional(name)
