"""The double hybrid revDSD-PBEP86-D4, which PySCF has only in parts.

The coefficients are those of Mehta, Santra and Martin, Can. J. Chem. 2023, 101, 656, for P86 on the
local correlation of Perdew and Zunger, as libxc has it.
"""

from typing import Any

NAME = "revdsd-pbep86-d4"
KOHN_SHAM_PART = "0.69*HF + 0.31*PBE, 0.4224*P86"
_OPPOSITE_SPIN, _SAME_SPIN = 0.5935, 0.0566
_DAMPING = {"s6": 0.5917, "s8": 0.0, "a1": 0.371, "a2": 4.201}


def remaining_terms(solver: Any) -> float:
    """Return the second-order correlation of the valence electrons plus the dispersion."""
    from pyscf.dispersion.dftd4 import DFTD4Dispersion

    dispersion = DFTD4Dispersion(solver.mol, xc="pbe")
    dispersion.set_param(**_DAMPING)
    return _second_order(solver) + float(dispersion.get_dispersion()["energy"])


def _second_order(solver: Any) -> float:
    from pyscf.data.elements import chemcore
    from pyscf.mp import dfmp2, dfump2

    molecule = solver.mol
    core = min(chemcore(molecule), *molecule.nelec)
    if molecule.nelectron - 2 * core < 2:
        return 0.0
    method = (dfump2.DFUMP2 if molecule.spin else dfmp2.DFMP2)(solver, frozen=core)
    method.get_e_hf = lambda *_, **__: 0.0  # PySCF would build a Fock matrix that is not needed.
    method.kernel(with_t2=False)
    return float(_OPPOSITE_SPIN * method.e_corr_os + _SAME_SPIN * method.e_corr_ss)
