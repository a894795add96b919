"""Every step's barriers and rate constants."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agent.output.quoted import is_truly_refined
from agent.output.schema import Summary
from network_store import Network
from network_store.formats.spreadsheets.sheets import write_csv
from network_store.intervals import interval
from network_store.model.rates import log_constants, log_prefactor, order
from network_store.units import GAS_CONSTANT, KJ_PER_MOL


class Direction(NamedTuple):
    """Each is the nominal value and the ends of its interval."""

    barrier: list[float]  # in the report's unit; from the rate constant, where that was given
    constant: list[float]
    unit: str  # of the rate constant


class ReportedReaction(NamedTuple):
    id: str
    equation: str
    forward: Direction | None  # None where the rate constant is 0
    backward: Direction | None


def first_network(networks: dict[str, Network]) -> Network:
    """Before refinement, with the members that the intervals come from."""
    return networks.get("ensemble") or networks["explored"]


def reaction_rows(
    summary: Summary, network: Network, ids: Iterable[str]
) -> Iterator[ReportedReaction]:
    temperature, ids = summary["temperature"], list(ids)
    scale = GAS_CONSTANT * temperature / KJ_PER_MOL[summary.get("energy_unit", "kJ/mol")]
    steps = [network.reactions[id] for id in ids]
    logs = np.array([log_constants(network, step, temperature) for step in steps])
    logs = np.maximum(logs.reshape(len(steps), 2, len(network.members)), -1e4).transpose(2, 0, 1)
    ends = np.stack([logs[0], *interval(logs, summary["interval"])], axis=-1)
    barriers = (scale * (log_prefactor(temperature) - ends))[..., [0, 2, 1]].tolist()
    constants = np.exp(np.minimum(ends, 700.0)).tolist()
    for step, heights, rates, own in zip(steps, barriers, constants, ends, strict=True):
        forward, backward = (
            Direction(heights[way], rates[way], _unit(order(side)))
            if own[way].max() > -1e4
            else None
            for way, side in enumerate((step.reactants, step.products))
        )
        yield ReportedReaction(step.id, step.equation, forward, backward)


def write_reactions(path: Path, summary: Summary, networks: dict[str, Network]) -> None:
    """With the energies to quote."""
    network = networks["refined"] if is_truly_refined(summary) else first_network(networks)
    header = ["id", "reaction", "in mechanism"]
    for way in ("forward", "backward"):
        ends = ("", " low", " high")
        header += [f"{way} barrier{end} ({summary['energy_unit']})" for end in ends]
        header += [*(f"{way} k{end}" for end in ends), f"{way} k unit"]
    kept, numbers = networks["reduced"].reactions, summary["labels"]["steps"]
    header += ["shown as"] if numbers else []
    rows = (
        [
            row.id,
            row.equation,
            "yes" if row.id in kept else "no",
            *_cells(row.forward),
            *_cells(row.backward),
            *([numbers.get(row.id, row.id)] if numbers else []),
        ]
        for row in reaction_rows(summary, network, network.reactions)
    )
    write_csv(path, header, rows)


def _cells(direction: Direction | None) -> list[object]:
    return [*direction.barrier, *direction.constant, direction.unit] if direction else [None] * 7


def _unit(molecules: int) -> str:
    named = {0: "mol/(L s)", 1: "1/s", 2: "L/(mol s)"}
    return named.get(molecules, f"(L/mol)^{molecules - 1}/s")
