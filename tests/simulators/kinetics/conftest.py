import pytest

from simulators.kinetics.solvers import selection


@pytest.fixture(params=["simd", "bdf", "approximate_jacobian", "dense"])
def method(request, monkeypatch):
    """Makes the integrator choose this method for any network."""
    if request.param == "bdf":
        monkeypatch.setattr(selection, "KRYLOV_FROM", -1)
    elif request.param == "approximate_jacobian":
        monkeypatch.setattr(selection, "APPROXIMATE_JACOBIAN_FROM", -1)
    elif request.param == "dense":
        monkeypatch.setattr(selection, "uses_fallback", lambda: True)
    return request.param
