"""The YAML of ReactionMechanismSimulator, which RMG and Chemoton write.

Its numbers are in J, mol, m3 and s. It takes free energies to be at 1 bar, in liquids too.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from network_store.conditions import STANDARD_STATE, standard_state_shift
from network_store.equations import make_side
from network_store.errors import InputError
from network_store.formats.common.limits import MAX_YAML_BYTES, read_limited
from network_store.formats.common.options import ReadingOptions
from network_store.formats.common.plain_yaml import load_yaml
from network_store.formats.common.problems import Problems
from network_store.formats.common.text import decode
from network_store.formats.tables.draft import Draft
from network_store.network import Network, Reaction, Species
from network_store.rates import log_prefactor, order, side_energy
from network_store.units import GAS_CONSTANT, PASCALS, ROOM_TEMPERATURE

_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def read_rms(
    path: Path, options: ReadingOptions, temperature: float | None, problems: Problems
) -> Draft:
    text = decode(read_limited(path, MAX_YAML_BYTES), path, problems, options.encoding)
    document = load_yaml(text, path)
    try:
        species, reactions = _entries(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if temperature is None:
        temperature = ROOM_TEMPERATURE
        problems.warnings.append(
            f"{path}: evaluated at {temperature} K; --temperature sets another"
        )
    if document.get("Solvents") and not (options.viscosity or options.diffusion_limit):
        problems.warnings.append(
            f"{path}: its solvent is not used; --viscosity limits by diffusion"
        )
    draft = Draft(Network(temperature=temperature), machine_written=True)
    draft.network.corrections = frozenset({STANDARD_STATE})
    shift = standard_state_shift(PASCALS["1bar"], temperature)
    extrapolated: list[str] = []
    for number, entry in enumerate(species, start=1):
        with problems.at(f"{path}, species {number}"), _finite():
            draft.unread.add(name := _field(entry, "name", str))
            energy, in_range = _free_energy(_field(entry, "thermo", dict), temperature)
            smiles = _field(entry, "smiles", str, "") or None
            draft.network.add_species(
                Species(name, energy=np.array([energy + shift]), smiles=smiles)
            )
            draft.unread.remove(name)
            extrapolated += [] if in_range else [name]
    if extrapolated:
        problems.warnings.append(
            f"{path}: {temperature:g} K is outside the range of the thermodynamic data of "
            f"{len(extrapolated)} species, such as '{extrapolated[0]}'"
        )
    for number, entry in enumerate(reactions, start=1):
        draft.places[f"R{number}"] = place = f"{path}, reaction {number}"
        with problems.at(place), _finite():
            _add_reaction(entry, f"R{number}", draft, temperature)
    return draft


def _entries(document: Any) -> tuple[list[Any], list[Any]]:
    if isinstance(document, dict) and "phases" in document:
        raise InputError("this is Cantera YAML, which kinscout writes but does not read")
    phases = _field(document, "Phases", list)
    if len(phases) != 1 or document.get("Interfaces"):
        raise InputError(f"{len(phases)} phases; kinscout reads one, without interfaces")
    if document.get("Units"):
        raise InputError("Units must be empty; kinscout reads RMS files in SI units")
    species = _field(phases[0], "Species", list)
    return species, [
        r for part in (phases[0], document) for r in _field(part, "Reactions", list, [])
    ]


def _add_reaction(entry: Any, id: str, draft: Draft, temperature: float) -> None:
    lists = [_field(entry, key, list) for key in ("reactants", "products")]
    left, right = (make_side((str(name), 1) for name in names) for names in lists)
    if (kind := _field(entry, "type", str, "ElementaryReaction")) != "ElementaryReaction":
        raise InputError(f"the type {kind} is not read")
    if _number(entry.get("electronchange", "0")) or not _truth(entry, "forwardable"):
        raise InputError("electron transfer and steps that run only backwards are not read")
    constant = _arrhenius(_field(entry, "kinetics", dict), temperature) * 1e3 ** (order(left) - 1)
    if not draft.unread.isdisjoint(name for name, _ in left + right):
        return
    network = draft.network
    network.add_reaction(Reaction(left, right, kf=np.array([constant]), id=id))
    if constant and _truth(entry, "reversible"):
        barrier = GAS_CONSTANT * temperature * (log_prefactor(temperature) - math.log(constant))
        network.update_reaction(
            id, kf=None, kr=None, ts_energy=side_energy(network, left) + barrier
        )
    elif _truth(entry, "reversible") and _number(entry["kinetics"].get("A", "0")):
        raise InputError(f"the rate constant underflows at {temperature:g} K, so kr is unknown")


def _arrhenius(kinetics: Any, temperature: float) -> float:
    kind = _field(kinetics, "type", str)
    if kind == "MultiArrhenius":
        return sum(_arrhenius(part, temperature) for part in _field(kinetics, "arrs", list))
    if kind != "Arrhenius":
        raise InputError(f"the rate type {kind} is not mass action; only (Multi)Arrhenius is read")
    factor, power, activation = (_number(_field(kinetics, key, str)) for key in ("A", "n", "Ea"))
    exponent = power * math.log(temperature) - activation / 1000 / (GAS_CONSTANT * temperature)
    return factor * math.exp(exponent)


def _free_energy(thermo: dict[str, Any], temperature: float) -> tuple[float, bool]:
    """In kJ/mol at 1 bar, and whether the data cover this temperature."""
    kind = _field(thermo, "type", str)
    if kind == "ConstantG":
        energy, at = (_number(_field(thermo, key, str)) for key in ("G", "T"))
        return energy / 1000, abs(at - temperature) <= 0.5
    if kind != "NASA":
        raise InputError(f"the thermo type {kind} is not read; use NASA or ConstantG")
    polynomials = _field(thermo, "polys", list)
    if not polynomials:
        raise InputError("'polys' is empty")
    reaching = (p for p in polynomials if temperature <= _number(_field(p, "Tmax", str)))
    chosen = next(reaching, polynomials[-1])
    low, high = (_number(_field(chosen, key, str)) for key in ("Tmin", "Tmax"))
    coefficients = [_number(value) for value in _field(chosen, "coefs", list)]
    return _nasa(coefficients, temperature), low - 2 <= temperature <= high  # many start at 300 K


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


def _field(entry: Any, key: str, kind: type, default: Any = None) -> Any:
    value = entry.get(key, default) if isinstance(entry, dict) else None
    if not isinstance(value, kind):
        wanted = {"list": "a list", "dict": "a table", "str": "a single value"}[kind.__name__]
        raise InputError(f"RMS YAML needs '{key}' here, as {wanted}")
    return value


def _truth(entry: dict[str, Any], key: str) -> bool:
    word = _field(entry, key, str, "true")
    if word.casefold() not in _TRUTH:
        raise InputError(f"'{key}' is '{word:.40}'; write true or false")
    return _TRUTH[word.casefold()]


def _number(value: Any) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{value!r:.40} is not a plain number in SI units")


@contextmanager
def _finite() -> Iterator[None]:
    try:
        yield
    except OverflowError:
        raise InputError("a number overflows") from None
