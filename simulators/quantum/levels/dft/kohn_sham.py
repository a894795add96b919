"""Energies and gradients from PySCF."""

from importlib.metadata import version
from typing import Any

import numpy as np

from network_store.errors import InputError
from network_store.model.network import Floats
from simulators.quantum.exceptions import CalculationError, NotCovered
from simulators.quantum.levels.cores import limit_blas
from simulators.quantum.levels.dft import double_hybrid
from simulators.quantum.levels.dft.basis_sets import basis_for, fitting_basis
from simulators.quantum.levels.dft.density_fitting import FastFitting, keep_cavity_integrals
from simulators.quantum.levels.dft.dispersion import pairwise_dispersion
from simulators.quantum.levels.dft.functionals import read_functional
from simulators.quantum.levels.dft.gradients import nuclear_gradient
from simulators.quantum.levels.dft.quadrature import Quadrature
from simulators.quantum.levels.interface import Level, Surface
from simulators.quantum.levels.probes import HYDROGEN
from simulators.quantum.levels.tight_binding import WithAlpb
from simulators.quantum.settings import Dft
from simulators.quantum.solvents import CONTINUA
from simulators.quantum.structure import BOHR, Structure

_ENERGY_CHANGE, _ORBITAL_GRADIENT = 1e-6, 1.4e-3  # Hartree at convergence; the first for each atom
_FOR_SECOND_ORDER = 5  # times tighter, since that energy is of first order in the orbitals' error
# An error in the density enters the energy in second order, so only the last needs a fine grid.
_SCF_GRID, _ENERGY_GRID = (35, 110), 3
_GRADIENT_GRID = (45, 194)
_SCREENING = 19.0  # libcint skips products of Gaussians that are smaller than exp(-19).
_SUSPECT_GAP = 0.07, 0.3  # Hartree: a constant, and a factor on the share of exact exchange
_LOWER = 4e-4  # Hartree by which a broken-symmetry solution must be lower


class Pyscf(Level):
    solvent_model = "SMD"

    def __init__(self, dft: Dft, solvent: str | None = None):
        self.name, self.solvent, self._dft = str(dft), solvent, dft
        self._gas = Pyscf(dft) if solvent else self
        self._cheap = WithAlpb(self._gas, solvent) if solvent else self  # SMD costs thrice as much
        if not solvent:
            _require_known(dft)

    def surface(self, structure: Structure) -> Surface:
        return KohnSham(structure, self._dft, self.solvent)

    def version(self) -> str:
        return f"PySCF {version('pyscf')}"

    def in_the_gas(self) -> Level:
        return self._gas

    def cheaply_solvated(self) -> Level:
        return self._cheap


class KohnSham(Surface):
    """One set of atoms at one level, with density fitting. Each SCF starts from the one before.

    A singlet whose first restricted solution is unstable is computed with broken spin symmetry.
    """

    def __init__(self, structure: Structure, level: Dft, solvent: str | None = None):
        self._structure, self._level, self._solvent = structure, level, solvent
        self._functional = read_functional(level.functional)
        self._density: Floats | None = None

    def energy(self, positions: Floats) -> float:
        here = self._structure.moved(positions)
        solver, coarse = self._solve(here, _SCF_GRID, self._solvent)[:2]
        fine, density = Quadrature(solver, _grid(solver.mol, _ENERGY_GRID)), solver.make_rdm1()
        regridded = fine.energy(density) - coarse.potential(density)[0]
        rest = double_hybrid.remaining_terms(solver) if self._functional.is_double_hybrid else 0.0
        return float(solver.e_tot + regridded + self._dispersion(here)[0] + rest)

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        """Compute them in the gas and on a coarser grid, which is for optimisations only."""
        if self._functional.is_double_hybrid:
            raise NotCovered(f"{self._level} has no gradients; give it as one of 'single_points'")
        here = self._structure.moved(positions)
        solver, quadrature, fitting = self._solve(here, _GRADIENT_GRID, None)
        energy, gradient = self._dispersion(here)
        gradient += nuclear_gradient(solver, quadrature, fitting).ravel() / BOHR
        return solver.e_tot + energy, np.asarray(gradient)

    def _dispersion(self, here: Structure) -> tuple[float, Floats | float]:
        damping = self._functional.damping
        return pairwise_dispersion(here, damping) if damping else (0.0, 0.0)

    def _solve(
        self, here: Structure, grid: tuple[int, int], solvent: str | None
    ) -> tuple[Any, Quadrature, FastFitting]:
        molecule = _molecule(here, self._level.basis)
        limit_blas()
        unrestricted = bool(here.unpaired) or self.is_diradical
        solver = self._solver(molecule, grid, solvent, unrestricted)
        quadrature, fitting = Quadrature(solver, solver.grids), FastFitting(solver)
        solver = self._converged(solver, quadrature, fitting, self._density)
        # With so much exact exchange, the symmetry would break where there is no diradical.
        may_break = not (unrestricted or self._functional.is_double_hybrid)
        if self._density is None and may_break and _may_be_unstable(solver):
            broken = self._solver(molecule, grid, solvent, True)
            broken.with_df, broken.grids = solver.with_df, solver.grids
            broken = self._converged(broken, quadrature, fitting, _mixed_density(solver))
            if broken.e_tot < solver.e_tot - _LOWER:
                solver, self.is_diradical = broken, True
        self._density = solver.make_rdm1()
        return solver, quadrature, fitting

    def _solver(
        self, molecule: Any, grid: tuple[int, int], solvent: str | None, unrestricted: bool
    ) -> Any:
        from pyscf import dft

        kind = dft.UKS if unrestricted else dft.RKS
        solver = kind(molecule, xc=self._functional.name).density_fit(
            auxbasis=fitting_basis(molecule)
        )
        solver.grids, solver.chkfile, solver.disp = _grid(molecule, grid), None, self._functional.d3
        solver.conv_tol, solver.conv_tol_grad = _ENERGY_CHANGE * molecule.natm, _ORBITAL_GRADIENT
        solver.conv_tol_grad /= _FOR_SECOND_ORDER if self._functional.is_double_hybrid else 1
        solver.conv_check, solver.max_cycle = False, 30
        if solvent:
            solver = solver.SMD()
            solver.with_solvent.solvent = CONTINUA[solvent].pyscf
            solver.with_solvent.lebedev_order = 17
            keep_cavity_integrals(solver.with_solvent)
        return solver

    def _converged(
        self, solver: Any, quadrature: Quadrature, fitting: FastFitting, density: Floats | None
    ) -> Any:
        def integrate(*arguments: Any, **_: Any) -> tuple[float, float, Floats]:
            """PySCF passes the density fourth, and only logs the count of electrons."""
            return np.nan, *quadrature.potential(np.asarray(arguments[3]))

        solver._numint.nr_rks = solver._numint.nr_uks = integrate
        solver.get_jk = fitting.get_jk
        try:
            solver.kernel(density)
            if not solver.converged and density is not None:
                # The last geometry's density may fill the wrong one of two degenerate orbitals.
                solver.kernel(solver.get_init_guess())
        finally:  # The reference would close a cycle, and keep the blocks in memory.
            del solver._numint.nr_rks, solver._numint.nr_uks, solver.get_jk
        if not solver.converged:
            density, solver = solver.make_rdm1(), solver.newton()
            solver.kernel(dm0=density)
        if not solver.converged:
            raise CalculationError(f"the SCF of {self._level} did not converge")
        return solver


