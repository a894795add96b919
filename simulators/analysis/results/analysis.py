"""Everything that is shown of an analysis. docs/results.md explains the quantities."""

from dataclasses import dataclass
from typing import NamedTuple

from network_store import Network
from network_store.model.network import Floats
from simulators.analysis.results.mechanism import (
    Influence,
    Pathway,
    Reduction,
    RouteReaction,
    Sensitivity,
)
from simulators.analysis.results.observables import Observables, Roles, Spread
from simulators.analysis.targets import Target


class FinalAmount(NamedTuple):
    """A concentration at t_max in mol/L, with the ensemble's mean and interval."""

    nominal: float
    mean: float
    low: float
    high: float


class StageResults(NamedTuple):
    """The results with one set of energies."""

    network: Network  # with the members that the intervals come from
    amounts: dict[str, FinalAmount]  # of the products
    spread: Spread
    roles: Roles
    observables: Observables | None  # None after a fault, which a warning names


class MeanFlux(NamedTuple):
    forward: float  # mol/L
    backward: float
    forward_first: bool


class ConcentrationBands(NamedTuple):
    """The concentrations over time of the species that change most. Species are indices."""

    times: Floats
    reactants: list[int]  # and intermediates
    products: list[int]
    curves: list[Floats]  # by stage: [species; nominal, low and high; time] in mol/L
    omitted: int  # further species that change visibly
    unsolved: int  # members


@dataclass(frozen=True)
class AnalysisResults:
    network: Network
    t_max: float  # s
    temperature: float  # K
    tolerance: float  # mol/L
    interval: float  # the probability of the intervals
    interval_is_covered: bool
    is_drawn: bool
    samples: int
    beyond_a_limit: tuple[float, float] | None
    before: StageResults
    after: StageResults | None  # None if nothing was refined
    live_reactions: int | None  # None unless the results come from the live part
    reduction: Reduction
    is_reduced_for_nominal_only: bool
    is_screened_after_verification: bool
    screened_targets: tuple[Target, ...]
    screened_tolerance: float  # mol/L
    sensitivities: list[Sensitivity]
    influences: list[Influence]
    pathways: list[Pathway]
    route: list[RouteReaction]
    rival_route: list[RouteReaction]
    flux: dict[str, MeanFlux]  # of the mechanism, the route and the pathways
    bands: ConcentrationBands | None  # None if they were not asked for, or nothing changes
    failures: dict[str, str]
    warnings: list[str]
