"""The fallback solver, which answers while the main kernels are still being compiled."""

import subprocess

import numpy as np
import pytest
from pytest import approx

from agent.scenario.examples import find_example
from kinscout import analyze, read_network
from simulators.kinetics import extent_projection
from simulators.kinetics.compiled import cache, warm_up
from simulators.kinetics.precompile import compile_kernels
from simulators.kinetics.solvers.rosenbrock import RosenbrockSolver


@pytest.fixture(autouse=True)
def no_fallback_afterwards():
    yield
    warm_up._fallback.clear()


def record_processes(monkeypatch):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: started.append(command))
    return started


def test_a_first_analysis_needs_no_simd_kernel_and_gives_the_same(monkeypatch, tmp_path):
    def numbers():
        network = read_network(find_example("starter").with_suffix(""), members=9)
        summary = analyze(network, 3600, workers=1)
        values = [each["value"][end] for each in summary["targets"] for end in ("nominal", "low")]
        return np.array(values + [each["forward"] for each in summary["flux"].values()])

    usual, started = numbers(), record_processes(monkeypatch)
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    warm_up.fall_back_if_not_compiled()
    monkeypatch.delattr(RosenbrockSolver, "solve")
    monkeypatch.delattr(extent_projection, "_project")
    assert numbers() == approx(usual, rel=1e-3)
    assert len(started) == 1


def test_compiled_kernels_are_recognised_in_the_cache(monkeypatch):
    compile_kernels(fallback=False)
    started = record_processes(monkeypatch)
    warm_up.fall_back_if_not_compiled()
    assert not warm_up.uses_fallback() and not started
