"""The analysis at the end of an exploration, with the rounds of refinement that it asks for."""

from collections.abc import Callable, Collection, Generator
from dataclasses import replace
from typing import TypeVar

from agent.exploration.ranking import Ranker, Ranking
from agent.exploration.state import State
from agent.exploration.values import RefinementKey
from agent.explorers.interface import FIRST_CHAINED_LEVEL
from agent.refinement.energies import RefinedEnergies, RefinementRound
from agent.refinement.verification import VERIFICATION, doubtful_reactions, groups_to_verify
from network_store import Network
from network_store.model.stationary_points import StationaryPoint, all_points
from simulators.analysis.refinement import RefinementPlanner, Selection
from simulators.analysis.workflow import Analysis, Analyst

T = TypeVar("T")
Rounds = Generator[RefinementRound, State, T]
"""Yields each round that it needs, and is sent the state once that has ended or the time is up."""


class RefiningAnalysis:
    """It starts from the energies of the last assessment and adopts the others round by round.

    After an interruption it therefore retraces its rounds, and comes to the same result.
    """

    def __init__(self, state: State, rank: Ranker):
        self.state, self._rank, self._explorer = state.cut_short(), rank, rank.explorer
        self._scenario = state.config.scenario
        budget, stand_in = self._scenario.budget.refinements, self._explorer.only_averages
        self.energies = RefinedEnergies(self.state, stand_in, budget, assessed_only=True)
        self.cut_short = False  # A budget has ended the refinement.

    def forecast(self, unfinished: Collection[RefinementKey]) -> Rounds[Analysis]:
        """Analyse with all energies so far, as if the `unfinished` verifications had failed."""
        self.energies = RefinedEnergies(self.state)
        self.energies.tried |= dict.fromkeys(unfinished)
        return self.analyse(lambda _: None)

    def analyse(self, announce: Callable[[str], None]) -> Rounds[Analysis]:
        settings, explorer, energies = self._scenario.analysis, self._explorer, self.energies
        levels = range(1, len(explorer.levels) * settings.refine + 1)
        if levels:
            yield from self._verify()
        analyst = Analyst(self._rank.options, self._rank.run_jobs, announce)
        verified = energies.network if energies.points else None
        analysis = analyst.analyse(self._redrawable(self.state.network), verified)
        if levels:
            # A real method's errors cancel within a reaction, so that is refined as a whole.
            by = settings.refine_by or ("structure" if explorer.only_averages else "reaction")
            planner = RefinementPlanner(analyst, analysis, by)
            for level in levels[1:] or levels:
                planner.begin_level(energies.points_at(level))
                while selection := planner.select():
                    done = yield from self._refine(selection, level)
                    also_done = yield from self._verify()
                    planner.adopt(energies.network, done + also_done * (level == VERIFICATION))
            analysis = planner.analysis
            last = analysis.last
            # Better energies may give flux to reactions outside the live part.
            if last not in (analysis.before, analysis.screened) and not analyst.propagator.confirms(
                last
            ):
                analysis = analyst.analyse(analysis.network, last.whole)
        return analysis if energies.points else replace(analysis, after=None)

    def unverified(self) -> list[str]:
        """List the reactions that carry flux and still have an energy from the search."""
        known = set(self.energies.points)
        ranking = self._ranking_unless_all_are(known)
        return [r.id for r in doubtful_reactions(ranking, known, False)] if ranking else []

    def _redrawable(self, network: Network) -> Network:
        """The journal holds the members, but only the explorer knows their distribution."""
        whole, network = self._explorer.full_network(), network.copy()
        is_as_drawn = not self._scenario.known_energies
        network.distribution = whole.distribution if whole and is_as_drawn else None
        return network

    def _ranking_unless_all_are(self, known: Collection[StationaryPoint]) -> Ranking | None:
        network = self.energies.network
        return None if all(p in known for p in all_points(network)) else self._rank(network)

    def _verify(self) -> Rounds[list[StationaryPoint]]:
        """Go on until no reaction is in doubt, since each result may give others flux."""
        done: list[StationaryPoint] = []
        while self._explorer.verifies and not self.cut_short:
            ranking = self._ranking_unless_all_are({key.point for key in self.energies.tried})
            if not (ranking and (groups := groups_to_verify(self.energies, ranking))):
                break
            done += yield from self._obtain(Selection(groups, []), VERIFICATION, "verifying")
        return done

    def _refine(self, selection: Selection, level: int) -> Rounds[list[StationaryPoint]]:
        """A chained level needs the level below it first, and cannot run ahead of that."""
        if level >= FIRST_CHAINED_LEVEL:

            def lacking(group: list[StationaryPoint]) -> list[StationaryPoint]:
                return [p for p in group if RefinementKey(p, level - 1) not in self.energies.tried]

            below = [points for points in map(lacking, selection.groups) if points]
            yield from self._refine(Selection(below, []), level - 1)
            selection = Selection([group for group in selection.groups if not lacking(group)], [])
        return (yield from self._obtain(selection, level, "refining"))

    def _obtain(self, selection: Selection, level: int, verb: str) -> Rounds[list[StationaryPoint]]:
        """Adopt whole groups only, since half of one would give a barrier between two levels."""
        (wanted, later), energies = selection, self.energies
        groups = energies.affordable(wanted)
        self.cut_short |= len(groups) < len(wanted)
        if needed := self._missing(energies.keys_of(groups, level)):
            speculates = not self.cut_short and not self._explorer.only_averages
            next_groups = energies.affordable(wanted + later)[len(wanted) :] if speculates else []
            likely = [
                k for k in self._missing(energies.keys_of(next_groups, level)) if k not in needed
            ]
            self.state = (yield RefinementRound(verb, needed, likely)).cut_short()
        ended = [group for group in groups if not self._missing(energies.keys_of([group], level))]
        self.cut_short |= len(ended) < len(groups)
        keys, refinements = energies.keys_of(ended, level), self.state.found.refinements
        return energies.adopt({key: refinements[key].record for key in keys})

    def _missing(self, keys: list[RefinementKey]) -> list[RefinementKey]:
        return [key for key in keys if key not in self.state.found.refinements]
