"""The energies that refinement has given, level by level."""

from collections.abc import Collection, Iterable

from agent.exploration.state import State
from agent.exploration.statistics import FINAL
from agent.explorers.interface import Explorer, Level
from network_store import Network, Reaction
from network_store.journal.serialisation import unpack_floats
from network_store.model.stationary_points import StationaryPoint, all_points, points_of


def key_of(structure: StationaryPoint, final: bool) -> str:
    return FINAL * final + str(structure)


def as_computed(state: State) -> Network:
    """Its network, with no transition state raised to a limit."""
    network = state.network.copy()
    for id, energy in state.raised.items():
        network.update_reaction(id, ts_energy=unpack_floats(energy))
    return network


def levels_of(state: State, keys: Iterable[str]) -> tuple[Level, Level]:
    """The verified energies among `keys`, and the final ones."""
    wanted = set(keys)
    structures = all_points(state.network) if wanted else []
    verified, final = (
        {s: unpack_floats(state.refined[k]) for s in structures if (k := key_of(s, last)) in wanted}
        for last in (False, True)
    )
    return verified, final


def verified_part(state: State, explorer: Explorer) -> Network:
    """Its steps that have been verified, with the refined energies."""
    levels = levels_of(state, state.refined)
    network, known = explorer.reconcile(as_computed(state), levels), levels[0] | levels[1]
    return network.subnetwork(id for id, r in network.reactions.items() if not lacking(r, known))


def lacking(reaction: Reaction, known: Collection[StationaryPoint]) -> list[StationaryPoint]:
    """What it takes to verify this step."""
    return [each for each in points_of(reaction) if each not in known]
