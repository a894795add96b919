"""One member of a network at one temperature, which is all that other programs' formats hold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from network_store.errors import InputError, suggestion
from network_store.model.network import Network
from network_store.model.rates import rate_constants

_SMALLEST = 1e-305  # other programs' parsers reject subnormal numbers


@dataclass(frozen=True)
class Snapshot:
    network: Network
    member: int
    temperature: float
    constants: dict[str, tuple[float, float]]  # kf and kr by reaction id


def take_snapshot(network: Network, temperature: float, member: str | None) -> Snapshot:
    if member is not None and member not in network.members:
        raise InputError(f"unknown member '{member}'{suggestion(member, network.members)}")
    index = 0 if member is None else network.members.index(member)
    constants = {}
    for id, reaction in network.reactions.items():
        kf, kr = rate_constants(network, reaction, temperature, index)
        constants[id] = kf * (kf > _SMALLEST), kr * (kr > _SMALLEST)
    return Snapshot(network, index, float(temperature), constants)


def legal_names(
    names: Iterable[str], legalise: Callable[[str], str], taken: set[str]
) -> dict[str, str]:
    """Distinct names that another program accepts; those it accepts as they are stay so."""
    legal = {name: legalise(name) for name in names}
    for name in sorted(legal, key=lambda name: legal[name] != name):
        stem, number = legal[name], 1
        while legal[name] in taken:
            number += 1
            legal[name] = f"{stem}_{number}"
        taken.add(legal[name])
    return legal
