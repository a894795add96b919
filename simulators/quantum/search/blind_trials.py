"""The trial of one listed rearrangement, and the trials that follow from its success."""

from collections.abc import Iterator, Sequence

from network_store.sampling import labelled_generator
from network_store.units import GAS_CONSTANT
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.guesses.poses import Pose
from simulators.quantum.levels.choice import search_level
from simulators.quantum.levels.interface import Level
from simulators.quantum.messages import Pairs, TrialDetail, TrialEntry
from simulators.quantum.perception.identity import mirror_names
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.estimates import SIGMA, MarcusBarrier
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.rearrangements.relays import relayed
from simulators.quantum.search.minima import CheckedPoint, conformer_by_name
from simulators.quantum.search.outcome import SearchOutcome
from simulators.quantum.search.screening import revised_barrier
from simulators.quantum.search.trials import RemainingPoses, TrialSearch
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure

_WITHIN_REACH = 40.0  # RT: a barrier that is crossed about once a day
_SEARCH_ERROR = 90.0  # kJ/mol by which such a barrier may seem higher
_WORTH_A_WAIT = 10.0  # kJ/mol by which an estimate must rise to go back to the frontier
_ABOVE_THE_ESTIMATE = 80.0  # kJ/mol
# These are guesses in kJ/mol, of how far another saddle point lies from the one that was found.
_OF_AN_ISOMER, _OF_A_CONFORMER, _OF_ANOTHER_RING = 15.0, 10.0, 15.0
_SECONDS_A_SEARCH = 0.01  # on one core, times the square of the number of atoms


def seconds_of_a_search(atoms: int) -> float:
    return _SECONDS_A_SEARCH * atoms**2


def relay_molecule(name: str, level: Level, handed: bool) -> CheckedPoint:
    if not (minimum := conformer_by_name(name, level, handed)):
        raise CalculationError(f"no minimum was reached for {name}")
    return minimum


class BlindTrial:
    def __init__(
        self,
        trial: TrialEntry,
        reactants: Sequence[Structure],
        chemistry: Chemistry,
        temperature: float,
    ):
        self._trial, self._detail = trial, trial["detail"]
        self._chemistry, self._temperature = chemistry, temperature
        self.outcome = SearchOutcome(level := search_level(chemistry))
        names, handed = self._detail.get("relays", []), reactants[0].handed
        self.relays = [(name, relay_molecule(name, level, handed)) for name in names]
        self._relays = [minimum.structure for _, minimum in self.relays]
        self._graph = ReactantGraph(reactants, bool(chemistry.solvent))
        self._change = _change(self._detail["broken"], self._detail["formed"])
        self.has_succeeded = False

    def run(self, seed: int) -> list[TrialEntry]:
        """Search, unless the products' energy puts it off. Return the trials that follow."""
        detail, graph = self._detail, self._graph
        if parts := detail.get("parts"):
            revised = revised_barrier(
                MarcusBarrier(*parts), graph, self._change, self.outcome.level
            )
            if revised > detail["estimate"] + _WORTH_A_WAIT:
                later = self._follow_up(", screened", {"estimate": revised})
                products = graph.products_of(self._change)
                return [later | {"barrier": revised, "sigma": SIGMA, "products": products}]
        search = self._search()
        if "poses" in detail:
            poses = [_pose(xyz, *bonds) for xyz, *bonds in detail["poses"]]
            if "rival" in detail:
                search.run_for_isomer(poses, detail["rival"])
            else:
                search.run_from(poses, detail.get("first_seed", 0), "first_seed" in detail)
            self.has_succeeded = search.has_succeeded
            return []
        seeds = detail.get("seeds", 1)  # A run of version 1 has one trial for each seed.
        remaining = search.run(labelled_generator(seed, self._trial["key"]), seeds)
        self.has_succeeded = search.has_succeeded
        return [*self._other_rings(), *self._other_poses(remaining, seeds, search.height)]

    def _search(self) -> TrialSearch:
        graph, ceiling = self._graph, self._chemistry.max_barrier
        reach = _WITHIN_REACH * GAS_CONSTANT * self._temperature + _SEARCH_ERROR
        if not ceiling:
            reach = max(reach, self._detail.get("estimate", 0.0) + _ABOVE_THE_ESTIMATE)
        change = relayed(self._change, graph.symbols, self._relays)
        if self._relays:
            graph = ReactantGraph([*graph.reactants, *self._relays], graph.is_solvated)
        return TrialSearch(graph, change, ceiling or reach, reach, self._temperature, self.outcome)

    def _other_poses(
        self, remaining: RemainingPoses, seeds: int, height: float
    ) -> Iterator[TrialEntry]:
        isomers, again = remaining if self.outcome.found else RemainingPoses()
        for poses in isomers:
            detail = TrialDetail(poses=_stored(poses), rival=round(height, 1))
            trial = self._follow_up(f" to {poses[0].isomer}", detail)
            yield self._near_the_last(trial, _OF_AN_ISOMER, poses[0].isomer)
        if again:
            detail = TrialDetail(poses=_stored(again), first_seed=seeds - len(again))
            trial = self._follow_up(" from further poses", detail)
            yield self._near_the_last(trial, _OF_A_CONFORMER, again[0].isomer)

    def _other_rings(self) -> Iterator[TrialEntry]:
        """Try the other numbers of solvent molecules, all if this search has found nothing."""
        products = self._graph.products_of(self._change)
        for count in self._detail.get("other_counts", ()):
            detail = TrialDetail(relays=self._detail["relays"][:1] * count, other_counts=[])
            trial = self._follow_up(f", or by {count}", detail)
            if self.outcome.found:
                yield self._near_the_last(trial, _OF_ANOTHER_RING, products)
            elif estimate := self._detail.get("estimate"):
                yield trial | {
                    "barrier": estimate + _OF_ANOTHER_RING,
                    "sigma": SIGMA,
                    "products": products,
                }
            else:
                yield trial

    def _follow_up(self, suffix: str, changes: TrialDetail) -> TrialEntry:
        detail, graph = self._detail | changes, self._graph
        detail.pop("parts", None)
        return TrialEntry(
            key=(self._trial["key"] + suffix)[-1000:],
            species=self._trial["species"],
            mirror=mirror_names(graph.reactants, self._relays),
            detail=detail,
            seconds=seconds_of_a_search(sum(len(m.symbols) for m in (graph.whole, *self._relays))),
            sluggish=graph.is_activated(self._change),
        )

    def _near_the_last(self, trial: TrialEntry, sigma: float, products: str) -> TrialEntry:
        """Give it the barrier of the reaction that was found last as its estimate."""
        if self._chemistry.max_barrier:
            return trial
        return trial | {
            "barrier": 0.0,
            "sigma": sigma,
            "relative_to": -1,
            "products": products[:1000],
        }


def _stored(poses: Sequence[Pose]) -> list[tuple[str, *tuple[Pairs, ...]]]:
    return [(pose.structure.to_xyz(), *pose.change, pose.held) for pose in poses]


def _pose(xyz: str, broken: Pairs, formed: Pairs, held: Pairs = ()) -> Pose:
    return Pose(Structure.from_xyz(xyz), _change(broken, formed), held=[(i, j) for i, j in held])


def _change(broken: Pairs, formed: Pairs) -> BondRearrangement:
    return BondRearrangement(*(tuple((i, j) for i, j in bonds) for bonds in (broken, formed)))
