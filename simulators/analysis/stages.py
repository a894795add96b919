"""A network's kinetics with one set of energies, and the question as that set poses it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from network_store import Network
from network_store.conditions.corrections import is_tank
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import FLUX_THRESHOLD_SHARE, AnalysisOptions
from simulators.analysis.propagation.comparison import compare
from simulators.analysis.propagation.core import LIVE_PART_FROM, live_part
from simulators.analysis.propagation.flux import Flux, measure_flux
from simulators.analysis.propagation.sampling import first_draw, further_draw
from simulators.analysis.propagation.solution import NOTICEABLE, EnsembleSolution, integrate
from simulators.analysis.propagation.spread import NominalFailure, require_nominal, spread_of
from simulators.analysis.results.observables import Roles, Spread
from simulators.analysis.roles.flux_graph import FluxGraph
from simulators.analysis.roles.resolution import resolve_targets

_FIRST_BOUND = 1e-5  # of the tolerance: what the reactions outside the live part may take
_BOUNDS_TRIED = 2
_WORTH_A_PART = 0.8  # of the reactions


@dataclass(frozen=True, eq=False)
class Stage:
    whole: Network
    network: Network  # what was integrated: the whole, or the live part of a large network
    solution: EnsembleSolution
    spread: Spread
    working: list[int]  # the members to reduce and screen with; of drawn ones, the first
    options: AnalysisOptions  # aimed at the targets
    flux: Flux
    flux_graph: FluxGraph
    roles: Roles
    is_drawn: bool = False  # with more members than the network was read with

    @property
    def is_settled(self) -> bool:
        return self.spread.largest < self.options.tolerance

    @property
    def members(self) -> list[int]:
        """Those that the analysis rests on: only the nominal one if all agree."""
        return [0] if self.is_settled else self.working


@dataclass
class Propagator:
    options: AnalysisOptions
    run_jobs: RunJobs
    announce: Callable[[str], None]
    live: set[str] | None = None  # the reactions that are integrated, unless all are

    def begin(self, network: Network, refined: Network | None) -> tuple[Stage, Stage | None]:
        """Return the stages before and after refinement, on the live part if that stands for all.

        The errors that matter are known only from a solution, so a first bound may be too wide.
        """
        networks = [network, refined] if refined else [network]
        bound = _FIRST_BOUND * self.options.tolerance * self._may_use_a_part(network)
        for _ in range(_BOUNDS_TRIED):
            if not bound:
                break
            self.announce("finding the reactions that carry flux")
            self.live = live_part(networks, self.options, bound, self.run_jobs)
            if not self.live or len(self.live) > _WORTH_A_PART * len(network.reactions):
                break
            stages = [self.of(each) for each in networks]
            allowed = min(map(_allowed_loss, stages))
            if bound <= allowed and all(map(self.confirms, stages)):
                return stages[0], stages[1] if refined else None
            bound = _FIRST_BOUND * min(bound, allowed)
        self.live = None
        return self._first(network), self.of(refined) if refined else None

    def confirms(self, stage: Stage) -> bool:
        """Whether the whole network gives the same results. A trace may be a catalyst."""
        if stage.network is stage.whole:
            return True
        options, members = stage.options.coarser(), stage.solution.solved
        named = {name for target in options.named_targets for name in target.species}
        named |= {options.substrate or "", options.catalyst or ""}
        if not named & stage.whole.species.keys() <= stage.network.species.keys():
            return False
        self.announce("checking against the whole network")
        whole, part = (options.model(each).select(members) for each in (stage.whole, stage.network))
        distances = compare(whole, part, options, self.run_jobs)
        return bool(distances.max() <= NOTICEABLE * options.tolerance)

    def _may_use_a_part(self, network: Network) -> bool:
        is_plain = not (network.recipe or is_tank(network) or self.options.labels)
        is_large = len(network.reactions) > LIVE_PART_FROM
        return is_large and is_plain and first_draw(network, self.options) is None

    def _first(self, network: Network) -> Stage:
        """With as many members as its intervals need, if more can be drawn."""
        wide = first_draw(network, self.options)
        if wide is None:
            return self.of(network)
        stage = replace(self.of(wide, len(network.members)), is_drawn=True)
        while wider := further_draw(network, stage.solution, stage.options):
            solution = self._integrate(wider, stage.solution)
            spread = spread_of(solution, stage.options)
            stage = replace(stage, whole=wider, network=wider, solution=solution, spread=spread)
        return stage

    def of(self, network: Network, working: int | None = None) -> Stage:
        part = self._part_of(network)
        return self._resolved(network, part, self._integrate(part), working)

    def following(self, earlier: Stage, network: Network) -> Stage:
        """With the roles and targets of the `earlier` one, which saves measuring the fluxes."""
        solution = self._integrate(part := self._part_of(network))
        spread = spread_of(solution, earlier.options)
        moved = replace(earlier, whole=network, network=part, solution=solution, spread=spread)
        return replace(moved, working=solution.solved, is_drawn=False)

    def with_new_targets(self, stage: Stage) -> Stage:
        return self._resolved(stage.whole, stage.network, stage.solution, None)

    def flux(self, network: Network, members: list[int]) -> Flux:
        self.announce("measuring fluxes")
        flux = measure_flux(network, members, self.options, self.run_jobs)
        if not len(flux.amount):
            raise NominalFailure(f"no fluxes: {next(iter(flux.failures.values()))}")
        return flux

    def _part_of(self, network: Network) -> Network:
        return network if self.live is None else network.subnetwork(self.live)

    def _integrate(
        self, network: Network, begun: EnsembleSolution | None = None
    ) -> EnsembleSolution:
        more = f", with {len(network.members)} members" if begun else ""
        self.announce(f"propagating the uncertainty{more}")
        model = self.options.model(network)
        return require_nominal(integrate(model, self.options, self.run_jobs, begun=begun))

    def _resolved(
        self, whole: Network, network: Network, solution: EnsembleSolution, working: int | None
    ) -> Stage:
        members = solution.solved[:working]
        flux = self.flux(network, members)
        flux_graph = FluxGraph(network, flux, solution)
        options, roles = resolve_targets(self.options, flux_graph, solution)
        is_open = roles.catalyst and not roles.products and not options.product
        if is_open and (product := flux_graph.main_fixed_product()):
            self.options = replace(self.options, product=product)  # The model then counts it.
            return self.of(whole, working)
        spread = spread_of(solution, options)
        return Stage(whole, network, solution, spread, members, options, flux, flux_graph, roles)


def _allowed_loss(stage: Stage) -> float:
    """Return how many mol/L the reactions outside the live part may take."""
    gain = float(stage.flux_graph.gain.max(initial=0.0))
    return min(stage.options.flux_threshold, FLUX_THRESHOLD_SHARE * gain)
