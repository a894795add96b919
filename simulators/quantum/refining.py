"""Better free energies from DFT, at two levels of effort.

To verify is to take a single point on the xTB structure. To finish is to add the conformers,
relax the best of them, compute the solvent within DFT, and let a step tunnel.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network_store.molecules.atoms import internal_basis
from network_store.molecules.thermochemistry import HARTREE, WAVENUMBER, vibrations
from network_store.molecules.tunnelling import eckart_factor
from network_store.network import Floats
from network_store.units import GAS_CONSTANT
from simulators.quantum.dft import KohnSham
from simulators.quantum.energies import thermal_terms, zero
from simulators.quantum.errors import dft_sigma
from simulators.quantum.identity import name_of
from simulators.quantum.minima import SOFT, Stationary, all_conformers, descend
from simulators.quantum.paths import direction_of
from simulators.quantum.relaxation import Relaxed, Relaxer
from simulators.quantum.saddles import imaginary_mode, path_between, saddle_conformers
from simulators.quantum.search import climb
from simulators.quantum.settings import Theory
from simulators.quantum.structure import Structure
from simulators.quantum.xtb import CalculationError, Surface, hessian, single_point

_FURTHEST_DRIFT = 0.3  # Angstrom, of a bond in a transition state that is optimised again
_RANKED = 3  # conformers, by DFT
_RANKED_WITHIN = 12.0  # kJ/mol of the lowest, by xTB
_DIRADICAL = (
    "the restricted solution is unstable, so it was computed as a diradical with broken spin "
    "symmetry; it may be far off, and a lower path through the diradical may have been missed"
)
_NOT_RELAXED = "DFT has no such stationary point nearby, so the xTB structure was kept"
_UNFINISHED = "its relaxation with DFT did not converge, so it may lie somewhat too high"


class Refined(NamedTuple):
    energy: float
    sigma: float
    warnings: list[str]


class _Point(NamedTuple):
    energy: float  # kJ/mol from the zero, with the solvent
    is_diradical: bool


@dataclass(frozen=True)
class Refiner:
    theory: Theory
    temperature: float
    final: bool

    def species(self, given: Structure) -> Refined:
        known = _minimum(given, self.theory.solvent)
        if not self.final:
            return self._at(known)
        name = name_of(known.structure)
        conformers = all_conformers(known, name, self.theory.solvent) if name else [known]
        best, mixing = self._best_of(conformers)
        single = len(given.symbols) == 1
        relaxed = Relaxed(given) if single else Relaxer(best.structure, self.theory).minimum()
        return self._at(best, relaxed, mixing)

    def step(self, given: Structure | None, sides: Sequence[list[Structure]]) -> Refined | None:
        """None for a step without a barrier. `sides` may be empty where `given` is not."""
        solvent, mixing = self.theory.solvent, 0.0
        if given:
            best = _saddle(given, solvent)
            if self.final:
                best, mixing = self._best_of(saddle_conformers(best, solvent))
            mode = imaginary_mode(best.structure, solvent) if self.final else None
        elif top := self._top_of_path(sides):
            best, mode = top
        else:
            return None
        if not self.final or mode is None:
            return self._at(best)
        relaxed = Relaxer(best.structure, self.theory).saddle(mode)
        if relaxed and not given:
            best = _across(relaxed.structure, mode, solvent)
        return self._at(best, relaxed, mixing + self._tunnelling(best, relaxed, sides))

    def _at(self, point: Stationary, relaxed: Relaxed | None = None, more: float = 0.0) -> Refined:
        """The thermal terms are those of xTB's own stationary point."""
        structure = relaxed.structure if relaxed else point.structure
        energy, is_diradical = _single_point(structure, self.theory, self.final)
        notes = {_DIRADICAL: is_diradical, _NOT_RELAXED: self.final and not relaxed}
        notes[_UNFINISHED] = bool(relaxed and not relaxed.converged)
        return Refined(
            energy + thermal_terms(point, self.temperature) + more,
            dft_sigma(structure, self.theory, bool(relaxed and relaxed.converged), is_diradical),
            [note for note, due in notes.items() if due],
        )

    def _best_of(self, conformers: list[Stationary]) -> tuple[Stationary, float]:
        """The lowest in free energy, and by how much the others lower that."""
        if len(conformers) == 1:
            return conformers[0], 0.0
        rt = GAS_CONSTANT * self.temperature
        free = np.array(
            [HARTREE * c.energy + thermal_terms(c, self.temperature) for c in conformers]
        )
        ranked = [i for i in free.argsort()[:_RANKED] if free[i] < free.min() + _RANKED_WITHIN]
        if len(ranked) > 1:
            shifts = np.array(
                [
                    _single_point(each.structure, self.theory, False).energy - HARTREE * each.energy
                    for each in (conformers[index] for index in ranked)
                ]
            )
            free[ranked] += shifts - shifts.mean()
        best = min(ranked, key=lambda index: free[index])
        return conformers[best], -rt * math.log(np.exp((free[best] - free) / rt).sum())

    def _tunnelling(
        self, saddle: Stationary, relaxed: Relaxed | None, sides: Sequence[list[Structure]]
    ) -> float:
        """As a change of the transition state's free energy."""
        if not relaxed or not sides:
            return 0.0

        def level(point: Stationary, structure: Structure) -> float:
            zero_point = WAVENUMBER * float(point.wavenumbers.clip(min=0).sum()) / 2
            return _single_point(structure, self.theory, False).energy + zero_point

        minima = [[_minimum(each, self.theory.solvent) for each in side] for side in sides]
        top = level(saddle, relaxed.structure)
        forward, backward = (top - sum(level(m, m.structure) for m in side) for side in minima)
        factor = eckart_factor(relaxed.wavenumber, forward, backward, self.temperature)
        return -GAS_CONSTANT * self.temperature * math.log(factor)

    def _top_of_path(self, sides: Sequence[list[Structure]]) -> tuple[Stationary, Floats] | None:
        """Of DFT along xTB's path; None if that is at an end."""
        path = path_between(sides, self.theory.solvent)
        if path is None:
            return None
        top = _inner_maximum(
            lambda i: _single_point(path.structures[i], self.theory, False).energy,
            len(path.structures),
        )
        if top is None:
            return None
        mode = direction_of(path.move, path.structures[top])
        return _across(path.structures[top], mode, self.theory.solvent), mode


