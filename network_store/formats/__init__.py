"""One front door for every file format. Each format's library is imported when it is needed."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from network_store.errors import InputError, KinscoutWarning, suggestion
from network_store.formats import folders
from network_store.formats.common.options import (
    ReadingOptions,
    check_temperature,
    checked_options,
    flag,
)
from network_store.formats.common.problems import Problems
from network_store.formats.tables.draft import Draft
from network_store.formats.tables.finishing import finish
from network_store.formats.tables.reader import draft_from_sheets
from network_store.network import Network
from network_store.plausibility import can_react
from network_store.units import ROOM_TEMPERATURE

_SBML, _YAML, _WORKBOOK = (".xml", ".sbml"), (".rms", ".yml", ".yaml"), (".xlsx", ".xlsm")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_EXPORTS = (*_SBML, ".yaml", ".yml", ".graphml")
_NEVER_FOLDERS = (*folders.TABLE_ENDINGS, *_OTHER_SPREADSHEETS, ".xlsm", ".rms", ".json", ".cps")


def read_network(
    path: str | os.PathLike[str],
    *,
    temperature: float | None = None,
    concentrations: Mapping[str, float] | None = None,
    **options: Any,
) -> Network:
    """Read a folder of tables, a reactions table, a workbook, SBML or RMS YAML.

    `temperature` (K) is for a file that states none. `concentrations` (mol/L) replace the file's
    own for the species named. `options` are the command line's reading flags, such as `sigma=2.0`
    or `standard_state="1atm"`; docs/formats.md lists them.
    """
    network, problems = inspect_network(Path(path), temperature, concentrations or {}, options)
    if network and not can_react(network):
        problems.warnings.insert(0, nothing_reacts(path, network))
    problems.report()
    assert network is not None
    return network


def inspect_network(
    path: Path,
    temperature: float | None,
    concentrations: Mapping[str, float],
    options: Mapping[str, Any],
) -> tuple[Network | None, Problems]:
    """All that is wrong with a file, and its network if none of that is an error."""
    problems = Problems()
    try:
        check_temperature(temperature)
        reading = checked_options(options)
        draft = _read_draft(path, reading, temperature, problems)
        network = finish(draft, path, reading, temperature, concentrations, problems)
        if network:
            network.caveats = tuple(problems.warnings)
    except InputError as error:
        problems.errors.append(str(error))
    except OSError as error:
        problems.errors.append(f"{path}: {(error.strerror or 'cannot be read').lower()}")
    return None if problems.errors else network, problems


def nothing_reacts(path: object, network: Network) -> str:
    if not network.reactions:
        return f"{path}: nothing can react, because there are no reactions"
    return (
        f"{path}: nothing can react, because no step finds all of its reactants at the start; "
        "give starting concentrations in the column c0 or with --c0 NAME=M"
    )


def _read_draft(
    path: Path, options: ReadingOptions, temperature: float | None, problems: Problems
) -> Draft:
    if not path.exists():
        siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"{path}: no such file or folder{suggestion(path.name, siblings, 0.8)}")
    ending = "" if path.is_dir() else path.suffix.casefold()
    if ending in _SBML + _YAML:
        for name in ("energy_unit", "energies"):
            if getattr(options, name):
                raise InputError(f"{path}: {flag(name)} applies to tables only")
    if ending in _SBML:
        from network_store.formats.sbml.reader import read_sbml

        return read_sbml(path, options, problems)
    if ending in _YAML:
        from network_store.formats.rms import read_rms

        return read_rms(path, options, temperature, problems)
    if ending in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: save this spreadsheet as .xlsx or as CSV")
    if ending == ".cps":
        raise InputError(f"{path}: export the model from COPASI as SBML")
    if ending == ".graphml":
        raise InputError(f"{path}: kinscout writes GraphML but does not read it")
    if ending in _WORKBOOK:
        from network_store.formats.workbooks import read_workbook

        sheets = read_workbook(path)
    elif path.is_dir():
        sheets = folders.read_folder(path, options, problems)
    else:
        sheets = folders.read_lone_table(path, options, problems)
    if options.energies:
        folders.add_energies(sheets, Path(options.energies), options, problems)
    return draft_from_sheets(sheets, path, options, temperature, problems)


def write_network(
    network: Network,
    path: str | os.PathLike[str],
    *,
    temperature: float | None = None,
    member: str | None = None,
) -> None:
    """Write the format that the name's ending asks for, or else a folder of tables.

    Tables and .xlsx hold the whole ensemble. SBML (.xml, .sbml), Cantera (.yaml) and .graphml hold
    the rate constants of one `member`, by default the nominal one, at `temperature` (K).
    """
    path = Path(path)
    ending = "" if path.is_dir() else path.suffix.casefold()
    if ending in _NEVER_FOLDERS:
        raise InputError(
            f"{path}: kinscout writes .xlsx, .xml (SBML), .yaml (Cantera), .graphml, "
            "or a folder of CSV tables for a name without such an ending"
        )
    if ending in _EXPORTS:
        _export(network, path, temperature, member)
    elif member is not None:
        raise InputError(f"{path}: tables hold every member, so --member does not apply")
    elif ending == ".xlsx":
        from network_store.formats.workbooks import write_workbook

        path.parent.mkdir(parents=True, exist_ok=True)
        write_workbook(network, path)
    else:
        folders.write_folder(network, path)


def _export(network: Network, path: Path, temperature: float | None, member: str | None) -> None:
    from network_store.formats.common.snapshot import take_snapshot

    check_temperature(temperature)
    snapshot = take_snapshot(
        network, temperature or network.temperature or ROOM_TEMPERATURE, member
    )
    if member is None and len(network.members) > 1:
        warnings.warn(
            f"{path} holds only the nominal of {len(network.members)} members; see --member",
            KinscoutWarning,
            stacklevel=3,
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.casefold() in _SBML:
        from network_store.formats.sbml.writer import write_sbml

        write_sbml(snapshot, path)
    elif path.suffix.casefold() == ".graphml":
        from network_store.formats.graphml import write_graphml

        write_graphml(snapshot, path)
    else:
        from network_store.formats.cantera_yaml import write_cantera

        write_cantera(snapshot, path)
