"""Free energies at the `refine` level of theory, with two degrees of effort.

Verification is a single point on the search's structure. The final refinement adds conformers,
relaxes the best of them, uses the full solvent model, and adds tunnelling.
"""

import math
from collections.abc import Sequence

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.provenance import Provenance
from network_store.molecules.thermochemistry import HARTREE, ROTOR_CUTOFF, WAVENUMBER, vibrations
from network_store.molecules.tunnelling import eckart_factor
from network_store.units import GAS_CONSTANT
from simulators.quantum.calculations.records import CalculationResult
from simulators.quantum.calculations.tasks import normal_modes, second_derivatives, single_point
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.free_energies import free_energy, on_common_scale, thermal_terms
from simulators.quantum.levels.choice import refine_level, search_level
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.scratch import keep
from simulators.quantum.messages import RefineReply
from simulators.quantum.perception.coordination import fluxional_shape
from simulators.quantum.perception.identity import name_of
from simulators.quantum.refinement.paths import projected_frequencies, top_of_path
from simulators.quantum.refinement.relaxation import relax
from simulators.quantum.refinement.saddles import saddle_conformers
from simulators.quantum.search.minima import (
    SOFT_MODE,
    CheckedPoint,
    all_conformers,
    held_together,
    optimise_minimum,
)
from simulators.quantum.search.spin_states import other_spin_states, warning_of
from simulators.quantum.search.transition_states import imaginary_mode, optimise_saddle
from simulators.quantum.settings import Theory
from simulators.quantum.structure import Structure
from simulators.quantum.uncertainty import refined_sigma

_FURTHEST_DRIFT = 0.3  # Angstrom that a bond may change when a transition state is optimised again
_RANKED = 3  # conformers that the `refine` level ranks
_RANKED_WITHIN, _AT_A_METAL = 12.0, 40.0  # kJ/mol above the lowest conformer, at the search's level
# Pracht and Grimme, Chem. Sci. 2021, 12, 6551, fitted this beside a sum over conformers.
_WITH_CONFORMERS = 25.0  # 1/cm, below which a mode has the entropy of a free rotor
_DIRADICAL = (
    "the restricted solution is unstable, so it was computed as a diradical with broken spin "
    "symmetry; it may be far off, and a lower path through the diradical may have been missed. "
    "Check it with a multireference method"
)
_NOT_RELAXED = (
    "the better level has no such stationary point nearby, so the structure was kept, with a "
    "wider error. Look at it in supporting/"
)
_UNFINISHED = (
    "its relaxation did not converge, so it may lie somewhat too high, and has a wider error. "
    "Look at it in supporting/"
)
_OTHER_MODES = "the better level gives it another number of imaginary modes than it should have"

Sides = Sequence[list[Structure]]


