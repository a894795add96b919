"""The batch script that carries a run on."""

import math
import re
import shlex
import sys
from dataclasses import dataclass, field
from pathlib import Path

from agent.scenario.explorer import ExplorerSettings
from network_store import InputError

_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}")
_OPTION = re.compile(r"[a-z][a-z-]*")
_OWN_OPTIONS = ("array", "dependency", "ntasks", "ntasks-per-node", "requeue", "wrap")
_BASE_MEMORY = 4e9  # bytes on each node, for Ray, the integrators and the coordinator
_ACTOR_MEMORY = 3e8  # bytes for each CPU


@dataclass(frozen=True)
class Allocation:
    nodes: int = 1
    cpus: int | None = None  # on each node; None takes whole nodes
    time: str | None = None
    options: dict[str, str] = field(default_factory=dict)  # of sbatch, without their dashes

    def __post_init__(self) -> None:
        if self.nodes < 1 or (self.cpus is not None and self.cpus < 1):
            raise InputError("--nodes and --cpus must be at least 1")
        if self.time is not None and not _TIME.fullmatch(self.time):
            raise InputError(f"--time is '{self.time}'; write it as 48:00:00, 2-00 or minutes")
        for name, value in self.options.items():
            if not _OPTION.fullmatch(name):
                raise InputError(f"--sbatch {name}: give an option's long name, as in qos=long")
            if name in _OWN_OPTIONS:
                raise InputError(f"--sbatch {name}: kinscout sets or needs this option itself")
            _quoted(value)


def job_script(folder: Path, allocation: Allocation, explorer: ExplorerSettings) -> str:
    name = re.sub(r"[^\w.-]", "_", folder.name)
    options = {
        "job-name": f"kinscout-{name}",
        "output": str(folder / "slurm").replace("%", "%%") + "/%j.log",
        "nodes": str(allocation.nodes),
        "ntasks-per-node": "1",
        **_share_of_a_node(allocation, explorer),
        **({"time": allocation.time} if allocation.time else {}),
        "no-requeue": "",  # the next job of the chain does that, and covers more causes
        "no-kill": "",  # the run outlives a node
    } | allocation.options
    lines = [f"#SBATCH --{key}{'=' + _quoted(v) if v else ''}" for key, v in options.items()]
    command = shlex.join([sys.executable, "-P", "-m", "agent.cli", "slurm-job", str(folder)])
    return "\n".join(
        [
            "#!/bin/bash",
            *lines,
            "",
            "# Every job of this run uses this script. Load here any modules that it needs.",
            "",
            f'exec {command} "$@"',
            "",
        ]
    )


def _share_of_a_node(allocation: Allocation, explorer: ExplorerSettings) -> dict[str, str]:
    cpus, memory = allocation.cpus, {}
    if cpus is None:
        memory = {"mem": "0"}
    elif cpus < explorer.cpus:
        raise InputError(f"--cpus is {cpus}, but one explorer needs {explorer.cpus}")
    elif explorer.memory:
        total = cpus // explorer.cpus * explorer.memory / 0.95 + cpus * _ACTOR_MEMORY + _BASE_MEMORY
        memory = {"mem": f"{math.ceil(total / 2**20)}M"}
    if any(name.startswith("mem-per-") for name in allocation.options):  # they rule out --mem
        memory = {}
    share = ({"cpus-per-task": str(cpus)} if cpus else {"exclusive": ""}) | memory
    names_gpus = any(name.startswith(("gpus", "gres")) for name in allocation.options)
    if (gpus := explorer.resources.get("GPU")) and not names_gpus:
        share["gres"] = f"gpu:{math.ceil(gpus)}"  # This is enough for one explorer on each node.
    return share


def _quoted(value: str) -> str:
    """For a line of #SBATCH, which knows quotes and nothing else of the shell."""
    if not value.isprintable() or '"' in value or "\\" in value:
        raise InputError(f"{value!r}: a job script takes no quote, backslash or line break")
    return value if re.fullmatch(r"[\w@%+=:,./-]*", value) else f'"{value}"'
