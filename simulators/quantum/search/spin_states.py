"""The other spin states that a transition metal may have."""

from collections.abc import Callable
from typing import NamedTuple

from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.calculations.tasks import surface_energy
from simulators.quantum.elements import FIRST_ROW, has_transition_metal
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.complex_names import SPIN_STATES
from simulators.quantum.perception.lewis import lewis_structure
from simulators.quantum.search.minima import optimise_minimum
from simulators.quantum.structure import Structure

CLOSE = 40.0  # kJ/mol, about the error of DFT for the gap between two spin states
_IN_DOUBT, _IN_DOUBT_IN_THE_FIRST_ROW = 80.0, 200.0  # kJ/mol at the search's level


class SpinState(NamedTuple):
    gap: float  # kJ/mol of electronic energy above the given state
    structure: Structure

    def __str__(self) -> str:
        where = "higher" if self.gap > 0 else "lower"
        return f"the {SPIN_STATES[self.structure.unpaired]} lies {abs(self.gap):.0f} kJ/mol {where}"


def other_spin_states(
    minimum: Structure, level: Level, better: Callable[[Structure], float] | None
) -> list[SpinState]:
    """Optimise each at `level`. Unless it is far up, the `better` energy in Hartree decides."""
    symbols, found = minimum.symbols, []
    if not has_transition_metal(symbols):
        return []
    window = _IN_DOUBT_IN_THE_FIRST_ROW if set(symbols) & set(FIRST_ROW) else _IN_DOUBT
    for unpaired in range(minimum.unpaired % 2, len(SPIN_STATES), 2):
        is_possible = lewis_structure(symbols, minimum.bonds(), minimum.charge, unpaired)
        if unpaired == minimum.unpaired or not is_possible:
            continue
        try:
            point = optimise_minimum(minimum.in_state(minimum.charge, unpaired), level)
            gap = HARTREE * (point.energy - surface_energy(minimum, level))
            if gap > window and unpaired > minimum.unpaired:
                break
            if gap < window and point.structure.has_bonds(minimum.bonds()):
                gap = HARTREE * (better(point.structure) - better(minimum)) if better else gap
                found.append(SpinState(gap, point.structure))
        except CalculationError:
            continue
    return sorted(found, key=lambda state: state.gap)


def warning_of(states: list[SpinState]) -> list[str]:
    close = " and ".join(str(state) for state in states if state.gap < CLOSE)
    advice = "; crossings between spin states are not followed, so a faster path may be missed"
    return [close + advice] * bool(close)
