"""A network's geometries as two XYZ files of many structures, beside its tables."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from network_store.errors import InputError, suggestion
from network_store.files import replacing
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.text import read_text
from network_store.model.network import Network
from network_store.molecules.xyz import (
    HANDED,
    STATE,
    ChargeAndSpin,
    atom_count,
    format_state,
    imaginary_mode_in,
    is_handed,
    parse_xyz,
    read_state,
    with_mode,
)

FORMAT_VERSION = 1
GEOMETRY_FILES = ("species.xyz", "transition_states.xyz")

_TITLE = re.compile(r'kinscout_xyz=(\d{1,9}) name=("(?:[^"\\]|\\.)*")')


def write_geometries(network: Network, folder: Path) -> None:
    species = {_title(n, each.geometry): each.geometry for n, each in network.species.items()}
    steps = {
        f"{_title(id, each.geometry)} reaction={json.dumps(each.equation)}": each.geometry
        for id, each in network.reactions.items()
    }
    for file_name, geometries in zip(GEOMETRY_FILES, (species, steps), strict=True):
        if any(geometries.values()):
            with replacing(folder / file_name) as file:
                for title, geometry in geometries.items():
                    if geometry:
                        count, _, *atoms = geometry.rstrip().splitlines()
                        mode = imaginary_mode_in(geometry)
                        file.write("\n".join([count, f"{title} {mode or ''}".rstrip(), *atoms, ""]))


def read_geometries(network: Network, folder: Path) -> None:
    """Gives the network the geometries that the folder has."""
    for name, geometry in _read(folder / GEOMETRY_FILES[0], network.species):
        network.update_species(name, geometry=geometry)
    for id, geometry in _read(folder / GEOMETRY_FILES[1], network.reactions):
        network.update_reaction(id, geometry=geometry)


def _title(name: str, geometry: str | None) -> str:
    try:
        state = read_state((geometry or "\n\n").splitlines()[1])
    except InputError:  # a driver's titles are its own affair
        state = ChargeAndSpin()
    words = format_state(state, is_handed(geometry))
    return f"kinscout_xyz={FORMAT_VERSION} name={json.dumps(name)} {words}".rstrip()


def _read(path: Path, known: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    """Structures that the tables lack are an error only in a file that someone else wrote."""
    lines = read_text(path, Diagnostics()).rstrip().splitlines() if path.is_file() else []
    start = 0
    while start < len(lines):
        try:
            end = start + atom_count(lines[start]) + 2
            parse_xyz(frame := "\n".join(lines[start:end]))
            name, state, exported = _name(lines[start + 1])
            if name in known:
                title = format_state(state, HANDED in lines[start + 1])
                text = "\n".join([lines[start], title, *lines[start + 2 : end], ""])
                yield name, with_mode(text, imaginary_mode_in(frame))
            elif not exported:
                raise InputError(f"the tables have no '{name:.200}'{suggestion(name, known)}")
        except (InputError, json.JSONDecodeError) as error:
            raise InputError(f"{path}, the structure from line {start + 1}: {error}") from None
        start = end


def _name(title: str) -> tuple[str, ChargeAndSpin, bool]:
    """A title is either kinscout's or the bare name. A charge and a multiplicity may follow."""
    match = _TITLE.match(title)
    if match and int(match[1]) > FORMAT_VERSION:
        raise InputError(f"format version {match[1]} needs a newer kinscout")
    if match:
        return (
            json.loads(match[2]),
            read_state(title[match.end() :].partition(" reaction=")[0]),
            True,
        )
    stated = STATE.search(title)
    cut = stated.start() if stated else len(title)
    return title[:cut].strip(), read_state(title[cut:]), False
