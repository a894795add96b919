"""The trials of the quantum explorer: which there are, and what each one is told.

A molecule or a pair first gets one trial that lists its lowest rearrangements. That runs on a
worker, and only once the pair meets. Its last entry is the trial that lists the next page.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations_with_replacement, islice, product
from pathlib import Path

from network_store.errors import InputError
from network_store.units import GAS_CONSTANT
from simulators.quantum.messages import TrialDetail, TrialEntry, TrialsRequest
from simulators.quantum.rearrangements.estimates import SIGMA, BarrierEstimates, Candidate
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.search.blind_trials import seconds_of_a_search
from simulators.quantum.search.reactants import elements_in, is_a_file, read_structure
from simulators.quantum.search.requested import all_match, read_reaction
from simulators.quantum.settings import MOST_ATOMS, Chemistry
from simulators.quantum.structure import Structure, joined

_LEAST_DEFAULT_SIZE = 16  # atoms
_SECONDS_A_PAGE = 0.003  # on one core, times the square of the number of atoms
_PAGE_LENGTH = 60  # trials
_FIRST_PAGE_RT, _FIRST_PAGE, _FURTHER_PAGE = 40.0, 100.0, 60.0  # its height in RT, and in kJ/mol
_HIGHEST = 800.0  # kJ/mol, above which no page follows
_BEYOND_THE_CEILING = 60.0  # kJ/mol by which an estimate may exceed `max_barrier`
_LONGEST_NAME = 300  # characters of one species in a key


def first_trials(request: TrialsRequest, chemistry: Chemistry) -> Iterator[TrialEntry]:
    """List the named reactions, and the trial that opens each new molecule or pair."""
    new, old = ([each["name"] for each in listed] for listed in (request["new"], request["old"]))
    known = {each["name"]: each["geometry"] for each in request["new"] + request["old"]}
    groups = [*map(sorted, (*zip(new), *combinations_with_replacement(new, 2), *product(old, new)))]
    named = (_named(given, groups, known, is_first=not old) for given in chemistry.reactions)
    yield from {trial["key"]: trial for trial in chain(*named)}.values()
    chemistry = with_default_size(chemistry)
    for names in groups if chemistry.blind else ():
        symbols = joined([Structure.from_xyz(known[name]) for name in names]).symbols
        trial = TrialEntry(key=_key(names), species=names, detail={"above": None})
        if limit := chemistry.too_large(symbols):
            yield trial | {"barred_by": limit}
        else:
            yield trial | {"seconds": _SECONDS_A_PAGE * len(symbols) ** 2}


def with_default_size(chemistry: Chemistry) -> Chemistry:
    """By default any two reactants can meet, also two of one kind."""
    if chemistry.max_atoms:
        return chemistry
    sizes = [2 * len(elements_in(given, chemistry)) for given in chemistry.reactants]
    for each in chemistry.reactions:
        sizes.append(len(guess_in(each).symbols) if is_a_file(each) else read_reaction(each).atoms)
    most = min(max(_LEAST_DEFAULT_SIZE, *sizes), MOST_ATOMS)
    return chemistry.model_copy(update={"max_atoms": most})


def _named(
    given: str, groups: list[list[str]], known: dict[str, str], is_first: bool
) -> Iterator[TrialEntry]:
    """These trials name no species, so that they wait for none."""
    if is_a_file(given):
        if is_first:
            guess = guess_in(given).to_xyz()
            yield {"key": f"guess {Path(given).name}", "species": [], "detail": {"guess": guess}}
        return
    reaction = read_reaction(given)
    fitting = [names for names in groups if all_match(names, reaction.reactants)]
    for names in fitting or [sorted(reaction.reactants)] * is_first:
        detail = TrialDetail(reaction=given, reactants=[known.get(name, name) for name in names])
        key = f"{_key(names)} >> {_key(sorted(reaction.products))}"
        seconds = 3 * seconds_of_a_search(reaction.atoms)
        yield {"key": key, "species": [], "detail": detail, "seconds": seconds}


def guess_in(path: str) -> Structure:
    try:
        return read_structure(path)[0]
    except InputError as error:
        raise InputError(f"reaction '{path:.200}': {error}") from None


def page_of(
    trial: TrialEntry, reactants: Sequence[Structure], chemistry: Chemistry, temperature: float
) -> Iterator[TrialEntry]:
    """List the next rearrangements. Under a `max_barrier`, that is all, and without estimates."""
    graph, names = ReactantGraph(reactants, bool(chemistry.solvent)), trial["species"]
    above, limit = trial["detail"].get("above"), chemistry.max_barrier
    if limit:
        ceiling = limit + _BEYOND_THE_CEILING
    elif above is None:
        ceiling = _FIRST_PAGE_RT * GAS_CONSTANT * temperature + _FIRST_PAGE
    else:
        ceiling = above + _FURTHER_PAGE
    # A page starts from the bottom, since a higher ceiling lets more flows be seen.
    listed = trial["detail"].get("listed", [])
    low = BarrierEstimates(graph, chemistry.solvent, temperature).below(ceiling)
    new = (each for each in low if each.change.label(graph.symbols) not in listed)
    candidates = list(islice(new, None if limit else _PAGE_LENGTH))
    requested = (read_reaction(given) for given in chemistry.reactions if not is_a_file(given))
    tests = [graph.test_for(r.product_skeleton) for r in requested if all_match(names, r.reactants)]
    for each in candidates:
        if not any(is_named(each.change) for is_named in tests):
            yield _search_trial(each, names, graph, chemistry)
    reached = candidates[-1].barrier if len(candidates) == _PAGE_LENGTH else ceiling
    if not limit and reached < _HIGHEST:
        listed = listed + [each.change.label(graph.symbols) for each in candidates]
        yield {
            "key": f"{_key(names)} (beyond the first {len(listed)}, from {reached:.0f} kJ/mol)",
            "species": names,
            "detail": {"above": reached, "listed": listed},
            "seconds": _SECONDS_A_PAGE * len(graph.symbols) ** 2,
            "barrier": reached,
            "sigma": SIGMA,
            "sluggish": graph.is_ordinary,
        }


def _search_trial(
    candidate: Candidate, names: list[str], graph: ReactantGraph, chemistry: Chemistry
) -> TrialEntry:
    change = candidate.change
    trial = TrialEntry(
        key=f"{_key(names)} ({change.label(graph.symbols)})",
        species=names,
        detail={"broken": change.broken, "formed": change.formed, "seeds": chemistry.seeds},
        seconds=seconds_of_a_search(len(graph.symbols)),
        sluggish=graph.is_activated(change),
    )
    if chemistry.max_barrier:
        return trial
    trial["detail"]["estimate"] = candidate.barrier
    trial["detail"]["parts"] = candidate.parts
    return trial | {
        "barrier": candidate.barrier,
        "sigma": candidate.sigma,
        "products": graph.products_of(change),
    }


def _key(names: Sequence[str]) -> str:
    return " + ".join(name[:_LONGEST_NAME] for name in names)
