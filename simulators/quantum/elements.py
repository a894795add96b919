"""The elements that the quantum explorer covers."""

from collections.abc import Iterable

import periodictable

from network_store.errors import InputError

HYDRIDES = {
    "H": "[H][H]", "B": "B", "C": "C", "N": "N", "O": "O", "F": "F", "Si": "[SiH4]", "P": "P",
    "S": "S", "Cl": "Cl", "Br": "Br", "I": "I",
}  # fmt: skip
"""The SMILES of the molecule that is each element's zero of energy."""

_TABLE = [periodictable.elements.symbol(symbol) for symbol in HYDRIDES]
NUMBERS: dict[str, int] = {each.symbol: each.number for each in _TABLE}
MASSES: dict[str, float] = {each.symbol: round(each.mass, 3) for each in _TABLE}  # g/mol
# These are the covalent radii of Cordero et al. Their 0.57 for F would barely leave F2 a bond.
RADII: dict[str, float] = {each.symbol: each.covalent_radius for each in _TABLE} | {"F": 0.64}


def require_elements(symbols: Iterable[str]) -> None:
    if foreign := sorted(set(symbols) - HYDRIDES.keys()):
        *most, last = HYDRIDES
        raise InputError(
            f"it holds {', '.join(foreign)}; the quantum explorer covers {', '.join(most)} and "
            f"{last}, and no metals or other elements (give a salt as its reacting ion alone)"
        )
