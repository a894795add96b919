"""One calculation by a program: in a folder of its own, tried twice, and checked by its output."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from network_store.excerpts import head_and_tail, last_lines
from network_store.model.network import Floats
from simulators.quantum.exceptions import LevelError, ProgramError, ScfError
from simulators.quantum.levels.programs.adapter import (
    ERRORS,
    OUTPUT,
    Dialect,
    Job,
    Stated,
    Task,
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


class Result(NamedTuple):
    energy: float  # not for a Hessian or a minimum
    array: Floats  # the gradient, the Hessian or the minimum, in Hartree and Angstrom
    stated: Stated
    task: Task  # as it succeeded
    files: dict[str, bytes]


class _NotAsAsked(Exception):
    pass


class _Shortage(ProgramError):
    """Of disk or licences. It may pass."""


def calculate(dialect: Dialect, program: list[str], task: Task) -> Result:
    if task.job is Job.MINIMUM:  # only a short cut
        return _attempt(dialect, program, task, lambda _: None)
    try:
        return _attempt(dialect, program, task, lambda _: None)
    except ScfError:
        task = task._replace(careful=True)
    except _Shortage:
        time.sleep(PAUSE_SECONDS)
    except ProgramError:  # one core has no trouble with MPI, and all the memory
        task = task._replace(cores=1 if len(program) == 1 else task.cores)
    return _attempt(dialect, program, task._replace(again=True), keep_failure)


def _attempt(
    dialect: Dialect, program: list[str], task: Task, keep: Callable[[dict[str, bytes]], None]
) -> Result:
    inputs = dialect.inputs(task)
    with calculation_folder() as folder:
        try:
            status, trouble = _run(dialect, program, task, inputs, folder), ""
        except OSError as error:
            status, trouble = 0, f"could not be started: {error}"
        files = {name: head_and_tail(folder / name) for name in (*inputs, OUTPUT, ERRORS)}
        files = {name: content for name, content in files.items() if content}
        try:
            if trouble:
                raise ValueError(trouble)
            return Result(*_read(dialect, task, folder, status), task, files)
        except _NotAsAsked as error:
            failure: LevelError = ProgramError(f"{dialect.title} {error}")
        except ValueError as error:
            failure = _diagnosis(dialect, str(error), files, folder)
    keep(files)  # once the folder is gone, in case it had filled the disk
    raise failure


def _run(
    dialect: Dialect, program: list[str], task: Task, inputs: dict[str, str], folder: Path
) -> int:
    for name, text in inputs.items():
        (folder / name).write_text(text)
    environment = os.environ | {"TMPDIR": str(folder)} | dialect.environment(folder)
    if dialect.uses_mpi:
        hidden = _BATCH_VARIABLES if len(program) == 1 else ()
        environment = {k: v for k, v in environment.items() if not k.startswith(hidden)}
        environment = _MPI_DEFAULTS | environment
    threads = "1" if dialect.uses_mpi else str(task.cores)
    environment |= {f"{name}_NUM_THREADS": threads for name in ("OMP", "OPENBLAS", "MKL")}
    with (
        Path(folder, dialect.stdin or os.devnull).open("rb") as given,
        (folder / dialect.stdout).open("ab") as out,
        (folder / ERRORS).open("ab") as errors,
    ):
        command = dialect.command(program, task)
        return subprocess.call(
            command, stdin=given, stdout=out, stderr=errors, cwd=folder, env=environment
        )


def _read(dialect: Dialect, task: Task, folder: Path, status: int) -> tuple[float, Floats, Stated]:
    """Raises ValueError with what the program did wrong."""
    if status:
        raise ValueError(f"ended with status {status}" if status > 0 else f"got signal {-status}")
    try:
        output = (folder / OUTPUT).read_text(errors="replace")
        if has(dialect.scf_failed, output) or not has(dialect.finished, output):
            raise ValueError("it did not finish")
        if ignored := re.search(dialect.ignored_keyword, output):
            raise ValueError(ignored[0])
        energy, array = _numbers(dialect, task, output, folder)
        stated = dialect.stated(output, folder)
    except (OSError, ValueError, IndexError) as error:
        cause = f"it wrote no {Path(error.filename).name}" if isinstance(error, OSError) else error
        raise ValueError(f"gave no result ({cause})") from None
    _require_as_asked(dialect, task, stated)
    return energy, array, stated


def _numbers(dialect: Dialect, task: Task, output: str, folder: Path) -> tuple[float, Floats]:
    size, energy, array = task.structure.positions.size, 0.0, np.zeros(0)
    if task.job in (Job.ENERGY, Job.GRADIENT):
        energy = dialect.energy(output, folder)
    if task.job is Job.GRADIENT:
        array = dialect.gradient(output, folder).reshape(size) / BOHR
    elif task.job is Job.HESSIAN:
        array = dialect.hessian(output, folder).reshape(size, size) / BOHR**2
        array = (array + array.T) / 2
    elif task.job is Job.MINIMUM:
        array = dialect.minimum(folder).reshape(size)
    if not np.isfinite(energy + array.sum()):
        raise ValueError("a number is not finite")
    return energy, array


def _require_as_asked(dialect: Dialect, task: Task, stated: Stated) -> None:
    """A wrong spin or a missing solvent gives a plausible number."""
    for what, asked in (("charge", task.structure.charge), ("multiplicity", task.multiplicity)):
        found = getattr(stated, what)
        if found is None or abs(found - asked) > 1e-3:
            has_it = "does not state one" if found is None else f"has {found:g}"
            raise _NotAsAsked(f"was asked for the {what} {asked}, but its output {has_it}")
    if dialect.names_a_solvent and not stated.solvent:
        raise _NotAsAsked("has a solvent in its keywords, but its output shows none")
    wanted = dialect.wanted_solvent if dialect.names_a_solvent else dialect.solvent
    if wanted and not _is(stated.solvent, wanted):
        has_it = f"has {stated.solvent}" if stated.solvent else "shows no solvent"
        raise _NotAsAsked(f"was asked for the solvent {wanted}, but its output {has_it}")


def _is(stated: float | str | None, solvent: str) -> bool:
    if isinstance(stated, float):
        return abs(stated / CONTINUA[solvent].dielectric - 1) < _SAME_DIELECTRIC
    return stated == solvent


def _diagnosis(dialect: Dialect, what: str, files: dict[str, bytes], folder: Path) -> LevelError:
    out, errors = (files.get(name, b"").decode(errors="replace") for name in (OUTPUT, ERRORS))
    words, scf_failed = _last_words(dialect, out, errors), has(dialect.scf_failed, out + errors)
    ending = f". Its last words:\n{words}" if words else ", and said nothing"
    who = f"{dialect.title} on {socket.gethostname()}"
    with contextlib.suppress(OSError):
        if shutil.disk_usage(folder).free < _FULL or has(_NO_SPACE, f"{what}\n{words}"):
            advice = "explorer.scratch names another"
            return _Shortage(f"{who} ran out of disk in {folder.parent} ({advice}){ending}")
    if has(_NO_LICENCE, words):
        return _Shortage(f"{who} has no licence{ending}")
    if scf_failed:
        return ScfError(f"the SCF of {dialect.title} did not converge{ending}")
    return ProgramError(f"{who} {what}{ending}")


def _last_words(dialect: Dialect, out: str, errors: str) -> str:
    """Its last complaints, since many programs print pages after one, and then the very end."""
    said_out, said_errors = (
        [line for line in text.splitlines()[-2000:] if not re.search(dialect.boilerplate, line)]
        for text in (out, errors)
    )
    ends = "\n".join(
        last_lines("\n".join(text), most) for text, most in ((said_out, 6), (said_errors, 4))
    )
    said = (
        last_lines(s)
        for s in said_out + said_errors
        if has(f"{_COMPLAINT}|{dialect.scf_failed}", s)
    )
    complaints = last_lines("\n".join(each for each in said if each not in ends), 3)
    return "\n[...]\n".join(filter(None, (complaints, ends.strip())))
