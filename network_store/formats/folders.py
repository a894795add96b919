"""A folder that holds species.csv, reactions.csv and, if kinscout wrote it, network.json."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from network_store.errors import InputError
from network_store.files import replacing
from network_store.formats.columns import REACTION_COLUMNS, SPECIES_COLUMNS, has_header
from network_store.formats.problems import Problems
from network_store.formats.sheets import Sheet, parse_sheet, write_csv
from network_store.formats.tables import build_network
from network_store.formats.text import read_text
from network_store.network import Floats, Network

FORMAT_VERSION = 1
DESCRIPTION = "network.json"


def read_folder(folder: Path, problems: Problems) -> Network:
    description = _read_description(folder / DESCRIPTION, problems)
    species = _read_sheet(folder, "species", SPECIES_COLUMNS, problems)
    reactions = _read_sheet(folder, "reactions", REACTION_COLUMNS, problems)
    network = build_network(species, reactions, problems)
    network.temperature = description.get("temperature")
    return network


def _read_description(path: Path, problems: Problems) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        description = dict(json.loads(read_text(path, problems)))
        version, temperature = int(description["format_version"]), description.get("temperature")
        if temperature is not None and not 0 < temperature < 1e6:
            raise ValueError
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"{path}: needs a format_version and a positive temperature") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer kinscout")
    return description


def _read_sheet(folder: Path, stem: str, known: tuple[str, ...], problems: Problems) -> Sheet:
    names = [f"{stem}.{ending}" for ending in ("csv", "tsv", "txt")]
    found = [p for name in names for p in sorted(folder.iterdir()) if p.name.casefold() == name]
    if not found:
        raise InputError(f"{folder}: no {stem}.csv in this folder")
    sheet = parse_sheet(
        str(found[0]), read_text(found[0], problems), partial(has_header, known=known)
    )
    if sheet is None:
        others = ", ".join(known[1:])
        raise InputError(f"{found[0]}: no header row with '{known[0]}' and one of {others}")
    return sheet


def write_folder(network: Network, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in (("species", species_columns), ("reactions", reaction_columns)):
        table = dict(columns(network))
        write_csv(folder / f"{name}.csv", list(table), zip(*table.values(), strict=True))
    with replacing(folder / DESCRIPTION) as file:
        json.dump({"format_version": FORMAT_VERSION, "temperature": network.temperature}, file)


def species_columns(network: Network) -> Iterator[tuple[str, list[Any]]]:
    species = network.species.values()
    yield "species", [s.name for s in species]
    yield "c0", [float(s.c0) for s in species]
    optional: dict[str, list[Any]] = {
        "fixed": ["yes" if s.fixed else None for s in species],
        "mass": [s.mass and float(s.mass) for s in species],
        "smiles": [s.smiles for s in species],
    }
    yield from ((title, cells) for title, cells in optional.items() if any(cells))
    yield from _member_columns(network, "energy", [s.energy for s in species])


def reaction_columns(network: Network) -> Iterator[tuple[str, list[Any]]]:
    reactions = network.reactions.values()
    yield "reaction", [r.equation for r in reactions]
    yield "id", [r.id for r in reactions]
    for quantity in ("ts_energy", "kf", "kr"):
        yield from _member_columns(network, quantity, [getattr(r, quantity) for r in reactions])


def _member_columns(
    network: Network, quantity: str, values: list[Floats | None]
) -> Iterator[tuple[str, list[Any]]]:
    if any(value is not None for value in values):
        for index, member in enumerate(network.members):
            title = f"{quantity}:{member}" if index else quantity
            yield title, [None if value is None else float(value[index]) for value in values]
