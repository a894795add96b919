"""How to read a network: the keywords of `read_network`, the flags, and a scenario's keys."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from network_store.errors import InputError, suggestion
from network_store.formats.common.limits import MAX_MEMBERS
from network_store.quantities import has_unit, in_seconds
from network_store.units import PASCALS, energy_unit


@dataclass(frozen=True)
class ReadingOptions:
    """A plain dataclass, because importing pydantic would slow down every small job."""

    energy_unit: str | None = None  # of the columns that name none
    encoding: str | None = None  # of text that is not Unicode
    energies: str | None = (
        None  # the path of an energy table, GoodVibes' output, or a folder of outputs
    )
    harmonic: bool = False  # G in place of the quasi-harmonic G
    sbml_names: bool = False  # in place of ids
    in_seconds: bool = False  # Convert an SBML model from its own unit of time.
    standard_state: str | None = None  # that the file's energies are at
    barrierless: float = 0.0  # kJ/mol above the higher side
    sigma: float | None = None  # kJ/mol
    covariance: str | None = None  # a path
    members: int | None = None  # with the nominal one
    diffusion_limit: float | None = None  # L/(mol s)
    viscosity: float | None = None  # mPa s
    fixed: list[str] | None = None
    residence_time: float | None = None  # s
    feed: dict[str, float] | None = None  # mol/L
    tunnelling: str | None = None  # with a folder of outputs, as are the next two
    frequency_scale: float | None = None
    mixed_levels: bool = False
    rate_uncertainty: float | None = None  # the factor within which 95 % of a step's k lie
    where: dict[str, str] | None = None  # the rows to keep, by their extra columns


OPTION_NAMES = tuple(option.name for option in fields(ReadingOptions))


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def checked_options(values: Mapping[str, Any]) -> ReadingOptions:
    """None stands for an option's default."""
    given = {name: value for name, value in values.items() if value is not None}
    if "residence_time" in given:
        given["in_seconds"] = given.get("in_seconds", False) or has_unit(given["residence_time"])
        given["residence_time"] = in_seconds(given["residence_time"])
    for name in values:
        if name not in OPTION_NAMES:
            raise InputError(f"unknown option '{name}'{suggestion(name, OPTION_NAMES)}")
    for name in ("diffusion_limit", "viscosity", "residence_time"):
        check_range(flag(name), given.get(name), 1e-30, 1e30)
    for name in ("sigma", "barrierless"):
        check_range(flag(name), given.get(name), 0, 1000)
    check_range("--frequency-scale", given.get("frequency_scale"), 0.5, 1.5)
    check_range("--rate-uncertainty", given.get("rate_uncertainty"), 1, 1e10)
    if "tunnelling" in given:
        given["tunnelling"] = str(given["tunnelling"]).lower()
        if given["tunnelling"] not in ("none", "wigner", "eckart"):
            raise InputError(f"--tunnelling is '{given['tunnelling']}'; use none, wigner or eckart")
    if "energies" in given:
        given["energies"] = str(given["energies"])
    check_range("--members", given.get("members"), 2, MAX_MEMBERS)
    if not isinstance(given.get("members", 0), int):
        raise InputError("--members must be a whole number")
    for name, concentration in given.get("feed", {}).items():
        check_range(f"--feed of '{name}'", concentration, 0, 1e30)
    if "diffusion_limit" in given and "viscosity" in given:
        raise InputError("give either --diffusion-limit or --viscosity, not both")
    if given.get("feed") and "residence_time" not in given:
        raise InputError("--feed needs --residence-time")
    if isinstance(given.get("fixed"), str):
        given["fixed"] = [given["fixed"]]
    if "energy_unit" in given:
        given["energy_unit"] = energy_unit(str(given["energy_unit"]))
    if "standard_state" in given:
        state = str(given["standard_state"]).replace(" ", "").lower()
        given["standard_state"] = "1M" if state in ("1m", "1mol/l") else state
        if given["standard_state"] not in ("1M", *PASCALS):
            raise InputError(f"--standard-state is '{state}'; use 1atm, 1bar or 1M")
    return ReadingOptions(**given)


def check_range(what: str, value: Any, low: float, high: float) -> None:
    if value is not None and not _within(value, low, high):
        raise InputError(f"{what} is {value!r}; it must be a number from {low:g} to {high:g}")


def _within(value: Any, low: float, high: float) -> bool:
    try:
        return bool(low <= value <= high)
    except TypeError:
        return False


def check_temperature(temperature: Any) -> None:
    check_range("the temperature in K", temperature, 0.001, 1e6)
