"""The rankings of reactions and of single energies, as lists of what to recompute."""

from typing import NamedTuple

from agent.report.subject import Subject
from simulators.analysis.structures import Structure, structures_of


class Step(NamedTuple):
    """A reaction in the Morris ranking."""

    id: str
    equation: str
    final: float  # z_delta, mol/L
    averaged: float  # z_Delta, mol/L
    share: float  # of all reactions' effects
    critical: bool
    done: bool


class Energy(NamedTuple):
    kind: str
    name: str
    equation: str | None  # of a transition state
    effect: float  # mol/L
    share: float  # of all energies' effects
    done: bool


def ranked_steps(subject: Subject) -> list[Step]:
    ranking, network = subject.summary["sensitivity"], subject.networks["explored"]
    sizes = [max(entry["z_delta"], entry["z_Delta"]) for entry in ranking]
    return [
        Step(
            entry["id"],
            entry["equation"],
            entry["z_delta"],
            entry["z_Delta"],
            size / (sum(sizes) or 1.0),
            entry["critical"],
            any(
                _is_refined(subject, ts) for ts in structures_of(network.reactions[entry["id"]])[:1]
            ),
        )
        for entry, size in zip(ranking, sizes, strict=True)
        if size or entry["critical"]
    ]


def ranked_energies(subject: Subject) -> list[Energy]:
    ranking, network = subject.summary.get("influential_energies", []), subject.networks["explored"]
    total = sum(entry["effect"] for entry in ranking)
    return [
        Energy(
            kind,
            name,
            None if kind == "species" else network.reactions[name].equation,
            effect,
            effect / total,
            _is_refined(subject, Structure(kind, name)),
        )
        for kind, name, effect in ((e["kind"], e["name"], e["effect"]) for e in ranking)
        if effect
    ]


def _is_refined(subject: Subject, structure: Structure) -> bool:
    """Judged by the energy itself, since an attempt may have failed."""
    before, after = (structure.energy(view.network) for view in (subject.views[0], subject.quoted))
    return bool((before != after).any())
