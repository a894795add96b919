"""The outputs of all other programs, as far as cclib reads them."""

import io
import logging
import re
from typing import Any

import numpy as np
from periodictable import elements

from network_store.formats.outputs.job import NUMBER, ParsedJob, refuse_unknown_job, standard_masses

# For these, cclib would give the energy of the reference calculation.
_UNKNOWN_METHODS = (
    r"\S*(EOM|ADC|CAS|MCSCF|MRC|CISD?|FCI|SAPT|2-?G?P?-?PLYP|DSD|PWPB|XYG|97X-2|97M\(2|-DH)\S*"
)
_QCHEM_6_ENERGY = rf"(?m)^ (SCF  |Total) energy = +({NUMBER})"
_NWCHEM_BASIS = r"(?m)^( \w+ +)(\S+(?: \S+)+)(?= +\d+ +\d+ +\d+s\w*$)"  # cclib allows it no blank.
_FREQUENCIES = r"(?i)vibrational analysis|NORMAL MODE EIGENVECTORS|NORMAL COORDINATE ANALYSIS"
_OPTIMISED = r"(?i)optimization converged|(EQUILIBRIUM GEOMETRY|SADDLE POINT) LOCATED"
_QCHEM_METHOD = r"(?im)^ *(?:method|exchange|correlation)[ =]+(\S+)"
_IN_THE_LEVEL = (  # as Q-Chem, NWChem, GAMESS, Turbomole and Molpro echo or print them
    r"(?im)^ *(?:solvent_method|dft_d|solvent(?:name)?|dielec(?:tric)?|disp +vdw)"
    r"[ =]+([\w.()-]+) *(?:!.*)?$"
    r"|\b(COSMO|SMD|PCM)(?: |-\w+ )(?:solvation|energy|results|calculation)"
    r"|\b(DFT-D[234])\b.{0,20}(?:model|correction|energy)"
)


def parsed_by_cclib(text: str) -> Any:
    from cclib.io import ccopen

    # cclib 1.8 knows only the wording of Q-Chem 5.
    text = re.sub(_QCHEM_6_ENERGY, r" \1 energy in the final basis set = \2", text)
    text = re.sub(_NWCHEM_BASIS, lambda line: f"{line[1]}{line[2].replace(' ', '-')}", text)
    logging.disable(logging.CRITICAL)
    try:
        parser = ccopen(io.StringIO(text))
        return parser and hasattr(parser, "extract") and parser.parse()
    except Exception as error:  # An odd line may raise anything.
        raise ValueError(f"cclib cannot read it ({type(error).__name__})") from None
    finally:
        logging.disable(logging.NOTSET)


def read_other(text: str) -> ParsedJob | None:
    """Return None if it is no output. Raise ValueError with what is wrong."""
    from cclib.parser.utils import convertor

    if not (data := parsed_by_cclib(text)):
        return None
    if not data.metadata.get("success", True):
        raise ValueError("the job did not finish")
    for name in ("atomnos", "atomcoords", "scfenergies", "charge", "mult"):
        if not hasattr(data, name):
            raise ValueError(f"cclib finds no {name} in it")
    kinds = ("ccenergies", "mpenergies", "scfenergies")
    energy = next(np.ravel(getattr(data, kind))[-1] for kind in kinds if hasattr(data, kind))
    symbols = tuple(elements[int(number)].symbol for number in data.atomnos)
    masses = np.array(getattr(data, "atommasses", []), dtype=float)
    level = _level(text, data.metadata)
    refuse_unknown_job(_UNKNOWN_METHODS, level)
    # An optimisation may follow the frequencies of its first guess.
    is_final = not re.search(_OPTIMISED, re.split(_FREQUENCIES, text)[-1])
    has_modes = hasattr(data, "vibfreqs") and (is_final or not re.search(_FREQUENCIES, text))
    if has_modes and hasattr(data, "etenergies"):
        raise ValueError("its kind of job is not read ('excited states')")
    return ParsedJob(
        symbols,
        np.array(data.atomcoords[-1], dtype=float),
        masses if len(masses) == len(symbols) else standard_masses(symbols),
        int(data.charge),
        int(data.mult),
        float(convertor(energy, "eV", "hartree")),
        level,
        _vibrations(data.vibfreqs, data.atomcoords[-1]) if has_modes else None,
    )


def _level(text: str, about: dict[str, Any]) -> str:
    """cclib reports neither the solvent nor the dispersion, nor every method of Q-Chem."""
    method = about.get("functional") or "".join(about.get("methods", [])[-1:])
    if about.get("package") == "QChem":
        text = text.rpartition("User input:")[2]
        method = "+".join(re.findall(_QCHEM_METHOD, text.partition("\n---")[2][:10_000])) or method
    extras = sorted({"".join(found).upper() for found in re.findall(_IN_THE_LEVEL, text)})
    named = f"{method}/{about.get('basis_set', '')}".upper()
    return " ".join([named, *extras, f"({about.get('package')})"])


def _vibrations(listed: Any, positions: Any) -> Any:
    """Some programs list translations and rotations too."""
    from network_store.molecules.atoms import internal_basis

    listed, count = np.array(listed, dtype=float), internal_basis(np.array(positions)).shape[1]
    return np.sort(listed[np.argsort(-np.abs(listed))[:count]])
