"""Runs one job of a program in its own folder, with one retry, and checks the output."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from network_store.excerpts import head_and_tail, last_lines
from network_store.model.network import Floats
from simulators.quantum.exceptions import (
    DiskFull,
    LevelError,
    NoLicence,
    ProgramError,
    ProgramKilled,
    ProgramUnavailable,
    ScfError,
)
from simulators.quantum.levels.programs.adapter import (
    ERRORS,
    OUTPUT,
    JobType,
    ProgramAdapter,
    ProgramJob,
    ReportedSettings,
    has,
)
from simulators.quantum.levels.scratch import calculation_folder, keep_failure
from simulators.quantum.solvents import CONTINUA
from simulators.quantum.structure import BOHR

PAUSE_SECONDS = 5.0  # for another job to give back its licence or its disk

_NO_SPACE = r"No space left|quota exceeded|Erroneous write"
_NO_LICENCE = (
    r"licen[sc]e.{0,60}(expire|error|fail|invalid|denied|not )|(no|invalid) \w* ?licen[sc]e"
)
_COMPLAINT = (
    r"error\b(?! *(=|\.\.|and))|unrecogni[sz]ed|unknown|invalid|\bfailed|cannot|could not|unable"
)
_NOT_STARTED = (126, 127)  # A shell ends with these if it cannot run or cannot find a program.
_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM)  # Programs abort or crash on bad input, too.
_FULL = 2**20  # bytes that are free
_SAME_DIELECTRIC = 0.06  # programs have tables of their own
# With these, MPI would spread over a batch job's other nodes, or put all workers on one core.
_BATCH_VARIABLES = ("SLURM_", "PBS_", "LSB_", "PE_HOSTFILE")
_MPI_DEFAULTS = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


class ProgramOutput(NamedTuple):
    energy: float  # 0 for a Hessian or a minimum
    array: Floats  # the gradient, the Hessian or the minimum, in Hartree and Angstrom
    reported: ReportedSettings
    job: ProgramJob  # as it succeeded
    files: dict[str, bytes]


class _SettingsMismatch(Exception):
    pass


def calculate(adapter: ProgramAdapter, program: list[str], job: ProgramJob) -> ProgramOutput:
    if job.kind is JobType.MINIMUM:  # Our own optimiser follows, so a failure does no harm.
        return _attempt(adapter, program, job)
    try:
        return _attempt(adapter, program, job)
    except ScfError:
        job = job._replace(damped_scf=True)
    except (DiskFull, NoLicence):
        time.sleep(PAUSE_SECONDS)
    except ProgramError:  # A single core avoids MPI and gets all the memory.
        job = job._replace(cores=1 if len(program) == 1 else job.cores)
    return _attempt(adapter, program, job._replace(is_retry=True))


def _attempt(adapter: ProgramAdapter, program: list[str], job: ProgramJob) -> ProgramOutput:
    inputs = adapter.inputs(job)
    with calculation_folder() as folder:
        try:
            status, not_started = _run(adapter, program, job, inputs, folder), ""
        except OSError as error:
            status, not_started = _NOT_STARTED[0], f"could not be started: {error}"
        files = {name: head_and_tail(folder / name) for name in (*inputs, OUTPUT, ERRORS)}
        files = {name: content for name, content in files.items() if content}
        try:
            if not_started:
                raise ValueError(not_started)
            return ProgramOutput(*_read(adapter, job, folder, status), job, files)
        except _SettingsMismatch as error:
            failure: LevelError = ProgramError(f"{adapter.title} {error}")
        except ValueError as error:
            failure = _diagnosis(adapter, str(error), status, files, folder)
    if job.is_retry:  # The folder is gone by now, in case it had filled the disk.
        keep_failure(files)
    raise failure


def _run(
    adapter: ProgramAdapter,
    program: list[str],
    job: ProgramJob,
    inputs: dict[str, str],
    folder: Path,
) -> int:
    for name, text in inputs.items():
        (folder / name).write_text(text)
    environment = os.environ | {"TMPDIR": str(folder)} | adapter.environment(folder)
    if adapter.uses_mpi:
        hidden = _BATCH_VARIABLES if len(program) == 1 else ()
        environment = {k: v for k, v in environment.items() if not k.startswith(hidden)}
        environment = _MPI_DEFAULTS | environment
    threads = "1" if adapter.uses_mpi else str(job.cores)
    environment |= {f"{name}_NUM_THREADS": threads for name in ("OMP", "OPENBLAS", "MKL")}
    with (
        Path(folder, adapter.stdin or os.devnull).open("rb") as given,
        (folder / adapter.stdout).open("ab") as out,
        (folder / ERRORS).open("ab") as errors,
    ):
        command = adapter.command(program, job)
        return subprocess.call(
            command, stdin=given, stdout=out, stderr=errors, cwd=folder, env=environment
        )


def _read(
    adapter: ProgramAdapter, job: ProgramJob, folder: Path, status: int
) -> tuple[float, Floats, ReportedSettings]:
    """Read the results. A ValueError says what the program did wrong."""
    if status:
        raise ValueError(f"ended with status {status}" if status > 0 else f"got signal {-status}")
    try:
        output = (folder / OUTPUT).read_text(errors="replace")
        if has(adapter.scf_failed, output) or not has(adapter.finished, output):
            raise ValueError("it did not finish")
        if ignored := re.search(adapter.ignored_keyword, output):
            raise ValueError(ignored[0])
        energy, array = _numbers(adapter, job, output, folder)
        reported = adapter.reported(output, folder)
    except (OSError, ValueError, IndexError) as error:
        cause = f"it wrote no {Path(error.filename).name}" if isinstance(error, OSError) else error
        raise ValueError(f"gave no result ({cause})") from None
    _require_as_asked(adapter, job, reported)
    return energy, array, reported


def _numbers(
    adapter: ProgramAdapter, job: ProgramJob, output: str, folder: Path
) -> tuple[float, Floats]:
    size, energy, array = job.structure.positions.size, 0.0, np.zeros(0)
    if job.kind in (JobType.ENERGY, JobType.GRADIENT):
        energy = adapter.energy(output, folder)
    if job.kind is JobType.GRADIENT:
        array = adapter.gradient(output, folder).reshape(size) / BOHR
    elif job.kind is JobType.HESSIAN:
        array = adapter.hessian(output, folder).reshape(size, size) / BOHR**2
        array = (array + array.T) / 2
    elif job.kind is JobType.MINIMUM:
        array = adapter.minimum(folder).reshape(size)
    if not np.isfinite(energy + array.sum()):
        raise ValueError("a number is not finite")
    return energy, array


def _require_as_asked(adapter: ProgramAdapter, job: ProgramJob, reported: ReportedSettings) -> None:
    """Compare the output with the job, since a wrong spin or solvent gives a plausible number."""
    for what, asked in (("charge", job.structure.charge), ("multiplicity", job.multiplicity)):
        found = getattr(reported, what)
        if found is None or abs(found - asked) > 1e-3:
            has_it = "does not state one" if found is None else f"has {found:g}"
            raise _SettingsMismatch(f"was asked for the {what} {asked}, but its output {has_it}")
    if adapter.names_a_solvent and not reported.solvent:
        raise _SettingsMismatch("has a solvent in its keywords, but its output shows none")
    wanted = adapter.wanted_solvent if adapter.names_a_solvent else adapter.solvent
    if wanted and not _is_solvent(reported.solvent, wanted):
        has_it = f"has {reported.solvent}" if reported.solvent else "shows no solvent"
        raise _SettingsMismatch(f"was asked for the solvent {wanted}, but its output {has_it}")


def _is_solvent(reported: float | str | None, solvent: str) -> bool:
    if isinstance(reported, float):
        return abs(reported / CONTINUA[solvent].dielectric - 1) < _SAME_DIELECTRIC
    return reported == solvent


def _diagnosis(
    adapter: ProgramAdapter, what: str, status: int, files: dict[str, bytes], folder: Path
) -> LevelError:
    out, errors = (files.get(name, b"").decode(errors="replace") for name in (OUTPUT, ERRORS))
    words, scf_failed = _last_words(adapter, out, errors), has(adapter.scf_failed, out + errors)
    ending = f". Its last words:\n{words}" if words else ", and said nothing"
    who = f"{adapter.title} on {socket.gethostname()}"
    with contextlib.suppress(OSError):
        if shutil.disk_usage(folder).free < _FULL or has(_NO_SPACE, f"{what}\n{words}"):
            advice = "explorer.scratch names another"
            return DiskFull(f"{who} ran out of disk in {folder.parent} ({advice}){ending}")
    if has(_NO_LICENCE, words):
        return NoLicence(f"{who} has no licence{ending}")
    if scf_failed:
        return ScfError(f"the SCF of {adapter.title} did not converge{ending}")
    if status in _NOT_STARTED:
        return ProgramUnavailable(f"{who} {what}{ending}")
    return (ProgramKilled if -status in _FROM_OUTSIDE else ProgramError)(f"{who} {what}{ending}")


def _last_words(adapter: ProgramAdapter, out: str, errors: str) -> str:
    """Quote the last error lines, which pages of output may follow, and then the very end."""
    said_out, said_errors = (
        [line for line in text.splitlines()[-2000:] if not re.search(adapter.boilerplate, line)]
        for text in (out, errors)
    )
    ends = "\n".join(
        last_lines("\n".join(text), most) for text, most in ((said_out, 6), (said_errors, 4))
    )
    said = (
        last_lines(s)
        for s in said_out + said_errors
        if has(f"{_COMPLAINT}|{adapter.scf_failed}", s)
    )
    complaints = last_lines("\n".join(each for each in said if each not in ends), 3)
    return "\n[...]\n".join(filter(None, (complaints, ends.strip())))
