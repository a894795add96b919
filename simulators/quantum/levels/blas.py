"""Giving tblite and PySCF a linear algebra library that suits the processor."""

import ctypes
import os
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np


@cache
def load_openblas() -> None:
    """Load the OpenBLAS of PySCF's wheel for the whole process. Call this before importing either.

    The wheel of tblite holds only the reference BLAS, in which it spends most of its time at 60
    atoms. PySCF's library dates from 2018, and runs at half speed unless the processor is named.
    """
    package = find_spec("pyscf")
    folder = package and package.origin and Path(package.origin).with_name("lib")
    found = (np.show_config(mode="dicts") or {}).get("SIMD Extensions", {}).get("found", ())
    tell = bool({"AVX2", "X86_V3"} & set(found)) and "OPENBLAS_CORETYPE" not in os.environ
    os.environ.update({"OPENBLAS_CORETYPE": "Haswell"} if tell else {})
    for library in sorted(folder.glob("libopenblas*.so*"))[:1] if folder else ():
        with suppress(OSError):  # Without it, the results are the same.
            ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
    if tell:
        del os.environ["OPENBLAS_CORETYPE"]
