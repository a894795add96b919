"""Finding the refinements whose energies cannot be right, since a driver may return anything."""

from collections.abc import Iterable

from network_store import Reaction
from network_store.energies.plausibility import impossible_energies
from network_store.energies.records import Records
from network_store.model.stationary_points import StationaryPoint, points_of


def implausible_points(reactions: Iterable[Reaction], level: Records) -> dict[StationaryPoint, str]:
    """Return each point of this level that is to blame for an impossible energy, and why.

    A level has its own zero of energy, so only reactions whose points it has all can be judged.
    """
    species = {point.name: each.energy for point, each in level.items() if point.kind == "species"}
    blamed: dict[StationaryPoint, str] = {}
    cleared: set[StationaryPoint] = set()
    for reaction in reactions:
        points = points_of(reaction)
        if not points or not all(point in level for point in points):
            continue
        top = None if level[points[0]].barrierless else level[points[0]].energy
        if not (why := impossible_energies(reaction, top, species)):
            cleared.update(points)
        elif not impossible_energies(reaction, None, species):
            blamed[points[0]] = why
            cleared.update(points[1:])
        else:
            for side in (reaction.reactants, reaction.products):
                # A side that agrees with the transition state is not at fault.
                if top is None or impossible_energies(Reaction(side, side), top, species):
                    blamed |= {StationaryPoint("species", name): why for name, _ in side}
    return {point: why for point, why in blamed.items() if point not in cleared}
