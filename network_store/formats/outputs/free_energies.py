"""Free energies that come from beside the tables: from GoodVibes, or from output files."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from network_store.model.harmonic import HarmonicStructure
from network_store.model.temperature_curves import Curve


class Molecule(NamedTuple):
    """What only an output file tells."""

    atoms: Counter[str]
    charge: int
    mass: float
    level: str
    ground: float  # kJ/mol, with the zero-point energy
    imaginary: float  # 1/cm, the size of a transition state's
    is_chiral: bool
    hessian: Callable[[], HarmonicStructure]


class Computed(NamedTuple):
    energy: float  # kJ/mol
    mass: float | None = None
    curve: Curve | None = None
    molecule: Molecule | None = None


@dataclass(frozen=True)
class Thermochemistry:
    source: str
    lister: str  # what a message calls it
    names: Collection[str]
    find: Callable[[str, bool], Computed]  # by name, and whether it is a transition state
    temperature: float | None
    molar: bool | None  # at 1 mol/L, at 1 atm, or not stated
