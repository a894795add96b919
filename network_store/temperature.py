"""The temperature at which a network is used."""

import math
import warnings

from network_store.errors import InputError, KinscoutWarning
from network_store.network import Network
from network_store.units import ROOM_TEMPERATURE


def choose_temperature(network: Network, temperature: float | None) -> float:
    """The one asked for, with a warning if the network's numbers belong to another."""
    if temperature is None:
        return network.temperature or ROOM_TEMPERATURE
    if not 0 < temperature < math.inf:
        raise InputError(f"the temperature is {temperature:g} K; it must be positive")
    if mismatch := temperature_mismatch(network, temperature):
        warnings.warn(mismatch, KinscoutWarning, stacklevel=3)
    return temperature


def temperature_mismatch(network: Network, temperature: float) -> str | None:
    if not network.temperature or abs(network.temperature - temperature) <= 0.5:
        return None
    return (
        f"the network's numbers belong to {network.temperature:g} K and are used unchanged at "
        f"{temperature:g} K, which leaves out how they change with temperature"
    )
