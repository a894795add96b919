"""The trials for a reaction that the user has named, or for a guess of a transition state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from network_store.errors import InputError
from network_store.sampling import labelled_generator
from simulators.quantum.levels.choice import search_level
from simulators.quantum.perception.identity import is_chiral, names_of, smiles_of
from simulators.quantum.rearrangements.estimates import BarrierEstimates
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.rearrangements.relays import proton_transfer, relay_in, relayed
from simulators.quantum.search.outcome import SearchOutcome
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.search.requested import RequestedReaction, all_match, mapped_changes
from simulators.quantum.search.transition_states import from_guess
from simulators.quantum.search.trials import TrialSearch
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure

_MAPPINGS = 3  # ways to map the atoms, where the SMILES leave that open
_RIVAL_WITHIN = 25.0  # kJ/mol; a mapping with such an estimate is tried even after a success
_CEILING = 600.0  # kJ/mol
_NOT_ELEMENTARY = (
    "this named reaction is not elementary: no single flow of electrons leads to its products. "
    "Name its steps one by one, or force a concerted one with a map on every atom"
)


def search_named(
    reaction: RequestedReaction,
    given: Sequence[str],
    chemistry: Chemistry,
    temperature: float,
    seed: int,
) -> SearchOutcome:
    """Seek each stereoisomer that the name allows. A reactant is `given` as XYZ text or SMILES."""
    outcome = SearchOutcome(search_level(chemistry))
    try:
        molecules = [
            Structure.from_xyz(each)
            if "\n" in each
            else read_reactant(each, chemistry).minimum.structure
            for each in (*given, *reaction.relays)
        ]
    except InputError as error:
        outcome.warnings.append(f"this named reaction was not computed; {error}")
        return outcome
    reactants, relays = molecules[: len(given)], molecules[len(given) :]
    graph, is_exact = ReactantGraph(reactants, bool(chemistry.solvent)), is_chiral(molecules)
    changes = [(change, 0.0) for change in mapped_changes(reaction, graph)]
    if not changes:
        estimates = BarrierEstimates(graph, chemistry.solvent, temperature)
        changes = [
            (c.change, c.barrier)
            for c in estimates.leading_to(reaction.product_skeleton, _MAPPINGS)
        ]
    if relays:
        can_relay = all(map(relay_in, relays))
        fitting = (
            each for each in changes if can_relay and proton_transfer(each[0], graph.symbols)
        )
        changes = [(relayed(change, graph.symbols, relays), at) for change, at in fitting]
        graph = ReactantGraph(molecules, graph.is_solvated)

    def is_wanted(isomer: str) -> bool:
        wanted = reaction.products + reaction.relays
        return not isomer or all_match([*map(smiles_of, isomer.split(" + "))], wanted, is_exact)

    def successes() -> list[int]:
        return [i for i, each in enumerate(outcome.found) if is_wanted(each.isomer)]

    found_at = np.inf
    for change, estimate in changes:
        if estimate > found_at + _RIVAL_WITHIN:
            break
        trial = TrialSearch(graph, change, _CEILING, _CEILING, temperature, outcome, is_wanted)
        random = labelled_generator(seed, "named", change.label(graph.symbols))
        others, height = trial.run(random, chemistry.seeds + 1).of_other_isomers, trial.height
        for poses in others:
            if poses[0].isomer not in (each.isomer for each in outcome.found):
                trial.run_for_isomer(poses[:2], height)
        found_at = min(found_at, estimate) if successes() else found_at
    outcome.named = successes()
    if not changes:
        outcome.warnings.append(_NOT_ELEMENTARY)
    elif not outcome.named:
        outcome.warnings.append(f"this named reaction was not found; {_instead(outcome)}")
    return outcome


def search_from_guess(guess: Structure, chemistry: Chemistry) -> SearchOutcome:
    outcome = SearchOutcome(level := search_level(chemistry))
    outcome.add(lambda: from_guess(replace(guess, handed=chemistry.is_handed), level))
    outcome.named = list(range(len(outcome.found)))
    if not outcome.named:
        outcome.warnings.append(
            f"{level.name} has no transition state between different molecules near this guess; "
            "name its reaction as SMILES, so that it is searched"
        )
    return outcome


def _instead(outcome: SearchOutcome) -> str:
    others = dict.fromkeys(" + ".join(names_of(r.sides[1])) for r in outcome.found)
    if not others:
        return "no saddle point lay on its path, so it may take several steps"
    return f"its path leads to {' or '.join(others)} instead"
