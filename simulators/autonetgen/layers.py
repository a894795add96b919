"""A whole network, grown layer by layer up to a number of reactions."""

import itertools
import warnings
from typing import Any

import numpy as np

from network_store import InputError, KinscoutWarning, Network
from network_store.sampling import labelled_generator
from network_store.settings import validate
from simulators.autonetgen.blueprint import Blueprint
from simulators.autonetgen.channels import Channel, ChannelMaker, reactive_states
from simulators.autonetgen.energies import correlated_errors, reactants, realise

_ATTEMPTS = 200


def generate_network(seed: int = 0, **settings: Any) -> Network:
    """Make a random network with AutoNetGen, the generator of Proppe and Reiher.

    Args:
        seed: The same seed and settings give the same network.
        **settings: Keys of the explorer `autonetgen`, such as `reactions=100`.
    """
    return grow_layers(validate(Blueprint, settings, "generate_network"), seed)


def grow_layers(blueprint: Blueprint, seed: int) -> Network:
    """Growth can die out early; then it starts again, so that the size asked for is reached."""
    if blueprint.reactions == "unlimited":
        raise InputError("an unlimited network can be explored, but not generated as a whole")
    channels: list[Channel] = []
    for attempt in range(_ATTEMPTS):
        drawn = _draw_channels(
            blueprint, blueprint.reactions, labelled_generator("layers", seed, attempt)
        )
        channels = max(channels, drawn, key=len)
        if len(channels) == blueprint.reactions:
            break
    else:
        warnings.warn(
            f"growth died out at {len(channels)} of {blueprint.reactions} reactions; "
            "raise the numbers of channels or new_species_probability",
            KinscoutWarning,
            stacklevel=2,
        )
    count = len(blueprint.masses) + sum(len(channel.new) for channel in channels)
    samples = correlated_errors(labelled_generator("covariance", seed), count, blueprint)

    def errors(name: str) -> np.ndarray:
        return np.asarray(samples[int(name[1:]) - 1])

    network = reactants(blueprint, errors)
    for number, channel in enumerate(channels, 1):
        # A stream for each reaction keeps the nominal network the same for any number of members.
        generator = labelled_generator("energies", seed, number)
        new, reaction = realise(
            channel, f"R{number}", network.species, blueprint, generator, errors
        )
        network.extend_unchecked(new, [reaction])
    return network


def _draw_channels(
    blueprint: Blueprint, wanted: int, generator: np.random.Generator
) -> list[Channel]:
    names = (f"S{number}" for number in itertools.count(1))
    masses = {next(names): mass for mass in blueprint.masses}
    maker = ChannelMaker(blueprint, generator, masses, lambda: next(names))
    channels: list[Channel] = []
    explored = 0
    while explored < len(maker.masses):
        maker.begin_layer()
        known = list(maker.masses)
        states = list(reactive_states(known[explored:], known[:explored]))
        explored = len(known)
        # Shuffled, so that the limit does not cut off the same kind of state every time.
        for index in generator.permutation(len(states)):
            for channel in maker.channels(states[index]):
                channels.append(channel)
                if len(channels) == wanted:
                    return channels
    return channels
