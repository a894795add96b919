"""Checks that this machine has what a level of theory needs, without loading or starting it."""

import os
import shutil
import socket
from importlib.util import find_spec
from pathlib import Path

from simulators.quantum.settings import LevelSettings, Theory

_COMMANDS = {"gaussian": ("g16", "g09"), "mopac": ("mopac", "MOPAC2016.exe")}
_PACKAGES = {"tblite": ("tblite", "quantum"), "pyscf": ("pyscf", "dft")}


def missing_levels(theory: Theory, refines: bool) -> str:
    """Say why one of the levels cannot run here. Unless it `refines`, only the search counts."""
    needed = theory.named_levels()[: None if refines else 1]
    return next(filter(None, (missing(level, key) for key, level in needed)), "")


def missing(level: LevelSettings, key: str) -> str:
    """Say what the level with this scenario `key` lacks here, or return an empty string."""
    lack = _calculator_lacks(level) if level.calculator else _program_lacks(level)
    return lack and f"'{key}' cannot run on {socket.gethostname()}, which has no {lack}"


def command_of(level: LevelSettings) -> list[str] | None:
    """Return the command with its full path, which ORCA needs in order to run in parallel."""
    for name, *arguments in _candidates(level):
        name = os.path.expandvars(name)
        place = Path(level.directory, Path(name).expanduser()) if os.sep in name else name
        if (found := shutil.which(place)) and not _is_the_screen_reader(Path(found)):
            return [str(Path(found).absolute()), *arguments]
    return None


def _candidates(level: LevelSettings) -> list[list[str]]:
    program = level.program or ""
    return [level.command] if level.command else [[n] for n in _COMMANDS.get(program, [program])]


def _is_the_screen_reader(program: Path) -> bool:
    """Recognise the screen reader of Linux desktops, which is also called orca."""
    if program.name != "orca" or not os.access(program, os.R_OK):
        return False
    with program.open("rb") as file:
        head = file.read(4096)
    return head.startswith(b"#!") and b"Orca Team" in head


def _program_lacks(level: LevelSettings) -> str:
    if level.program in _PACKAGES:
        return _package_lacks(*_PACKAGES[level.program])
    if command_of(level):
        return ""
    names = " or ".join(f"'{name}'" for name, *_ in _candidates(level))
    return f"program {names}; put it on the PATH there, or give its place as the level's command"


def _calculator_lacks(level: LevelSettings) -> str:
    source = (level.calculator or "").rpartition(":")[0]
    if lack := _package_lacks("ase", "ase"):
        return lack
    if source.endswith(".py"):
        path = Path(level.directory, source)
        return "" if path.is_file() else f"file {path}"
    package = source.partition(".")[0]
    return "" if find_spec(package) else f"Python package '{package}'"


def _package_lacks(name: str, extra: str) -> str:
    return "" if find_spec(name) else f"Python package '{name}': pip install \"kinscout[{extra}]\""
