from typing import NamedTuple

import numba
import numpy as np
from numba.core.itanium_mangler import mangle_type

from simulators.kinetics.compiled.references import _ReferenceType


class Work(NamedTuple):
    y: np.ndarray


def test_kernels_of_two_precisions_get_different_symbols():
    """With equal symbols, kernels that two processes have cached crash the one that loads both."""
    kinds = (numba.typeof(Work(np.zeros(shape))) for shape in ((1, 4), (1, 2, 4)))
    assert len({mangle_type(_ReferenceType(kind)) for kind in kinds}) == 2
