"""A paper's supporting information: the mechanism's structures, and how each was computed."""

import contextlib
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from agent.exploration.values import RefinementKey
from agent.runs.archive import place_of
from network_store import InputError, Network
from network_store.energies.records import Records
from network_store.files import replacing
from network_store.formats.geometries import write_geometries
from network_store.formats.spreadsheets.sheets import write_csv
from network_store.journal.serialisation import JsonDict
from network_store.model.stationary_points import StationaryPoint
from network_store.molecules.provenance import Provenance, provenance_of
from network_store.molecules.xyz import read_state

FORMAT_VERSION = 1
FOLDER = "supporting"
FILES = ("energies.csv", "structures.txt", "species.xyz", "transition_states.xyz")

_STAGES = {0: "found", 1: "verified", 2: "final"}  # by level
_HEADER = [
    "kind", "name", "reaction", "stage", "charge", "multiplicity", "energy level",
    "structure level", "frequency level", "software", "E (Hartree)", "G - E (Hartree)",
    "G (Hartree)", "conformers (kJ/mol)", "tunnelling factor", "wavenumbers (1/cm)", "files",
    "format version",
]  # fmt: skip
_PREAMBLE = (
    "E includes the solvent. G is for {temperature:g} K and 1 mol/L, with a quasi-harmonic entropy "
    "and the symmetry number. Compare only energies of one stage. Coordinates are in Angstrom, and "
    "belong to each structure's last stage. A negative wavenumber is imaginary; those of rotors, "
    "under 100i per cm, count as real."
)


class _Stage(NamedTuple):
    name: str
    geometry: str
    how: Provenance | None
    files: str = ""


class _Entry(NamedTuple):
    kind: str
    name: str
    equation: str
    stages: list[_Stage]  # the best last


def write_supporting(
    run: Path, summary: JsonDict, mechanism: Network, levels: Sequence[Records]
) -> None:
    """`levels` holds the records of level 1 and above. Nothing is written without geometries."""
    entries = list(_entries(run, mechanism, levels))
    if not any(entry.stages for entry in entries):
        return
    folder, best = run / FOLDER, mechanism.copy()
    folder.mkdir(exist_ok=True)
    for kind, name, _, stages in entries:
        update = best.update_species if kind == "species" else best.update_reaction
        update(name, geometry=stages[-1].geometry if stages else None)
    write_geometries(best, folder)
    write_csv(folder / FILES[0], _HEADER, (_row(e, each) for e in entries for each in e.stages))
    with replacing(folder / FILES[1]) as file:
        title = f"Structures of the mechanism, from kinscout {summary['kinscout_version']}"
        file.write(f"{title} (format version {FORMAT_VERSION})\n\n")
        file.write(textwrap.fill(_PREAMBLE.format(temperature=summary["temperature"]), 100) + "\n")
        file.writelines(f"{line}\n" for entry in entries for line in _paragraph(entry))


def remove_supporting(run: Path) -> None:
    for name in FILES:
        (run / FOLDER / name).unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        (run / FOLDER).rmdir()


def _entries(run: Path, mechanism: Network, levels: Sequence[Records]) -> Iterator[_Entry]:
    listed = [(StationaryPoint.of(s), "", s.geometry) for s in mechanism.species.values()]
    listed += [
        (StationaryPoint.of(r), r.equation, r.geometry) for r in mechanism.reactions.values()
    ]
    for point, equation, found in listed:
        stages = [_Stage(_STAGES[0], found, provenance_of(found))] if found else []
        for level, records in enumerate(levels, 1):
            if (record := records.get(point)) and record.geometry:
                place = place_of(str(RefinementKey(point, level)))
                name, files = _STAGES.get(level, f"level {level}"), place * (run / place).is_dir()
                stages.append(_Stage(name, record.geometry, record.provenance, files))
        yield _Entry(*point, equation, stages)


def _state(stage: _Stage) -> tuple[int | None, int | None]:
    """Where it is not stated and the structure is not ours, the multiplicity is not known."""
    try:
        charge, multiplicity = read_state(stage.geometry.splitlines()[1])
    except InputError:
        return None, None
    return charge, multiplicity or (1 if stage.how else None)


def _row(entry: _Entry, stage: _Stage) -> list[object]:
    computed: list[object] = [None] * 10
    if how := stage.how:
        levels = [each or how.energy_level for each in (how.structure_level, how.frequency_level)]
        free = None if how.thermal is None else how.electronic + how.thermal
        energies = [None if e is None else round(e, 7) for e in (how.electronic, how.thermal, free)]
        corrections = [round(how.conformers, 2), float(f"{how.tunnelling:.3g}")]
        wavenumbers = f"[{_listed(how.wavenumbers)}]"
        computed = [how.energy_level, *levels, how.software, *energies, *corrections, wavenumbers]
    return [*entry[:3], stage.name, *_state(stage), *computed, stage.files, FORMAT_VERSION]


def _paragraph(entry: _Entry) -> Iterator[str]:
    yield f"\n{entry.kind} {entry.name}" + (f": {entry.equation}" if entry.equation else "")
    if not entry.stages:
        yield "  It has no saddle point." if entry.equation else "  It has no geometry."
        return
    best = entry.stages[-1]
    charge, multiplicity = _state(best)
    yield f"  charge {charge or 0}" + (f", multiplicity {multiplicity}" if multiplicity else "")
    for stage in entry.stages:
        if stage.how:
            yield from _energies(stage.name, stage.how)
    if best.how and best.how.wavenumbers:
        level = best.how.frequency_level or best.how.energy_level
        yield f"  wavenumbers in 1/cm by {level}:"
        yield textwrap.indent(textwrap.fill(_listed(best.how.wavenumbers), 96), "    ")
    yield from best.geometry.rstrip().splitlines()[2:]


def _energies(stage: str, how: Provenance) -> Iterator[str]:
    own = how.structure_level in ("", how.energy_level)
    level = how.energy_level + ("" if own else f" // {how.structure_level}")
    yield f"  {stage}: {level}" + (f"; {how.software}" if how.software else "")
    parts = [f"E = {how.electronic:.6f}"]
    parts += [] if how.thermal is None else [f"G = {how.electronic + how.thermal:.6f}"]
    yield f"    {', '.join(parts)} Hartree"
    if round(how.conformers, 2):
        yield f"    its other conformers add {how.conformers:.2f} kJ/mol"
    if wavenumber := how.tunnelling_wavenumber:
        yield f"    tunnelling factor {how.tunnelling:.3g}, from {wavenumber:.0f}i per cm"


def _listed(wavenumbers: list[float]) -> str:
    return " ".join(f"{each:.1f}" for each in wavenumbers)
