"""`import kinscout` offers the whole public interface, lazily and with types."""

import subprocess
import sys
from pathlib import Path

import pytest

import agent
import kinscout
import network_store
import simulators

ROOT = Path(__file__).parents[1]
PACKAGES = (agent, simulators, network_store)


def test_it_offers_the_names_of_the_three_packages_and_no_others():
    offered = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
    assert {name: getattr(kinscout, name) for name in kinscout.__all__} == offered
    assert not [name for name in vars(kinscout) if not name.startswith("__")]
    assert kinscout.__version__ == agent.__version__
    assert "__version__" in dir(kinscout)


@pytest.mark.parametrize("package", [kinscout, *PACKAGES], ids=lambda package: package.__name__)
def test_dir_lists_the_exports_and_other_names_are_errors(package):
    assert [name for name in dir(package) if not name.startswith("_")] == sorted(package.__all__)
    with pytest.raises(AttributeError, match=f"'{package.__name__}' has no attribute 'simulat'"):
        _ = package.simulat


def test_importing_it_loads_nothing_heavy():
    code = "import sys, kinscout; dir(kinscout); kinscout.InputError; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"ray", "numba", "numpy"} & set(loaded)


def test_mypy_sees_the_types_and_a_misspelt_name():
    code = "import kinscout\nreveal_type(kinscout.read_network('folder'))\nkinscout.simulat"
    # With `-c`, mypy refuses a configuration that names packages.
    command = [sys.executable, "-m", "mypy", "--config-file=", "--follow-imports=silent"]
    command += ["--no-site-packages", "--cache-dir=/dev/null", "-c", code]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert 'Revealed type is "network_store.model.network.Network"' in report
    assert 'has no attribute "simulat"' in report