class StructureRefiner:
    def __init__(self, theory: Theory, temperature: float, final: bool):
        self._settings, self._temperature, self._final = theory.refining, temperature, final
        self._cheap, self._level = search_level(theory), refine_level(theory)
        self._cutoff = (theory.rotor_cutoff or _WITH_CONFORMERS) if final else ROTOR_CUTOFF
        self._relaxes = final and self._settings.computes != "energies"
        self._has_own_frequencies = final and self._settings.computes == "frequencies"

    def species(self, given: Structure) -> RefineReply:
        self._level.surface(given)  # A refusal should come before any work.
        known = _minimum(given, self._cheap)
        # xTB's favourite shape of a fluxional complex can lie 80 kJ/mol above the true one.
        name = name_of(known.structure) if self._final or fluxional_shape(known.structure) else ""
        best, mixing = self._best_of(all_conformers(known, name, self._cheap) if name else [known])
        if not self._final:
            return self._with_spin_states(self._reply(best), known.structure)
        relaxed = CalculationResult(given) if len(given.symbols) == 1 else self._relax(best)
        return self._with_spin_states(self._reply(best, relaxed, mixing), known.structure)

    def _with_spin_states(self, reply: RefineReply, minimum: Structure) -> RefineReply:
        states = other_spin_states(minimum, self._cheap, lambda each: self._energy(each) / HARTREE)
        return reply | {"warnings": reply["warnings"] + warning_of(states)}

    def reaction(self, given: Structure | None, sides: Sides) -> RefineReply | None:
        """Return None if there is no barrier. A `given` transition state needs no `sides`."""
        cheap = self._cheap
        if given:
            self._level.surface(given)
            best, mixing = _saddle(given, cheap), 0.0
            if self._final:
                best, mixing = self._best_of(saddle_conformers(best, cheap))
            mode = imaginary_mode(best.structure, cheap) if self._relaxes else None
            return self._reply(best, self._relax(best, mode), mixing, sides)
        if not (top := top_of_path(sides, cheap, self._energy)):
            return None
        best, mode = top
        if relaxed := self._relax(best, mode):
            best = projected_frequencies(relaxed.structure, mode, cheap)
        return self._reply(best, relaxed, 0.0, sides, is_stationary=False)

    def _reply(
        self,
        point: CheckedPoint,
        relaxed: CalculationResult | None = None,
        mixing: float = 0.0,
        sides: Sides = (),
        is_stationary: bool = True,
    ) -> RefineReply:
        """`point` is from the search's level. Unless it `is_stationary`, it is a path's maximum."""
        structure = relaxed.structure if relaxed else point.structure
        level = self._level if self._final else self._quick_level(structure)
        computed = single_point(structure.rounded(), level)
        keep("energy", computed.files)
        converged = bool(relaxed and relaxed.converged)
        warnings = [_DIRADICAL] * computed.is_diradical
        warnings += [_NOT_RELAXED] * (self._relaxes and not relaxed)
        warnings += [*[_UNFINISHED] * bool(relaxed and not converged), *computed.warnings]

        own, counted, wavenumbers = self._has_own_frequencies, point, point.wavenumbers
        gradient_level = self._level.cheaply_solvated()
        if own:
            result = second_derivatives(structure, gradient_level)
            keep("frequencies", result.files)
            wavenumbers = vibrations(structure, result.hessian).wavenumbers
            order = int((point.wavenumbers < 0).any())  # of the saddle point; 0 for a minimum
            if (wavenumbers[order:] < -SOFT_MODE).any() or (wavenumbers[:order] > 0).any():
                warnings.append(_OTHER_MODES)
            mended = np.append([-SOFT_MODE] * order, np.abs(wavenumbers[order:]))
            counted = CheckedPoint(structure, point.energy, mended)
        thermal = thermal_terms(counted, self._temperature, sides, self._cutoff)

        imaginary = relaxed.imaginary_wavenumber if relaxed else 0.0
        if (relaxed and own) or (self._final and is_stationary and not self._relaxes):
            imaginary = -float(wavenumbers.min(initial=0.0))
        factor = self._tunnelling(point, structure, imaginary, sides)
        found_by = "top of a path of " * (not is_stationary) + self._cheap.full_name()
        provenance = Provenance(
            energy_level=level.full_name(),
            structure_level=gradient_level.full_name() if relaxed else found_by,
            frequency_level=(gradient_level if own else self._cheap).full_name(),
            software=self._level.version(),
            electronic=computed.energy,
            thermal=thermal / HARTREE,
            wavenumbers=wavenumbers[not (is_stationary or own) :].round(1).tolist(),
            conformers=mixing,
            tunnelling=factor,
            tunnelling_wavenumber=round(imaginary, 1) if factor != 1 else None,
        )
        solvent, is_diradical = self._level.solvent, computed.is_diradical
        return {
            "energy": free_energy(provenance, structure, level, self._temperature),
            "sigma": refined_sigma(structure, self._settings, solvent, converged, is_diradical),
            "warnings": warnings,
            "geometry": provenance.added_to(structure.to_xyz()),
        }

    def _relax(self, point: CheckedPoint, mode: Floats | None = None) -> CalculationResult | None:
        if not self._relaxes:
            return None
        return relax(point.structure, self._level, self._cheap, mode, self._has_own_frequencies)

    def _quick_level(self, structure: Structure) -> Level:
        """An ion's density responds to the solvent too much for the cheap solvent model."""
        return self._level if structure.charge else self._level.cheaply_solvated()

    def _energy(self, structure: Structure) -> float:
        """Return the single-point energy, as verification computes it, in kJ/mol."""
        level = self._quick_level(structure)
        return on_common_scale(single_point(structure.rounded(), level).energy, structure, level)

    def _best_of(self, conformers: list[CheckedPoint]) -> tuple[CheckedPoint, float]:
        """Return the conformer of lowest G, and the change in G from the Boltzmann sum over all."""
        if len(conformers) == 1:
            return conformers[0], 0.0
        rt = GAS_CONSTANT * self._temperature
        electronic = HARTREE * np.array([each.energy for each in conformers])
        free = electronic + [
            thermal_terms(each, self._temperature, (), self._cutoff) for each in conformers
        ]
        window = _AT_A_METAL if conformers[0].structure.is_complex else _RANKED_WITHIN
        low = [i for i in free.argsort() if free[i] < free.min() + window]
        shapes = [fluxional_shape(each.structure) for each in conformers]
        leaders = sorted({shapes[i]: i for i in reversed(low)}.values(), key=low.index)
        ranked = [*dict.fromkeys(leaders + low * self._final)][:_RANKED]
        if len(ranked) > 1:
            shifts = [self._energy(conformers[i].structure) for i in ranked] - electronic[ranked]
            free[ranked] += shifts - shifts.mean()
        if leaders[1:]:  # The search's energies of different shapes cannot be compared.
            free[[i for i in range(len(free)) if i not in ranked]] = np.inf
        best = min(ranked, key=lambda index: free[index])
        return conformers[best], -rt * math.log(np.exp((free[best] - free) / rt).sum())

    def _tunnelling(
        self, saddle: CheckedPoint, structure: Structure, wavenumber: float, sides: Sides
    ) -> float:
        """Return the Eckart factor on both rate constants."""
        if not wavenumber or not sides:
            return 1.0

        def height(point: CheckedPoint, structure: Structure) -> float:
            zero_point = WAVENUMBER * float(point.wavenumbers.clip(min=0).sum()) / 2
            return self._energy(structure) + zero_point

        minima = [[_minimum(each, self._cheap) for each in side] for side in sides]
        top = height(saddle, structure)
        forward, backward = (top - sum(height(m, m.structure) for m in side) for side in minima)
        return eckart_factor(wavenumber, forward, backward, self._temperature)


def _minimum(start: Structure, level: Level) -> CheckedPoint:
    """Optimise again, since a stored geometry may come from another method and has no Hessian."""
    point = optimise_minimum(start, level)
    if (
        start.is_complex
        and not point.structure.has_bonds(start.bonds())
        and (held := held_together(start, level))
    ):
        return held
    wavenumbers = normal_modes(point.structure, level).wavenumbers
    kept = point.structure.has_bonds(start.bonds())
    if not (point.converged and kept and wavenumbers.min(initial=0.0) > -SOFT_MODE):
        raise CalculationError(f"{level.name} has no minimum near this geometry")
    return CheckedPoint(point.structure, point.energy, np.abs(wavenumbers))


def _saddle(start: Structure, level: Level) -> CheckedPoint:
    found = optimise_saddle(start, imaginary_mode(start, level), level)
    if not found or start.drift_to(found.structure) > _FURTHEST_DRIFT:
        raise CalculationError(f"{level.name} has no transition state near this geometry")
    return found
