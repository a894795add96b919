"""A network without an end, whose reactions come into being when they are asked for."""

import itertools
from collections.abc import Mapping

import numpy as np

from network_store import Network, Reaction, Species
from network_store.model.equations import Side
from network_store.model.network import Floats
from network_store.sampling import labelled_generator
from simulators.autonetgen.blueprint import Blueprint
from simulators.autonetgen.channels import Channel, ChannelMaker, State, reactive_states
from simulators.autonetgen.energies import large_matrix_norm, reactants, realise

_FACTORS = 64  # columns of the covariance's factor P, which here has no last row


class UnboundedNetwork:
    """Holds no state: the same seed and questions give the same answers in any process."""

    def __init__(self, blueprint: Blueprint, seed: int):
        self._blueprint, self._seed = blueprint, seed
        normal = labelled_generator("factors", seed).standard_normal(
            (blueprint.members - 1, _FACTORS)
        )
        self._samples = normal * blueprint.sigma / large_matrix_norm(_FACTORS)

    def reactants(self) -> Network:
        return reactants(self._blueprint, self._errors)

    def plan(
        self, network: Network, new: list[str], old: list[str]
    ) -> dict[State, dict[str, Channel]]:
        """The channels, by id, of every state that `new` species open and that has any."""
        batch = len(old)
        names = (f"S{batch}.{number}" for number in itertools.count(1))
        ids = (f"R{batch}.{number}" for number in itertools.count(1))
        maker = ChannelMaker(
            self._blueprint,
            labelled_generator("channels", self._seed, batch),
            {name: int(species.mass or 1) for name, species in network.species.items()},
            lambda: next(names),
            ((_state(r.reactants), _state(r.products)) for r in network.reactions.values()),
        )
        planned = {
            state: {next(ids): channel for channel in maker.channels(state)}
            for state in reactive_states(new, old)
        }
        return {state: channels for state, channels in planned.items() if channels}

    def realise(
        self, channel: Channel, id: str, known: Mapping[str, Species]
    ) -> tuple[list[Species], Reaction]:
        generator = labelled_generator("energies", self._seed, id)
        return realise(channel, id, known, self._blueprint, generator, self._errors)

    def _errors(self, name: str) -> Floats:
        row = labelled_generator("errors", self._seed, name).uniform(-0.5, 0.5, _FACTORS)
        return np.asarray((self._samples * row).sum(axis=1))


def _state(side: Side) -> State:
    return tuple(name for name, count in side for _ in range(count))
