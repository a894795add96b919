"""The example driver, slowed down, and held at the step that the file `gate` names.

A test can then strike at a known point of a run, however fast the machine is.
"""

import runpy
import time
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "scenarios" / "own-driver" / "chains.py"
TRIAL_SECONDS = 0.02


class Gated(runpy.run_path(str(EXAMPLE))["Chains"]):
    def run(self, request):
        step = max(int(name[1:]) for name in request["trial"]["species"])  # step n explores Mn
        while step >= int(Path("gate").read_text()):
            Path(f"held-at-{step}").touch()
            time.sleep(0.02)
        time.sleep(TRIAL_SECONDS)
        return super().run(request)
