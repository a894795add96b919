"""Free energies from GoodVibes: the table that it prints, and its JSON."""

import json
import re
from dataclasses import dataclass
from typing import Any

from network_store.errors import InputError
from network_store.formats.common.options import check_temperature
from network_store.formats.common.problems import Problems
from network_store.units import KJ_PER_MOL

_SCHEMA_MAJOR = 1
_HEADER = re.compile(r"(?<![^\r\n])[ \t,]*Structure[ \t,][^\r\n]*\bT\.(?:qh-)?S\b[^\r\n]*")
_VALUE = re.compile(r"-?[0-9]+\.[0-9]{3,}|----")
_RULE = re.compile(r"[*─━=-]{10,}")
_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
_NO_MEDIA = "run GoodVibes without --media, and give the solvent's concentration as its c0"


@dataclass(frozen=True)
class Thermochemistry:
    source: str
    structures: dict[str, tuple[float | None, float | None]]  # energy in kJ/mol, and mass
    temperature: float | None
    molar: bool | None  # at 1 mol/L, at 1 atm, or not stated


def is_goodvibes(text: str) -> bool:
    return text.lstrip().startswith("{") or bool(_HEADER.search(text))


def parse_goodvibes(text: str, source: str, harmonic: bool, problems: Problems) -> Thermochemistry:
    try:
        if text.lstrip().startswith("{"):
            return _from_json(json.loads(text), source, harmonic)
        return _from_table(
            text.replace("\r\n", "\n").replace("\r", "\n"), source, harmonic, problems
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: nested too deeply") from None
    except KeyError as error:
        raise InputError(f"{source}: not GoodVibes' JSON; it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(f"{source}: not laid out as GoodVibes' output is") from None


def _from_json(document: dict[str, Any], source: str, harmonic: bool) -> Thermochemistry:
    version, options = str(document["schema_version"]), document["options"]
    if int(version.partition(".")[0]) > _SCHEMA_MAJOR:
        raise InputError(f"GoodVibes schema {version} needs a newer kinscout")
    check_temperature(options["temperature"])
    structures: dict[str, tuple[float | None, float | None]] = {}
    for result in document["results"]:
        if result.get("media_conc"):
            raise InputError(_NO_MEDIA)
        thermo = result["thermo"]
        energy = thermo["gibbs_free_energy" if harmonic else "qh_gibbs_free_energy"]
        if options.get("spc") and thermo.get("sp_energy") in ("!", None):
            energy = None  # its single point failed, so it is on another scale than the rest
        mass = (result.get("qcdata") or {}).get("molecular_mass")
        _add(structures, str(result["name"]), energy, float(mass) if mass else None)
    return Thermochemistry(source, structures, options["temperature"], _is_molar(options["conc"]))


def _from_table(text: str, source: str, harmonic: bool, problems: Problems) -> Thermochemistry:
    headers = list(_HEADER.finditer(text))
    if len(headers) != 1 or "Temp/K" in headers[0][0]:
        raise InputError("holds several tables or temperatures; run GoodVibes for one temperature")
    if re.search(r"Solvent: *[0-9.]+ ?M|--media\b", text):
        raise InputError(_NO_MEDIA)
    header = headers[0]
    separator = r"[\s,]+" if "," in header[0] else r"\s+"
    titles = re.split(separator, header[0].strip(" \t,"))[1:]
    wanted = "G(T)" if harmonic else "qh-G(T)"
    column = next(
        (i for i, title in enumerate(titles) if title.removesuffix("_SPC") == wanted), None
    )
    if column is None or "…" in header[0]:
        raise InputError(f"no whole column {wanted}; use GoodVibes' .dat file or its --json output")
    structures: dict[str, tuple[float | None, float | None]] = {}
    first = text.count("\n", 0, header.start()) + 1
    for number, line in enumerate(text[header.end() :].split("\n"), start=first):
        if structures and _RULE.match(line.strip()):
            break
        mark, *words = re.split(separator, line.strip())
        if mark != "o":
            continue
        start = next((i for i, w in enumerate(words) if i and _VALUE.fullmatch(w)), len(words))
        values = words[start : start + column + 1]
        if any("…" in word for word in words) or not all(map(_VALUE.fullmatch, values)):
            raise InputError(f"line {number} is damaged or cut short; use GoodVibes' --json output")
        whole = len(values) > column and "----" not in values
        _add(structures, " ".join(words[:start]), values[column] if whole else None, None)
    kelvin = re.search(rf"Temperature = {_NUMBER} Kelvin", text)
    temperature = float(kelvin[1]) if kelvin else None
    check_temperature(temperature)
    concentration = re.search(r"Concentration = (\S+) mol/[lL]", text)
    molar = _is_molar(concentration and float(concentration[1]))
    if not concentration and "Pressure = 1 atm" not in text:
        problems.warnings.append(
            f"{source}: the lines above the table are missing, so temperature and standard state "
            "are unknown; GoodVibes' default is 1 atm, which needs --standard-state 1atm"
        )
        return Thermochemistry(source, structures, temperature, None)
    return Thermochemistry(source, structures, temperature, molar)


def _is_molar(concentration: float | None) -> bool:
    if concentration and concentration != 1:
        raise InputError(
            f"the energies are at {concentration:g} mol/L; run GoodVibes with --conc 1, "
            "and give the real concentrations as c0"
        )
    return bool(concentration)


def _add(
    structures: dict[str, tuple[float | None, float | None]],
    name: str,
    hartree: Any,
    mass: float | None,
) -> None:
    if name in structures:
        raise InputError(f"'{name}' is listed twice")
    energy = None if hartree is None else float(hartree) * KJ_PER_MOL["Hartree"]
    structures[name] = energy or None, mass  # GoodVibes leaves 0 where it computed nothing