def _require_known(level: Dft) -> None:
    """Run H2, so that a misspelt name fails at the start and not after the exploration."""
    if level.own_basis and level.basis.casefold() != level.own_basis.casefold():
        raise InputError(f"{level.functional} is defined with {level.own_basis}; give no basis")
    try:
        KohnSham(HYDROGEN, level).energy(HYDROGEN.positions)
    except InputError:
        raise
    except (KeyError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        if level.own_basis and level.own_basis in cause:
            cause = "its basis set needs `pip install basis-set-exchange`"
        raise InputError(f"PySCF cannot run {level}: {cause}") from None


def _molecule(structure: Structure, basis: str) -> Any:
    from pyscf import gto

    sets, cores = basis_for(basis, structure.symbols)
    atoms = list(zip(structure.symbols, structure.positions.tolist(), strict=True))
    state = {"charge": structure.charge, "spin": structure.unpaired}
    molecule = gto.M(atom=atoms, basis=sets, ecp=cores, verbose=0, **state)
    molecule._env[gto.mole.PTR_EXPCUTOFF] = _SCREENING
    return molecule


def _grid(molecule: Any, size: int | tuple[int, int]) -> Any:
    """Build a grid from a PySCF level, or from the radial and angular points for carbon."""
    from pyscf import dft

    grid = dft.Grids(molecule)
    if isinstance(size, int):
        grid.level = size
    else:
        radial, angular = size
        for symbol, number in zip(molecule.elements, molecule.atom_charges(), strict=True):
            heavy = symbol == "I" or number > 10
            shells = radial + (20 if heavy else -10 if number == 1 else 0)
            grid.atom_grid[symbol] = (shells, max(angular, 194) if heavy else angular)
    return grid


def _may_be_unstable(solver: Any) -> bool:
    """Judge by the HOMO-LUMO gap, which spares most molecules a second SCF."""
    filled = int((solver.mo_occ > 0).sum())
    if filled == len(solver.mo_occ):
        return False
    _, far, near = solver._numint.rsh_and_hybrid_coeff(solver.xc)
    gap = solver.mo_energy[filled] - solver.mo_energy[filled - 1]
    return bool(gap < _SUSPECT_GAP[0] + _SUSPECT_GAP[1] * max(far, near))


def _mixed_density(solver: Any) -> Floats:
    """Return a broken-symmetry guess, which mixes the HOMO and the LUMO with either sign."""
    filled = int((solver.mo_occ > 0).sum())
    core = solver.mo_coeff[:, : filled - 1]
    highest, lowest = solver.mo_coeff[:, filled - 1 : filled + 1].T
    parted = ((highest + sign * lowest) / 2**0.5 for sign in (1, -1))
    return np.array([core @ core.T + np.outer(each, each) for each in parted])
