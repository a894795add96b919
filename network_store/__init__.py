"""Reaction networks with their ensembles of free energies, and the files that hold them."""

from network_store.errors import InputError, KinscoutWarning
from network_store.formats import build_network, read_network, write_network
from network_store.model.network import Network, Reaction, Species

__all__ = [
    "InputError",
    "KinscoutWarning",
    "Network",
    "Reaction",
    "Species",
    "build_network",
    "read_network",
    "write_network",
]
