"""Species energies from the forward and reverse barriers of steps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from network_store.errors import InputError
from network_store.model.equations import Side
from network_store.model.network import Floats

CLOSED_WITHIN = 0.1  # kJ/mol
_MAX_WORK = 300_000  # entries touched in the search for cycles

_Vector = dict[int, Fraction]


@dataclass(frozen=True)
class OpenCycle:
    """Steps, each taken so many times, that change nothing and yet have a free energy, `gap`."""

    steps: dict[int, int]
    gap: float


@dataclass(frozen=True)
class Fit:
    energies: dict[str, Floats]
    misfit: Floats  # [step, member]: the given reaction energy less the fitted one
    open_cycles: list[OpenCycle]


def fit_energies(
    steps: Sequence[tuple[Side, Side]], reaction_energies: Floats, given: Mapping[str, Floats]
) -> Fit:
    """Least squares for the species with no `given` energy. `reaction_energies`: [step, member].

    Where the steps leave a zero of energy open, the choice does not change their rate constants.
    """
    columns: dict[str, int] = {}
    rows: list[dict[int, int]] = []
    target = reaction_energies.copy()
    for index, (reactants, products) in enumerate(steps):
        rows.append({})
        for name, count in [*((name, -count) for name, count in reactants), *products]:
            if name in given:
                target[index] -= count * given[name]
            else:
                column = columns.setdefault(name, len(columns))
                rows[-1][column] = rows[-1].get(column, 0) + count
    matrix = sparse.dok_array((len(rows), len(columns) + 1))  # never without a column
    for index, row in enumerate(rows):
        for column, count in row.items():
            matrix[index, column] = count
    matrix = matrix.tocsr()
    energies = np.array([_solve(matrix, member) for member in target.T]).T
    misfit = target - matrix @ energies
    cycles = []
    for cycle in _cycles(rows) if np.abs(misfit).max() > 1e-4 else ():
        gap = np.abs(np.array(list(cycle.values()), dtype=float) @ target[list(cycle)]).max()
        if gap > CLOSED_WITHIN:
            cycles.append(OpenCycle(cycle, float(gap)))
    cycles.sort(key=lambda cycle: -cycle.gap)
    return Fit({name: energies[column] for name, column in columns.items()}, misfit, cycles)


def _solve(matrix: sparse.csr_array, target: Floats) -> Floats:
    iterations = 1000 + 20 * matrix.shape[1]
    solution, _, used, *_ = lsmr(
        matrix, target, atol=1e-15, btol=1e-15, conlim=0, maxiter=iterations
    )
    if used >= iterations:
        raise InputError("no species energies could be fitted to the barriers; give energies")
    return np.asarray(solution)


def _cycles(rows: list[dict[int, int]]) -> Iterator[dict[int, int]]:
    """Independent cycles: Gaussian elimination that remembers which steps each row is made of."""
    pivots: dict[int, tuple[_Vector, _Vector]] = {}
    work = 0
    for index, counts in enumerate(rows):
        row = {column: Fraction(count) for column, count in counts.items() if count}
        steps = {index: Fraction(1)}
        while row and (lead := max(row)) in pivots:
            factor = row[lead] / pivots[lead][0][lead]
            for vector, pivot in zip((row, steps), pivots[lead], strict=True):
                for key, value in pivot.items():
                    vector[key] = vector.get(key, 0) - factor * value
                    if not vector[key]:
                        del vector[key]
                work += len(pivot)
            if work > _MAX_WORK:
                return
        if row:
            pivots[lead] = row, steps
        else:
            whole = lcm(*(times.denominator for times in steps.values()))
            yield {step: int(steps[step] * whole) for step in sorted(steps)}
