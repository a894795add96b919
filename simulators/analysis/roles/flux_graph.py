"""The steps that really run, and what follows from them alone. An idle step proves nothing."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from network_store import InputError, Network
from network_store.conditions.corrections import feed_of, is_tank, without_flow
from network_store.model.equations import Side
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, run_here
from simulators.analysis.options import ROUNDING, AnalysisOptions
from simulators.analysis.propagation.flux import Flux, measure_flux
from simulators.analysis.propagation.solution import EnsembleSolution, integrate
from simulators.analysis.roles.balances import Balances

IDLE = 1e-4  # of a product: a step that carries less has no say in its yield
_SUPPLYING = 1e-3  # of a product: a step that brings less is not on the way to it
_PREFERRED = 1e-3  # how much cheaper the substrate is as a basis than other reactants
_ENDLESS = 1e9  # times a product
_TYPICAL_MEMBERS, _MEMBERS_FOR_ROLES = 9, 25


class NetReaction(NamedTuple):
    """A step in the direction in which it runs, in mol/L and as the ensemble's mean."""

    id: str
    consumed: Side
    formed: Side
    net: float
    carried: float  # in either direction
    exchanged: float  # the gross amount of the slower direction: what goes there and back
    parting: float  # the nominal rate constant of the way back


class Limit(NamedTuple):
    """The building block that limits a product."""

    weights: Floats  # [species]: how much of the product each is worth
    most: float  # mol/L


