"""A catalytic cycle, its energy span, and the forms that the catalyst takes over time."""

from typing import NamedTuple

from network_store.model.network import Floats
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.mechanism import RouteReaction


class EnergySpan(NamedTuple):
    """The determining states are the nominal member's."""

    value: Estimate  # kJ/mol, between standard free energies
    intermediate: str
    entry: str  # the intermediate of the cycle that `intermediate` is, or is in equilibrium with
    reaction: str  # the id of the determining transition state
    intermediate_chances: dict[str, float]  # They are empty without an ensemble.
    reaction_chances: dict[str, float]
    steady_share: float  # of the members in which the steady state holds
    doubt: str  # why it does not hold in the nominal member; empty if it does


class Speciation(NamedTuple):
    times: Floats  # s
    shares: dict[str, Floats]  # by form: [nominal, low and high; time]


class CatalyticCycle(NamedTuple):
    reactions: list[RouteReaction]  # once round, from where the catalyst enters
    rival: list[RouteReaction]  # the cycle of the main product's first rival, if it has one
    branches: list[RouteReaction]  # Each leads from a form that is listed before to a further one.
    span: EnergySpan | None
    speciation: Speciation
