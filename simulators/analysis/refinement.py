"""Choosing the energies to refine, round by round, until the results are as certain as asked."""

from dataclasses import replace
from typing import Literal, NamedTuple

from network_store import Network
from network_store.model.stationary_points import StationaryPoint
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.sensitivity.selection import Groups, by_reaction, by_structure
from simulators.analysis.workflow import Analysis, Analyst

RefineBy = Literal["structure", "reaction"]


class Selection(NamedTuple):
    groups: Groups  # The points of one group must be refined together.
    later: Groups  # Later rounds are likely to ask for these.


class RefinementPlanner:
    """Call `select`, refine what it gives, call `adopt`, and repeat until `select` gives None."""

    def __init__(self, analyst: Analyst, analysis: Analysis, by: RefineBy):
        self._analyst, self._analysis, self._by = analyst, analysis, by
        self._stage, self._mechanism = analysis.screened, analysis.reduction.network
        if self._stage.is_drawn and not self._stage.is_settled:
            # Refined energies come for the network's own members, not for the extra samples.
            self._stage = analyst.propagator.following(analysis.before, analysis.network)
        self._round, self._has_changed, self._is_stalled = 0, analysis.after is not None, False
        self.begin_level([])

    @property
    def analysis(self) -> Analysis:
        """The analysis with the energies that have been adopted so far."""
        return replace(self._analysis, after=self._stage if self._has_changed else None)

    def begin_level(self, refined: list[StationaryPoint]) -> None:
        """Start on a level of theory at which these points have been computed already."""
        self._refined, self._targets_are_stale = refined, False

    def select(self) -> Selection | None:
        while True:
            if not (self._is_stalled or self._stage.is_settled):
                selection = self._choose()
                if selection.groups:
                    return selection
            self._round, self._is_stalled = self._round + 1, False
            if not self._finds_new_targets():
                return None

    def adopt(self, network: Network, refined: list[StationaryPoint]) -> None:
        """Go on with this network, in which `refined` have just been dealt with."""
        self._is_stalled = not refined
        if refined:
            self._stage = self._analyst.propagator.following(self._stage, network)
            self._refined, self._round = self._refined + refined, self._round + 1
            self._has_changed = self._targets_are_stale = True

    def _choose(self) -> Selection:
        analyst, stage, is_first = self._analyst, self._stage, not self._round
        mechanism = stage.network.subnetwork(self._mechanism.reactions)
        self._mechanism = mechanism = mechanism if is_first else analyst.refit(stage, mechanism)
        if self._by == "reaction":
            first = self._analysis.ranking
            effects = first if is_first else analyst.screen(stage, mechanism, self._round)
            return Selection(*by_reaction(stage, mechanism, effects, self._refined))
        few = 2 * stage.options.morris_samples + 2
        ranking = self._analysis.influences if is_first else analyst.rank(stage, mechanism, few)
        return Selection(*by_structure(stage, mechanism, ranking, self._refined, analyst.run_jobs))

    def _finds_new_targets(self) -> bool:
        """Better energies may make another species the main product."""
        if not self._targets_are_stale:
            return False
        earlier, self._targets_are_stale = self._stage.options, False
        self._stage = self._analyst.propagator.with_new_targets(self._stage)
        return not _subjects(self._stage.options) <= _subjects(earlier)


def _subjects(options: AnalysisOptions) -> set[object]:
    return {(target.kind, frozenset(target.species)) for target in options.targets}