class FluxGraph:
    def __init__(self, network: Network, flux: Flux, solution: EnsembleSolution):
        self.network, self.names = without_flow(network), list(network.species)
        self.column = {name: index for index, name in enumerate(self.names)}
        self.is_tank = is_tank(network)
        self.supply = feed_of(network) if self.is_tank else solution.model.c0
        self._is_fixed = [species.fixed for species in network.species.values()]
        self.has_fixed_species = any(self._is_fixed)
        final = solution.final[solution.solved].mean(axis=0)
        self.gain = np.where(
            abs(final - self.supply) > ROUNDING * self.supply, final - self.supply, 0
        )
        self.consumable = np.where(self.gain > 0, 0.0, self.supply)  # An added product feeds none.
        self._typical = solution.concentrations[solution.solved[:_TYPICAL_MEMBERS]]
        self._times = solution.times
        self.peak = self._typical.max(axis=1).mean(axis=0)
        self.reactions: list[NetReaction] = []
        amounts, exchanged = flux.amount.mean(axis=0).tolist(), _exchanged(solution).tolist()
        for step, (there, back), gross, constants in zip(
            network.reactions.values(),
            amounts,
            exchanged,
            solution.model.constants[0].tolist(),
            strict=True,
        ):
            if step.id in self.network.reactions and there + back > 0:
                left, right = (step.reactants, step.products)[:: 1 if there >= back else -1]
                self.reactions.append(
                    NetReaction(
                        step.id,
                        left,
                        right,
                        abs(there - back),
                        there + back,
                        gross,
                        constants[there >= back],
                    )
                )
        self._limits: dict[tuple[str, str | None], Limit | None] = {}
        self._balances: dict[int, Balances] = {}

    def main_fixed_product(self) -> str | None:
        """Return the fixed species of which most forms, if any does."""
        formed = {name: 0.0 for name, each in self.network.species.items() if each.fixed}
        for each in self.reactions:
            for sign, side in ((-1, each.consumed), (1, each.formed)):
                for name, count in side:
                    if name in formed:
                        formed[name] += sign * count * each.net
        most = max(formed, key=formed.__getitem__, default=None)
        return most if most and formed[most] > ROUNDING * self.peak.max() else None

    def gain_of(self, name: str) -> float:
        return float(self.gain[self.column[name]])

    def supply_of(self, name: str) -> float:
        return float(self.supply[self.column[name]])

    def added_to(self, *products: str) -> tuple[float, ...]:
        """Return what was added of products that are compared. If one is consumed, as in a
        resolution or a racemisation, all that is there counts, and these amounts are 0."""
        all_form = all(self.gain_of(name) >= 0 for name in products) and any(
            map(self.gain_of, products)
        )
        return tuple(self.supply_of(name) * all_form for name in products)

    def balances(self, amount: float) -> Balances:
        """Of the steps that are not idle beside this amount."""
        decade = math.floor(math.log10(max(IDLE * amount, 1e-300)))
        if decade not in self._balances:
            self._balances[decade] = self.balances_of(
                r for r in self.reactions if r.carried >= 10.0**decade
            )
        return self._balances[decade]

    def balances_of(self, reactions: Iterable[NetReaction]) -> Balances:
        part, steps = self.network.blank(), self.network.reactions
        part.extend_unchecked(
            self.network.species.values(), (steps[reaction.id] for reaction in reactions)
        )
        return Balances(part)

    def size_of(self, name: str) -> float:
        """What forms of it, even if it is used up again."""
        return max(self.gain_of(name), 0.0) or self.made(name)

    def half_time(self, product: str) -> float:
        """In s, roughly, in the nominal member."""
        solution = self._typical[0, :, self.column[product]]
        return float(self._times[np.argmax(solution >= (solution[0] + solution[-1]) / 2)])

    def while_forming(self, product: str) -> Floats:
        """[species]: the concentrations, averaged over the formation of the product."""
        rises = np.maximum(np.diff(self._typical[:, :, self.column[product]]), 0.0) + 1e-300
        shares = rises / rises.sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("mt,mts->s", shares, self._typical[:, 1:]) / len(shares))

    def made(self, name: str) -> float:
        return sum(reaction.net for reaction in self.makers[name])

    def holders(self, weights: Floats) -> dict[str, float]:
        return {self.names[i]: float(weights[i]) for i in np.flatnonzero(weights)}

    def limit(self, name: str, substrate: str | None = None) -> Limit | None:
        """If possible the substrate's. None where no starting material limits it."""
        if (name, substrate) not in self._limits:
            self._limits[name, substrate] = self._find_limit(name, substrate)
        return self._limits[name, substrate]

    def basis(self, name: str) -> set[str]:
        """The starting species that limit it."""
        limit = self.limit(name)
        return set(self.holders(limit.weights * self.consumable)) - {name} if limit else set()

    def _find_limit(self, name: str, substrate: str | None) -> Limit | None:
        supply = self.consumable.copy()
        supply[self.column[name]] = 0.0
        # Between reactants in equal supply, the one that is used up further wins.
        cost = np.where(supply > 0, supply + 1e-3 * np.minimum(self.gain, 0.0), 0.0)
        cost *= [_PREFERRED if each == substrate else 1.0 for each in self.names]
        weights = self.balances(self.size_of(name)).cheapest(cost, {name: 1.0})
        if weights is None or not (most := float(weights @ supply)):
            return None
        return Limit(weights, most)

    def compete(self, one: str, other: str) -> bool:
        """Whether even a little of `other` can be had only at the cost of `one`."""
        least = IDLE * min(self.size_of(one), self.size_of(other))
        balances = self.balances_of(r for r in self.reactions if r.carried >= least and r.consumed)
        size = max(self.size_of(one), 1e-300)
        # A fixed species is there without end, unless nothing else would limit them.
        for stocks in (np.where(self._is_fixed, np.inf, self._stocks), self._stocks):
            supply = (
                np.minimum(stocks, _ENDLESS * size) / size
            )  # the solver's tolerances are absolute
            supply[[self.column[one], self.column[other]]] = 0.0
            alone, others = balances.most(one, supply), balances.most(other, supply)
            if max(alone, others) < _ENDLESS / 1e3 or not self.has_fixed_species:
                break
        if not 0 < alone < math.inf or not 0 < others < math.inf:
            return False
        supply[self.column[other]] = -0.1 * others
        return balances.most(one, supply) < 0.9999 * alone

    def upstream(self, product: str, share: float = _SUPPLYING) -> set[str]:
        """The species that lie on the way to it, by steps that carry this share of it."""
        least, found, wanted = share * self.size_of(product), {product}, [product]
        while wanted:
            for reaction in self.makers[wanted.pop()]:
                if reaction.net >= least:
                    wanted += [name for name, _ in reaction.consumed if name not in found]
                    found.update(wanted)
        return found - {product}

    @cached_property
    def returning(self) -> dict[str, float]:
        """For each species, the mol/L that pass between it and the starting mixture both ways."""
        uses = defaultdict(list)
        for reaction in self.reactions:
            for given, got in (
                (reaction.consumed, reaction.formed),
                (reaction.formed, reaction.consumed),
            ):
                for name, _ in given:
                    uses[name].append((given, got, reaction.exchanged))
        starting = (
            name for name, s in self.network.species.items() if s.c0 or self.supply_of(name)
        )
        queue, widest = [(-math.inf, name) for name in starting], dict[str, float]()
        heapq.heapify(queue)
        while queue:
            width, name = heapq.heappop(queue)
            if name not in widest:
                widest[name] = -width
                for given, got, exchanged in uses[name]:
                    if all(each in widest for each, _ in given):
                        for each, _ in got:
                            heapq.heappush(queue, (max(width, -exchanged), each))
        return {name: widest.get(name, 0.0) for name in self.names}

    @cached_property
    def makers(self) -> dict[str, list[NetReaction]]:
        makers = defaultdict(list)
        for reaction in self.reactions:
            for name, count in reaction.formed:
                if count > dict(reaction.consumed).get(name, 0):
                    makers[name].append(reaction)
        return makers

    @cached_property
    def _stocks(self) -> Floats:
        """The supply, with what has been drawn from fixed species and inflows in its place."""
        drawn, inflow = np.zeros((2, len(self.names)))
        for reaction in self.reactions:
            for name, count in reaction.consumed:
                drawn[self.column[name]] += count * reaction.net
            for name, count in () if reaction.consumed else reaction.formed:
                inflow[self.column[name]] += count * reaction.net
        return np.where(self._is_fixed, drawn, self.supply) + inflow


