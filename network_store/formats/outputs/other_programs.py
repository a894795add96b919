"""The outputs of all other programs, as far as cclib reads them."""

import io
import logging
from typing import Any

import numpy as np
from periodictable import elements

from network_store.formats.outputs.job import ParsedJob


def read_other(text: str) -> ParsedJob | None:
    """None if it is no output. Raises ValueError with what is wrong."""
    from cclib.io import ccopen
    from cclib.parser.utils import convertor

    logging.disable(logging.CRITICAL)
    try:
        parser = ccopen(io.StringIO(text))
        data: Any = parser and hasattr(parser, "extract") and parser.parse()
    except Exception as error:  # whatever an odd line happens to raise
        raise ValueError(f"cclib cannot read it ({type(error).__name__})") from None
    finally:
        logging.disable(logging.NOTSET)
    if not data:
        return None
    if not data.metadata.get("success", True):
        raise ValueError("the job did not finish")
    for name in ("atomnos", "atomcoords", "scfenergies", "charge", "mult"):
        if not hasattr(data, name):
            raise ValueError(f"cclib finds no {name} in it")
    kinds = ("ccenergies", "mpenergies", "scfenergies")
    energy = next(np.ravel(getattr(data, kind))[-1] for kind in kinds if hasattr(data, kind))
    atoms, about = [elements[int(number)] for number in data.atomnos], data.metadata
    masses = np.array(getattr(data, "atommasses", []), dtype=float)
    method = about.get("functional") or "".join(about.get("methods", [])[-1:])
    return ParsedJob(
        tuple(atom.symbol for atom in atoms),
        np.array(data.atomcoords[-1], dtype=float),
        masses if len(masses) == len(atoms) else np.array([atom.mass for atom in atoms]),
        int(data.charge),
        int(data.mult),
        float(convertor(energy, "eV", "hartree")),
        f"{method}/{about.get('basis_set', '')} ({about.get('package')})",
        _vibrations(data.vibfreqs, data.atomcoords[-1]) if hasattr(data, "vibfreqs") else None,
    )


def _vibrations(listed: Any, positions: Any) -> Any:
    """Some programs list translations and rotations too."""
    from network_store.molecules.atoms import internal_basis

    listed, count = np.array(listed, dtype=float), internal_basis(np.array(positions)).shape[1]
    return np.sort(listed[np.argsort(-np.abs(listed))[:count]])
