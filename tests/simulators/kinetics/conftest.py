import pytest

from simulators.kinetics.solvers import selection as solver


@pytest.fixture(params=["lanes", "krylov", "thinning", "interim"])
def method(request, monkeypatch):
    """Has the front door choose this one for any network."""
    if request.param == "krylov":
        monkeypatch.setattr(solver, "KRYLOV_FROM", -1)
    elif request.param == "thinning":
        monkeypatch.setattr(solver, "THINNING_FROM", -1)
    elif request.param == "interim":
        monkeypatch.setattr(solver, "is_hurried", lambda: True)
    return request.param
