"""Which energies to refine next, and which are likely to follow."""

import bisect
from collections.abc import Sequence

import numpy as np

from network_store import Network
from network_store.model.stationary_points import StationaryPoint, points_of, with_energies
from simulators.analysis.jobs import RunJobs
from simulators.analysis.propagation.spread import NominalFailure, propagate
from simulators.analysis.results.mechanism import Influence, Sensitivity
from simulators.analysis.sensitivity.ensemble_mean import EnsembleMean
from simulators.analysis.stages import Stage

Groups = list[list[StationaryPoint]]

_NEGLIGIBLE = 1e-3  # of the tolerance
_BESIDE_THE_REFINED = 0.1  # of the largest effect that refining has left: 1 % of the variance


def by_structure(
    stage: Stage,
    mechanism: Network,
    ranking: list[Influence],
    refined: list[StationaryPoint],
    run_jobs: RunJobs,
) -> tuple[Groups, Groups]:
    """The leaders that carry half of the effects, or fewer if those promise to be enough."""
    ranking = sorted(ranking, key=lambda entry: -entry.size)
    effects = [([s for s in e.structures if s not in refined], e.size) for e in ranking]
    left = [(group, size) for group, size in effects if group and _counts(size, stage)]
    leaders, mean = (
        [group for group, _ in left[: _carrying_half(left)]],
        EnsembleMean(stage.network),
    )

    def enough(count: int) -> bool:
        hoped = with_energies(mechanism, {s: mean(s) for group in leaders[:count] for s in group})
        model = stage.options.model(hoped).select(stage.members)
        try:
            return (
                propagate(model, stage.options.coarser(), run_jobs).largest
                < stage.options.tolerance
            )
        except NominalFailure:
            return False

    count = bisect.bisect_left(range(len(leaders)), True, lo=1, key=enough)
    return leaders[:count], _likely_later(stage, effects)


def by_reaction(
    stage: Stage, mechanism: Network, ranking: list[Sensitivity], refined: list[StationaryPoint]
) -> tuple[Groups, Groups]:
    """The critical reactions. Failing those, the leaders that carry half of the effects."""
    effects = [
        ([s for s in points_of(mechanism.reactions[e.reaction]) if s not in refined], e.size)
        for e in ranking
    ]
    critical = [
        group for (group, _), e in zip(effects, ranking, strict=True) if group and e.critical
    ]
    lasting = _BESIDE_THE_REFINED * max((size for group, size in effects if not group), default=0.0)
    left = [(g, size) for g, size in effects if g and size > lasting and _counts(size, stage)]
    leaders = [group for group, _ in left[: _carrying_half(left)]]
    return critical or leaders, _likely_later(stage, effects)


def _counts(size: float, stage: Stage) -> bool:
    return size > _NEGLIGIBLE * stage.options.tolerance


def _carrying_half(effects: Sequence[tuple[object, float]]) -> int:
    running = np.cumsum([size for _, size in effects])
    return int(np.searchsorted(running, running[-1] / 2)) + 1 if effects else 0


def _likely_later(stage: Stage, effects: list[tuple[list[StationaryPoint], float]]) -> Groups:
    """Those at whose turn the spread will still be too wide, even if refining is exact."""
    total = left = sum(size**2 for _, size in effects)
    later = []
    for group, size in effects:
        if not _counts(size, stage):
            break
        if stage.spread.largest * (max(left, 0.0) / total) ** 0.5 < stage.options.tolerance:
            break
        if group:
            later.append(group)
            left -= size**2
    return later
