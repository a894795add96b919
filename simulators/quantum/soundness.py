"""Probing a level of theory on each element before its energies are used."""

from collections.abc import Iterable
from functools import cache

from network_store.errors import InputError
from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.calculations.tasks import single_point
from simulators.quantum.elements import HYDRIDES
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.search.minima import searched_conformer
from simulators.quantum.structure import Structure

_SCALES = 0.8, 1.3  # of the hydride's size
_RISE = 5.0, 1500.0  # kJ/mol. For real hydrides, either change costs from 40 to 600.


def hydride_of(symbol: str) -> Structure:
    found = searched_conformer(HYDRIDES[symbol], GFN2)
    assert found is not None
    return found.structure


def require_sound(level: Level, symbols: Iterable[str]) -> None:
    """Refuse a level that cannot compute an element, or that gives its hydride no minimum.

    That is how a missing core potential or an unsuitable fitting basis shows.
    """
    for symbol in sorted(HYDRIDES.keys() & symbols):
        _probe(level.in_the_gas(), symbol)


@cache
def _probe(level: Level, symbol: str) -> None:
    hydride = hydride_of(symbol)
    try:
        at_rest, *others = (
            single_point(hydride.moved(scale * hydride.positions), level).energy
            for scale in (1.0, *_SCALES)
        )
    except CalculationError as error:
        raise InputError(f"{level.name} fails on the hydride of {symbol}: {error}") from None
    rises = [HARTREE * (energy - at_rest) for energy in others]
    if not all(_RISE[0] < rise < _RISE[1] for rise in rises):
        raise InputError(
            f"{level.name} is not sound for {symbol}: compressing its hydride by 20 % costs "
            f"{rises[0]:.0f} kJ/mol and stretching it by 30 % costs {rises[1]:.0f}; check the "
            "basis set and its core potential"
        )
