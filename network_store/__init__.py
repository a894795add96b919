"""Reaction networks with their ensembles of free energies, and the files that hold them."""

from typing import TYPE_CHECKING

from network_store.exports import lazy_exports

if TYPE_CHECKING:
    from network_store.errors import InputError, KinscoutWarning
    from network_store.formats import build_network, read_network, write_network
    from network_store.model.network import Network, Reaction, Species
else:
    __getattr__, __dir__ = lazy_exports(globals())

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
