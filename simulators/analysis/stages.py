"""A network's kinetics with one set of energies, and the question as that set poses it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from network_store import Network
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.flux import Flux, measure_flux
from simulators.analysis.propagation.sampling import first_draw, further_draw
from simulators.analysis.propagation.solution import EnsembleSolution, integrate
from simulators.analysis.propagation.spread import NominalFailure, require_nominal, spread_of
from simulators.analysis.results.observables import Roles, Spread
from simulators.analysis.roles.flux_graph import FluxGraph
from simulators.analysis.roles.resolution import resolve_targets


@dataclass(frozen=True)
class Stage:
    network: Network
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

    def first(self, network: Network) -> Stage:
        """With as many members as its intervals need, if more can be drawn."""
        wide = first_draw(network, self.options)
        if wide is None:
            return self.of(network)
        stage = replace(self.of(wide, len(network.members)), is_drawn=True)
        while wider := further_draw(network, stage.solution, stage.options):
            solution = self._integrate(wider, stage.solution)
            stage = replace(
                stage, network=wider, solution=solution, spread=spread_of(solution, stage.options)
            )
        return stage

    def of(self, network: Network, working: int | None = None) -> Stage:
        return self._resolved(network, self._integrate(network), working)

    def following(self, earlier: Stage, network: Network) -> Stage:
        """With the roles and targets of the `earlier` one, which saves measuring the fluxes."""
        solution = self._integrate(network)
        spread = spread_of(solution, earlier.options)
        moved = replace(earlier, network=network, solution=solution, spread=spread)
        return replace(moved, working=solution.solved, is_drawn=False)

    def with_new_targets(self, stage: Stage) -> Stage:
        return self._resolved(stage.network, stage.solution, None)

    def flux(self, network: Network, members: list[int]) -> Flux:
        self.announce("measuring fluxes")
        flux = measure_flux(network, members, self.options, self.run_jobs)
        if not len(flux.amount):
            raise NominalFailure(f"no fluxes: {next(iter(flux.failures.values()))}")
        return flux

    def _integrate(
        self, network: Network, begun: EnsembleSolution | None = None
    ) -> EnsembleSolution:
        more = f", with {len(network.members)} members" if begun else ""
        self.announce(f"propagating the uncertainty{more}")
        model = self.options.model(network)
        return require_nominal(integrate(model, self.options, self.run_jobs, begun=begun))

    def _resolved(self, network: Network, solution: EnsembleSolution, working: int | None) -> Stage:
        members = solution.solved[:working]
        flux = self.flux(network, members)
        flux_graph = FluxGraph(network, flux, solution)
        options, roles = resolve_targets(self.options, flux_graph, solution)
        is_open = roles.catalyst and not roles.products and not options.product
        if is_open and (product := flux_graph.main_fixed_product()):
            self.options = replace(self.options, product=product)  # The model then counts it.
            return self.of(network, working)
        spread = spread_of(solution, options)
        return Stage(
            network,
            solution,
            spread,
            members,
            options,
            flux,
            flux_graph,
            roles,
        )
