"""Free energies from GoodVibes: the table that it prints, its JSON and its CSV."""

import csv
import io
import json
import re
from functools import partial
from typing import Any

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import check_temperature
from network_store.formats.outputs.free_energies import Computed, Thermochemistry
from network_store.units import KJ_PER_MOL

_SCHEMA_MAJOR = 1
_HEADER = re.compile(r"(?<![^\r\n])[ \t,]*Structure[ \t,][^\r\n]*\bT\.(?:qh-)?S\b[^\r\n]*")
_VALUE = re.compile(r"-?[0-9]+\.[0-9]{3,}|----")
_RULE = re.compile(r"[*─━=-]{10,}")
_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
_NO_MEDIA = "run GoodVibes without --media, and give the solvent's concentration as its c0"


_CSV_HEADER = re.compile(r"[^\r\n]*\bqh_entropy\b[^\r\n]*\bqh_gibbs_free_energy\b")
_FIRST_ENERGY = re.compile(r"^[ ,]*o[ ,].*?[ ,]-[0-9]+\.([0-9]+)", re.MULTILINE)
_ONLY_ATMOSPHERE = "GoodVibes' default is 1 atm, which needs --standard-state 1atm"

Structures = dict[str, tuple[float | None, float | None]]
"""The energy in kJ/mol and the mass, by name."""


def is_goodvibes(text: str) -> bool:
    return text.lstrip().startswith("{") or is_goodvibes_csv(text) or bool(_HEADER.search(text))


def is_goodvibes_csv(text: str) -> bool:
    return bool(_CSV_HEADER.match(text[:2000]))


def parse_goodvibes(
    text: str, source: str, harmonic: bool, diagnostics: Diagnostics
) -> Thermochemistry:
    try:
        if text.lstrip().startswith("{"):
            return _from_json(json.loads(text), source, harmonic)
        if is_goodvibes_csv(text):
            return _from_csv(text, source, harmonic, diagnostics)
        return _from_table(
            text.replace("\r\n", "\n").replace("\r", "\n"), source, harmonic, diagnostics
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: nested too deeply") from None
    except KeyError as error:
        raise InputError(f"{source}: not GoodVibes' output; it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, ArithmeticError, csv.Error):
        raise InputError(f"{source}: not laid out as GoodVibes' output is") from None


def _from_json(document: dict[str, Any], source: str, harmonic: bool) -> Thermochemistry:
    version, options = str(document["schema_version"]), document["options"]
    if int(version.partition(".")[0]) > _SCHEMA_MAJOR:
        raise InputError(f"GoodVibes schema {version} needs a newer kinscout")
    check_temperature(options["temperature"])
    structures: Structures = {}
    for result in document["results"]:
        if result.get("media_conc"):
            raise InputError(_NO_MEDIA)
        thermo = result["thermo"]
        energy = thermo["gibbs_free_energy" if harmonic else "qh_gibbs_free_energy"]
        if options.get("spc") and thermo.get("sp_energy") in ("!", None):
            energy = None  # its single point failed, so it is on another scale than the rest
        mass = (result.get("qcdata") or {}).get("molecular_mass")
        _add(structures, str(result["name"]), energy, float(mass) if mass else None)
    return _described(source, structures, options["temperature"], _is_molar(options["conc"]))


def _from_table(
    text: str, source: str, harmonic: bool, diagnostics: Diagnostics
) -> Thermochemistry:
    headers = list(_HEADER.finditer(text))
    if len(headers) != 1 or "Temp/K" in headers[0][0]:
        raise InputError("holds several tables or temperatures; run GoodVibes for one temperature")
    if re.search(r"Solvent: *[0-9.]+ ?M|--media\b", text):
        raise InputError(_NO_MEDIA)
    header = headers[0]
    first_energy = _FIRST_ENERGY.search(text, header.end())
    if first_energy and (decimals := len(first_energy[1])) < 5:
        error = KJ_PER_MOL["Hartree"] / 10**decimals
        rounded = (
            f"its energies have {decimals} decimals, so a barrier may be off by {error:.2g} "
            "kJ/mol; run GoodVibes without --dp"
        )
        if decimals < 3:
            raise InputError(rounded)
        diagnostics.warn(f"{source}: {rounded}")
    separator = r"[\s,]+" if "," in header[0] else r"\s+"
    titles = re.split(separator, header[0].strip(" \t,"))[1:]
    wanted = "G(T)" if harmonic else "qh-G(T)"
    column = next(
        (i for i, title in enumerate(titles) if title.removesuffix("_SPC") == wanted), None
    )
    if column is None or "…" in header[0]:
        raise InputError(f"no whole column {wanted}; use GoodVibes' .dat file or its --json output")
    structures: Structures = {}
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
        diagnostics.warn(
            f"{source}: the lines above the table are missing, so temperature and standard state "
            f"are unknown; {_ONLY_ATMOSPHERE}"
        )
        return _described(source, structures, temperature, None)
    return _described(source, structures, temperature, molar)


def _from_csv(text: str, source: str, harmonic: bool, diagnostics: Diagnostics) -> Thermochemistry:
    """It states no temperature, but H, S and G give it."""
    structures: Structures = {}
    temperatures = set()
    delimiter = max(",;\t", key=text[:2000].partition("\n")[0].count)
    for typed in csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter):
        row = {key: cell.replace(",", ".") for key, cell in typed.items()}
        energy = row["gibbs_free_energy" if harmonic else "qh_gibbs_free_energy"]
        _add(
            structures, typed["name"], energy if energy and row["sp_energy"] != "!" else None, None
        )
        if energy and float(row["entropy"]):
            heat = float(row["enthalpy"]) - float(row["gibbs_free_energy"])
            temperatures.add(round(heat / float(row["entropy"]), 2))
    if not temperatures or max(temperatures) - min(temperatures) > 0.5:
        raise InputError("its H, S and G give no one temperature; use GoodVibes' --json output")
    check_temperature(temperature := sorted(temperatures)[len(temperatures) // 2])
    diagnostics.warn(
        f"{source}: GoodVibes' CSV does not state its standard state, and is taken to be at 1 "
        f"mol/L and {temperature:g} K; {_ONLY_ATMOSPHERE}"
    )
    return _described(source, structures, temperature, None)


def _described(
    source: str, structures: Structures, temperature: float | None, molar: bool | None
) -> Thermochemistry:
    find = partial(_find, structures)
    return Thermochemistry(source, "GoodVibes", structures, find, temperature, molar)


def _find(structures: Structures, name: str, _: bool) -> Computed:
    energy, mass = structures[name]
    if energy is None:
        raise InputError(f"GoodVibes gives no free energy for '{name}'")
    return Computed(energy, mass)


def _is_molar(concentration: float | None) -> bool:
    if concentration and concentration != 1:
        raise InputError(
            f"the energies are at {concentration:g} mol/L; run GoodVibes with --conc 1, "
            "and give the real concentrations as c0"
        )
    return bool(concentration)


def _add(
    structures: Structures,
    name: str,
    hartree: Any,
    mass: float | None,
) -> None:
    if name in structures:
        raise InputError(f"'{name}' is listed twice")
    energy = None if hartree is None else float(hartree) * KJ_PER_MOL["Hartree"]
    structures[name] = energy or None, mass  # GoodVibes leaves 0 where it computed nothing
