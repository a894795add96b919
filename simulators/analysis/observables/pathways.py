"""The dominant pathways from the reactants to the products, read from the flux quanta."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from network_store import Network
from simulators.analysis.propagation.flux import Flux
from simulators.analysis.results.mechanism import DirectedReaction, Pathway

EXPLAINED_SHARE = 0.8  # of each species' supply


def dominant_pathways(network: Network, flux: Flux, products: list[str]) -> list[Pathway]:
    """Follow each product back through the steps that supply most of it; earliest first."""
    steps = list(_steps(network, flux))
    present = network.starting_materials()
    suppliers = defaultdict(list)
    for step in steps:
        for name, count in step.formed:
            gained = count - dict(step.consumed).get(name, 0)
            if gained > 0 and step.net > 0:
                suppliers[name].append((gained * step.net, step))
    # A cycle supplies most of its own members, so the step that seeds it is added separately.
    seeds: dict[str, DirectedReaction] = {}
    for step in _in_firing_order(steps, present, lambda step: (-step.passed,)):
        for name, _ in step.formed:
            if name not in present:
                seeds.setdefault(name, step)

    def supply(name: str) -> list[DirectedReaction]:
        stock = 0.0 if name in products else present.get(name, 0.0)
        return [] if network.species[name].fixed else _main_suppliers(suppliers[name], stock)

    main = _trace_back(products, supply)
    needed = [*products, *(name for step in main for name, _ in step.consumed)]
    seeding = _trace_back(needed, lambda name: [seeds[name]] if name in seeds else [])
    chosen = list(dict.fromkeys(main + seeding))
    # Steps within a factor of ten in time count as simultaneous, and the larger goes first.
    order = _in_firing_order(chosen, present, lambda s: (round(s.log_time / math.log(10)), -s.net))
    return _chain(list(order))


def _trace_back(
    names: list[str], sources: Callable[[str], list[DirectedReaction]]
) -> list[DirectedReaction]:
    wanted, seen, steps = list(dict.fromkeys(names)), set(names), []
    while wanted:
        for step in sources(wanted.pop()):
            steps.append(step)
            wanted += [name for name, _ in step.consumed if name not in seen]
            seen.update(wanted)
    return steps


def _steps(network: Network, flux: Flux) -> Iterator[DirectedReaction]:
    """Parallel channels, as from two conformers, count as one under the id of the larger."""
    amounts, log_times = flux.amount.mean(axis=0), flux.log_time.mean(axis=0)
    channels = defaultdict(list)
    for index, reaction in enumerate(network.reactions.values()):
        channels[reaction.reactants, reaction.products].append(index)
    ids = list(network.reactions)
    for sides, own in channels.items():
        amount, when = amounts[own].sum(axis=0).tolist(), log_times[own].sum(axis=0).tolist()
        id = ids[own[amounts[own].sum(axis=1).argmax()]]
        for way in (0, 1):
            if amount[way] > 0:
                net, log_time = amount[way] - amount[1 - way], when[way] / amount[way]
                yield DirectedReaction(
                    id, not way, sides[way], sides[1 - way], amount[way], net, log_time
                )


def _main_suppliers(
    offers: list[tuple[float, DirectedReaction]], stock: float
) -> list[DirectedReaction]:
    missing = EXPLAINED_SHARE * (stock + sum(amount for amount, _ in offers)) - stock
    main = []
    for amount, step in sorted(offers, key=lambda offer: -offer[0]):
        if missing <= 0:
            break
        main.append(step)
        missing -= amount
    return main


def _in_firing_order(
    steps: list[DirectedReaction],
    present: Iterable[str],
    rank: Callable[[DirectedReaction], tuple[float, ...]],
) -> Iterator[DirectedReaction]:
    """Each step once its reactants exist, the lowest rank first."""
    reached = set(present)
    lacking = [{name for name, _ in step.consumed} - reached for step in steps]
    waiting = defaultdict(list)
    for index, names in enumerate(lacking):
        for name in names:
            waiting[name].append(index)
    ready = sorted((rank(step), i) for i, step in enumerate(steps) if not lacking[i])
    while ready:
        step = steps[heapq.heappop(ready)[1]]
        yield step
        for name, _ in step.formed:
            for index in waiting.pop(name, ()):
                lacking[index].remove(name)
                if not lacking[index]:
                    heapq.heappush(ready, (rank(steps[index]), index))


def _chain(steps: list[DirectedReaction]) -> list[Pathway]:
    chains: list[list[DirectedReaction]] = []
    for step in steps:
        for chain in chains:
            last = chain[-1]
            similar = step.net > 0 and 0.8 < last.net / step.net < 1.25
            if similar and last.formed and set(last.formed) == set(step.consumed):
                chain.append(step)
                break
        else:
            chains.append([step])
    return [Pathway(tuple(chain)) for chain in chains]
