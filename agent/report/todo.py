"""The Morris ranking as a list of energies to recompute."""

from typing import NamedTuple

from agent.report.subject import Subject
from network_store.network import Floats


class Task(NamedTuple):
    id: str
    equation: str
    final: float  # z_delta, mol/L
    averaged: float  # z_Delta, mol/L
    share: float  # of all reactions' effects
    critical: bool
    done: bool
    transition_state: float | None  # its standard deviation in kJ/mol; None for rate constants
    species: dict[str, float]  # the same for the uncertain ones that no earlier task lists


def tasks(subject: Subject) -> list[Task]:
    ranking, network = subject.summary["sensitivity"], subject.networks["explored"]
    refinement = subject.summary["refinement"] if subject.truly_refined else {}
    sizes = [max(entry["z_delta"], entry["z_Delta"]) for entry in ranking]
    listed: set[str] = set()
    result = []
    for entry, size in zip(ranking, sizes, strict=True):
        if not size and not entry["critical"]:
            continue
        reaction = network.reactions[entry["id"]]
        names = [] if reaction.ts_energy is None else reaction.species
        deviations = {n: _deviation(network.species[n].energy) for n in names if n not in listed}
        listed.update(names)
        result.append(
            Task(
                reaction.id,
                entry["equation"],
                entry["z_delta"],
                entry["z_Delta"],
                size / (sum(sizes) or 1.0),
                entry["critical"],
                reaction.id in refinement.get("reactions", ()),
                _deviation(reaction.ts_energy),
                {name: value for name, value in deviations.items() if value},
            )
        )
    return result


def _deviation(energies: Floats | None) -> float | None:
    return None if energies is None else round(float(energies.std(ddof=1)), 6)
