"""The elements that the quantum explorer covers."""

from collections.abc import Iterable

import periodictable

from network_store.errors import InputError

HYDRIDES = {
    "H": "[H][H]", "B": "B", "C": "C", "N": "N", "O": "O", "F": "F", "Si": "[SiH4]", "P": "P",
    "S": "S", "Cl": "Cl", "Br": "Br", "I": "I",
}  # fmt: skip
"""The SMILES of the molecule that is each nonmetal's zero of energy."""

FIRST_ROW = "Sc Ti V Cr Mn Fe Co Ni Cu Zn".split()  # noqa: SIM905
SECOND_ROW = "Y Zr Nb Mo Tc Ru Rh Pd Ag Cd".split()  # noqa: SIM905
_ROWS = FIRST_ROW, SECOND_ROW, "La Hf Ta W Re Os Ir Pt Au Hg".split()  # noqa: SIM905
D_BLOCK = {symbol: group for row in _ROWS for group, symbol in enumerate(row, 3)}
METALS = {"Li": 1, "Na": 1, "K": 1, "Mg": 2, "Al": 3} | D_BLOCK
"""Each metal's number of valence electrons."""

KRYPTON = 36  # Beyond it, the def2 basis sets presume a core potential.

_TABLE = [periodictable.elements.symbol(symbol) for symbol in (*HYDRIDES, *METALS)]
NUMBERS: dict[str, int] = {each.symbol: each.number for each in _TABLE}
MASSES: dict[str, float] = {each.symbol: round(each.mass, 3) for each in _TABLE}  # g/mol
# These are the covalent radii of Cordero et al. Their 0.57 for F would barely leave F2 a bond.
RADII: dict[str, float] = {each.symbol: each.covalent_radius for each in _TABLE} | {"F": 0.64}


def has_metal(symbols: Iterable[str]) -> bool:
    return not METALS.keys().isdisjoint(symbols)


def has_transition_metal(symbols: Iterable[str]) -> bool:
    return not D_BLOCK.keys().isdisjoint(symbols)


def require_elements(symbols: Iterable[str]) -> None:
    if foreign := sorted(set(symbols) - NUMBERS.keys()):
        raise InputError(
            f"it holds {', '.join(foreign)}; the quantum explorer covers {', '.join(HYDRIDES)}, "
            "Li, Na, K, Mg, Al and the d block"
        )
