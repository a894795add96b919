"""The levels that a scenario names."""

import json
import re
from functools import lru_cache

from network_store.errors import InputError
from simulators.quantum.levels.availability import missing
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.kohn_sham import Pyscf
from simulators.quantum.levels.programs.level import ProgramLevel
from simulators.quantum.levels.tight_binding import WithAlpb, xtb
from simulators.quantum.settings import LevelSettings, Theory

_SOLVATING = re.compile(r"solva|solven|scrf|pcm|cosmo|smd|alpb|gbsa|\beps(ilon)?\b")


def search_level(theory: Theory) -> Level:
    return level_of(theory.searching, theory.solvent, "search").cheaply_solvated()


def refine_level(theory: Theory) -> Level:
    return level_of(theory.refining, theory.solvent, "refine")


def level_of(settings: LevelSettings, solvent: str | None, key: str) -> Level:
    """The same object each time. `key` is its name in the scenario."""
    return _built(settings.model_dump_json(), solvent, key)


def has_own_solvent(settings: LevelSettings) -> bool:
    """Whether the user's own words give it one."""
    if settings.calculator and settings.own_solvent is None:
        given = {k: v for k, v in settings.options.items() if v and str(v).lower() != "none"}
        return bool(_SOLVATING.search(json.dumps(given).lower()))
    if settings.calculator or settings.program in ("tblite", "pyscf"):
        return bool(settings.own_solvent)
    return ProgramLevel(settings, None).dialect.names_a_solvent


@lru_cache(maxsize=32)
def _built(given: str, solvent: str | None, key: str) -> Level:
    settings = LevelSettings.model_validate_json(given)
    if lack := missing(settings, key):
        raise InputError(lack)
    try:
        level = _as_it_comes(settings, solvent)
    except InputError as error:
        raise InputError(f"'{key}': {error}") from None
    return WithAlpb(level, solvent) if solvent and not level.solvent else level


def _as_it_comes(settings: LevelSettings, solvent: str | None) -> Level:
    if settings.calculator:
        from simulators.quantum.levels.calculators import AseLevel

        return AseLevel(settings, solvent if has_own_solvent(settings) else None)
    if settings.program == "tblite":
        return xtb(settings.method or "GFN2", solvent)
    if settings.program == "pyscf":
        return Pyscf(settings.as_dft(), solvent)
    return ProgramLevel(settings, solvent)
