"""What each species is to the chemist, from the conservation laws and the reactions that run."""

from collections.abc import Iterator

import numpy as np

from network_store import InputError, Network
from network_store.conditions.corrections import feed_of
from network_store.errors import suggestion
from simulators.analysis.options import TOLERANCE_SHARE, AnalysisOptions
from simulators.analysis.results.observables import Roles
from simulators.analysis.roles.catalysts import Catalyst, all_forms, choose_catalysts
from simulators.analysis.roles.equilibria import forms_of, held_in_equilibrium, loose_complexes
from simulators.analysis.roles.flux_graph import FluxGraph
from simulators.analysis.roles.isomers import likely_pairs
from simulators.analysis.roles.products import MAX_PRODUCTS, Products, intermediates, is_small

_CONSIDERED = 24  # species that gain most
_LISTED_RIVAL, _LAST_RIVAL, _LAST_ISOMER = 1e-3, 1e-6, 1e-12  # of the main product
_MOST_PAIRS = 6


def check_roles(
    network: Network, substrate: str | None, catalyst: str | None, product: str | None = None
) -> None:
    present, feed = network.starting_materials(), feed_of(network)
    starting = [n for n, fed in zip(network.species, feed, strict=True) if fed or n in present]
    for role, name in (("substrate", substrate), ("catalyst", catalyst)):
        if name is not None and name not in starting:
            hint = suggestion(name, starting) or f"; choose from {', '.join(starting[:10])}"
            raise InputError(f"the {role} '{name}' is not present at the start{hint}")
    if product is not None and product not in network.species:
        hint = suggestion(product, network.species)
        raise InputError(f"the product '{product}' is not in the network{hint}")
    if substrate is not None and network.species[substrate].fixed:
        raise InputError(
            f"the substrate '{substrate}' is fixed, so it has no conversion; leave it free"
        )


def check_targets(network: Network, options: AnalysisOptions) -> None:
    for name in (name for target in options.named_targets for name in target.species):
        if name not in network.species:
            hint = suggestion(name, network.species)
            raise InputError(f"the target '{name}' is not in the network{hint}")


def assign_roles(graph: FluxGraph, options: AnalysisOptions) -> Roles:
    """What the user has named stands."""
    species, roles = graph.network.species, Roles()
    named = options.product if options.product in species else None
    catalysts = choose_catalysts(
        graph, options.catalyst, {*filter(None, (named, options.substrate))}
    )
    catalytic = {name for each in catalysts for name in all_forms(graph, each, named)}
    order = np.argsort(-graph.gain, kind="stable").tolist()
    gaining = [graph.names[index] for index in order if graph.gain[index] > 0]
    leaders = [name for name in gaining if name not in catalytic][:_CONSIDERED]
    held = held_in_equilibrium(graph, leaders) - {named}

    def products() -> Products:
        return Products(graph, [n for n in gaining if n not in held | catalytic], catalytic)

    roles.product, as_good = products().main() if not named and products().formed else (named, None)
    held |= loose_complexes(graph, roles.product) if roles.product else set()
    roles.limiting = _limiting_reactant(graph, roles.product, catalytic)
    roles.substrate = options.substrate or roles.limiting
    roles.substrate_forms = forms_of(graph, roles.substrate, held) if roles.substrate else {}
    roles.spectators = [n for n in leaders if n in held and n not in roles.substrate_forms]
    if catalysts:
        _add_catalyst(roles, catalysts[0], graph)
    if roles.product:
        asked = [n for target in options.named_targets for n in target.species if n in species]
        _add_products(roles, roles.product, products(), asked)
    if roles.product and not named:
        larger = [
            n for n in leaders if n in held and graph.gain_of(n) > graph.gain_of(roles.product)
        ]
        roles.warnings += _product_warnings(roles, as_good, larger)
    return roles


def _limiting_reactant(graph: FluxGraph, product: str | None, catalytic: set[str]) -> str | None:
    """Failing one that limits the product, the one of which most is used."""
    eligible = np.array([name not in catalytic for name in graph.names]) & (graph.gain < 0)
    limit = graph.limit(product) if product else None
    if limit and (worth := limit.weights * graph.supply * eligible).any():
        return graph.names[int(worth.argmax())]
    fed_by_fixed_species = product and limit is None and catalytic
    if eligible.any() and not fed_by_fixed_species:
        return graph.names[int((graph.gain * eligible).argmin())]
    return None


def _add_catalyst(roles: Roles, catalyst: Catalyst, graph: FluxGraph) -> None:
    roles.catalyst, roles.loading = catalyst.name, float(catalyst.weights @ graph.supply)
    roles.catalyst_weights = graph.holders(catalyst.weights)
    state = graph.while_forming(roles.product) if roles.product else graph.supply + graph.gain
    shares = graph.holders(catalyst.weights * state / roles.loading)
    roles.catalyst_forms = dict(sorted(shares.items(), key=lambda pair: -pair[1]))
    if catalyst.turnover < roles.loading:
        roles.warnings.append(
            f"'{catalyst.name}' is taken for a catalyst, since it is conserved and comes back, "
            "though it has not turned over once; to count one of its forms as the product, "
            "name that in the setting product"
        )


def _add_products(roles: Roles, main: str, products: Products, asked: list[str]) -> None:
    """What is sizable, the rivals, likely pairs, and what was `asked` for."""
    graph, listed = products.graph, roles.products
    size, on_the_way = graph.size_of(main), intermediates(graph, main)
    largest = max(map(graph.gain_of, products.formed), default=0.0)
    supply = graph.supply_of(roles.limiting) if roles.limiting else largest
    sizable, listed[main] = min(TOLERANCE_SHARE * supply, 0.1 * largest), "main"
    for name in products.formed[:_CONSIDERED]:
        gain, least = graph.gain_of(name), _LISTED_RIVAL if roles.rivals else _LAST_RIVAL
        if name != main and len(listed) < MAX_PRODUCTS and gain >= min(sizable, least * size):
            role = products.role_beside(main, name)
            if role == "rival" or gain >= sizable:
                listed[name] = role
    traces = [name for name in products.formed if graph.gain_of(name) >= _LAST_ISOMER * size]
    pairs = likely_pairs([graph.network.species[name] for name in traces[: 4 * _CONSIDERED]])
    roles.pairs = [p for p in pairs if listed.keys() & p and not on_the_way & set(p)][:_MOST_PAIRS]
    for name in [*(name for pair in roles.pairs for name in pair), *asked]:
        if name in listed:
            continue
        if any({name, main} == set(pair) for pair in roles.pairs):
            listed[name] = "rival"
        else:
            listed[name] = products.role_beside(main, name) if graph.gain_of(name) > 0 else "other"
    roles.products = dict(sorted(listed.items(), key=lambda pair: -graph.gain_of(pair[0])))
    small = {name for name in listed if is_small(graph.network.species[name])}
    roles.by_products = set() if main in small else small


def _product_warnings(roles: Roles, as_good: str | None, larger: list[str]) -> Iterator[str]:
    if as_good:
        yield (
            f"'{roles.product}' is taken for the product and '{as_good}' for a co-product, though "
            "little tells them apart; the setting product changes that"
        )
    for name in larger[:1]:
        what = "a spectator" if name in roles.spectators else f"still {roles.substrate}"
        yield (
            f"more forms of '{name}' than of '{roles.product}', but it is in equilibrium with the "
            f"starting mixture and is taken for {what}; to count it as the product, "
            "name it in the setting product"
        )
