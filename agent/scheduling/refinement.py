"""Refining energies through the explorer, paying for each structure once at each level."""

from collections.abc import Callable
from typing import NamedTuple

from agent.exploration.levels import as_computed, key_of, lacking, levels_of
from agent.exploration.ranking import Ranker
from agent.exploration.state import State
from agent.exploration.verification import steps_in_doubt
from agent.explorers.barriers import is_barrierless
from agent.scheduling.calls import Call, refinement_call
from network_store import Network, Reaction
from network_store.journal.serialisation import unpack_floats
from network_store.model.stationary_points import StationaryPoint
from simulators.analysis.sensitivity.ensemble_mean import EnsembleMean
from simulators.analysis.sensitivity.selection import Groups


class Order(NamedTuple):
    needed: list[Call]
    likely: list[Call]
    verb: str
    shown: dict[str, float]  # by key: the nominal energy of the structure as it was found


Compute = Callable[[Order], State]
"""Returns the state once the needed calls have ended, or the time has run out."""


class Refiner:
    """The explorer is shown a structure as it was found, whatever has been refined before it.
    So its answer does not depend on the round, and can be computed ahead.

    It starts from the energies that earlier steps paid for, and so retraces an interrupted one.
    The stand-in's ensemble means are no knowledge, so those are left out.
    """

    def __init__(self, state: State, limit: int | None, compute: Compute, rank: Ranker):
        self._limit, self._compute, self._rank = limit, compute, rank
        self._explorer = explorer = rank.explorer
        self._state = found = state.cut_short()
        self.first, self._computed = found.network, as_computed(found)
        self._levels = levels_of(found, () if explorer.only_averages else found.kept)
        self._tried = tuple(set(level) for level in self._levels)  # whether or not that failed
        self.network = self._reconciled()
        self.cut_short = self.out_of_time = False

    @property
    def replaced(self) -> list[StationaryPoint]:
        return list(self._levels[0] | self._levels[1])

    @property
    def finished(self) -> list[StationaryPoint]:
        """Those that have the last level that the explorer offers."""
        return list(self._levels[bool(self._explorer.final_refinement)])

    def verify(self) -> list[StationaryPoint]:
        """Goes on until no step is in doubt, since each result may uncover others."""
        done: list[StationaryPoint] = []
        while self._explorer.verifies and not self.cut_short:
            known = self._tried[0] | self._tried[1]
            groups = [self._next_of(step, known) for step in self._in_doubt(known, True)]
            if not groups:
                break
            # Under a budget, what the first ones show may spare the later ones.
            groups = self._affordable(groups, share=0.5) or groups[:1]
            done += self._obtain(groups, [], final=False, verb="verifying")
        return done

    def unverified(self) -> list[str]:
        """The steps that carry flux on an energy as it was found."""
        return [step.id for step in self._in_doubt(set(self.replaced), False)]

    def __call__(
        self, _: Network, groups: Groups, later: Groups
    ) -> tuple[Network, list[StationaryPoint]]:
        final = bool(self._explorer.final_refinement)
        done = self._obtain(groups, later, final, "refining")
        verified = self.verify()
        return self.network, done if final else done + verified

    def _in_doubt(self, known: set[StationaryPoint], with_rivals: bool) -> list[Reaction]:
        if not any(lacking(step, known) for step in self.network.reactions.values()):
            return []
        return steps_in_doubt(self._rank(self.network), known, with_rivals)

    def _next_of(self, step: Reaction, known: set[StationaryPoint]) -> list[StationaryPoint]:
        """Without a barrier its species set its pace, and may show that it does not matter."""
        group, computed = lacking(step, known), self._computed.reactions[step.id].ts_energy
        species = [each for each in group if each.kind == "species"]
        return species if species and computed is not None and is_barrierless(computed) else group

    def _obtain(
        self, groups: Groups, later: Groups, final: bool, verb: str
    ) -> list[StationaryPoint]:
        """Whole groups or nothing: half of one would give a barrier between two levels."""
        affordable = self._affordable(groups)
        self.cut_short |= len(affordable) < len(groups)
        worthwhile = not self.cut_short and not self._explorer.only_averages
        likely = self._affordable(groups + later)[len(groups) :] if worthwhile else []
        needed = self._calls(affordable, final)
        others = [call for key, call in self._calls(likely, final).items() if key not in needed]
        shown = {call.key: float(s.energy(self._computed)[0]) for s, call in needed.items()}
        self._state = self._compute(Order([*needed.values()], others, verb, shown)).cut_short()
        ended = [group for group in affordable if not self._calls([group], final)]
        self.out_of_time |= len(ended) < len(affordable)
        self.cut_short |= self.out_of_time
        return self._adopt(list(dict.fromkeys(each for group in ended for each in group)), final)

    def _calls(self, groups: Groups, final: bool) -> dict[StationaryPoint, Call]:
        known = self._state.refined, self._state.failed_refinements
        return {
            each: refinement_call(each, self.first, final)
            for group in groups
            for each in group
            if not any(key_of(each, final) in keys for keys in known)
        }

    def _adopt(self, chosen: list[StationaryPoint], final: bool) -> list[StationaryPoint]:
        refined, keys = self._state.refined, {each: key_of(each, final) for each in chosen}
        energies = {s: unpack_floats(refined[key]) for s, key in keys.items() if key in refined}
        if self._explorer.only_averages:
            # An explorer sees one structure, and so cannot know where each member's zero lies.
            mean = EnsembleMean(self.network)
            energies = {s: value + (mean(s) - mean(s).mean()) for s, value in energies.items()}
        self._tried[final].update(chosen)
        self._levels[final].update(energies)
        self.network = self._reconciled()
        return chosen

    def _reconciled(self) -> Network:
        refined = any(self._levels)
        return self._explorer.reconcile(self._computed, self._levels) if refined else self.first

    def _affordable(self, groups: Groups, share: float = 1.0) -> Groups:
        """The first that fit in this share of what is left of the budget."""
        spent, chosen = sum(map(len, self._tried)), set[StationaryPoint]()
        for count, group in enumerate(groups):
            chosen.update(group)
            if self._limit is not None and len(chosen) > share * (self._limit - spent):
                return groups[:count]
        return groups
