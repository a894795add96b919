"""A driver of A = B and 2 A = C, whose trial of A alone does what `options.act` says."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

A = {"name": "A", "mass": 10.0, "energy": [0.0, 1.0]}


def step(reactants, product, mass):
    species = {"name": product, "mass": mass, "energy": [-5.0, -4.0]}
    reaction = {"reactants": reactants, "products": [product], "energy": [80.0, 81.0]}
    return {"species": [species], "reactions": [reaction]}


def misbehave(act, pid_file):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    Path(pid_file).write_text(f"{os.getpid()} {child.pid}")
    print("my last words", file=sys.stderr, flush=True)
    if act == "hang":
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        time.sleep(300)
    elif act == "exit":
        sys.exit(7)
    elif act == "crash":
        os.kill(os.getpid(), signal.SIGSEGV)
    elif act == "rubbish":
        print("SCF cycle 1", flush=True)
    while act == "flood":
        sys.stdout.write("x" * 2**20)
    return {
        "error": {"error": "no convergence"},
        "future": {"protocol": 2},
        "stale": {"id": 0},
    }.get(act, {})


class Scripted:
    def describe(self, request):
        return {"version": "1", "members": ["nominal", "other"], "species": [A | {"c0": 1.0}]}

    def run(self, request):
        names, options = request["trial"]["species"], request["options"]
        if names == ["A"] and "act" in options:
            return misbehave(options["act"], options["pid_file"])
        if names == ["A"]:
            return step(names, "B", 10.0)
        return step(names, "C", 20.0) if names == ["A", "A"] else {}


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        reply = getattr(Scripted(), request["request"])(request)
        print(json.dumps({"protocol": 1, "id": request["id"]} | reply), flush=True)
        if request["options"].get("once"):
            time.sleep(0.05)
            break
