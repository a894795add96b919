"""A folder of outputs as structures by name, each with its free energy at any temperature."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import MAX_OUTPUTS, read_limited
from network_store.formats.common.options import ReadingOptions
from network_store.formats.outputs.free_energies import Computed, Molecule, Thermochemistry
from network_store.formats.outputs.gaussian import is_gaussian, read_gaussian
from network_store.formats.outputs.hessians import read_hessian
from network_store.formats.outputs.job import ParsedJob
from network_store.formats.outputs.orca import is_orca, read_orca
from network_store.formats.outputs.other_programs import read_other
from network_store.formats.outputs.psi4 import is_psi4, read_psi4
from network_store.formats.outputs.scaling import scaling_for
from network_store.formats.outputs.xtb import is_xtb, read_xtb
from network_store.model.network import Floats
from network_store.model.temperature_curves import NODES, compact, pool, tabulate
from network_store.molecules.symmetry import find_symmetry
from network_store.molecules.thermochemistry import HARTREE, WAVENUMBER, thermal_free_energy
from network_store.units import GAS_CONSTANT

ENDINGS = (".log", ".out", ".output", ".g09", ".g16")
_SUFFIX = re.compile(
    r"(?i)(?:[_. -]?conf(?:ormer)?[_-]?|[_. -]c?)\d+(?:[_. -].*)?$|([_.-]?(opt|freq))+$"
)
_CONFORMER = re.compile(r"(?i)[_. -]?conf(?:ormer)?[_-]?\d+(?:[_. -].*)?$")
_NAMED = 5
_SAME_LEVEL = 1e-4  # Hartree
_STRAIGHT = 0.02  # amu Angstrom^2: a smaller moment of inertia belongs to a linear molecule
_SAME_CONFORMER = 0.03, 2e-5  # Angstrom, Hartree


def read_outputs(
    folder: Path, options: ReadingOptions, temperature: float, diagnostics: Diagnostics,
    files: Mapping[str, Path] | None = None,
) -> Thermochemistry:  # fmt: skip
    """`files` are the structures by name, where another file lists them."""
    paths = list(dict.fromkeys(files.values())) if files else sorted(_outputs_in(folder))
    if not paths:
        raise InputError(
            f"{folder}: no output files, ending in {', '.join(ENDINGS)}, in this folder"
        )
    jobs = {path: job for path in paths if (job := _read(path)) is not None}
    names = {n: [p] for n, p in files.items() if p in jobs} if files else _names(folder, jobs)
    if failed := [
        f"{p.relative_to(folder) if not files else p.name} ({job})"
        for p, job in jobs.items()
        if isinstance(job, str)
    ]:
        more = f" and {len(failed) - _NAMED} more" if failed[_NAMED:] else ""
        diagnostics.warn(f"{folder}: left out are {', '.join(failed[:_NAMED])}{more}")
    outputs = _Outputs(jobs, names, options, temperature, diagnostics)
    return Thermochemistry(str(folder), str(folder), names, outputs.find, temperature, True)


def _outputs_in(folder: Path) -> Iterator[Path]:
    count = 0
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if name.casefold().endswith(ENDINGS) and not name.startswith((".", "slurm-")):
                if (count := count + 1) > MAX_OUTPUTS:
                    raise InputError(f"{folder}: more than the limit of {MAX_OUTPUTS} outputs")
                yield Path(parent, name)


def _read(path: Path) -> ParsedJob | str | None:
    """Return the job, or why it cannot be used, or None for a file that is no output."""
    try:
        text = read_limited(path).decode(errors="replace").replace("\r\n", "\n")
        readers: dict[Callable[[str], bool], Callable[[str], ParsedJob]]
        readers = {is_gaussian: read_gaussian, is_orca: read_orca, is_psi4: read_psi4}
        readers[is_xtb] = partial(read_xtb, path=path)
        job = next((read for fits, read in readers.items() if fits(text)), read_other)(text)
        if job and not (np.isfinite(job.energy + job.positions.sum()) and job.masses.min() > 0):
            raise ValueError("its numbers are damaged")
    except InputError:
        raise
    except ValueError as error:
        return str(error)
    except (LookupError, TypeError, ArithmeticError, StopIteration):
        return "it is not laid out as its program's outputs are"
    return job


def _names(folder: Path, jobs: Mapping[Path, ParsedJob | str]) -> dict[str, list[Path]]:
    """A subfolder goes before a file's stem, and that before a stem without its conformer."""
    subfolders, stems, groups = (defaultdict[str, list[Path]](list) for _ in range(3))
    for path in jobs:
        for name in set(path.relative_to(folder).parts[:-1]):
            subfolders[name].append(path)
        stems[path.stem].append(path)
        groups[_SUFFIX.sub("", path.stem)].append(path)
    for path in jobs:
        if (stem := _CONFORMER.sub("", path.stem)) != path.stem and stem in stems:
            stems[stem].append(path)
    return {name: paths for name, paths in (groups | stems | subfolders).items() if name}


