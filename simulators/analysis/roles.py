"""What each species is to the chemist, from the conservation laws and the steps that run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from network_store import InputError, Network
from network_store.conditions import supplied
from network_store.errors import suggestion
from network_store.network import Floats
from simulators.analysis.catalysts import Catalyst, find_catalysts, pool_of
from simulators.analysis.isomers import likely_pairs
from simulators.analysis.study import TOLERANCE_SHARE
from simulators.analysis.targets import Wishes
from simulators.analysis.traffic import Traffic

Role = Literal["main", "rival", "co-product", "intermediate", "other"]

MAX_PRODUCTS = 12
_CONSIDERED = 24  # species that gain most
_NOTABLE = 0.01  # the yield from which a product can push another aside
_AT_ONCE, _FAR_FASTER = 1e3, 100  # how often a complex falls apart, and beside the product
_LISTED_RIVAL, _LAST_RIVAL, _LAST_ISOMER = 1e-3, 1e-6, 1e-12  # of the main product
_SMALL_MOLECULES = (
    "h2o water h2 n2 co2 hcl hbr hf hi cl- br- i- h+ oh- nh3 meoh acoh [h][h] n#n o=c=o"
)


@dataclass
class Roles:
    substrate: str | None = None
    limiting: str | None = None  # the substrate, unless the user has named another
    product: str | None = None
    catalyst: str | None = None
    loading: float = 0.0  # mol/L of the catalyst, in all of its forms
    catalyst_forms: dict[str, float] = field(default_factory=dict)  # their shares during turnover
    substrate_forms: dict[str, float] = field(default_factory=dict)  # how many times each holds it
    spectators: list[str] = field(default_factory=list)
    products: dict[str, Role] = field(default_factory=dict)  # the largest first
    contenders: list[str] = field(default_factory=list)  # all that compete with the main product
    pairs: list[tuple[str, str]] = field(default_factory=list)  # of isomers
    doubts: list[str] = field(default_factory=list)

    @property
    def rivals(self) -> list[str]:
        return [name for name, role in self.products.items() if role == "rival"]


def check_roles(
    network: Network, substrate: str | None, catalyst: str | None, product: str | None = None
) -> None:
    supplies = zip(network.species.values(), supplied(network), strict=True)
    starting = [species.name for species, supply in supplies if species.c0 or supply]
    for role, name in (("substrate", substrate), ("catalyst", catalyst)):
        if name is not None and name not in starting:
            hint = suggestion(name, starting) or f"; choose from {', '.join(starting[:10])}"
            raise InputError(f"the {role} '{name}' is not present at the start{hint}")
    if product is not None and product not in network.species:
        hint = suggestion(product, network.species)
        raise InputError(f"the product '{product}' is not in the network{hint}")
    for role, name in (("substrate", substrate), ("product", product)):
        if name is not None and network.species[name].fixed:
            raise InputError(
                f"the {role} '{name}' is fixed, so its concentration cannot change; leave it free"
            )


def check_targets(network: Network, wishes: Wishes) -> None:
    for name in (name for target in wishes.named_targets for name in target.species):
        if name not in network.species:
            hint = suggestion(name, network.species)
            raise InputError(f"the target '{name}' is not in the network{hint}")


def assign_roles(traffic: Traffic, wishes: Wishes) -> Roles:
    """What the user has named stands."""
    return _Casting(traffic, wishes).roles


class _Casting:
    def __init__(self, traffic: Traffic, wishes: Wishes):
        self._traffic, self.roles, self._species = traffic, Roles(), traffic.network.species
        asked = [name for target in wishes.named_targets for name in target.species]
        self._asked = [name for name in asked if name in self._species]
        product = wishes.product if wishes.product in self._species else None
        catalysts = self._catalysts(wishes, {*filter(None, (product, wishes.substrate))})
        self._catalytic = {n for each in catalysts for n in self._holders(each.weights)}
        order = np.argsort(-traffic.gain, kind="stable")
        gaining = [traffic.names[int(index)] for index in order if traffic.gain[index] > 0]
        formed = [name for name in gaining if name not in self._catalytic]
        self._limits = {name: traffic.limit(name) for name in formed[:_CONSIDERED]}
        held = self._held_in_equilibrium() - {product}
        self._formed: list[str] = [name for name in formed if name not in held]
        self.roles.product = product or self._main_product()
        if self.roles.product:
            held |= traffic.loose_complexes(self.roles.product)
            self._formed = [name for name in formed if name not in held]
        self._cast_substrate(wishes.substrate, held)
        if catalysts:
            self._cast_catalyst(catalysts[0])
        if self.roles.product:
            self._cast_products(self.roles.product)
        if self.roles.product and not product:
            self.roles.doubts += self._doubts_of_the_product(self.roles.product, held)

    def _holders(self, weights: Floats) -> dict[str, float]:
        return {self._traffic.names[i]: float(weights[i]) for i in np.flatnonzero(weights)}

    def _catalysts(self, wishes: Wishes, spared: set[str]) -> list[Catalyst]:
        traffic, name = self._traffic, wishes.catalyst
        found = find_catalysts(traffic, spared)
        if name is None:
            # Where all that forms is one catalyst or another, those are the products.
            catalytic = sum((each.weights for each in found), 0 * traffic.gain) > 0
            is_open = any(each.fixed for each in self._species.values())
            return found if is_open or (traffic.gain[~catalytic] > 0).any() else []
        column = traffic.column[name]
        own = next(
            (each.weights / each.weights[column] for each in found if each.weights[column]), None
        )
        if own is None:
            own = pool_of(traffic, name, traffic.supply[column], spared)
        # A pool that takes in all that forms is a reagent's, whatever it is called.
        if own is None or not own[column] or not (np.maximum(traffic.gain, 0) * (own == 0)).any():
            own = np.where(np.arange(len(traffic.names)) == column, 1.0, 0.0)
        return [Catalyst(name, own, np.inf), *found]

    def _yield(self, name: str) -> float:
        limit = self._limits.get(name)
        return self._traffic.gain_of(name) / limit.most if limit else 1.0

    def _basis(self, name: str) -> set[str]:
        limit, supply = self._limits.get(name), self._traffic.supply
        return set(self._holders(limit.weights * supply)) - {name} if limit else set()

    def _held_in_equilibrium(self) -> set[str]:
        """Complexes that form at once and fall apart again, and equilibria that set the scene."""
        traffic, returning = self._traffic, self._traffic.returning
        notable = [name for name in self._limits if self._yield(name) >= _NOTABLE]
        slight = [name for name in self._limits if self._yield(name) >= _NOTABLE / 10]
        on_the_way = {name: traffic.upstream(name) for name in slight}
        held = set()
        for name, peak in zip(traffic.names, traffic.peak.tolist(), strict=True):
            if peak and _AT_ONCE * peak <= returning[name] < np.inf:
                slower = (each for each in slight if each in notable or name in on_the_way[each])
                if any(returning[name] >= _FAR_FASTER * returning[each] for each in slower):
                    held.add(name)
        lasting = [name for name in notable if returning[name] < traffic.gain_of(name)]
        for name in self._limits:
            if returning[name] >= traffic.gain_of(name) and any(
                self._basis(each) and not self._needs(name, self._basis(each)) for each in lasting
            ):
                held.add(name)
        return held

    def _needs(self, name: str, reactants: set[str]) -> bool:
        return bool(reactants & self._traffic.upstream(name))

    def _main_product(self) -> str | None:
        """What gains most, unless that is what leaves while the product forms."""
        formed = [name for name in self._formed if name in self._limits]
        if not formed:
            return None
        traffic, leader = self._traffic, formed[0]
        beside = [
            name
            for name in formed[1:MAX_PRODUCTS]
            if self._basis(name) == self._basis(leader)
            and self._share(name) >= 0.2 * self._share(leader)
            and self._share_a_source(leader, name)
            and not traffic.compete(name, leader)
        ]
        if not beside:
            return leader
        candidates = sorted([leader, *beside], key=traffic.column.__getitem__)
        weighed = all(self._species[name].mass for name in candidates)
        merits = {name: self._merit(name, candidates, weighed) for name in candidates}
        best = max(merits, key=merits.__getitem__)
        alike = [name for name in merits if name != best and merits[name][:4] == merits[best][:4]]
        if doubtful := [name for name in alike if not traffic.compete(best, name)]:
            self.roles.doubts.append(
                f"'{best}' is taken for the product and '{doubtful[0]}' for a co-product, though "
                "little tells them apart; the setting product changes that"
            )
        return best

    def _merit(self, name: str, candidates: list[str], weighed: bool) -> tuple[float, ...]:
        """Its claim to be the product, among what forms together. The first four are reasons."""
        traffic, species, gain = self._traffic, self._species[name], self._traffic.gain_of(name)
        small = (species.smiles or name).casefold() in _SMALL_MOLECULES.split()
        rivals = [n for n in self._formed[:MAX_PRODUCTS] if n != name and traffic.compete(name, n)]
        # A leaving group forms whichever way the branching goes.
        branches = any(
            name not in traffic.upstream(rival)
            and any(
                not traffic.compete(rival, each) for each in candidates if each not in (name, rival)
            )
            for rival in rivals
        )
        mass = float(f"{gain * (species.mass or 0) * weighed:.2g}")
        is_new, share = not traffic.supply[traffic.column[name]], float(f"{self._share(name):.2g}")
        return not small, is_new, branches, mass, bool(rivals), share, -float(f"{gain:.2g}")

    def _share(self, name: str) -> float:
        return self._yield(name) if self._limits.get(name) else self._traffic.gain_of(name)

    def _share_a_source(self, one: str, other: str) -> bool:
        return bool((self._traffic.upstream(one) & self._traffic.upstream(other)) - self._catalytic)

    def _cast_substrate(self, named: str | None, held: set[str]) -> None:
        traffic, roles = self._traffic, self.roles
        eligible = np.array([n not in self._catalytic for n in traffic.names]) & (traffic.gain < 0)
        limit = traffic.limit(roles.product) if roles.product else None
        worth = limit.weights * traffic.supply * eligible if limit else 0 * traffic.supply
        if worth.any():
            roles.limiting = traffic.names[int(worth.argmax())]
        elif eligible.any() and not (roles.product and limit is None and self._catalytic):
            roles.limiting = traffic.names[int((traffic.gain * eligible).argmin())]
        roles.substrate = named or roles.limiting
        if roles.substrate:
            roles.substrate_forms = self._forms_of(roles.substrate, held)
        idle = held - roles.substrate_forms.keys() - self._catalytic
        roles.spectators = [name for name in self._limits if name in idle]

    def _forms_of(self, substrate: str, held: set[str]) -> dict[str, float]:
        traffic = self._traffic
        among = held | {name for name, width in traffic.returning.items() if width == np.inf}
        runs = [
            r for r in traffic.runs if r.exchanged and among.issuperset(dict(r.consumed + r.formed))
        ]
        cost = np.where([name in held for name in traffic.names], 1e-3, 1.0)
        weights = traffic.balances_of(runs).cheapest(cost, {substrate: 1.0}) if runs else None
        holders = {} if weights is None else self._holders(weights)
        return {substrate: 1.0} | {n: round(w, 6) for n, w in holders.items() if n in held}

    def _cast_catalyst(self, catalyst: Catalyst) -> None:
        traffic, roles = self._traffic, self.roles
        roles.catalyst, roles.loading = catalyst.name, float(catalyst.weights @ traffic.supply)
        state = (
            traffic.while_forming(roles.product) if roles.product else traffic.supply + traffic.gain
        )
        shares = self._holders(catalyst.weights * state / roles.loading)
        roles.catalyst_forms = dict(sorted(shares.items(), key=lambda pair: -pair[1]))
        if catalyst.turnover < roles.loading:
            roles.doubts.append(
                f"'{catalyst.name}' is taken for a catalyst, since it is conserved and comes back, "
                "though it has not turned over once; to count one of its forms as the product, "
                "name that in the setting product"
            )

    def _cast_products(self, main: str) -> None:
        traffic, roles = self._traffic, self.roles
        size, upstream = traffic.size_of(main), traffic.intermediates(main)
        largest = max((traffic.gain_of(name) for name in self._formed), default=0.0)
        supply = traffic.supply[traffic.column[roles.limiting]] if roles.limiting else largest
        sizable = min(TOLERANCE_SHARE * supply, 0.1 * largest)
        roles.products[main] = "main"
        for name in self._formed[:_CONSIDERED]:
            gain = traffic.gain_of(name)
            least = _LISTED_RIVAL if roles.rivals else _LAST_RIVAL
            wanted = gain >= sizable or (gain >= least * size and name not in upstream)
            if name != main and wanted and len(roles.products) < MAX_PRODUCTS:
                role = self._role_beside(main, name, upstream)
                if role == "rival" or gain >= sizable:
                    roles.products[name] = role
        traces = [name for name in self._formed if traffic.gain_of(name) >= _LAST_ISOMER * size]
        for pair in likely_pairs([self._species[name] for name in traces[: 4 * _CONSIDERED]]):
            if roles.products.keys() & pair and not upstream & set(pair) and len(roles.pairs) < 6:
                roles.pairs.append(pair)
        isomers = [name for pair in roles.pairs for name in pair]
        for name in isomers + self._asked:
            if name not in roles.products:
                is_isomer = any({name, main} == set(pair) for pair in roles.pairs)
                role = (
                    self._role_beside(main, name, upstream)
                    if traffic.gain_of(name) > 0
                    else "other"
                )
                roles.products[name] = "rival" if is_isomer else role
        roles.products = dict(sorted(roles.products.items(), key=lambda p: -traffic.gain_of(p[0])))
        roles.contenders = [
            n for n, r in roles.products.items() if r in ("main", "rival", "intermediate")
        ]

    def _role_beside(self, main: str, name: str, upstream: set[str]) -> Role:
        if name in upstream:
            return "intermediate"
        traffic = self._traffic
        if traffic.compete(main, name):
            return "rival"
        if traffic.leaves_on_the_way(name, main, self._catalytic):
            return "co-product"
        # It may draw on what the main product has to spare, as a reagent in excess.
        return "rival" if self._share_a_source(main, name) else "other"

    def _doubts_of_the_product(self, main: str, held: set[str]) -> Iterator[str]:
        traffic = self._traffic
        larger = [
            n for n in self._limits if n in held and traffic.gain_of(n) > traffic.gain_of(main)
        ]
        for name in larger[:1]:
            what = (
                "a spectator" if name in self.roles.spectators else f"still {self.roles.substrate}"
            )
            yield (
                f"more forms of '{name}' than of '{main}', but it is in equilibrium with the "
                f"starting mixture and is taken for {what}; to count it as the product, "
                "name it in the setting product"
            )
