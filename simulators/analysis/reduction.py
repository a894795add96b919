"""Reducing a network to a mechanism: detailed flux analysis, then local barrier analysis."""

from collections import deque

import numpy as np

from network_store import Network
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.comparison import Change, Reference, one_at_a_time
from simulators.analysis.propagation.flux import Flux, vertex_flux
from simulators.analysis.results.mechanism import Method, Reduction
from simulators.kinetics.model import KineticModel

TEST_ALL_UP_TO = 300  # reactions
_KNOCK_OUT_WORK = 2.5e6  # members times reactions, over all knock-outs of a larger network
_IDLE = 3  # tolerances; a step that carries more is not tried
_PRUNING_MARGIN = 0.95  # of the tolerance, since the tries are made on a coarser grid
_PRUNING_WORK, _FEWEST_TRIES = 100_000, 8  # members times reactions, over all tries
_LOWEST_FLUX = 1e-60  # of the flux threshold


class Reducer:
    """Reduces `network`, judged on the given members."""

    def __init__(
        self, network: Network, members: list[int], options: AnalysisOptions, run_jobs: RunJobs
    ):
        self._network, self._members = network, members
        self._options, self._run_jobs = options, run_jobs
        self._whole = self._model(network)
        self._fine, self._rough = (
            Reference(self._whole, each, run_jobs) for each in (options, options.coarser())
        )

    def reduce(self, flux: Flux) -> Reduction:
        network, options = self._network, self._options
        candidate = self.by_vertex_flux(flux)
        dfa_error, worst = self.errors(candidate)
        if dfa_error <= options.tolerance:
            return Reduction(candidate, "dfa", dfa_error, worst, dfa_error)
        fallback = Reduction(network, "none", 0.0, 0.0, dfa_error)
        doubtful = list(network.reactions)
        if len(doubtful) > TEST_ALL_UP_TO:
            edge_flux = dict(zip(doubtful, options.upper_quantile(flux.edge_flux), strict=True))
            fallback = self._clear_by_flux(edge_flux, dfa_error) or fallback
            doubtful = [
                id for id in fallback.network.reactions if edge_flux[id] < options.tolerance
            ]
        size = len(fallback.network.reactions)
        if size <= TEST_ALL_UP_TO or len(self._members) * len(doubtful) * size <= _KNOCK_OUT_WORK:
            needless = self._needless(fallback.network, doubtful)
            candidate = network.subnetwork(set(fallback.network.reactions) - needless)
            error, worst = self.errors(candidate)
            if error <= options.tolerance:
                return Reduction(candidate, "lba", error, worst, dfa_error)
        return fallback if fallback.method == "flux" else self._for_all(flux, fallback)

    def prune(self, reduction: Reduction, flux: Flux) -> Reduction:
        """Drops idle steps between species that stay, which the paper's analyses keep.

        The idlest go first, as many at a time as will pass. Each try is judged against the whole
        network, so errors cannot pile up, and of two steps that stand in for each other one stays.
        """
        options, kept = self._options, set(reduction.network.reactions)
        carried = dict(
            zip(self._network.reactions, options.upper_quantile(flux.edge_flux), strict=True)
        )
        idle = [id for id in reduction.network.reactions if carried[id] < _IDLE * options.tolerance]
        chunks = deque([sorted(idle, key=carried.__getitem__)])
        tries = _PRUNING_WORK // (len(self._members) * len(self._network.reactions) + 1)
        for _ in range(min(max(tries, _FEWEST_TRIES), 2 * len(idle))):
            if not chunks:
                break
            chunk = chunks.popleft()
            part = self._network.subnetwork(kept.difference(chunk))
            error, worst = self.errors(part, rough=True)
            # A quantile alone would let it give up the one route of a member.
            if (
                error <= _PRUNING_MARGIN * options.tolerance
                and worst <= reduction.worst_error + options.tolerance
            ):
                kept.difference_update(chunk)
            elif len(chunk) > 1:
                chunks.extendleft([chunk[len(chunk) // 2 :], chunk[: len(chunk) // 2]])
        if len(kept) == len(reduction.network.reactions):
            return reduction
        error, worst = self.errors(part := self._network.subnetwork(kept))
        method: Method = "flux" if reduction.method == "none" else reduction.method
        pruned = Reduction(part, method, error, worst, reduction.dfa_error)
        return pruned if error <= options.tolerance else reduction

    def _for_all(self, flux: Flux, whole: Reduction) -> Reduction:
        """In a wide ensemble, many members have a route of their own, and a quantile drops each."""
        candidate = self._through(vertex_flux(self._network, flux).max(axis=0))
        error, worst = self.errors(candidate)
        if error > self._options.tolerance or len(candidate.reactions) == self._whole.reactions:
            return whole
        return Reduction(candidate, "flux", error, worst, whole.dfa_error)

    def errors(self, part: Network, rough: bool = False) -> tuple[float, float]:
        """The error of `part` at the quantile, and in the worst member."""
        distances = (self._rough if rough else self._fine).distances(self._model(part))
        return float(self._options.upper_quantile(distances).max()), float(distances.max())

    def _model(self, network: Network) -> KineticModel:
        return self._options.model(network).select(self._members)

    def by_vertex_flux(self, flux: Flux) -> Network:
        return self._through(self._options.upper_quantile(vertex_flux(self._network, flux)))

    def _through(self, amounts: Floats) -> Network:
        """The reactions among the species through which enough passes."""
        network = self._network
        passing = zip(network.species, amounts, strict=True)
        kept = {name for name, amount in passing if amount >= self._options.flux_threshold}
        kept.update(network.starting_materials())
        reactions = network.reactions.values()
        return network.subnetwork(r.id for r in reactions if kept.issuperset(r.species))

    def _clear_by_flux(self, edge_flux: dict[str, float], dfa_error: float) -> Reduction | None:
        """Lower the threshold until all the reactions below it can go at once.

        A margin is left for the errors of the knock-outs that follow.
        """
        threshold, count = self._options.flux_threshold, -1
        while threshold > _LOWEST_FLUX * self._options.flux_threshold:
            kept = [id for id, amount in edge_flux.items() if amount >= threshold]
            if len(kept) > count:
                part, count = self._network.subnetwork(kept), len(kept)
                error, worst = self.errors(part)
                if error <= self._options.tolerance / 2:
                    return Reduction(part, "flux", error, worst, dfa_error)
            threshold /= 100
        return None

    def _needless(self, network: Network, doubtful: list[str]) -> set[str]:
        """Those of `doubtful` whose removal, one at a time, changes too little to count."""
        model, options = self._model(network), self._options
        position = {id: index for index, id in enumerate(network.reactions)}
        off = np.zeros((len(model.members), 2))
        knock_outs = [Change(2 * position[id] + np.arange(2), off) for id in doubtful]
        distances = one_at_a_time(model, knock_outs, options, self._run_jobs)
        effect = options.upper_quantile(distances).max(axis=1)
        return {id for id, size in zip(doubtful, effect, strict=True) if size < options.tolerance}
