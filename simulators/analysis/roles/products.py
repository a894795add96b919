"""Which of the species that form is the main product, and what the others are beside it."""

from dataclasses import dataclass

from network_store import Species
from simulators.analysis.results.observables import Role
from simulators.analysis.roles.flux_graph import FluxGraph, NetReaction

MAX_PRODUCTS = 12
_COMPARABLE = 0.2  # of the leader's yield, from which another may take its place
_DEEPEST = 5  # steps from a by-product to what becomes of it
_SMALL_NAMES = "h2o water h2 n2 co2 hcl hbr hf hi cl- br- i- h+ oh- nh3"
_SMALL_SMILES = "O [H][H] N#N O=C=O Cl Br F I [Cl-] [Br-] [I-] [OH3+] [OH-] N [C-]#[O+]"


def is_small(species: Species) -> bool:
    """Tell whether it is one of the usual by-products, such as water."""
    by_name = species.name.casefold() in _SMALL_NAMES.split()
    return species.smiles in _SMALL_SMILES.split() if species.smiles else by_name


@dataclass(frozen=True)
class Products:
    graph: FluxGraph
    formed: list[str]  # the largest first, without catalysts, complexes and spectators
    catalytic: set[str]

    def main(self) -> tuple[str, str | None]:
        """What gains most, unless that leaves while the product forms; and a co-product that
        could as well have been taken."""
        graph, leader = self.graph, self.formed[0]
        beside = [
            name
            for name in self.formed[1:MAX_PRODUCTS]
            if graph.basis(name) == graph.basis(leader)
            and self._yield(name) >= _COMPARABLE * self._yield(leader)
            and self._share_a_source(leader, name)
            and not graph.compete(name, leader)
        ]
        if not beside:
            return leader, None
        candidates = sorted([leader, *beside], key=graph.column.__getitem__)
        merits = {name: self._merits(name, candidates) for name in candidates}
        best = max(merits, key=merits.__getitem__)
        alike = (name for name in merits if name != best and merits[name][0] == merits[best][0])
        return best, next((name for name in alike if not graph.compete(best, name)), None)

    def role_beside(self, main: str, name: str) -> Role:
        if name in intermediates(self.graph, main):
            return "intermediate"
        if self.graph.compete(main, name):
            return "rival"
        if leaves_on_the_way(self.graph, name, main, self.catalytic):
            return "co-product"
        # It may draw on what the main product has to spare, as a reagent in excess.
        return "rival" if self._share_a_source(main, name) else "other"

    def _merits(self, name: str, candidates: list[str]) -> tuple[tuple[float, ...], ...]:
        """Its claim to be the product, among what forms together: reasons, then tie-breaks."""
        graph, species, gain = (
            self.graph,
            self.graph.network.species,
            self.graph.gain_of(name),
        )
        rivals = [n for n in self.formed[:MAX_PRODUCTS] if n != name and graph.compete(name, n)]
        # A leaving group forms whichever way the branching goes.
        branches = any(
            not graph.compete(rival, other)
            for rival in rivals
            if name not in graph.upstream(rival)
            for other in candidates
            if other not in (name, rival)
        )
        weighed = all(species[each].mass for each in candidates)
        mass, is_new = (
            gain * (species[name].mass or 0) * weighed,
            not graph.supply_of(name),
        )
        reasons = not is_small(species[name]), is_new, branches, _roughly(mass)
        return reasons, (bool(rivals), _roughly(self._yield(name)), -_roughly(gain))

    def _yield(self, name: str) -> float:
        """Or its gain, where nothing limits it."""
        limit = self.graph.limit(name)
        return self.graph.gain_of(name) / (limit.most if limit else 1.0)

    def _share_a_source(self, one: str, other: str) -> bool:
        return bool((self.graph.upstream(one) & self.graph.upstream(other)) - self.catalytic)


def intermediates(graph: FluxGraph, product: str) -> set[str]:
    """Those on its main way, and those on a lesser one that mostly react on."""
    passing = {n for n in graph.upstream(product) if graph.gain_of(n) < graph.made(n) / 2}
    return passing | graph.upstream(product, 0.5)


def leaves_on_the_way(graph: FluxGraph, name: str, product: str, catalytic: set[str]) -> bool:
    """Whether most of it comes from steps that also lead to the product, or from what does."""
    way = graph.upstream(product) - catalytic | {product}
    leading = {reaction.id for each in way - {name} for reaction in graph.makers[each]}

    def leaves(each: str, passed: frozenset[str]) -> bool:
        def counts(reaction: NetReaction) -> bool:
            sources = {n for n, _ in reaction.consumed} - way - catalytic - passed
            return reaction.id in leading or any(leaves(n, passed | {n}) for n in sources)

        main = [reaction for reaction in graph.makers[each] if reaction.net > graph.made(each) / 10]
        deep = len(passed) > _DEEPEST
        return (
            not deep
            and sum(reaction.net for reaction in main if counts(reaction)) > graph.made(each) / 2
        )

    return leaves(name, frozenset([name]))


def _roughly(value: float) -> float:
    return float(f"{value:.2g}")
