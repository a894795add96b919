"""A network at the temperature at which it is used."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from numbers import Real

import numpy as np

from network_store.errors import InputError, KinscoutWarning
from network_store.model.network import Floats, Network, Reaction
from network_store.model.rates import log_prefactor
from network_store.model.temperature_curves import FLAT, Curve, value_at
from network_store.units import COLDEST, GAS_CONSTANT, HOTTEST, ROOM_TEMPERATURE, ZERO_CELSIUS

_SAME = 0.5  # K
_LIKELY_CELSIUS = 170.0  # K; a dry-ice bath has 195


def resolve_temperature(network: Network, temperature: float | None) -> tuple[Network, float]:
    """At the temperature asked for, or else its own. Warns of what it does not know there."""
    if temperature is not None and not (
        isinstance(temperature, Real) and 0 < temperature < math.inf
    ):
        raise InputError(f"the temperature is {temperature!s:.40} K; it must be positive")
    for doubt in temperature_warnings(network, temperature):
        warnings.warn(doubt, KinscoutWarning, stacklevel=3)
    if temperature is None:
        return network, network.temperature or ROOM_TEMPERATURE
    return at_temperature(network, temperature), temperature


def temperature_warnings(network: Network, temperature: float | None) -> list[str]:
    """Also about those that its recipe sets."""
    own = network.recipe.set_temperatures
    used = [*([temperature] if temperature else []), *_ends(own)]
    doubts = [gap for each in used for gap in _gaps(network, each)]
    if (coldest := min(used, default=math.inf)) < _LIKELY_CELSIUS:
        doubts.append(
            f"the temperature is {coldest:g} K, which is {coldest - ZERO_CELSIUS:.0f} °C; "
            f"if you mean {coldest:g} °C, write {coldest:g}C"
        )
    if own and any(curve.shape[1] > 1 for curve in _curves(network)):
        doubts.append(
            "as the recipe changes the temperature, all members take the nominal entropies"
        )
    return list(dict.fromkeys(doubts))


@dataclass(frozen=True)
class TemperatureScaling:
    """What `at_temperature` does to rate constants, for any values that they have at the start.

    One that differs from the nominal does so by an energy that is the same at each temperature.
    """

    start: float  # K
    activated: Floats  # [direction]: 1 where it depends on temperature, and else 0
    by_eyring: Floats  # the same, where it has the prefactor kT/h
    barriers: Curve | None  # [node, direction]
    log_folded: Floats  # [direction]: of the fixed concentrations that the constant includes

    @classmethod
    def of(cls, network: Network, start: float, log_folded: Floats) -> "TemperatureScaling":
        def nominal(curve: Curve | None) -> Curve:
            return FLAT[:, 0] if curve is None else curve[:, 0]

        activated, by_eyring, barriers = list[bool](), list[bool](), list[Curve]()
        for step in network.reactions.values():
            by_eyring += [step.ts_energy is not None] * 2
            if step.ts_energy is None:
                activated += [step.curve is not None, step.reverse_curve is not None]
                barriers += [nominal(step.curve), nominal(step.reverse_curve)]
                continue
            left, right = (
                sum((n * nominal(network.species[name].curve) for name, n in side), nominal(None))
                for side in (step.reactants, step.products)
            )
            top = left if step.curve is None else nominal(step.curve)
            activated += [True, True]
            barriers += [top - left, top - right]
        known = np.array(barriers).T if barriers and has_curves(network) else None
        return cls(start, np.array(activated) * 1.0, np.array(by_eyring) * 1.0, known, log_folded)

    def log_factors(self, constants: Floats, temperatures: Floats) -> Floats:
        """[..., temperature, direction] on the `constants` [..., direction] at the start."""
        ratio, rises = (self.start / temperatures)[:, None], np.zeros(1)
        if self.barriers is not None:
            distinct, back = np.unique(temperatures, return_inverse=True)
            heights = np.array([value_at(self.barriers, each) for each in distinct.tolist()])
            rises = heights[back] - value_at(self.barriers, self.start)
        prefactor = self.by_eyring * log_prefactor(self.start) + self.log_folded
        exponent = np.log(np.where(constants > 0, constants, 1.0)) - prefactor
        logs = (ratio - 1) * exponent[..., None, :] - self.by_eyring * np.log(ratio)
        logs -= rises / (GAS_CONSTANT * temperatures[:, None])
        return np.where(constants[..., None, :] > 0, self.activated * logs, 0.0)


def at_temperature(network: Network, temperature: float) -> Network:
    """As far as it has curves. What it lacks goes into its notes; with none, it stays as it is."""
    before = network.temperature
    if not before or before == temperature or not has_curves(network):
        return network
    if not COLDEST <= temperature <= HOTTEST:
        raise InputError(
            f"the temperature is {temperature:g} K; free energies are worked out from "
            f"{COLDEST:g} to {HOTTEST:g} K. For degrees Celsius, write {temperature:g}C"
        )

    def rise(curve: Curve | None) -> Floats | float:
        return 0.0 if curve is None else value_at(curve, temperature) - value_at(curve, before)

    def constant(k: Floats | None, curve: Curve | None) -> Floats | None:
        if k is None or curve is None:
            return k
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(
                np.exp((before * np.log(k) - rise(curve) / GAS_CONSTANT) / temperature)
            )

    rises = {name: rise(each.curve) for name, each in network.species.items()}

    def moved(step: Reaction) -> Reaction:
        if step.ts_energy is None:
            kf, kr = constant(step.kf, step.curve), constant(step.kr, step.reverse_curve)
            return replace(step, kf=kf, kr=kr)
        keeping_its_barrier = sum(count * rises[name] for name, count in step.reactants)
        own = keeping_its_barrier if step.curve is None else rise(step.curve)
        return replace(step, ts_energy=step.ts_energy + own)

    other = network.blank()
    other.temperature = temperature
    other.notes = tuple(dict.fromkeys([*network.notes, *_gaps(network, temperature)]))
    species = (
        each if each.energy is None else replace(each, energy=each.energy + rises[name])
        for name, each in network.species.items()
    )
    other.extend_unchecked(species, map(moved, network.reactions.values()))
    if network.distribution:
        convert = partial(at_temperature, temperature=temperature)
        other.distribution = network.distribution.converted(convert)
    return other


def has_curves(network: Network) -> bool:
    return next(_curves(network), None) is not None


def _curves(network: Network) -> Iterator[Curve]:
    for each in chain(network.species.values(), network.reactions.values()):
        if (curve := getattr(each, "curve", None)) is not None:
            yield curve


def _ends(values: list[float]) -> list[float]:
    return [min(values), max(values)] if values else []


def _gaps(network: Network, temperature: float) -> list[str]:
    own = network.temperature
    if not own or abs(own - temperature) <= _SAME:
        return []
    unchanged = f"used unchanged at {temperature:g} K, which leaves out how they change with"
    if not has_curves(network):
        return [f"the network's numbers belong to {own:g} K and are {unchanged} temperature"]
    gaps, (low, high) = [], network.known_between
    if lacking := without_curves(network):
        some = ", ".join(lacking[:3]) + (f" and {len(lacking) - 3} more" if lacking[3:] else "")
        gaps.append(f"the numbers of {some} belong to {own:g} K and are {unchanged} temperature")
    if not low <= temperature <= high:
        gaps.append(f"{temperature:g} K is outside the data's range, {low:g} to {high:g} K")
    return gaps


def without_curves(network: Network) -> list[str]:
    """List the species and reactions whose numbers hold at one temperature only. Flow has none."""
    steps = [r for id, r in network.reactions.items() if not id.startswith(("in:", "out:"))]
    needed = {
        name for step in steps if step.ts_energy is not None for name in step.energetic_species
    }
    lacking = [n for n, each in network.species.items() if n in needed and each.curve is None]
    for step in steps:
        constants = [(step.kf, step.curve), (step.kr, step.reverse_curve)]
        if (step.ts_energy is not None and step.curve is None) or any(
            k is not None and k.any() and curve is None for k, curve in constants
        ):
            lacking.append(step.id)
    return lacking