class _Outputs:
    def __init__(
        self,
        jobs: Mapping[Path, ParsedJob | str],
        names: Mapping[str, list[Path]],
        options: ReadingOptions,
        temperature: float,
        diagnostics: Diagnostics,
    ):
        self._all, self._names, self._options = jobs, names, options
        self._temperature, self._warnings = temperature, diagnostics.warnings
        self._jobs = {path: job for path, job in jobs.items() if isinstance(job, ParsedJob)}
        self._vibrated = {j.level for j in self._jobs.values() if j.wavenumbers is not None}
        self.find = cache(self._find)

    def _find(self, name: str, is_state: bool) -> Computed:
        conformers = [self._computed(*each, is_state) for each in self._conformers(name)]
        molecules = [each.molecule for each in conformers if each.molecule]
        if len({(frozenset(m.atoms.items()), m.charge) for m in molecules}) > 1:
            raise InputError(f"the outputs that belong to '{name}' differ in their atoms or charge")
        if len(levels := sorted({each.level for each in molecules})) > 1:
            raise InputError(f"the conformers of '{name}' are at {' and at '.join(levels)}")
        rt, energies = GAS_CONSTANT * self._temperature, np.array([c.energy for c in conformers])
        curve = compact(pool([each.curve for each in conformers if each.curve is not None]))
        energy = -rt * float(np.logaddexp.reduce(-energies / rt))
        return conformers[int(energies.argmin())]._replace(energy=energy, curve=curve)

    def _conformers(self, name: str) -> list[tuple[Path, ParsedJob]]:
        found: list[tuple[Path, ParsedJob]] = []
        failed = [f"{p}: {self._all[p]}" for p in self._names[name] if p not in self._jobs]
        for path in (each for each in self._names[name] if each in self._jobs):
            job = self._jobs[path]
            if job.wavenumbers is None and len(job.symbols) > 1:
                continue
            twin = next((other for other, known in found if _are_twins(job, known)), None)
            if not twin:
                found.append((path, job))
            elif len(job.symbols) > 1:
                self._warn(f"{path}: the same structure as {twin.name}, and counted once")
        if not found:
            lack = f"no output of '{name}' has frequencies of its final structure"
            raise InputError(failed[0] if failed else lack)
        for path in self._names[name]:
            other = self._jobs.get(path)
            is_single_point = other and other.level not in self._vibrated
            if other and is_single_point and not any(other.has_shape_of(j) for _, j in found):
                self._warn(f"{path}: left out, as no job with frequencies has its geometry")
        return found

    def _with_single_point(self, path: Path, job: ParsedJob) -> ParsedJob:
        """That is any job without frequencies, on the same structure, with another energy."""
        others = {}
        for other in self._jobs.values():
            is_candidate = other.wavenumbers is None or len(job.symbols) == 1
            if (
                not is_candidate
                or other.multiplicity != job.multiplicity
                or not other.has_shape_of(job)
            ):
                continue
            if other.level not in (self._vibrated if len(job.symbols) == 1 else {job.level}):
                others[other.level] = other
            elif other.level == job.level and abs(other.energy - job.energy) > _SAME_LEVEL:
                # A basis set of the user's own has no name to tell it by.
                level = f"{job.level} (single point)"
                lower = (
                    min(other, job, key=lambda each: each.energy)
                    if len(job.symbols) == 1
                    else other
                )
                others[level] = replace(lower, level=level)
        if len(others) > 1:
            raise InputError(f"{path}: has single points at {' and at '.join(others)}; keep one")
        better = next(iter(others.values()), job)
        vibrated = job.frequency_level or job.level
        return replace(job, energy=better.energy, level=better.level, frequency_level=vibrated)

    def _computed(self, path: Path, job: ParsedJob, is_state: bool) -> Computed:
        job = self._with_single_point(path, job)
        listed = np.sort(job.wavenumbers) if job.wavenumbers is not None else np.zeros(0)
        imaginary = -listed[listed < 0]
        for warning in (*job.warnings, *_warnings_on_modes(imaginary, is_state)):
            self._warn(f"{path}: {warning}")
        if bend := _lost_bend(job, listed):
            listed = np.sort([*listed, bend])
            self._warn(
                f"{path}: the molecule is linear, but the program took it as bent and lost a "
                f"bending mode; the one at {bend:.0f} per cm is counted twice"
            )
        if len(listed) < 3 * len(job.symbols) - 6:
            raise InputError(f"{path}: has too few frequencies; frozen atoms are not read")
        reacting = int(is_state and len(imaginary) > 0)
        scaling = self._scaling(job.frequency_level)
        symmetry = find_symmetry(job) if len(listed) and len(job.positions) else None
        real = np.abs(listed[reacting:])
        zero_point = WAVENUMBER * scaling * float(real.sum()) / 2
        thermal = partial(
            thermal_free_energy,
            job,
            np.concatenate([[-np.inf] * reacting, real]),
            symmetry_number=symmetry.rotations if symmetry else 1,
            harmonic=self._options.harmonic,
            scaling=scaling,
            rotation_at_1k=job.rotation_at_1k,
        )
        base = HARTREE * job.energy
        spin = GAS_CONSTANT * np.log(job.multiplicity)
        molecule = Molecule(
            Counter(job.symbols),
            job.charge,
            job.molar_mass,
            job.level,
            base + zero_point,
            float(imaginary[0]) if reacting else 0.0,
            bool(symmetry and symmetry.chiral),
            partial(read_hessian, path.absolute(), job, scaling),
        )
        energy = base + thermal(self._temperature) - spin * self._temperature
        curve = base + tabulate(thermal) - spin * NODES
        return Computed(energy, None, curve, molecule)

    def _scaling(self, level: str) -> float:
        given, usual = self._options.frequency_scale, scaling_for(level)
        if not given and usual != 1:
            self._warn(f"frequencies of {level} are scaled by {usual}; see --frequency-scale")
        return given or usual

    def _warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.append(message)


