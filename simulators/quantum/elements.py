"""The elements that the quantum explorer covers."""

from collections.abc import Iterable
from typing import NamedTuple

from network_store.errors import InputError


class Element(NamedTuple):
    number: int
    mass: float  # g/mol
    radius: float  # covalent, Angstrom
    hydride: str  # SMILES of the molecule that is its zero of energy


ELEMENTS = {
    "H": Element(1, 1.008, 0.31, "[H][H]"),
    "B": Element(5, 10.81, 0.84, "B"),
    "C": Element(6, 12.011, 0.76, "C"),
    "N": Element(7, 14.007, 0.71, "N"),
    "O": Element(8, 15.999, 0.66, "O"),
    "F": Element(9, 18.998, 0.64, "F"),
    "Si": Element(14, 28.085, 1.11, "[SiH4]"),
    "P": Element(15, 30.974, 1.07, "P"),
    "S": Element(16, 32.06, 1.05, "S"),
    "Cl": Element(17, 35.45, 1.02, "Cl"),
    "Br": Element(35, 79.904, 1.20, "Br"),
    "I": Element(53, 126.904, 1.39, "I"),
}


def require_elements(symbols: Iterable[str]) -> None:
    if foreign := sorted(set(symbols) - ELEMENTS.keys()):
        *most, last = ELEMENTS
        raise InputError(
            f"it holds {', '.join(foreign)}; the quantum explorer covers {', '.join(most)} and "
            f"{last}, and no metals or other elements (give a salt as its reacting ion alone)"
        )