def solve_for_roles(
    network: Network, options: AnalysisOptions, run_jobs: RunJobs = run_here
) -> tuple[EnsembleSolution, FluxGraph]:
    """Integrate the ensemble and build its flux graph, outside a full analysis."""
    solution = integrate(options.model(network), options, run_jobs)
    flux = measure_flux(network, solution.solved[:_MEMBERS_FOR_ROLES], options, run_jobs)
    if not len(flux.amount):
        why = next(iter((solution.failures | flux.failures).values()))
        raise InputError(f"no member was solved: {why}")
    return solution, FluxGraph(network, flux, solution)


def _exchanged(solution: EnsembleSolution) -> Floats:
    """[reaction]: the lesser of the two gross amounts, as the median of some members."""
    model, amounts = solution.model, []
    if not model.reactions:
        return np.empty(0)
    starts, orders = model.sides.start[:-1].astype(int), model.sides.lengths()
    for member in solution.solved[:_TYPICAL_MEMBERS]:
        gross, constants = np.zeros(len(orders)), model.constants[member].ravel()
        concentrations = solution.true_concentrations(member)
        for span in np.array_split(np.arange(len(solution.times)), 1 + len(orders) // 5000):
            y = concentrations[span]
            terms = np.hstack([y[:, model.sides.values], np.ones((len(y), 1))])
            products = np.where(orders, np.multiply.reduceat(terms, starts, axis=1), 1.0)
            now = (
                model.schedule.constants_at(constants, solution.times[span])
                if model.schedule
                else constants
            )
            gross += solution.durations[span] @ (products * now)
        amounts.append(gross.reshape(-1, 2).min(axis=1))
    return np.asarray(np.median(amounts, axis=0))
