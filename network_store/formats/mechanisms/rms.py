"""The YAML of ReactionMechanismSimulator, which RMG and Chemoton write.

Its numbers are in J, mol, m3 and s. It takes free energies to be at 1 bar, in liquids too.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from network_store.conditions.corrections import standard_state_shift
from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import ReadingOptions
from network_store.formats.drafts.draft import Draft
from network_store.formats.mechanisms.assembly import (
    add_step,
    new_draft,
    note_range,
    warn_if_beyond_its_fit,
)
from network_store.formats.mechanisms.entries import field, number, numbers, truth
from network_store.formats.mechanisms.rms_rates import bath_of, log_rate
from network_store.model.equations import make_side
from network_store.model.network import Species
from network_store.model.rates import order
from network_store.model.temperature_curves import NODES, compact, tabulate
from network_store.units import BOLTZMANN, GAS_CONSTANT, PASCALS, PLANCK

_SHIFTS = tabulate(lambda temperature: standard_state_shift(PASCALS["1bar"], temperature))


def read_rms(
    path: Path,
    document: Any,
    options: ReadingOptions,
    asked: float | None,
    mixture: Mapping[str, float],
    diagnostics: Diagnostics,
) -> Draft:
    try:
        species, reactions = _entries(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if chemoton := _chemotons_temperature(species, reactions):
        diagnostics.warn(
            f"{path}: every prefactor is kT/h at {chemoton:g} K, as Chemoton writes them, so its "
            "rate constants and free energies are read at 1 mol/L and not in RMS's own units"
        )
    draft, temperature = new_draft(path, chemoton or asked, diagnostics)
    if document.get("Solvents") and not (options.viscosity or options.diffusion_limit):
        diagnostics.warn(f"{path}: its solvent is not used; --viscosity limits by diffusion")
    ranges = {}
    for count, entry in enumerate(species, start=1):
        with diagnostics.at(f"{path}, species {count}"), _finite():
            draft.unread.add(name := field(entry, "name", str))
            thermo = field(entry, "thermo", dict)
            energy, ranges[name] = _free_energy(thermo, temperature)
            shift, curve = (
                0.0 if chemoton else standard_state_shift(PASCALS["1bar"], temperature),
                None,
            )
            if thermo["type"] == "NASA" and not chemoton:
                curve = compact(_nasa_curve(thermo) + _SHIFTS)
            smiles = field(entry, "smiles", str, "") or None
            draft.network.add_species(
                Species(name, energy=np.array([energy + shift]), smiles=smiles, curve=curve)
            )
            draft.unread.remove(name)
    note_range(draft, ranges, path, diagnostics)
    for count, entry in enumerate(reactions, start=1):
        draft.places[f"R{count}"] = place = f"{path}, reaction {count}"
        with diagnostics.at(place), _finite():
            _add_reaction(entry, f"R{count}", draft, temperature, mixture, bool(chemoton))
            if (kinetics := entry["kinetics"])["type"] == "Chebyshev":
                limits = numbers(kinetics, "Tmin", "Tmax"), numbers(kinetics, "Pmin", "Pmax")
                warn_if_beyond_its_fit(place, *limits, draft, sum(mixture.values()), diagnostics)
    return draft


def _chemotons_temperature(species: list[Any], reactions: list[Any]) -> float | None:
    """Its species have no heat capacity, and its steps one prefactor, whatever their order."""
    try:
        coefficients = [p["coefs"][:5] for each in species for p in each["thermo"]["polys"]]
        terms = {tuple(numbers(each["kinetics"], "A", "n")) for each in reactions}
        ((prefactor, power),) = terms
        if power or any(number(each) for own in coefficients for each in own):
            return None
    except (KeyError, TypeError, ValueError, InputError):
        return None
    temperature = round(prefactor * PLANCK / BOLTZMANN, 2)
    is_round = prefactor == float(f"{prefactor:.3g}")  # as a person would choose it
    return temperature if 100 < temperature < 3000 and not is_round else None


def _entries(document: Any) -> tuple[list[Any], list[Any]]:
    phases = field(document, "Phases", list)
    if len(phases) != 1 or document.get("Interfaces"):
        raise InputError(f"{len(phases)} phases; kinscout reads one, without interfaces")
    if document.get("Units"):
        raise InputError("Units must be empty; kinscout reads RMS files in SI units")
    species = field(phases[0], "Species", list)
    return species, [
        r for part in (phases[0], document) for r in field(part, "Reactions", list, [])
    ]


def _add_reaction(
    entry: Any, id: str, draft: Draft, temperature: float, mixture: Mapping[str, float], molar: bool
) -> None:
    lists = [field(entry, key, list) for key in ("reactants", "products")]
    left, right = (make_side((str(name), 1) for name in names) for names in lists)
    if (kind := field(entry, "type", str, "ElementaryReaction")) != "ElementaryReaction":
        raise InputError(f"the type {kind} is not read")
    if number(entry.get("electronchange", "0")) or not truth(entry, "forwardable"):
        raise InputError("electron transfer and steps that run only backwards are not read")
    kinetics, scale = field(entry, "kinetics", dict), 1.0 if molar else 1e3 ** (order(left) - 1)
    bath = bath_of(kinetics, mixture, temperature)
    logs = log_rate(kinetics, np.vstack([[[temperature]], NODES]), bath.start if bath else 0.0)
    constant = scale * (math.exp(logs[0, 0]) if bath else _arrhenius(kinetics, temperature))
    if not draft.unread.isdisjoint(name for name, _ in left + right):
        return
    if not constant and np.isfinite(logs[0, 0]) and truth(entry, "reversible"):
        raise InputError(f"the rate constant underflows at {temperature:g} K, so kr is unknown")
    others = None if molar else logs[1:] + math.log(scale)
    add_step(draft, id, (left, right), constant, others, truth(entry, "reversible"), bath)


def _arrhenius(kinetics: Any, temperature: float) -> float:
    """Not through its logarithm: stored runs rest on these very bits."""
    if kinetics["type"] == "MultiArrhenius":
        return sum(_arrhenius(part, temperature) for part in kinetics["arrs"])
    factor, power, activation = numbers(kinetics, "A", "n", "Ea")
    exponent = power * math.log(temperature) - activation / 1000 / (GAS_CONSTANT * temperature)
    return factor * math.exp(exponent)


def _free_energy(thermo: dict[str, Any], temperature: float) -> tuple[float, tuple[float, float]]:
    """In kJ/mol at 1 bar, and the temperatures that the data cover."""
    kind = field(thermo, "type", str)
    if kind == "ConstantG":
        energy, at = numbers(thermo, "G", "T")
        return energy / 1000, (at, at + 0.5)
    if kind != "NASA":
        raise InputError(f"the thermo type {kind} is not read; use NASA or ConstantG")
    pieces = _pieces(thermo)
    coefficients = next((c for _, high, c in pieces if temperature <= high), pieces[-1][2])
    return _nasa(coefficients, temperature), (min(p[0] for p in pieces), max(p[1] for p in pieces))


def _pieces(thermo: dict[str, Any]) -> list[tuple[float, float, list[float]]]:
    if not (polynomials := field(thermo, "polys", list)):
        raise InputError("'polys' is empty")
    return [
        (*numbers(each, "Tmin", "Tmax"), [number(c) for c in field(each, "coefs", list)])  # type: ignore[misc]
        for each in polynomials
    ]


def _nasa_curve(thermo: dict[str, Any]) -> np.ndarray:
    pieces = _pieces(thermo)
    return tabulate(
        lambda t: _nasa(next((c for _, high, c in pieces if t <= high), pieces[-1][2]), t)
    )


def _nasa(coefficients: list[float], t: float) -> float:
    if len(coefficients) not in (7, 9):
        raise InputError("a NASA polynomial has 7 or 9 coefficients")
    inverse_square, inverse, constant, *powers, enthalpy, entropy = [0.0, 0.0, *coefficients][-9:]
    over_rt = (
        -inverse_square / (2 * t**2)
        + inverse * (math.log(t) + 1) / t
        + constant * (1 - math.log(t))
        - sum(a * t**n / (n * (n + 1)) for n, a in enumerate(powers, start=1))
        + enthalpy / t
        - entropy
    )
    return GAS_CONSTANT * t * over_rt


@contextmanager
def _finite() -> Iterator[None]:
    try:
        yield
    except OverflowError:
        raise InputError("a number overflows") from None
