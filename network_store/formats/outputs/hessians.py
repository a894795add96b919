"""The Hessian in an output file, checked against the frequencies that the file prints."""

import re
from pathlib import Path

import numpy as np

from network_store.errors import InputError
from network_store.formats.common.limits import read_limited
from network_store.formats.outputs.gaussian import archive, is_gaussian
from network_store.formats.outputs.job import (
    BOHR,
    ParsedJob,
    main_isotope_masses,
    numbers,
    standard_masses,
)
from network_store.formats.outputs.other_programs import parsed_by_cclib
from network_store.model.harmonic import HarmonicStructure
from network_store.model.network import Floats
from network_store.molecules.thermochemistry import HARTREE, TO_WAVENUMBER, vibrations

_AGREEMENT = 0.002, 30.0  # of a wavenumber, and the wavenumber in 1/cm that has that in its square
_ORTHOGONAL = 2e-3  # the largest overlap between two printed modes


def read_hessian(path: Path, job: ParsedJob, scaling: float) -> HarmonicStructure:
    """`job` is what has been read of the same file."""
    if len(job.symbols) == 1:
        positions, hessian = np.zeros((1, 3)), np.zeros((3, 3))
    else:
        text = read_limited(path).decode(errors="replace").replace("\r\n", "\n")
        try:
            positions, hessian = (
                _from_archive(text) if is_gaussian(text) else _from_modes(text, job)
            )
            _check(HarmonicStructure(job.symbols, positions, job.masses, hessian, 0.0), job)
        except (ValueError, LookupError, AttributeError) as error:
            cause = error if type(error) is ValueError else "it prints no normal modes"
            raise InputError(f"{path}: its Hessian cannot be read, since {cause}") from None
    # Some programs use the average masses of the elements, which no molecule has.
    is_average = np.abs(job.masses - standard_masses(job.symbols)) < 0.01
    masses = np.where(is_average, main_isotope_masses(job.symbols), job.masses)
    return HarmonicStructure(job.symbols, positions, masses, hessian, HARTREE * job.energy, scaling)


def _from_archive(text: str) -> tuple[Floats, Floats]:
    """Gaussian's archive entry has the lower triangle, in the input's orientation."""
    jobs = [each for each in text.split("Normal termination") if " Frequencies -- " in each]
    sections = archive(jobs[-1]).split("\\\\")
    after = [index + 1 for index, each in enumerate(sections) if "NImag=" in each]
    if not after:
        raise ValueError("its archive entry has no force constants")
    triangle = np.array(sections[after[0]].split(","), dtype=float)
    atoms = [each.split(",") for each in sections[3].split("\\")[1:]]
    if all(len(each) in (4, 5) for each in atoms):
        positions = np.array([each[-3:] for each in atoms], dtype=float)
    else:  # The entry has a Z-matrix.
        blocks = re.findall(
            r"(?:Input|Z-Matrix) orientation: +\n(?:.*\n){4}((?: +\d+ .*\n)+)", jobs[-1]
        )
        rows = [row for row in blocks[0].splitlines() if int(row.split()[1]) > 0]
        positions = numbers(" ".join(rows)).reshape(-1, 3)
    hessian = np.zeros((positions.size, positions.size))
    hessian[np.tril_indices(positions.size)] = triangle
    return positions, (hessian + np.tril(hessian, -1).T) / BOHR**2


def _from_modes(text: str, job: ParsedJob) -> tuple[Floats, Floats]:
    """Rebuild it from the printed normal modes, if those have enough digits."""
    data, root = parsed_by_cclib(text), np.repeat(np.sqrt(job.masses), 3)
    wavenumbers = np.array(data.vibfreqs, dtype=float)
    modes = (
        np.array(data.vibdisps, dtype=float).reshape(len(wavenumbers), -1)[wavenumbers != 0] * root
    )
    modes /= np.linalg.norm(modes, axis=1, keepdims=True)
    if np.abs(modes @ modes.T - np.eye(len(modes))).max() > _ORTHOGONAL:
        raise ValueError("its normal modes are printed with too few digits")
    assert job.wavenumbers is not None  # Unlike cclib's, these are free of any scaling.
    curvatures = np.sort(job.wavenumbers * np.abs(job.wavenumbers)) / TO_WAVENUMBER**2
    weighted = modes[np.argsort(wavenumbers[wavenumbers != 0], kind="stable")] * root
    return np.array(data.atomcoords[-1], dtype=float), weighted.T * curvatures @ weighted


def _check(structure: HarmonicStructure, job: ParsedJob) -> None:
    assert job.wavenumbers is not None
    ours, printed = vibrations(structure, structure.hessian).wavenumbers, np.sort(job.wavenumbers)
    ours = ours[-len(printed) :]
    gap = np.abs(ours * np.abs(ours) - printed * np.abs(printed))
    if (gap > 2 * _AGREEMENT[0] * printed**2 + _AGREEMENT[1] ** 2).any():
        raise ValueError("it does not give the frequencies that the file prints")
