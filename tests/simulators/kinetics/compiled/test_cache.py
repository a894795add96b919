import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from simulators.kinetics.compiled import cache

ROOT = Path(__file__).parents[4]

SMALL_KERNEL = """
import numpy as np
from simulators.kinetics.compiled.cache import cache_folder
from simulators.kinetics.formation_rates import formation_rates
from simulators.kinetics.model import build_model
from tests.builders import from_constants
model = build_model(from_constants({"A": 1}, ("A -> B", 3)), 300)
print(formation_rates(model, np.ones((1, 1, 2)), [0], [1], np.ones(1)).max(), cache_folder())
"""


def test_workers_that_start_at_once_compile_once_even_without_a_writable_home(tmp_path):
    (tmp_path / "home").write_text("a file, so that nothing can be made below it")
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", SMALL_KERNEL]
    workers = [subprocess.Popen(command, env=environment, **pipes) for _ in range(3)]
    outputs = [worker.communicate(timeout=200) for worker in workers]
    assert all(out.startswith(f"3.0 {tmp_path}") for out, _ in outputs), outputs
    assert sum("compiling parts of the integrator" in err for _, err in outputs) == 1


def test_a_change_in_any_file_with_a_kernel_changes_the_cache_folder(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "simulators/kinetics", tmp_path / "simulators/kinetics")
    monkeypatch.setattr(cache, "__file__", str(copy / "compiled/cache.py"))
    monkeypatch.setenv("KINSCOUT_CACHE", str(tmp_path / "cache"))
    with_kernels = [
        path.relative_to(ROOT)
        for package in ("agent", "simulators", "network_store")
        for path in (ROOT / package).rglob("*.py")
        if re.search(r"^ *(from|import) (numba|llvmlite|\S+\.compilation)", path.read_text(), re.M)
    ]
    folders = {cache.cache_folder.__wrapped__()}
    for path in with_kernels:
        (tmp_path / path).write_text("# changed\n")
        folders.add(cache.cache_folder.__wrapped__())
    assert len(folders) == len(with_kernels) + 1 > 10
