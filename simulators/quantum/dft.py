"""Single points from PySCF."""

from network_store.errors import InputError
from simulators.quantum.settings import Dft
from simulators.quantum.structure import Structure
from simulators.quantum.xtb import CalculationError

_FITTING_BASIS = "def2-universal-jkfit"
_CONVERGED = 1e-7  # Hartree


def dft_energy(structure: Structure, level: Dft) -> float:
    """In the gas phase, restricted Kohn-Sham with density fitting."""
    from pyscf import dft, gto

    atoms = list(zip(structure.symbols, structure.positions.tolist(), strict=True))
    molecule = gto.M(atom=atoms, basis=level.basis, verbose=0)
    solver = dft.RKS(molecule, xc=level.functional).density_fit(auxbasis=_FITTING_BASIS)
    solver.conv_tol, solver.chkfile = _CONVERGED, None
    energy = solver.kernel()
    if not solver.converged:
        raise CalculationError(f"the SCF of {level.functional}/{level.basis} did not converge")
    return float(energy)


def check_level(level: Dft) -> None:
    """Finds a misspelt name now, and not when the exploration is over."""
    hydrogen = Structure.from_xyz("2\n\nH 0 0 0\nH 0 0 0.74")
    try:
        dft_energy(hydrogen, level)
    except (KeyError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"PySCF cannot run {level.functional}/{level.basis}: {cause}") from None
