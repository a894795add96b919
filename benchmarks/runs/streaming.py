"""How busy real workers are kept, with trials and refinements that sleep."""

import json
import sys
import tempfile
from argparse import Namespace
from collections import defaultdict
from pathlib import Path
from typing import Any

import tomli_w

from agent import read_status
from benchmarks.harness import T_MAX, print_table
from benchmarks.runs import sleeping_driver
from network_store import Network, Species
from network_store.model.equations import Side
from simulators import generate_network
from tests.agent.support import journalled, launch, outcome

SEED = 0


def run(_: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        (home / "answers.json").write_text(json.dumps(_answers(generate_network(SEED))))
        command = [sys.executable, "-S", sleeping_driver.__file__, "answers.json"]
        scenario = {
            "t_max": T_MAX,
            "explorer": {"kind": "command", "command": command},
            "analysis": {"report": False, "rate_control": False},
        }
        (home / "scenario.toml").write_text(tomli_w.dumps(scenario))
        cases = [(64, 0.15), (32, 0.15), (16, 0.15), (16, 0.0), (4, 0.15)]
        header = ["workers", "max_waste", "trials", "busy", "s", "in vain"]
        header += ["refinements", "busy", "s", "in vain", "whole run, s", "same result"]
        print_table(header, (_measure(home, *case) for case in cases))


def _measure(home: Path, workers: int, max_waste: float) -> list[object]:
    folder = home / f"{workers}-{max_waste}"
    flags = ("--workers", workers, "--set", f"explorer.max_waste={max_waste}")
    process = launch("run", home / "scenario.toml", "--out", folder, *flags)
    if (output := process.communicate(timeout=1800)[0]) and process.returncode:
        raise RuntimeError(output)
    events, summary = journalled(folder), read_status(folder)
    starts = {c["id"]: e["time"] for e in events for c in e.get("calls", ())}
    needed = {
        "trial": {t["id"] for e in events if e["kind"] == "step_opened" for t in e["trials"]},
        "refinement": {id for e in events for id in e.get("keys", ())},
    }
    row: list[object] = [workers, max_waste]
    for kind, ids in needed.items():
        spans = [(starts[e["id"]], e["time"]) for e in events if e.get("id") in ids]
        seconds = max(end for _, end in spans) - min(start for start, _ in spans)
        work = sum(sleeping_driver.duration(_label(e)) for e in events if e.get("id") in ids)
        unused = summary["workload"][f"unused_{kind}s"]
        row += [len(ids), f"{work / workers / seconds:.0%}", seconds, unused]
    return [*row, summary["seconds"], outcome(folder) == outcome(min(home.glob("64-*")))]


def _label(event: dict[str, Any]) -> str:
    return str(event["key"].split()[-1] if event["kind"] == "refined" else event["key"])


def _answers(network: Network) -> dict[str, Any]:
    def species(each: Species) -> dict[str, Any]:
        return {"name": each.name, "mass": each.mass, "energy": each.energy.tolist()}

    def names(side: Side) -> list[str]:
        return sorted(name for name, count in side for _ in range(count))

    findings: dict[str, Any] = defaultdict(lambda: {"species": [], "reactions": []})
    for id, step in network.reactions.items():
        left, right = names(step.reactants), names(step.products)
        found = {"reactants": left, "products": right, "energy": step.ts_energy.tolist()}
        for side in (left, right):
            reply = findings[" + ".join(side)]
            reply["reactions"].append(found | {"channel": id})
            reply["species"] += [species(network.species[name]) for name in step.species]
    reactants = [species(s) | {"c0": s.c0} for s in network.species.values() if s.c0]
    description = {"version": "1", "members": network.members, "species": reactants}
    return {
        "description": description | {"refinement": "a third of the error"},
        "findings": findings,
    }
