"""Keeping the results of calculations in memory, and in the folder that runs share."""

import math
import os
from collections import Counter, OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from network_store.journal.serialisation import JsonDict, pack_floats, unpack_floats
from network_store.journal.store import VARIABLE, EntryLabel, SharedStore
from network_store.molecules.formulas import format_formula
from simulators.quantum.calculations.records import Calculation, CalculationResult, Ceiling, Task
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.structure import Structure

Results = Sequence[CalculationResult]

_CAPACITY = 64 * 2**20  # bytes
_OVERHEAD = 2000  # bytes of a result, apart from its arrays and its files
# A search that fails to converge is among the costliest, and would fail again.
_KEEPS_ITS_FAILURE = (Task.FIRST_MAXIMUM, Task.SADDLE)
_OF_ONE_STRUCTURE = (Task.SINGLE_POINT, Task.GRADIENT, Task.MINIMUM, Task.SADDLE, Task.RELAXATION)


class _Entry(NamedTuple):
    results: Results
    highest: float = -math.inf  # the highest energy that was compared with the ceiling
    was_given_up: bool = False  # at that energy
    failure: str = ""

    def answers(self, ceiling: float) -> bool:
        return not self.was_given_up or self.highest > ceiling

    @property
    def size(self) -> int:
        arrays = sum(each.gradient.nbytes + each.hessian.nbytes for each in self.results)
        files = sum(len(data) for each in self.results for data in each.files.values())
        return _OVERHEAD * max(len(self.results), 1) + arrays + files


class CalculationStore:
    """In memory it drops the least recently used results beyond `capacity` bytes."""

    def __init__(self, shared: SharedStore | None = None, capacity: int = _CAPACITY):
        self.shared, self._free = shared, capacity
        self._entries = OrderedDict[str, _Entry]()

    def fetch(
        self,
        calculation: Calculation,
        compute: Callable[[Ceiling], Results],
        ceiling: float = math.inf,
    ) -> Results | None:
        """Return the stored results, or else compute them. None says that the ceiling is passed."""
        key = calculation.key
        entry = self._take(key)
        if self.shared and not (entry and entry.answers(ceiling)):
            entry = self.shared.get(key, _entry_from)
        if not (entry and entry.answers(ceiling)):
            entry = _computed(calculation.task, compute, Ceiling(ceiling))
            if self.shared:
                self.shared.put(key, _label(calculation, entry), _entry_to_dict(entry))
        self._entries[key], self._free = entry, self._free - entry.size
        while self._free < 0:
            self._take(next(iter(self._entries)))
        if entry.highest > ceiling:
            return None
        if entry.failure:
            raise CalculationError(entry.failure)
        return entry.results

    def _take(self, key: str) -> _Entry | None:
        entry = self._entries.pop(key, None)
        self._free += entry.size if entry else 0
        return entry


STORE = CalculationStore(SharedStore(os.environ[VARIABLE]) if os.environ.get(VARIABLE) else None)


def _computed(task: Task, compute: Callable[[Ceiling], Results], ceiling: Ceiling) -> _Entry:
    try:
        results = compute(ceiling)
    except CalculationError as error:
        # The subclasses may stem from the user's setup, which can be mended.
        if task not in _KEEPS_ITS_FAILURE or type(error) is not CalculationError:
            raise
        return _Entry([], ceiling.highest, failure=str(error))
    return _Entry(results, ceiling.highest, ceiling.highest > ceiling.energy)


def _label(calculation: Calculation, entry: _Entry) -> EntryLabel:
    atoms = calculation.structure
    formula = format_formula(Counter(atoms.symbols), atoms.charge, atoms.unpaired == 1)
    label = EntryLabel(calculation.task.value, calculation.method, calculation.software, formula)
    if calculation.task in _OF_ONE_STRUCTURE and entry.results and entry.results[0].converged:
        (result,) = entry.results
        return label._replace(energy=result.energy, geometry=result.structure.to_xyz())
    return label


def _entry_to_dict(entry: _Entry) -> JsonDict:
    return entry._asdict() | {
        "results": [*map(_result_to_dict, entry.results)],
        "highest": float(entry.highest),
        "was_given_up": bool(entry.was_given_up),
    }


def _entry_from(stored: Any) -> _Entry:
    return _Entry(**stored | {"results": [*map(_result_from, stored["results"])]})


def _result_to_dict(result: CalculationResult) -> JsonDict:
    atoms = result.structure
    state = [int(atoms.charge), int(atoms.unpaired), atoms.handed]
    return {
        "structure": [atoms.symbols, pack_floats(atoms.positions), *state],
        "energy": float(result.energy),
        "converged": bool(result.converged),
        "gradient": pack_floats(result.gradient),
        "hessian": pack_floats(result.hessian),
        "imaginary_wavenumber": float(result.imaginary_wavenumber),
        "is_diradical": bool(result.is_diradical),
        "warnings": list(result.warnings),
        "files": dict(result.files),
    }


def _result_from(stored: JsonDict) -> CalculationResult:
    symbols, positions, *state = stored["structure"]
    hessian = unpack_floats(stored["hessian"])
    arrays: JsonDict = {
        "structure": Structure(
            tuple(symbols), unpack_floats(positions).reshape(len(symbols), 3).copy(), *state
        ),
        "gradient": unpack_floats(stored["gradient"]),
        "hessian": hessian.reshape(2 * [math.isqrt(hessian.size)]),
    }
    return CalculationResult(**stored | arrays)
