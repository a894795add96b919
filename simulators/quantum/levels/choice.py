"""The levels that a scenario names."""

import json
import re
from functools import lru_cache

from network_store.errors import InputError
from simulators.quantum.exceptions import ProgramUnavailable
from simulators.quantum.levels.availability import missing
from simulators.quantum.levels.dft.kohn_sham import Pyscf
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.programs.level import ProgramLevel
from simulators.quantum.levels.tight_binding import WithAlpb, xtb
from simulators.quantum.settings import Dft, LevelSettings, Theory

_SOLVATING = re.compile(r"solva|solven|scrf|pcm|cosmo|smd|alpb|gbsa|\beps(ilon)?\b")


def search_level(theory: Theory) -> Level:
    return level_of(theory.searching, theory.solvent, "search").cheaply_solvated()


def refine_level(theory: Theory) -> Level:
    return level_of(theory.refining, theory.solvent, "refine")


def single_point_level(settings: LevelSettings, theory: Theory) -> Level:
    """Return a level above `refine`. It runs in the gas if `refine` can add its solvation energy.

    That is impossible if the user's own keywords put either level in a solvent.
    """
    in_solvent = has_own_solvent(settings) or has_own_solvent(theory.refining)
    return level_of(settings, theory.solvent if in_solvent else None, "single_points")


def named_refinement_levels(theory: Theory) -> list[Level]:
    """Return the levels above the search, apart from the default, which is known to be sound."""
    is_default = not theory.refine and str(theory.dft) == str(Dft())
    can_run = theory.refine or not missing(theory.refining, "refine")
    first = [refine_level(theory)] if can_run and not is_default else []
    return first + [single_point_level(each, theory) for each in theory.further_levels]


def level_of(settings: LevelSettings, solvent: str | None, key: str) -> Level:
    """Return the level, as the same object each time. Errors name it by its scenario `key`."""
    return _built(settings.model_dump_json(), solvent, key)


def has_own_solvent(settings: LevelSettings) -> bool:
    """Tell whether the user's own keywords or options put the level in a solvent."""
    if settings.calculator and settings.own_solvent is None:
        given = {k: v for k, v in settings.options.items() if v and str(v).lower() != "none"}
        return bool(_SOLVATING.search(json.dumps(given).lower()))
    if settings.calculator or settings.program in ("tblite", "pyscf"):
        return bool(settings.own_solvent)
    return ProgramLevel(settings, None).adapter.names_a_solvent


@lru_cache(maxsize=32)
def _built(given: str, solvent: str | None, key: str) -> Level:
    settings = LevelSettings.model_validate_json(given)
    if lack := missing(settings, key):
        raise ProgramUnavailable(lack)
    try:
        level = _with_native_solvent(settings, solvent)
    except InputError as error:
        raise InputError(f"'{key}': {error}") from None
    return WithAlpb(level, solvent) if solvent and not level.solvent else level


def _with_native_solvent(settings: LevelSettings, solvent: str | None) -> Level:
    if settings.calculator:
        from simulators.quantum.levels.calculators import AseLevel

        return AseLevel(settings, solvent if has_own_solvent(settings) else None)
    if settings.program == "tblite":
        return xtb(settings.method or "GFN2", solvent)
    if settings.program == "pyscf":
        return Pyscf(settings.as_dft(), solvent)
    return ProgramLevel(settings, solvent)
