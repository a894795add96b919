"""One front door for every file format."""

import os
from pathlib import Path

from network_store.errors import InputError
from network_store.formats.folders import read_folder, write_folder
from network_store.formats.problems import Problems
from network_store.network import Network


def read_network(path: str | os.PathLike[str]) -> Network:
    """Read a folder that holds species.csv and reactions.csv."""
    path, problems = Path(path), Problems()
    if not path.is_dir():
        raise InputError(f"{path}: no such folder")
    network = read_folder(path, problems)
    problems.report()
    return network


def write_network(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a folder of tables."""
    write_folder(network, Path(path))
