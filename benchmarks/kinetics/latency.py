"""Wall time of whole commands, with an empty kernel cache and with a full one."""

import os
import re
import subprocess
import tempfile
import time
from argparse import Namespace
from pathlib import Path

from agent.scenario.examples import find_example
from benchmarks.harness import KINSCOUT, print_table

TUTORIAL = Path(__file__).parents[2] / "docs/tutorials/table.md"


def run(_: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:

        def seconds(*arguments: object, cache: str = "cache") -> float:
            environment, start = (
                os.environ | {"KINSCOUT_CACHE": f"{scratch}/{cache}"},
                time.monotonic(),
            )
            command = [KINSCOUT, *map(str, arguments)]
            subprocess.run(command, env=environment, cwd=scratch, check=True, capture_output=True)
            return time.monotonic() - start

        crn_x = ("run", "--example", "crn-x", "--workers", 2, "--out")
        small = ("simulate", find_example("starter").with_suffix(""), "--t-max", 3600, "--out")
        rows = [["CRN-X on Ray, two workers, first start", seconds(*crn_x, "cold")]]
        rows.append(["the same, compiled", seconds(*crn_x, "warm")])
        rows.append(["`--help`", min(seconds("--help") for _ in range(3))])
        rows.append(["a small `simulate`", min(seconds(*small, f"s{n}") for n in range(3))])
        tables = re.findall(r"```csv\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.S)
        for name, table in zip(("species", "reactions"), tables, strict=False):
            Path(scratch, f"{name}.csv").write_text(table)
        tutorial = ("analyze", ".", "--t-max", 3600, "--out")
        rows.append(["`analyze` of the tutorial", seconds(*tutorial, "later")])
        rows.append(["the same, first start", seconds(*tutorial, "first", cache="empty")])
    print_table(["command", "wall time, s"], rows)
