"""The contents of a store of calculations, as a table and an XYZ file."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

from network_store.files import replacing
from network_store.formats.spreadsheets.sheets import write_csv
from network_store.journal.store import SharedStore

_HEADER = ["key", "task", "method", "software", "subject", "energy (Hartree)"]


def export_store(store: SharedStore, out: Path) -> tuple[Path, Path]:
    """Each structure's title begins with the key of its row."""
    out.mkdir(parents=True, exist_ok=True)
    table, structures = out / "calculations.csv", out / "structures.xyz"
    with replacing(structures) as file:
        write_csv(table, _HEADER, _rows(store, file))
    return table, structures


def _rows(store: SharedStore, structures: IO[str]) -> Iterator[list[object]]:
    for path, label in store.labels():
        if label:
            yield [path.name, label.task, label.method, label.software, label.subject, label.energy]
        if label and label.geometry:
            count, title, *atoms = label.geometry.splitlines()
            print(count, f"key={path.name} {title}".strip(), *atoms, sep="\n", file=structures)