def _inner_maximum(height: Callable[[int], float], count: int) -> int | None:
    """By few of the points."""
    top = max(range(2, count, 4), key=height)
    for stride in (2, 1):
        top = max((i for i in (top, top - stride, top + stride) if 0 <= i < count), key=height)
        if top in (0, count - 1):
            return None
    return top


def _across(structure: Structure, mode: Floats, solvent: str | None) -> Stationary:
    """With xTB's frequencies across a path, at a point that is not stationary for it."""
    surface, x = Surface(structure, solvent), structure.positions.ravel()
    curvature = hessian(surface, x)
    inner = internal_basis(x)
    along = inner @ (inner.T @ mode)
    # A steep fall along the path parts that motion from all others.
    wavenumbers = vibrations(structure, curvature - 100 * np.outer(along, along)).wavenumbers
    return Stationary(structure, surface(x)[0], np.append(-SOFT, np.abs(wavenumbers[1:])))


def _single_point(structure: Structure, theory: Theory, with_smd: bool) -> _Point:
    """An ion's density answers to its solvent too much for xTB's solvation to do."""
    with_smd = bool(theory.solvent and (with_smd or structure.charge))
    return _kept_single_point(structure.to_xyz(), theory, with_smd)


@lru_cache(maxsize=1024)
def _kept_single_point(geometry: str, theory: Theory, with_smd: bool) -> _Point:
    structure = Structure.from_xyz(geometry)
    solver = KohnSham(structure, theory.dft, theory.solvent if with_smd else None)
    energy = solver.energy(structure.positions) - zero(structure, theory.dft)
    if theory.solvent and not with_smd:
        energy += single_point(structure, theory.solvent) - single_point(structure, None)
    return _Point(HARTREE * energy, solver.is_diradical)


def _minimum(start: Structure, solvent: str | None) -> Stationary:
    """A stored network's geometry may come from another method, whose frequencies are unknown."""
    point = descend(start, solvent)
    x = point.structure.positions.ravel()
    wavenumbers = vibrations(point.structure, hessian(Surface(start, solvent), x)).wavenumbers
    kept = point.structure.bonds() == start.bonds()
    if not (point.converged and kept and wavenumbers.min(initial=0.0) > -SOFT):
        raise CalculationError("GFN2-xTB has no minimum near this geometry")
    return Stationary(point.structure, point.energy, np.abs(wavenumbers))


def _saddle(start: Structure, solvent: str | None) -> Stationary:
    found = climb(start, imaginary_mode(start, solvent), solvent)
    if not found or start.drift_to(found[0].structure) > _FURTHEST_DRIFT:
        raise CalculationError("GFN2-xTB has no transition state near this geometry")
    return found[0]
