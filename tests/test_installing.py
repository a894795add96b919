"""The package as users get it, away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_wheel_carries_its_examples_and_runs_from_anywhere(tmp_path):
    """Dependencies come from this environment; only the project is installed anew."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", ROOT], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def output(*command):
        options = {"cwd": tmp_path, "env": environment, "text": True}
        return subprocess.check_output([sys.executable, *command], **options)

    for package in ("kinscout", "agent", "simulators", "network_store"):
        assert output("-c", f"import {package} as p; print(p.__file__)").startswith(str(tmp_path))
        assert (tmp_path / "site" / package / "py.typed").exists()
    version = output("-c", "from kinscout import *; import kinscout; print(kinscout.__version__)")
    assert (tmp_path / f"site/kinscout-{version.strip()}.dist-info").is_dir()
    for module in ("kinscout", "agent.cli"):
        assert output("-m", module, "--version") == f"kinscout {version}"
    kinscout = tmp_path / "site/bin/kinscout"
    listed = {line.split()[0] for line in output(kinscout, "init", "--list").splitlines()}
    assert listed == {path.stem for path in (ROOT / "scenarios").glob("*.toml")}
    output(kinscout, "init", "mine")
    assert (tmp_path / "mine/starter/reactions.csv").exists()
    assert "reactions" in output(kinscout, "generate", "--out", "random")
