"""The defaults that depend on the reactants. `describe` settles them once for the whole run."""

from simulators.quantum.elements import has_transition_metal
from simulators.quantum.levels.availability import missing
from simulators.quantum.search.inputs import elements_in, is_an_enantiomer
from simulators.quantum.settings import FOR_METALS, THIRD_LEVEL, Chemistry, Dft, RunChemistry

_LARGEST_FOR_THE_THIRD_LEVEL = 40  # atoms of a reactant


def with_defaults(given: RunChemistry) -> RunChemistry:
    reactants = [elements_in(each) for each in given.reactants]
    settled: dict[str, object] = {}
    if given.racemic is None:
        settled["racemic"] = not any(is_an_enantiomer(each) for each in given.reactants)
    if not given.refine and str(given.dft) == str(Dft()):
        if any(map(has_transition_metal, reactants)):
            settled["dft"] = FOR_METALS.model_copy(update={"sigma": given.dft.sigma})
        elif given.single_points is None and _third_level_pays(given, max(map(len, reactants))):
            settled["single_points"] = [THIRD_LEVEL]
    return given.model_copy(update=settled)


def _third_level_pays(given: Chemistry, largest: int) -> bool:
    """In a solvent, the error of the continuum is as large as what the third level would gain."""
    if given.solvent or given.dft.sigma or missing(THIRD_LEVEL, "single_points"):
        return False
    return largest <= _LARGEST_FOR_THE_THIRD_LEVEL


def version_suffix(given: Chemistry, settled: Chemistry) -> str:
    """Name the defaults that change names or energies, so that a resumed run must keep them."""
    level = f", {settled.dft}" * (settled.dft != given.dft)
    return ", enantiomers apart" * settled.is_handed + level
