"""The trials that list the rearrangements of one molecule or pair, a page at a time."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from network_store.units import GAS_CONSTANT
from simulators.quantum.levels.choice import search_level
from simulators.quantum.messages import TrialEntry
from simulators.quantum.perception.identity import as_smiles, mirror_names, name_of, smiles_of
from simulators.quantum.rearrangements.estimates import SIGMA, BarrierEstimates, Candidate
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.search.blind_trials import relay_molecule, seconds_of_a_search
from simulators.quantum.search.inputs import elements_in, is_a_file
from simulators.quantum.search.requested import all_match, read_reaction
from simulators.quantum.settings import RunChemistry
from simulators.quantum.solvents import PROTIC
from simulators.quantum.structure import Structure

_SECONDS_A_PAGE = 0.003  # on one core, times the square of the number of atoms
_PAGE_LENGTH = 60  # trials
_FIRST_PAGE_RT, _FIRST_PAGE, _FURTHER_PAGE = 40.0, 100.0, 60.0  # its height in RT, and in kJ/mol
_HIGHEST = 800.0  # kJ/mol, above which no page follows
_BEYOND_THE_CEILING = 60.0  # kJ/mol by which an estimate may exceed `max_barrier`
_LONGEST_NAME = 300  # characters of one species in a key
_USUAL_RELAY = 2  # molecules of a solvent


def seconds_of_a_page(atoms: int) -> float:
    return _SECONDS_A_PAGE * atoms**2


def key_of(names: Sequence[str]) -> str:
    return " + ".join(name[:_LONGEST_NAME] for name in names)


def page_of(
    trial: TrialEntry, reactants: Sequence[Structure], chemistry: RunChemistry, temperature: float
) -> Iterator[TrialEntry]:
    """List the next rearrangements. Under a `max_barrier`, that is all, and without estimates."""
    above, rt = trial["detail"].get("above"), GAS_CONSTANT * temperature
    if chemistry.max_barrier:
        ceiling = chemistry.max_barrier + _BEYOND_THE_CEILING
    else:
        ceiling = _FIRST_PAGE_RT * rt + _FIRST_PAGE if above is None else above + _FURTHER_PAGE
    level, handed = search_level(chemistry), reactants[0].handed
    names = trial["detail"].get("relays", [])
    relays = [relay_molecule(name, level, handed).structure for name in names]
    page = _Page(reactants, relays, chemistry, temperature)
    return page.relayed(names[0], ceiling) if names else page.direct(trial, ceiling)


class _Page:
    """Its trials are keyed by the lesser of the two hands, so that mirror images share them."""

    def __init__(
        self,
        reactants: Sequence[Structure],
        relays: Sequence[Structure],
        chemistry: RunChemistry,
        temperature: float,
    ):
        self._chemistry, self._temperature = chemistry, temperature
        own = [name_of(each) or "" for each in reactants]
        keyed = min(own, mirror_names(reactants, relays) or own, key=sorted)
        order = sorted(range(len(own)), key=keyed.__getitem__)
        self._key, self._names = key_of(sorted(keyed)), [own[index] for index in order]
        self._graph = ReactantGraph([reactants[i] for i in order], bool(chemistry.solvent))
        self._mirror = mirror_names(self._graph.reactants, relays)
        self._estimates = BarrierEstimates(self._graph, chemistry.solvent, temperature)

    def direct(self, trial: TrialEntry, ceiling: float) -> Iterator[TrialEntry]:
        graph, chemistry = self._graph, self._chemistry
        # A page starts from the bottom, since a higher ceiling lets more flows be seen.
        listed = trial["detail"].get("listed", [])
        low = self._estimates.below(ceiling)
        new = (each for each in low if each.change.label(graph.symbols) not in listed)
        candidates = list(islice(new, None if chemistry.max_barrier else _PAGE_LENGTH))
        named = (read_reaction(given) for given in chemistry.reactions if not is_a_file(given))
        own = [as_smiles(each) for each in graph.reactants]
        fitting = (
            r for r in named if not r.relays and all_match(own, r.reactants, graph.whole.handed)
        )
        tests = [graph.test_for(each.product_skeleton) for each in fitting]
        yield from (self._trial(c) for c in candidates if not any(t(c.change) for t in tests))
        reached = candidates[-1].barrier if len(candidates) == _PAGE_LENGTH else ceiling
        if not chemistry.max_barrier and reached < _HIGHEST:
            listed = listed + [each.change.label(graph.symbols) for each in candidates]
            yield {
                "key": f"{self._key} (beyond the first {len(listed)}, from {reached:.0f} kJ/mol)",
                "species": self._names,
                "mirror": self._mirror,
                "detail": {"above": reached, "listed": listed},
                "seconds": seconds_of_a_page(len(graph.symbols)),
                "barrier": reached,
                "sigma": SIGMA,
                "sluggish": graph.is_ordinary,
            }

    def relayed(self, name: str, ceiling: float) -> Iterator[TrialEntry]:
        """Two molecules of a solvent go first. The other numbers follow from that search."""
        counts = relay_counts(name, self._graph.whole, len(self._names), self._chemistry)
        first, *others = sorted(counts, key=lambda count: abs(count - _USUAL_RELAY))
        ratio = PROTIC["water"][1] / self._chemistry.relays[name]
        dilution = GAS_CONSTANT * self._temperature * first * math.log(ratio)
        for candidate in islice(self._estimates.relayed_below(ceiling, dilution), _PAGE_LENGTH):
            trial = self._trial(candidate)
            trial["key"] += f" relayed by {first} {key_of([name])}"
            trial["detail"] |= {"relays": [name] * first, "other_counts": others}
            yield trial

    def _trial(self, candidate: Candidate) -> TrialEntry:
        change, graph = candidate.change, self._graph
        trial = TrialEntry(
            key=f"{self._key} ({change.label(graph.symbols)})",
            species=self._names,
            mirror=self._mirror,
            detail={
                "broken": change.broken,
                "formed": change.formed,
                "seeds": self._chemistry.seeds,
            },
            seconds=seconds_of_a_search(len(graph.symbols)),
            sluggish=graph.is_activated(change),
        )
        if self._chemistry.max_barrier:
            return trial
        trial["detail"] |= {"estimate": candidate.barrier, "parts": candidate.parts}
        products = graph.products_of(change)
        return trial | {
            "barrier": candidate.barrier,
            "sigma": candidate.sigma,
            "products": products,
        }


def relay_counts(
    name: str, reactants: Structure, molecules: int, chemistry: RunChemistry
) -> list[int]:
    """Return how many molecules of this species may relay a proton between the `reactants`.

    One molecule and one relay are a pair like any other, unless the relay is a mere spectator.
    """
    if reactants.is_complex or reactants.charge or reactants.unpaired:
        return []
    most = chemistry.most_relays
    if name != chemistry.protic_solvent:
        most = min(most, 1)
    least = 1 if molecules > 1 or name == chemistry.spectator else 2
    counts, own = range(least, most + 1), tuple(elements_in(smiles_of(name)))
    return [n for n in counts if not chemistry.too_large(reactants.symbols + n * own)]
