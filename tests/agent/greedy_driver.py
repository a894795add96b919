"""The example driver, with one trial that takes memory without end or kills the coordinator."""

import os
import runpy
import signal
import time
from pathlib import Path

from filelock import SoftFileLease

EXAMPLE = Path(__file__).parents[2] / "scenarios" / "own-driver" / "chains.py"
CULPRIT = "M1 + M3"
MOST_MEGABYTES = 10_000  # should the guard fail, the test does, and not the machine


class Greedy(runpy.run_path(str(EXAMPLE))["Chains"]):
    def run(self, request):
        if request["trial"]["key"] != CULPRIT:
            time.sleep(request["options"].get("seconds", 0))
            return super().run(request)
        if "lease" in request["options"]:
            os.kill(SoftFileLease(request["options"]["lease"]).pid, signal.SIGKILL)
            time.sleep(60)
        hoard = []
        for _ in range(MOST_MEGABYTES // 20):
            hoard.append(b"x" * 20_000_000)
            time.sleep(0.01)
        return super().run(request)


def scenario(**options):
    explorer = {"kind": "python", "driver": f"{__file__}:Greedy"}
    explorer["options"] = {"bond_energy": -2.0, "barrier": 86.0} | options
    analysis = {"report": False, "refine": False}
    return {"t_max": 600, "budget": {"steps": 4}, "explorer": explorer, "analysis": analysis}
