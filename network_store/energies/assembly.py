"""Building the kinetic network from the records of all levels of theory."""

from collections.abc import Sequence
from dataclasses import replace

from network_store.energies.encounter import EncounterLimit
from network_store.energies.known import KnownEnergy, with_known_energies
from network_store.energies.records import Records, with_record
from network_store.model.network import Network
from network_store.model.stationary_points import StationaryPoint


def kinetic_network(
    topology: Network,
    levels: Sequence[Records],
    limit: EncounterLimit,
    known: Sequence[KnownEnergy] = (),
) -> Network:
    """Give the species and reactions of `topology` the best energies that there are.

    `levels[0]` has a record for every stationary point, and each further level improves some of
    them. The shifts between levels, the `known` energies and the encounter limit are applied here
    and nowhere else.
    """
    records = levels[0]
    for better in filter(None, levels[1:]):
        from network_store.energies.shifts import carry_shifts  # SciPy is slow to import.

        # A fixed order keeps the rounding errors independent of the order of discovery.
        entries = (topology.species.values(), topology.reactions.values())
        points = (StationaryPoint.of(entry) for part in entries for entry in part)
        lower = {point: records[point] for point in points if point in records}
        records = carry_shifts(topology.reactions.values(), lower, better)
    if known:
        records = with_known_energies(records, topology.reactions.values(), known)
    species = {
        name: with_record(each, records.get(StationaryPoint.of(each)))
        for name, each in topology.species.items()
    }

    own = {each: records.get(StationaryPoint.of(each)) for each in topology.reactions.values()}
    energies = limit.ts_energies({each: record for each, record in own.items() if record}, species)
    reactions = (
        replace(
            each,
            ts_energy=energies[each.id],
            geometry=record.geometry,
            is_barrierless=each.is_barrierless or record.barrierless,
        )
        if record
        else each
        for each, record in own.items()
    )
    network = topology.blank()
    network.extend_unchecked(species.values(), reactions)
    return network
