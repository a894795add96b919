"""Better free energies from the refinement's level of theory, with two degrees of effort.

To verify is to take a single point on the search's structure. To finish is to add the conformers,
relax the best of them, take the solvent in full, and let a step tunnel.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.atoms import internal_basis
from network_store.molecules.provenance import Provenance
from network_store.molecules.thermochemistry import HARTREE, WAVENUMBER, vibrations
from network_store.molecules.tunnelling import eckart_factor
from network_store.units import GAS_CONSTANT
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.free_energies import on_common_scale, thermal_terms
from simulators.quantum.levels.choice import refine_level, search_level
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.scratch import keep
from simulators.quantum.perception.identity import name_of
from simulators.quantum.refinement.relaxation import Relaxed, Relaxer
from simulators.quantum.refinement.saddles import imaginary_mode, path_between, saddle_conformers
from simulators.quantum.search.minima import SOFT, Stationary, all_conformers, descend
from simulators.quantum.search.relaxed_scan import direction_of
from simulators.quantum.search.transition_states import climb
from simulators.quantum.settings import Theory
from simulators.quantum.structure import Structure
from simulators.quantum.uncertainty import refined_sigma

_FURTHEST_DRIFT = 0.3  # Angstrom, of a bond in a transition state that is optimised again
_RANKED = 3  # conformers, by the better level
_RANKED_WITHIN = 12.0  # kJ/mol of the lowest, by the search's
_DIRADICAL = (
    "the restricted solution is unstable, so it was computed as a diradical with broken spin "
    "symmetry; it may be far off, and a lower path through the diradical may have been missed"
)
_NOT_RELAXED = "the better level has no such stationary point nearby, so the structure was kept"
_UNFINISHED = "its relaxation did not converge, so it may lie somewhat too high"
_OTHER_MODES = "the better level gives it another number of imaginary modes than it should have"


class Refined(NamedTuple):
    energy: float
    sigma: float
    warnings: list[str]
    geometry: str


class _Point(NamedTuple):
    energy: float  # kJ/mol from the zero, with the solvent
    electronic: float  # Hartree
    level: str
    is_diradical: bool
    doubts: Sequence[str]
    files: Mapping[str, bytes]


class _Frequencies(NamedTuple):
    wavenumbers: Floats  # as they were computed
    thermal: float  # kJ/mol
    level: str
    doubts: Sequence[str] = ()


class Refiner:
    def __init__(self, theory: Theory, temperature: float, final: bool):
        self._settings, self._temperature, self._final = theory.refining, temperature, final
        self._guide, self._level = search_level(theory), refine_level(theory)
        self._relaxes = final and self._settings.computes != "energies"
        self._vibrates = final and self._settings.computes == "frequencies"

    def species(self, given: Structure) -> Refined:
        self._level.surface(given)  # a refusal should come before any work
        known = _minimum(given, self._guide)
        if not self._final:
            return self._at(known)
        name = name_of(known.structure)
        best, mixing = self._best_of(all_conformers(known, name, self._guide) if name else [known])
        relaxed = Relaxed(given) if len(given.symbols) == 1 else None
        if self._relaxes and not relaxed:
            relaxed = self._relaxer(best).minimum()
        return self._at(best, relaxed, mixing)

    def step(self, given: Structure | None, sides: Sequence[list[Structure]]) -> Refined | None:
        """None for a step without a barrier. `sides` may be empty where `given` is not."""
        guide, mixing = self._guide, 0.0
        if given:
            self._level.surface(given)
            best = _saddle(given, guide)
            if self._final:
                best, mixing = self._best_of(saddle_conformers(best, guide))
            mode = imaginary_mode(best.structure, guide) if self._relaxes else None
        elif top := self._top_of_path(sides):
            best, mode = top
        else:
            return None
        relaxed = self._relaxer(best).saddle(mode) if self._relaxes and mode is not None else None
        if relaxed and not given and mode is not None:
            best = _across(relaxed.structure, mode, guide)
        return self._at(best, relaxed, mixing, sides, is_stationary=bool(given))

    def _at(
        self,
        point: Stationary,
        relaxed: Relaxed | None = None,
        mixing: float = 0.0,
        sides: Sequence[list[Structure]] = (),
        is_stationary: bool = True,
    ) -> Refined:
        """`point` is the search's. Unless it `is_stationary`, it is the top of a path."""
        structure = relaxed.structure if relaxed else point.structure
        computed, modes = self._single_point(structure, self._final), self._modes(point, structure)
        keep("energy", computed.files)
        wavenumbers, wavenumber = modes.wavenumbers, relaxed.wavenumber if relaxed else 0.0
        if (relaxed and self._vibrates) or (self._final and is_stationary and not self._relaxes):
            wavenumber = -float(wavenumbers.min(initial=0.0))
        factor = self._tunnelling(point, structure, wavenumber, sides)
        converged = bool(relaxed and relaxed.converged)
        notes = {_DIRADICAL: computed.is_diradical, _NOT_RELAXED: self._relaxes and not relaxed}
        notes[_UNFINISHED] = bool(relaxed) and not converged
        found_by = "top of a path of " * (not is_stationary) + self._guide.full_name()
        provenance = Provenance(
            energy_level=computed.level,
            structure_level=self._level.cheaply_solvated().full_name() if relaxed else found_by,
            frequency_level=modes.level,
            software=self._level.version(),
            electronic=computed.electronic,
            thermal=modes.thermal / HARTREE,
            wavenumbers=wavenumbers[not (is_stationary or self._vibrates) :].round(1).tolist(),
            conformers=mixing,
            tunnelling=factor,
            tunnelling_wavenumber=round(wavenumber, 1) if factor != 1 else None,
        )
        tunnelled = -GAS_CONSTANT * self._temperature * math.log(factor)
        solvent = self._level.solvent
        return Refined(
            computed.energy + modes.thermal + mixing + tunnelled,
            refined_sigma(structure, self._settings, solvent, converged, computed.is_diradical),
            [*(note for note, due in notes.items() if due), *computed.doubts, *modes.doubts],
            provenance.added_to(structure.to_xyz()),
        )

    def _modes(self, point: Stationary, structure: Structure) -> _Frequencies:
        """Those of the search's own stationary point, unless the better level is to give them."""
        if not self._vibrates:
            thermal = thermal_terms(point, self._temperature)
            return _Frequencies(point.wavenumbers, thermal, self._guide.full_name())
        level, due = self._level.cheaply_solvated(), int((point.wavenumbers < 0).any())
        surface = level.surface(structure)
        found = vibrations(structure, surface.hessian(structure.positions.ravel())).wavenumbers
        keep("frequencies", surface.files)
        is_odd = (found[due:] < -SOFT).any() or (found[:due] > 0).any()
        counted = Stationary(structure, point.energy, np.append([-SOFT] * due, np.abs(found[due:])))
        thermal = thermal_terms(counted, self._temperature)
        return _Frequencies(found, thermal, level.full_name(), [_OTHER_MODES] if is_odd else [])

    def _relaxer(self, point: Stationary) -> Relaxer:
        return Relaxer(point.structure, self._level, self._guide, tight=self._vibrates)

    def _single_point(self, structure: Structure, in_full: bool = False) -> _Point:
        """An ion's density answers to its solvent too much for a cheaper one to do."""
        level = self._level if in_full or structure.charge else self._level.cheaply_solvated()
        return _kept_single_point(structure.to_xyz(), level)

    def _best_of(self, conformers: list[Stationary]) -> tuple[Stationary, float]:
        """The lowest in free energy, and by how much the others lower that."""
        if len(conformers) == 1:
            return conformers[0], 0.0
        rt = GAS_CONSTANT * self._temperature
        free = np.array(
            [HARTREE * c.energy + thermal_terms(c, self._temperature) for c in conformers]
        )
        ranked = [i for i in free.argsort()[:_RANKED] if free[i] < free.min() + _RANKED_WITHIN]
        if len(ranked) > 1:
            shifts = np.array(
                [
                    self._single_point(each.structure).energy - HARTREE * each.energy
                    for each in (conformers[index] for index in ranked)
                ]
            )
            free[ranked] += shifts - shifts.mean()
        best = min(ranked, key=lambda index: free[index])
        return conformers[best], -rt * math.log(np.exp((free[best] - free) / rt).sum())

    def _tunnelling(
        self,
        saddle: Stationary,
        structure: Structure,
        wavenumber: float,
        sides: Sequence[list[Structure]],
    ) -> float:
        """The factor on the rate constants."""
        if not wavenumber or not sides:
            return 1.0

        def height(point: Stationary, structure: Structure) -> float:
            zero_point = WAVENUMBER * float(point.wavenumbers.clip(min=0).sum()) / 2
            return self._single_point(structure).energy + zero_point

        minima = [[_minimum(each, self._guide) for each in side] for side in sides]
        top = height(saddle, structure)
        forward, backward = (top - sum(height(m, m.structure) for m in side) for side in minima)
        return eckart_factor(wavenumber, forward, backward, self._temperature)

    def _top_of_path(self, sides: Sequence[list[Structure]]) -> tuple[Stationary, Floats] | None:
        """Of the better level along the search's path; None if that is at an end."""
        path = path_between(sides, self._guide)
        if path is None:
            return None
        structures = path.structures
        top = _inner_maximum(lambda i: self._single_point(structures[i]).energy, len(structures))
        if top is None:
            return None
        mode = direction_of(path.move, structures[top])
        return _across(structures[top], mode, self._guide), mode


