"""Files of other microkinetics programs, which get their name and the way to convert them."""

import re
from pathlib import Path

from network_store.errors import InputError

_MIKIMO = (
    "this is input for mikimo, whose profile does not say which transition state belongs to which "
    "step. Write one catalyst's row of reaction_data as species.csv (species, c0, G (kcal/mol)), "
    "and each row of rxn_network as a line of reactions.csv (reaction, ts)"
)
_CATMAP = (
    "this is input for CatMAP, and kinscout has no surfaces. For a mean-field model, write its "
    "energies as species.csv, with the free site as a species, and rxn_expressions as reactions.csv"
)
_OVERREACT = "this is a compiled model of overreact; give its .k file"


def refuse_if_foreign(path: Path, text: str) -> None:
    names = [each.name for each in path.iterdir()] if path.is_dir() else [path.name]
    signs = {
        _MIKIMO: any(re.match(r"rxn_network|reaction_data|kinetic_data", name) for name in names),
        _CATMAP: any(name.endswith(".mkm") for name in names)
        or re.search(r"rxn_expressions|surface_name\s+site_name", text[:10_000]),
        _OVERREACT: any(name.endswith(".jk") for name in names),
    }
    for advice, fits in signs.items():
        if fits:
            raise InputError(f"{path}: {advice}")
