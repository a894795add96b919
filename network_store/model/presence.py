"""Which species can be present at all, given the starting materials."""

from collections import defaultdict
from collections.abc import Iterator

from network_store.model.network import Network


def absence_warnings(*set_ups: Network) -> Iterator[str]:
    """Name the reactants that are never present, in any of these mixtures of one network."""
    network, present = set_ups[0], set[str]().union(*map(_reachable, set_ups))
    if len(present) == len(network.species):
        return
    made = {name for each in network.reactions.values() for name, _ in each.products}
    used = dict.fromkeys(name for each in network.reactions.values() for name, _ in each.reactants)
    # Naming those that nothing makes is enough, since the others follow from them.
    absent = [name for name in used if name not in present]
    # The quantum explorer also lists the mirror image of a chiral reactant, which is no mistake.
    flat = {name: (each.smiles or name).replace("@", "") for name, each in network.species.items()}
    chiral = {flat[name] for name in present if "@" in name}
    images = {name for name in absent if flat[name] in chiral}
    causes = [name for name in absent if name not in made] or absent
    if absent := [name for name in causes if name not in images]:
        listed = ", ".join(map(repr, absent[:5])) + f" and {len(absent) - 5} more" * (
            len(absent) > 5
        )
        verb, whose = ("are", "their") if absent[1:] else ("is", "its")
        yield (
            f"{listed} {verb} never present, so {whose} reactions do not run; check the "
            "starting concentrations and the spelling"
        )


def _reachable(network: Network) -> set[str]:
    present, waiting = set[str](), list(network.starting_materials())
    if len(waiting) == len(network.species):
        return set(waiting)
    uses = defaultdict(list)
    for each in network.reactions.values():
        ways = (each.reactants, each.products), (each.products, each.reactants)
        for consumed, formed in ways[: 1 + each.reversible]:
            waiting += () if consumed else dict(formed)
            for name, _ in consumed:
                uses[name].append((consumed, formed))
    while waiting:
        if (name := waiting.pop()) not in present:
            present.add(name)
            for consumed, formed in uses[name]:
                waiting += dict(formed) if present.issuperset(dict(consumed)) else ()
    return present
