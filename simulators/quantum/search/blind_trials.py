"""The trial of one listed rearrangement, and the trials that follow from its success."""

from collections.abc import Sequence

from network_store.sampling import labelled_generator
from network_store.units import GAS_CONSTANT
from simulators.quantum.levels.choice import search_level
from simulators.quantum.messages import Pairs, TrialEntry
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.estimates import SIGMA, MarcusBarrier
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.search.outcome import SearchOutcome
from simulators.quantum.search.poses import Pose
from simulators.quantum.search.screening import revised_barrier
from simulators.quantum.search.trials import TrialSearch
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure

_WITHIN_REACH = 40.0  # RT: a barrier that is crossed about once a day
_SEARCH_ERROR = 90.0  # kJ/mol by which such a barrier may seem higher
_WORTH_A_WAIT = 10.0  # kJ/mol by which an estimate must rise to go back to the frontier
_ABOVE_THE_ESTIMATE = 80.0  # kJ/mol
# These are guesses in kJ/mol, of how far another saddle point lies from the one that was found.
_OF_AN_ISOMER, _OF_A_CONFORMER = 15.0, 10.0
_SECONDS_A_SEARCH = 0.01  # on one core, times the square of the number of atoms


def seconds_of_a_search(atoms: int) -> float:
    return _SECONDS_A_SEARCH * atoms**2


def search_blind(
    trial: TrialEntry,
    reactants: Sequence[Structure],
    chemistry: Chemistry,
    temperature: float,
    seed: int,
) -> tuple[SearchOutcome, list[TrialEntry]]:
    """Return what it found, and the trials for the other stereoisomers and for further poses."""
    detail, outcome = trial["detail"].copy(), SearchOutcome(search_level(chemistry))
    estimated = detail.get("estimate", 0.0) + _ABOVE_THE_ESTIMATE
    reach = _WITHIN_REACH * GAS_CONSTANT * temperature + _SEARCH_ERROR
    reach = reach if chemistry.max_barrier else max(reach, estimated)
    change = _change(detail["broken"], detail["formed"])
    graph = ReactantGraph(reactants, bool(chemistry.solvent))
    alike = TrialEntry(
        key=trial["key"],
        species=trial["species"],
        detail=detail,
        seconds=seconds_of_a_search(len(graph.symbols)),
        sluggish=graph.is_activated(change),
    )
    if parts := detail.pop("parts", None):
        revised = revised_barrier(MarcusBarrier(*parts), reactants, change, outcome.level)
        if revised > detail["estimate"] + _WORTH_A_WAIT:
            alike["key"], alike["products"] = f"{trial['key']}, screened", graph.products_of(change)
            detail["estimate"] = revised
            return outcome, [alike | {"barrier": revised, "sigma": SIGMA}]
    search = TrialSearch(
        reactants, change, chemistry.max_barrier or reach, reach, temperature, outcome
    )
    if "poses" in detail:
        poses = [_pose(*each) for each in detail["poses"]]
        is_again = "first_seed" in detail
        search.run_from(poses, detail.get("first_seed", 0), to_the_end=is_again)
        return outcome, []
    seeds = detail.get("seeds", 1)  # A run of version 1 has one trial for each seed.
    isomers, again = search.run(labelled_generator(seed, trial["key"]), seeds)
    if not outcome.found:
        return outcome, []

    def follow_up(what: str, poses: Sequence[Pose], sigma: float) -> TrialEntry:
        stored = [(pose.structure.to_xyz(), *pose.change, pose.held) for pose in poses]
        entry = alike | {
            "key": f"{trial['key']} {what}"[-1000:],
            "detail": detail | {"poses": stored},
        }
        if chemistry.max_barrier:
            return entry
        last = len(outcome.found) - 1
        return entry | {
            "barrier": 0.0,
            "sigma": sigma,
            "relative_to": last,
            "products": poses[0].isomer[:1000],
        }

    follow_ups = [follow_up(f"to {own[0].isomer}", own, _OF_AN_ISOMER) for own in isomers]
    if again:
        follow_ups.append(follow_up("from further poses", again, _OF_A_CONFORMER))
        follow_ups[-1]["detail"]["first_seed"] = seeds - len(again)
    return outcome, follow_ups


def _pose(xyz: str, broken: Pairs, formed: Pairs, held: Pairs = ()) -> Pose:
    return Pose(Structure.from_xyz(xyz), _change(broken, formed), held=[(i, j) for i, j in held])


def _change(broken: Pairs, formed: Pairs) -> BondRearrangement:
    return BondRearrangement(*(tuple((i, j) for i, j in bonds) for bonds in (broken, formed)))
