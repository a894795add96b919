"""What the name of a basis set stands for in PySCF: functions, core potentials and fitting sets."""

import re
import warnings
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from network_store.errors import InputError
from simulators.quantum.elements import KRYPTON, NUMBERS

STAND_IN_BASIS = "def2-svpd"  # for elements that a basis set lacks, as Pople's lack Br and I

_FITTING_BASIS = "def2-universal-jkfit"
_ARGON = 18
_POTENTIALS = {  # by the basis set's name without dashes, for those that PySCF stores apart
    r".*def2.*": "def2-svp",
    r"(ccecp(he|reg|28|36)?)(aug)?ccpv.z": r"\1",
    r"bfdv.z": "bfd",
    r"qavgvszps": "ecp-q-vszp",
    r"(aug)?ccp(wc)?v.zpp": "cc-pvdz-pp",
}
_RELATIVISTIC = r"dk[h3]?$|^ano(rcc)?$|anorcc|x2c|zora|^sarc|^dyall"


class Basis(NamedTuple):
    functions: dict[str, str]  # by element, as are the core potentials
    potentials: dict[str, Any]


def basis_for(name: str, symbols: Iterable[str]) -> Basis:
    """Give each element its functions, and the core potential that those were made for."""
    found = {symbol: _for_element(name, symbol) for symbol in set(symbols)}
    potentials = {symbol: potential for symbol, (_, potential) in found.items() if potential}
    return Basis({symbol: own for symbol, (own, _) in found.items()}, potentials)


def fitting_basis(molecule: Any) -> Any:
    """A heavy atom with all its electrons gets even-tempered functions, which span its core."""
    from pyscf.df.addons import aug_etb

    charges = dict(zip(molecule.elements, molecule.atom_charges(), strict=True))
    heavy = {symbol for symbol, charge in charges.items() if KRYPTON < charge == NUMBERS[symbol]}
    generated = aug_etb(molecule) if heavy else {}
    return {symbol: generated[symbol] if symbol in heavy else _FITTING_BASIS for symbol in charges}


@cache
def _for_element(name: str, symbol: str) -> tuple[str, Any]:
    from pyscf import gto
    from pyscf.lib.exceptions import BasisNotFoundError

    with warnings.catch_warnings(action="ignore"):
        gto.format_basis({"H": name})  # A misspelt name must fail here, before the stand-in.
        try:
            shells = gto.format_basis({symbol: name})[symbol]
        except BasisNotFoundError:
            return _for_element(STAND_IN_BASIS, symbol)
        plain = re.sub(r"[-_ ]", "", name.lower())
        named = (m.expand(v) for k, v in _POTENTIALS.items() if (m := re.fullmatch(k, plain)))
        try:
            potential = gto.basis.load_ecp(next(named, name), symbol)
        except (RuntimeError, OSError):
            potential = None
    number = NUMBERS[symbol]
    # Even STO-3G needs an s exponent of about 2 Z^2 for the 1s shell.
    tightest = max(row[0] for shell in shells if not shell[0] for row in shell[1:] if row)
    if not potential and (plain.startswith("gth") or (number > 2 and tightest < number**2)):
        raise InputError(
            f"the basis set {name} has no functions for the core of {symbol}, and its core "
            "potential is not known; take one such as def2-tzvp"
        )
    if number > _ARGON and re.search(_RELATIVISTIC, plain):
        raise InputError(
            f"the basis set {name} is made for a relativistic Hamiltonian, which {symbol} would "
            "not get; take one such as def2-tzvp"
        )
    return name, potential
