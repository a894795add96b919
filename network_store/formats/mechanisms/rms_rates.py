"""The rate expressions of RMS, as ln k in its own units, for a column of temperatures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval2d

from network_store.errors import InputError
from network_store.formats.mechanisms.assembly import NO_MIXTURE
from network_store.formats.mechanisms.entries import field, number, numbers
from network_store.model.network import Bath, Floats
from network_store.units import GAS_CONSTANT

_BY_THIRD_BODIES = ("ThirdBody", "Lindemann", "Troe")
_BY_PRESSURE = ("PdepArrhenius", "MultiPdepArrhenius", "Chebyshev")
_R = 1000 * GAS_CONSTANT  # J/(mol K)


def bath_of(kinetics: Any, mixture: Mapping[str, float], temperature: float) -> Bath | None:
    if (kind := field(kinetics, "type", str)) not in _BY_THIRD_BODIES + _BY_PRESSURE:
        return None
    if not any(mixture.values()):
        raise InputError(NO_MIXTURE)
    listed = field(kinetics, "efficiencies", dict, {}) if kind in _BY_THIRD_BODIES else {}
    efficiencies = {name: number(value) for name, value in listed.items()}
    start = sum(efficiencies.get(name, 1.0) * c for name, c in mixture.items())
    here = np.array([[temperature]])
    low, high = (log_rate(kinetics, here, (start or 1e-30) * f).item() for f in (1.0, 1.01))
    return Bath(1.0, efficiencies, start, float(np.nan_to_num((high - low) / np.log(1.01))))


def log_rate(kinetics: Any, t: Floats, bath: float) -> Floats:
    """`bath` is in mol/L."""
    with np.errstate(all="ignore"):
        return np.asarray(_log_rate(kinetics, t, 1000 * bath))


def _log_rate(kinetics: Any, t: Floats, bath: float) -> Any:
    match kind := field(kinetics, "type", str):
        case "Arrhenius" | "MultiArrhenius":
            return _log_sum(_arrhenius_terms(kinetics, t), t)
        case "ThirdBody":
            return _part(kinetics, "arr", t) + np.log(bath)
        case "Lindemann" | "Troe":
            high = _part(kinetics, "arrhigh", t)
            reduced = _part(kinetics, "arrlow", t) + np.log(bath) - high
            broadening = (
                _troe(kinetics, t, reduced / np.log(10)) if kind == "Troe" and bath else 0.0
            )
            return high - np.logaddexp(0.0, -reduced) + broadening
        case "PdepArrhenius":
            return _between_pressures(kinetics, t, np.log(bath * _R * t))
        case "MultiPdepArrhenius":
            parts = field(kinetics, "parrs", list)
            return _log_sum(
                [(1.0, _between_pressures(p, t, np.log(bath * _R * t))) for p in parts], t
            )
        case "Chebyshev":
            return _chebyshev(kinetics, t, np.log(bath * _R * t))
    raise InputError(f"the rate type {kind} is not read")


def _part(kinetics: Any, key: str, t: Floats) -> Any:
    return _log_sum(_arrhenius_terms(field(kinetics, key, dict), t), t)


def _arrhenius_terms(kinetics: Any, t: Floats) -> list[tuple[float, Floats]]:
    """Each as a factor and a logarithm, since a factor may be negative."""
    if (kind := field(kinetics, "type", str)) == "MultiArrhenius":
        return [
            term for part in field(kinetics, "arrs", list) for term in _arrhenius_terms(part, t)
        ]
    if kind != "Arrhenius":
        raise InputError(f"the rate type {kind} is not read within another")
    factor, power, activation = numbers(kinetics, "A", "n", "Ea")
    return [(factor, power * np.log(t) - activation / (_R * t))]


def _log_sum(terms: list[tuple[float, Floats]], t: Floats) -> Any:
    top = np.max([log for _, log in terms], axis=0) if terms else 0 * t
    return top + np.log(sum((factor * np.exp(log - top) for factor, log in terms), 0 * t))


def _troe(kinetics: Any, t: Floats, reduced: Floats) -> Any:
    """ln F, from the decadic logarithm of the reduced pressure."""
    share, t3, t1 = numbers(kinetics, "a", "T3", "T1")
    t2 = number(kinetics.get("T2", "0"))
    centre = (1 - share) * np.exp(-t / t3) + share * np.exp(-t / t1) + (t2 != 0) * np.exp(-t2 / t)
    log = np.log10(np.maximum(centre, 1e-300))
    shifted = reduced - 0.4 - 0.67 * log
    return np.log(10) * log / (1 + (shifted / (0.75 - 1.27 * log - 0.14 * shifted)) ** 2)


def _between_pressures(kinetics: Any, t: Floats, log_pressure: Floats) -> Any:
    pressures = [number(each) for each in field(kinetics, "Ps", list)]
    terms = [_arrhenius_terms(each, t) for each in field(kinetics, "arrs", list)]
    if not pressures or len(pressures) != len(terms) or min(pressures) <= 0:
        raise InputError("'Ps' and 'arrs' should list a positive pressure for each expression")
    distinct = sorted(set(pressures))
    at = (
        [x for p, own in zip(pressures, terms, strict=True) if p == each for x in own]
        for each in distinct
    )
    logs = np.hstack([_log_sum(own, t) for own in at])
    pairs = zip(log_pressure[:, 0], logs, strict=True)
    return np.array([[np.interp(here, np.log(distinct), row)] for here, row in pairs])


def _chebyshev(kinetics: Any, t: Floats, log_pressure: Floats) -> Any:
    coldest, hottest, lowest, highest = np.array(numbers(kinetics, "Tmin", "Tmax", "Pmin", "Pmax"))
    rows = field(kinetics, "coefs", list)
    if not rows or not all(isinstance(r, list) and r and len(r) == len(rows[0]) for r in rows):
        raise InputError("'coefs' should be rows of one length")
    x = (2 / t - 1 / coldest - 1 / hottest) / (1 / hottest - 1 / coldest)
    y = (2 * log_pressure - np.log(lowest * highest)) / np.log(highest / lowest)
    return np.log(10) * chebval2d(x, y, np.array([[number(each) for each in row] for row in rows]))