def _inner_maximum(height: Callable[[int], float], count: int) -> int | None:
    """By few of the points."""
    top = max(range(2, count, 4), key=height)
    for stride in (2, 1):
        top = max((i for i in (top, top - stride, top + stride) if 0 <= i < count), key=height)
        if top in (0, count - 1):
            return None
    return top


def _across(structure: Structure, mode: Floats, level: Level) -> Stationary:
    """With the frequencies across a path, at a point that is not stationary."""
    surface, x = level.surface(structure), structure.positions.ravel()
    curvature = surface.hessian(x)
    inner = internal_basis(x)
    along = inner @ (inner.T @ mode)
    # A steep fall along the path parts that motion from all others.
    wavenumbers = vibrations(structure, curvature - 100 * np.outer(along, along)).wavenumbers
    return Stationary(structure, surface(x)[0], np.append(-SOFT, np.abs(wavenumbers[1:])))


@lru_cache(maxsize=256)
def _kept_single_point(geometry: str, level: Level) -> _Point:
    structure = Structure.from_xyz(geometry)
    surface = level.surface(structure)
    electronic = surface.energy(structure.positions.ravel())
    energy = on_common_scale(electronic, structure, level)
    said = surface.is_diradical, surface.doubts, surface.files
    return _Point(energy, electronic, level.full_name(), *said)


def _minimum(start: Structure, level: Level) -> Stationary:
    """A stored network's geometry may come from another method, whose frequencies are unknown."""
    point = descend(start, level)
    x = point.structure.positions.ravel()
    wavenumbers = vibrations(point.structure, level.surface(start).hessian(x)).wavenumbers
    kept = point.structure.bonds() == start.bonds()
    if not (point.converged and kept and wavenumbers.min(initial=0.0) > -SOFT):
        raise CalculationError(f"{level.name} has no minimum near this geometry")
    return Stationary(point.structure, point.energy, np.abs(wavenumbers))


def _saddle(start: Structure, level: Level) -> Stationary:
    found = climb(start, imaginary_mode(start, level), level)
    if not found or start.drift_to(found[0].structure) > _FURTHEST_DRIFT:
        raise CalculationError(f"{level.name} has no transition state near this geometry")
    return found[0]
