"""A network laid out as its two tables, for a folder or a workbook."""

from collections.abc import Iterator
from typing import Any

from network_store.model.equations import Side, format_equation
from network_store.model.network import Floats, Network, Reaction


def lay_out(network: Network) -> Iterator[tuple[str, list[str], Iterator[tuple[Any, ...]]]]:
    """Each table's name, header and rows."""
    for name, columns in (("species", _species_columns), ("reactions", _reaction_columns)):
        table = dict(columns(network))
        yield name, list(table), zip(*table.values(), strict=True)


def _species_columns(network: Network) -> Iterator[tuple[str, list[Any]]]:
    species = network.species.values()
    yield "species", [s.name for s in species]
    yield "c0", [float(s.c0) for s in species]
    optional: dict[str, list[Any]] = {
        "fixed": ["yes" if s.fixed else None for s in species],
        "mass": [s.mass and float(s.mass) for s in species],
        "smiles": [s.smiles for s in species],
    }
    yield from ((title, cells) for title, cells in optional.items() if any(cells))
    yield from _member_columns(network, "energy", [s.energy for s in species])


def _reaction_columns(network: Network) -> Iterator[tuple[str, list[Any]]]:
    reactions = network.reactions.values()
    yield "reaction", [_equation(r, network) for r in reactions]
    yield "id", [r.id for r in reactions]
    for quantity in ("ts_energy", "kf", "kr"):
        yield from _member_columns(network, quantity, [getattr(r, quantity) for r in reactions])


def _member_columns(
    network: Network, quantity: str, values: list[Floats | None]
) -> Iterator[tuple[str, list[Any]]]:
    if any(value is not None for value in values):
        for index, member in enumerate(network.members):
            # With the unit in front, brackets that end the member's name are not taken for one.
            unit = "kJ/mol" if quantity.endswith("energy") else "mol, L, s"
            head = f"{quantity} ({unit})" if member.endswith((")", "]")) else quantity
            title = f"{head}:{member}" if index else quantity
            yield title, [None if value is None else float(value[index]) for value in values]


def _equation(reaction: Reaction, network: Network) -> str:
    def spelt(side: Side) -> Side:
        """As `ring + ring`, if another species is called `2 ring`."""
        return tuple(
            term
            for name, count in side
            for term in (
                [(name, 1)] * count if f"{count} {name}" in network.species else [(name, count)]
            )
        )

    arrow = "=" if reaction.reversible else "->"
    return format_equation(spelt(reaction.reactants), spelt(reaction.products), arrow)
