"""Matching the scenario's `known_energies` with the reactions that a run has found."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from agent.exploration.configuration import Configuration
from agent.exploration.discoveries import Discoveries
from network_store import InputError
from network_store.energies.known import KnownEnergy
from network_store.model.stationary_points import StationaryPoint
from network_store.molecules.naming import find_reactions, find_sides
from network_store.sampling import labelled_generator

if TYPE_CHECKING:
    from agent.scenario.settings import KnownEnergySettings


class NotFoundYet(InputError):
    pass


def known_energies(config: Configuration, found: Discoveries) -> list[KnownEnergy]:
    return [each for _, each in matches(config, found) if isinstance(each, KnownEnergy)]


def matches(
    config: Configuration, found: Discoveries
) -> Iterator[tuple["KnownEnergySettings", KnownEnergy | InputError]]:
    """Pair each entry with what it sets, or with the reason why it sets nothing."""
    if not config.settings.get("known_energies"):
        return
    images = found.mirror_images()
    images |= {first: image for image, first in images.items()}
    settled = set[StationaryPoint]()
    for entry in config.scenario.known_energies:
        try:
            known = _match(entry, config.scenario.seed, found, settled)
        except InputError as error:
            yield entry, error
            continue
        names = [name for name, _ in known.reactants + known.products]
        points = [StationaryPoint("species", name) for name in names]
        points = points if known.point in points else [known.point]
        settled.update(points, (images[point] for point in points if point in images))
        yield entry, known._replace(mirror_image=images.get(known.point))


def _match(
    entry: "KnownEnergySettings", seed: int, found: Discoveries, settled: set[StationaryPoint]
) -> KnownEnergy:
    """A reaction energy moves the first product that no earlier entry has settled."""
    topology = found.topology
    sides, reactions = (
        find_sides(topology, entry.reaction),
        find_reactions(topology, entry.reaction),
    )
    if not sides or not reactions:
        raise NotFoundYet("the run has not found this reaction")
    if reactions[1:] and entry.barrier is not None:
        ids = ", ".join(each.id for each in reactions)
        raise InputError(f"several reactions have this equation; name one of {ids}")
    counts, saddle = Counter(dict(sides[1])), StationaryPoint.of(reactions[0])
    counts.subtract(dict(sides[0]))
    species = [StationaryPoint("species", name) for name in counts]
    if not all(point in found.searched for point in (saddle, *species)):
        raise InputError("this reaction is given by rate constants, and has no free energies")
    candidates = [saddle] if entry.barrier is not None else [p for p in species if counts[p.name]]
    if not (point := next((each for each in candidates if each not in settled), None)):
        raise InputError("it follows from the earlier known energies")
    value = entry.reaction_energy if entry.barrier is None else entry.barrier
    errors = labelled_generator(seed, "known", *point).normal(
        0, entry.sigma, len(topology.members) - 1
    )
    return KnownEnergy(point, *sides, np.add(value or 0.0, [0.0, *errors]))
