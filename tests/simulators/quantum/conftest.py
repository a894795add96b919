from importlib.util import find_spec

import pytest

from simulators.quantum.levels.blas import load_openblas

if not (find_spec("tblite") and find_spec("rdkit")):
    collect_ignore_glob = ["test_*.py", "*/test_*.py"]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """Threads only slow these small molecules down, and by a lot on a busy machine."""
    load_openblas()
    import tblite.interface  # noqa: F401
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
