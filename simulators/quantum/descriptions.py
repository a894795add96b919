"""The names, versions and warnings of the levels of theory, for the `describe` reply."""

from importlib.metadata import version

from network_store.errors import InputError
from simulators.quantum.calculations.records import RECIPE_VERSION
from simulators.quantum.levels.availability import missing
from simulators.quantum.levels.choice import (
    has_own_solvent,
    level_of,
    refine_level,
    search_level,
    single_point_level,
)
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.messages import DescribeReply
from simulators.quantum.settings import Theory
from simulators.quantum.uncertainty import is_rough, is_uncalibrated

NO_PYSCF = 'DFT refinement needs PySCF: pip install "kinscout[dft]"'
_FINAL = {
    "energies": "with conformers and tunnelling",
    "structures": "relaxed, with conformers and tunnelling",
    "frequencies": "relaxed, with its own frequencies, conformers and tunnelling",
}


def can_refine(theory: Theory) -> bool:
    """Only the default level may be missing. A level that the user has named must run."""
    return bool(theory.refine) or not missing(theory.refining, "refine")


def describe_levels(theory: Theory) -> DescribeReply:
    """Run each level once, and return the names and the software versions."""
    search = search_level(theory)
    # RDKit's version counts because its canonical SMILES, which name the species, depend on it.
    versions = [str(RECIPE_VERSION), GFN2.version(), f"RDKit {version('rdkit')}", search.version()]
    versions += [refine_level(theory).version()] if theory.refine else []
    reply = DescribeReply(version=", ".join(dict.fromkeys(versions)), warnings=_warnings(theory))
    if not can_refine(theory):
        if theory.further_levels:
            raise InputError(f"'single_points' come on top of a refinement, and {NO_PYSCF}")
        return reply
    name = refine_level(theory).name
    levels = [f"{name} on {search.name} structures", f"{name}, {_FINAL[theory.refining.computes]}"]
    geometries = search.name if theory.refining.computes == "energies" else name
    for level in (single_point_level(each, theory) for each in theory.further_levels):
        level.version()  # A program runs once for this, so a misspelt keyword stops the start.
        levels.append(f"{level.name} on {geometries} structures")
    if len(set(levels)) < len(levels):
        raise InputError("'single_points' repeats a level; each needs its own method or basis")
    if not theory.further_levels:
        return reply | {"refinement": levels[0], "final_refinement": levels[1]}
    return reply | {"levels": levels}


def note_on_the_search(theory: Theory) -> list[str]:
    if not is_rough(theory.searching):
        return []
    default = theory.searching.program == "tblite"
    name, verb = ("xTB", "can") if default else (search_level(theory).name, "may")
    return [
        f"energies that were not refined come from {name}, whose barriers {verb} be wrong by 100 "
        "kJ/mol and more: take those steps as proposals, and quote no nominal value without its "
        "interval"
    ]


def _warnings(theory: Theory) -> list[str]:
    refines = can_refine(theory)
    warnings = [] if refines else [NO_PYSCF]
    for key, settings in theory.named_levels()[: None if refines else 1]:
        level = level_of(settings, theory.solvent, key)
        key = "dft" if key == "refine" and not theory.refine else key
        if is_uncalibrated(settings):
            warnings.append(
                f"the errors of {level.name} have not been calibrated, so its intervals are "
                f"cautious guesses; give {key}.sigma if you know better"
            )
        if theory.solvent and settings.calculator and settings.own_solvent is None:
            own = has_own_solvent(settings)
            taken = "to have its own solvent" if own else "to be in the gas, and ALPB is added"
            if settings in theory.further_levels:
                taken = taken.replace("ALPB", "the solvation energy")
            warnings.append(f"{level.name} is taken {taken}; {key}.own_solvent settles that")
        if has_own_solvent(settings) and not theory.solvent:
            warnings.append(
                f"'{key}' has a solvent of its own, but explorer.solvent names none, so molecules "
                "meet and ions form as in a gas"
            )
    return warnings
