"""Calling SLURM's own programs."""

import os
import subprocess

from network_store import InputError

_PATIENCE = 120.0  # s; a busy controller is slow
_KEPT = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT")


def call(*command: str, patience: float = _PATIENCE) -> str:
    """Its output. The present job's variables are withheld, since a new job would inherit them."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SLURM_") or k in _KEPT}
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=patience, env=environment
        )
    except FileNotFoundError:
        raise InputError(f"{command[0]} is not installed here; use a login node of SLURM") from None
    except subprocess.TimeoutExpired:
        raise InputError(f"{command[0]} gave no answer within {patience:g} s") from None
    if done.returncode:
        raise InputError(f"{command[0]} failed: {done.stderr.strip() or done.stdout.strip()}")
    return done.stdout.strip()


def show(entity: str, name: str, patience: float = _PATIENCE) -> dict[str, str]:
    """What scontrol says of a job or a node."""
    words = call("scontrol", "--oneliner", "show", entity, name, patience=patience).split()
    return {key: value for key, _, value in (word.partition("=") for word in reversed(words))}
