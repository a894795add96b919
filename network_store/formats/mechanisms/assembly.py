"""From free energies and rate constants at every temperature to a draft."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from network_store.conditions.corrections import STANDARD_STATE
from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.drafts.draft import Draft
from network_store.model.equations import Side
from network_store.model.network import Bath, Network, Reaction
from network_store.model.rates import log_prefactor, side_curve, side_energy
from network_store.model.temperature_curves import NODE_RT, NODES, Curve, compact
from network_store.quantities import amount
from network_store.units import GAS_CONSTANT, ROOM_TEMPERATURE

NO_MIXTURE = (
    "its rate depends on third bodies or the pressure, so it needs the whole starting mixture, "
    "bath gas included; give that with --c0 NAME=M"
)
_LOG_PREFACTORS = np.array([[log_prefactor(t)] for t in NODES[:, 0]])


def new_draft(
    path: Path, temperature: float | None, diagnostics: Diagnostics
) -> tuple[Draft, float]:
    if temperature is None:
        temperature = ROOM_TEMPERATURE
        diagnostics.warn(f"{path}: evaluated at {temperature} K; --temperature sets another")
    draft = Draft(Network(temperature=temperature), machine_written=True, from_rate_constants=True)
    draft.network.corrections = frozenset({STANDARD_STATE})
    return draft, temperature


def mixture_of(concentrations: Mapping[str, float | str]) -> dict[str, float]:
    given = {name: amount(str(each)) for name, each in concentrations.items()}
    if any(each.is_relative for each in given.values()):
        raise InputError("a mechanism takes its starting mixture in mol/L, not in equivalents")
    return {name: each.value for name, each in given.items()}


def add_step(
    draft: Draft,
    id: str,
    sides: tuple[Side, Side],
    constant: float,
    logs: Curve | None,
    reversible: bool,
    bath: Bath | None = None,
) -> None:
    """`logs` are ln k at the curves' temperatures. A reversible step gets the transition state
    that gives its constant, and so its way back."""
    network, temperature = draft.network, draft.network.temperature or ROOM_TEMPERATURE
    curve = None if logs is None else -NODE_RT * logs
    step = Reaction(*sides, kf=np.array([constant]), id=id, bath=bath)
    step = network.add_reaction(replace(step, curve=None if curve is None else compact(curve)))
    if constant and reversible:
        barrier = GAS_CONSTANT * temperature * (log_prefactor(temperature) - math.log(constant))
        base = side_curve(network, sides[0])
        if curve is not None and base is not None:
            curve = compact(base + curve + NODE_RT * _LOG_PREFACTORS)
        top = side_energy(network, sides[0]) + barrier
        network.update_reaction(
            id, kf=None, kr=None, ts_energy=top, curve=None if base is None else curve
        )


def warn_if_beyond_its_fit(
    place: str,
    temperatures: Sequence[float],
    pressures: Sequence[float],
    draft: Draft,
    total: float,
    diagnostics: Diagnostics,
) -> None:
    """A Chebyshev series runs wild there. Pressures are in Pa, and `total` in mol/L."""
    temperature = draft.network.temperature or ROOM_TEMPERATURE
    pressure = 1e6 * total * GAS_CONSTANT * temperature
    if not (
        temperatures[0] <= temperature <= temperatures[1]
        and pressures[0] <= pressure <= pressures[1]
    ):
        diagnostics.warn(
            f"{place}: {temperature:g} K and {pressure:.3g} Pa lie outside its Chebyshev fit"
        )


def note_range(
    draft: Draft, ranges: Mapping[str, tuple[float, float]], path: Path, diagnostics: Diagnostics
) -> None:
    """Of each species' thermodynamic data."""
    temperature = draft.network.temperature or ROOM_TEMPERATURE
    wide = {name: (low - 2, high) for name, (low, high) in ranges.items()}  # many start at 300 K
    if outside := [name for name, (low, high) in wide.items() if not low <= temperature <= high]:
        diagnostics.warn(
            f"{path}: {temperature:g} K is outside the range of the thermodynamic data of "
            f"{len(outside)} species, such as '{outside[0]}'"
        )
    if wide:
        draft.network.known_between = (
            max(r[0] for r in wide.values()),
            min(r[1] for r in wide.values()),
        )
