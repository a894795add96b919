"""What a run is told of its levels of theory, once each has shown that it runs."""

from importlib.metadata import version

from network_store.journal.serialisation import JsonDict
from simulators.quantum.levels.availability import missing
from simulators.quantum.levels.choice import has_own_solvent, refine_level, search_level
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.settings import Theory
from simulators.quantum.uncertainty import is_guessed, is_rough

RECIPE_VERSION = 1
"""Raise it whenever names or energies change, so that an old run is not mixed with the new."""

NO_PYSCF = 'DFT refinement needs PySCF: pip install "kinscout[dft]"'
_FINAL = {
    "energies": "with conformers and tunnelling",
    "structures": "relaxed, with conformers and tunnelling",
    "frequencies": "relaxed, with its own frequencies, conformers and tunnelling",
}


def can_refine(theory: Theory) -> bool:
    """Only the default level may be absent."""
    return bool(theory.refine) or not missing(theory.refining, "refine")


def describe_levels(theory: Theory) -> JsonDict:
    search = search_level(theory)
    # RDKit is part of it because its canonical SMILES, the species' names, vary with the release.
    versions = [str(RECIPE_VERSION), GFN2.version(), f"RDKit {version('rdkit')}", search.version()]
    versions += [refine_level(theory).version()] if theory.refine else []
    reply: JsonDict = {"version": ", ".join(dict.fromkeys(versions)), "warnings": _warnings(theory)}
    if not can_refine(theory):
        return reply
    name = refine_level(theory).name
    return reply | {
        "refinement": f"{name} on {search.name} structures",
        "final_refinement": f"{name}, {_FINAL[theory.refining.computes]}",
    }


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
    named = [("search", theory.searching, search_level(theory))]
    if refines := can_refine(theory):
        named.append(("refine" if theory.refine else "dft", theory.refining, refine_level(theory)))
    warnings = [] if refines else [NO_PYSCF]
    for key, settings, level in named:
        if is_guessed(settings):
            warnings.append(
                f"the errors of {level.name} have not been calibrated, so its intervals are "
                f"cautious guesses; give {key}.sigma if you know better"
            )
        if theory.solvent and settings.calculator and settings.own_solvent is None:
            own = has_own_solvent(settings)
            taken = "to have its own solvent" if own else "to be in the gas, and ALPB is added"
            warnings.append(f"{level.name} is taken {taken}; {key}.own_solvent settles that")
        if has_own_solvent(settings) and not theory.solvent:
            warnings.append(
                f"'{key}' has a solvent of its own, but explorer.solvent names none, so molecules "
                "meet and ions form as in a gas"
            )
    return warnings
