"""The trials of the quantum explorer: which there are, and what each one is told.

A molecule or a pair first gets one trial that lists its lowest rearrangements. That runs on a
worker, and only once the pair meets. Another does so for each species that could relay a proton.
"""

from collections.abc import Iterator
from itertools import chain, combinations_with_replacement, compress, product
from pathlib import Path

from network_store.errors import InputError
from network_store.molecules.xyz import is_handed
from simulators.quantum.messages import SpeciesEntry, TrialDetail, TrialEntry, TrialsRequest
from simulators.quantum.perception.identity import mirror_names, smiles_of
from simulators.quantum.search.blind_trials import seconds_of_a_search
from simulators.quantum.search.inputs import elements_in, is_a_file, read_structure
from simulators.quantum.search.pages import key_of, relay_counts, seconds_of_a_page
from simulators.quantum.search.requested import all_match, read_reaction
from simulators.quantum.settings import MOST_ATOMS, RunChemistry
from simulators.quantum.structure import Structure, joined

_LEAST_DEFAULT_SIZE = 16  # atoms


def first_trials(request: TrialsRequest, chemistry: RunChemistry) -> Iterator[TrialEntry]:
    """List the named reactions, and the trial that opens each new molecule or pair."""
    known = {each["name"]: each for each in request["new"] + request["old"]}
    listed = (request["new"], request["old"])
    new, old = ([s["name"] for s in own if s["name"] != chemistry.spectator] for own in listed)
    groups = [*map(sorted, (*zip(new), *combinations_with_replacement(new, 2), *product(old, new)))]
    named = (
        _named(given, groups, known, is_first=not request["old"]) for given in chemistry.reactions
    )
    yield from {trial["key"]: trial for trial in chain(*named)}.values()
    sized = with_default_size(chemistry)
    for names in groups if chemistry.blind else ():
        whole = joined([Structure.from_xyz(known[name]["geometry"]) for name in names])
        trial = TrialEntry(key=key_of(names), species=names, detail={"above": None})
        if limit := sized.too_large(whole.symbols):
            yield trial | {"barred_by": limit}
            continue
        trial["seconds"] = seconds_of_a_page(len(whole.symbols))
        yield trial
        for name in chemistry.relays:
            # Only the solvent may exceed the default size, since a reactant can be large.
            limits = chemistry if name == chemistry.protic_solvent else sized
            if counts := relay_counts(name, whole, len(names), limits):
                key = f"{trial['key']}, with up to {counts[-1]} {key_of([name])} as a relay"
                yield trial | {
                    "key": key,
                    "detail": {"above": None, "relays": [name]},
                    "sluggish": True,
                }


def with_default_size(chemistry: RunChemistry) -> RunChemistry:
    """By default any two reactants can meet, also two of one kind."""
    if chemistry.max_atoms:
        return chemistry
    sizes = [2 * len(elements_in(given)) for given in chemistry.reactants]
    for each in chemistry.reactions:
        sizes.append(
            len(guess_in(each).symbols) if is_a_file(each) else len(read_reaction(each).symbols)
        )
    most = min(max(_LEAST_DEFAULT_SIZE, *sizes), MOST_ATOMS)
    return chemistry.model_copy(update={"max_atoms": most})


def _named(
    given: str, groups: list[list[str]], known: dict[str, SpeciesEntry], is_first: bool
) -> Iterator[TrialEntry]:
    """These trials name no species, so that they wait for none."""
    if is_a_file(given):
        if is_first:
            guess, key = guess_in(given), f"guess {Path(given).name}"
            detail = TrialDetail(guess=guess.to_xyz())
            yield TrialEntry(key=key, species=[], detail=detail, atoms=len(guess.symbols))
        return
    reaction = read_reaction(given)
    handed = any(is_handed(each["geometry"]) for each in known.values())
    smiles = ([known[name].get("smiles") or smiles_of(name) for name in names] for names in groups)
    fitting = list(compress(groups, (all_match(s, reaction.reactants, handed) for s in smiles)))
    for names in fitting or [sorted(reaction.reactants)] * is_first:
        geometries = [known[name]["geometry"] if name in known else name for name in names]
        detail = TrialDetail(reaction=given, reactants=geometries)
        if fitting and "@" not in given:  # One trial then serves both hands.
            mirror = mirror_names([*map(Structure.from_xyz, geometries)])
            names = min(names, sorted(mirror) or names)
        key = f"{key_of(names + reaction.relays)} >> {key_of(sorted(reaction.products))}"
        atoms = len(reaction.symbols)
        seconds = 3 * seconds_of_a_search(atoms)
        yield TrialEntry(key=key, species=[], detail=detail, seconds=seconds, atoms=atoms)


def guess_in(path: str) -> Structure:
    try:
        return read_structure(path)[0]
    except InputError as error:
        raise InputError(f"reaction '{path:.200}': {error}") from None
