"""The defaults that depend on the reactants. `describe` settles them once for the whole run."""

from simulators.quantum.levels.availability import missing
from simulators.quantum.search.reactants import elements_in
from simulators.quantum.settings import THIRD_LEVEL, Chemistry, Dft

_LARGEST_FOR_THE_THIRD_LEVEL = 40  # atoms of a reactant


def with_defaults(chemistry: Chemistry) -> Chemistry:
    largest = max(len(elements_in(given, chemistry)) for given in chemistry.reactants)
    has_default_dft = not chemistry.refine and chemistry.dft == Dft()
    pays = has_default_dft and largest <= _LARGEST_FOR_THE_THIRD_LEVEL
    if chemistry.single_points is None and pays and not missing(THIRD_LEVEL, "single_points"):
        return chemistry.model_copy(update={"single_points": [THIRD_LEVEL]})
    return chemistry
