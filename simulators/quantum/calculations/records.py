"""What is computed, and what comes of it.

A result depends on its key alone. Every calculation therefore starts on a new `Surface`, which has
no wave function from earlier work, and the key holds the exact bits of the geometry.
"""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.structure import Structure

RECIPE_VERSION = 1
"""Raise it whenever names or energies change, so that old results are not mixed with the new."""


class Task(StrEnum):
    SINGLE_POINT = auto()
    ROBUST_SINGLE_POINT = auto()  # It falls back on Fermi smearing.
    GRADIENT = auto()  # It is computed as in an optimisation, so perhaps on a coarser grid.
    HESSIAN = auto()
    ROUGH_HESSIAN = auto()  # It may use forward differences.
    MINIMUM = auto()
    ROUGH_MINIMUM = auto()
    SCAN = auto()
    FIRST_MAXIMUM = auto()  # of a scan
    SADDLE = auto()
    END_POINTS = auto()  # on both sides of a saddle point
    RELAXATION = auto()  # It is an optimisation with the Hessians of a cheaper level.
    CONFORMERS = auto()  # These last two use a force field.
    POSES = auto()


class Calculation(NamedTuple):
    structure: Structure  # the geometry, the charge and the spin
    method: str  # `Level.identity()`, which includes the solvent
    task: Task
    options: Sequence[object] = ()  # all else that the task depends on, such as a direction
    software: str = ""  # with its version

    @property
    def key(self) -> str:
        """A SHA-256 digest, which is the same in every process."""
        atoms = self.structure
        head = [atoms.symbols, atoms.charge, atoms.unpaired, self.method, self.task, self.options]
        head += [atoms.handed, self.software, RECIPE_VERSION]  # The result inherits `handed`.
        positions = atoms.positions.astype("<f8").tobytes()
        return hashlib.sha256(json.dumps(head, default=int).encode() + positions).hexdigest()


class CalculationResult(NamedTuple):
    """Plain data, which callers share and must not change. A task fills in what it computes."""

    structure: Structure
    energy: float = math.nan  # Hartree, with the solvation energy
    converged: bool = True
    gradient: Floats = np.zeros(0)  # Hartree/Angstrom
    hessian: Floats = np.zeros((0, 0))  # Hartree/Angstrom^2
    imaginary_wavenumber: float = 0.0  # 1/cm, of a relaxed saddle point, which has no Hessian
    is_diradical: bool = False
    warnings: Sequence[str] = ()
    files: Mapping[str, bytes] = {}  # the program's input and output


class Ceiling:
    """The energy in Hartree at which a search is given up.

    It remembers the highest energy that it was asked about. That tells how the same search would
    have gone under any other ceiling, so the ceiling need not be part of the key.
    """

    def __init__(self, energy: float = math.inf):
        self.energy, self.highest = energy, -math.inf

    def is_passed_by(self, energy: float) -> bool:
        """If it is, the caller must give up at once."""
        self.highest = max(self.highest, energy)
        return energy > self.energy
