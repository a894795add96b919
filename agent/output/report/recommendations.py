"""The rankings of reactions and of single energies, as lists of what to recompute."""

from collections.abc import Sequence
from typing import NamedTuple

from agent.output.report.data import ReportData
from network_store.model.stationary_points import StationaryPoint, points_of


class RankedReaction(NamedTuple):
    """A reaction in the Morris ranking."""

    id: str
    equation: str
    final: float  # z_delta, mol/L
    averaged: float  # z_Delta, mol/L
    on_targets: float  # the largest effect on one, in tolerances
    share: float  # of all reactions' effects
    critical: bool
    done: bool


class RankedEnergy(NamedTuple):
    """One energy, or several whose errors are correlated."""

    structures: Sequence[
        tuple[str, str, str | None]
    ]  # kind, name, and a transition state's equation
    share: float  # of the variance
    target_shares: list[float]
    done: bool


def ranked_reactions(report: ReportData) -> list[RankedReaction]:
    ranking, network = report.summary["sensitivity"], report.networks["explored"]
    on_targets = {entry["id"]: max(entry.get("z_targets", ()), default=0.0) for entry in ranking}
    tolerance = report.summary["tolerance"]
    sizes = [max(e["z_delta"], e["z_Delta"], tolerance * on_targets[e["id"]]) for e in ranking]
    return [
        RankedReaction(
            entry["id"],
            entry["equation"],
            entry["z_delta"],
            entry["z_Delta"],
            on_targets[entry["id"]],
            size / (sum(sizes) or 1.0),
            entry["critical"],
            any(_is_refined(report, ts) for ts in points_of(network.reactions[entry["id"]])[:1]),
        )
        for entry, size in zip(ranking, sizes, strict=True)
        if size or entry["critical"]
    ]


def ranked_energies(report: ReportData) -> list[RankedEnergy]:
    ranking, network = report.summary.get("influential_energies", []), report.networks["explored"]
    total = sum(entry["effect"] for entry in ranking) or 1.0  # for a summary that has no shares
    energies = []
    for entry in ranking:
        own = [
            StationaryPoint(each["kind"], each["name"])
            for each in (entry, *entry.get("together_with", ()))
        ]
        named = [(k, n, None if k == "species" else network.reactions[n].equation) for k, n in own]
        share, done = (
            entry.get("share", entry["effect"] / total),
            all(_is_refined(report, s) for s in own),
        )
        energies.append(RankedEnergy(named, share, entry.get("target_shares", []), done))
    return [each for each in energies if each.share]


def _is_refined(report: ReportData, structure: StationaryPoint) -> bool:
    refinement = report.summary["refinement"]
    return (
        refinement is not None
        and report.truly_refined
        and str(structure) in refinement.get("final", refinement["structures"])
    )
