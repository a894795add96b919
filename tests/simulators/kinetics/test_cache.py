import os
import subprocess
import sys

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
