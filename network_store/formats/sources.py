"""Which reader a path needs. Each format's library is imported when it is."""

import re
from collections.abc import Mapping
from pathlib import Path

from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import MAX_YAML_BYTES, read_limited
from network_store.formats.common.options import (
    ReadingOptions,
    flag,
)
from network_store.formats.common.text import decode
from network_store.formats.drafts.draft import Draft
from network_store.formats.spreadsheets.extras import variants_in
from network_store.formats.tables import folders
from network_store.formats.tables.foreign import refuse_if_foreign
from network_store.formats.tables.reader import Sheets, draft_from_sheets, tables_of

SBML, _YAML, _WORKBOOK = (".xml", ".sbml"), (".rms", ".yml", ".yaml"), (".xlsx", ".xlsm")
_OF_OUTPUTS = ("tunnelling", "frequency_scale", "mixed_levels")
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def read_draft(
    path: Path,
    sheets: Sheets | None,
    options: ReadingOptions,
    temperature: float | None,
    concentrations: Mapping[str, float | str],
    diagnostics: Diagnostics,
) -> Draft:
    """`sheets` are tables that are in memory already; `path` then only names them."""
    path = path if sheets else _existing(path)
    ending = "" if path.is_dir() else path.suffix.casefold()
    if ending != ".k" and not (options.energies and Path(options.energies).is_dir()):
        for name in (n for n in _OF_OUTPUTS if getattr(options, n) not in (None, False, "none")):
            raise InputError(f"{path}: {flag(name)} needs a folder of output files as --energies")
    is_chemkin = not sheets and _is_chemkin(path)
    if ending in SBML + _YAML or is_chemkin:
        for name in ("energy_unit", "where", *["energies"] * (not is_chemkin)):
            if getattr(options, name):
                raise InputError(f"{path}: {flag(name)} applies to tables only")
    if ending in SBML:
        from network_store.formats.sbml.reader import read_sbml

        return read_sbml(path, options, diagnostics)
    if ending in _YAML or is_chemkin:
        return _read_mechanism(path, options, temperature, concentrations, diagnostics)
    sheets = sheets or _read_sheets(path, options, temperature, diagnostics)
    if options.energies:
        folders.add_energies(sheets, Path(options.energies), options, temperature, diagnostics)
    return draft_from_sheets(sheets, path, options, temperature, diagnostics)


def variants_of(path: Path, title: str, options: ReadingOptions) -> list[str]:
    """The values in its tables' extra column of that title; none if there is no such column."""
    path, unheard = _existing(path), Diagnostics()
    if path.is_file() and (path.suffix.casefold() in (*SBML, *_YAML, ".k") or _is_chemkin(path)):
        return []
    sheets = _read_sheets(path, options, None, unheard)
    if options.energies and Path(options.energies).is_file():
        folders.add_energies(sheets, Path(options.energies), options, None, unheard)
    return variants_in([each for each in tables_of(sheets, unheard) if each], title)


def _read_sheets(
    path: Path, options: ReadingOptions, temperature: float | None, diagnostics: Diagnostics
) -> Sheets:
    ending = "" if path.is_dir() else path.suffix.casefold()
    if ending in (".mkm", ".jk"):
        refuse_if_foreign(path, "")
    if ending in OTHER_SPREADSHEETS:
        raise InputError(f"{path}: save this spreadsheet as .xlsx or as CSV")
    if ending == ".cps":
        raise InputError(f"{path}: export the model from COPASI as SBML")
    if ending == ".graphml":
        raise InputError(f"{path}: kinscout writes GraphML but does not read it")
    if ending in _WORKBOOK:
        from network_store.formats.tables.workbooks import read_workbook

        return read_workbook(path)
    if ending == ".k":
        from network_store.formats.tables.overreact import read_overreact

        return read_overreact(path, options, temperature, diagnostics)
    read = folders.read_folder if path.is_dir() else folders.read_lone_table
    return read(path, options, diagnostics)


def _existing(path: Path) -> Path:
    if path.exists():
        return path
    if path.suffix == ".yaml" and path.name == str(path):
        from network_store.formats.mechanisms.cantera import bundled_with_cantera

        if bundled := bundled_with_cantera(path.name):
            return bundled
    siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    raise InputError(f"{path}: no such file or folder{suggestion(path.name, siblings, 0.8)}")


def _is_chemkin(path: Path) -> bool:
    if not path.is_file() or path.suffix.casefold() in (*SBML, *_YAML, *_WORKBOOK, ".csv", ".tsv"):
        return False
    with path.open("rb") as file:
        start = file.read(2**18)
    found = re.search(rb"(?im)^[ \t]*ELEM(ENTS)?\b", start)
    return bool(found and re.search(rb"(?im)^[ \t]*SPEC(IES)?\b", start[found.end() :]))


def _read_mechanism(
    path: Path,
    options: ReadingOptions,
    temperature: float | None,
    concentrations: Mapping[str, float | str],
    diagnostics: Diagnostics,
) -> Draft:
    from network_store.formats.mechanisms import cantera, rms
    from network_store.formats.mechanisms.assembly import mixture_of
    from network_store.formats.mechanisms.plain_yaml import load_yaml

    data, mixture = read_limited(path, MAX_YAML_BYTES), mixture_of(concentrations)
    if path.suffix.casefold() not in _YAML:
        return cantera.read_chemkin(path, options, temperature, mixture, diagnostics)
    document = load_yaml(decode(data, path, diagnostics, options.encoding), path)
    if isinstance(document, dict) and "phases" in document:
        return cantera.read_cantera(path, document, temperature, mixture, diagnostics)
    return rms.read_rms(path, document, options, temperature, mixture, diagnostics)