def _lost_bend(job: ParsedJob, listed: Floats) -> float | None:
    """A linear molecule's bends come in pairs, so the lowest unpaired mode has lost its partner."""
    if len(job.positions) < 3 or len(listed) != 3 * len(job.symbols) - 6:
        return None
    x = job.centred()
    if np.linalg.eigvalsh((job.masses * x.T) @ x)[:2].sum() > _STRAIGHT:
        return None
    real = listed[listed > 0]
    unpaired = real[np.isclose(real[:, None], real, rtol=0.02).sum(axis=1) == 1]
    return float(unpaired[0]) if len(unpaired) else None


def _are_twins(one: ParsedJob, other: ParsedJob) -> bool:
    """An atom's two jobs are its own single point."""
    shape, energy = _SAME_CONFORMER
    close = len(one.symbols) == 1 or abs(one.energy - other.energy) < energy
    return close and one.multiplicity == other.multiplicity and one.has_shape_of(other, shape)


def _warnings_on_modes(imaginary: np.ndarray, is_state: bool) -> list[str]:
    if len(imaginary) == is_state:
        return []
    listed = ", ".join(f"{each:.0f}i" for each in imaginary)
    if not is_state:
        return [f"a minimum with an imaginary mode ({listed} per cm), which is taken as real"]
    if not len(imaginary):
        return ["a transition state without an imaginary mode"]
    count = f"{len(imaginary)} imaginary modes ({listed} per cm)"
    return [f"a transition state with {count}; all but the first are taken as real"]
