"""Tables as text files: a folder with species.csv and reactions.csv, or a lone reactions table."""

from functools import partial
from pathlib import Path

from network_store.errors import InputError
from network_store.files import replacing
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import ReadingOptions
from network_store.formats.common.text import read_text
from network_store.formats.drafts.covariance import read_covariance_sheet
from network_store.formats.drafts.metadata import NetworkMetadata, describe
from network_store.formats.outputs.goodvibes import is_goodvibes, is_goodvibes_csv, parse_goodvibes
from network_store.formats.spreadsheets.columns import has_header
from network_store.formats.spreadsheets.names import REACTION_COLUMNS, SPECIES_COLUMNS
from network_store.formats.spreadsheets.sheets import Sheet, parse_sheet, write_csv
from network_store.formats.tables.foreign import refuse_if_foreign
from network_store.formats.tables.layout import lay_out
from network_store.formats.tables.reader import Sheets
from network_store.model.network import Network
from network_store.units import ROOM_TEMPERATURE

DESCRIPTION = "network.json"
TABLE_ENDINGS = (".csv", ".tsv", ".txt")


def read_folder(folder: Path, options: ReadingOptions, diagnostics: Diagnostics) -> Sheets:
    description = None
    if (path := folder / DESCRIPTION).exists():
        description = NetworkMetadata.parse(read_text(path, diagnostics), path)
    reactions = _find(folder, "reactions")
    if reactions is None:
        refuse_if_foreign(folder, "")
        books = sorted(path.name for path in folder.glob("*.xlsx"))
        hint = f"; to read {books[0]}, name that file" if books else ""
        raise InputError(f"{folder}: no reactions.csv in this folder{hint}")
    sheets = Sheets(_read_sheet(reactions, REACTION_COLUMNS, options, diagnostics))
    sheets.description = description
    if species := _find(folder, "species"):
        sheets.species = _read_sheet(species, SPECIES_COLUMNS, options, diagnostics)
    if not options.covariance and (covariance := _find(folder, "covariance")):
        sheets.covariance = read_covariance_sheet(covariance, options.encoding, diagnostics)
    return sheets


def read_lone_table(path: Path, options: ReadingOptions, diagnostics: Diagnostics) -> Sheets:
    """A file with one of a folder's own names stands for the folder."""
    if path.stem.casefold() in ("species", "reactions"):
        return read_folder(path.parent, options, diagnostics)
    return Sheets(_read_sheet(path, REACTION_COLUMNS, options, diagnostics))


def add_energies(
    sheets: Sheets,
    path: Path,
    options: ReadingOptions,
    asked: float | None,
    diagnostics: Diagnostics,
) -> None:
    """From a folder of outputs, from GoodVibes, or from a table of species."""
    if path.is_dir():
        from network_store.formats.outputs.folder import read_outputs

        sheets.thermochemistry = read_outputs(path, options, asked or ROOM_TEMPERATURE, diagnostics)
        return
    text = read_text(path, diagnostics, options.encoding)
    if is_goodvibes(text):
        sheets.thermochemistry = parse_goodvibes(text, str(path), options.harmonic, diagnostics)
    elif sheets.species:
        raise InputError(
            f"{path}: not GoodVibes output, and {sheets.species.source} lists the species"
        )
    else:
        sheets.species = _parse(text, path, SPECIES_COLUMNS)


def _find(folder: Path, stem: str) -> Path | None:
    names = [stem + ending for ending in TABLE_ENDINGS]
    found = [path for path in sorted(folder.iterdir()) if path.name.casefold() in names]
    if len(found) > 1:
        raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}; keep one")
    return found[0] if found else None


def _read_sheet(
    path: Path, known: tuple[str, ...], options: ReadingOptions, diagnostics: Diagnostics
) -> Sheet:
    return _parse(read_text(path, diagnostics, options.encoding), path, known)


def _parse(text: str, path: Path, known: tuple[str, ...]) -> Sheet:
    sheet = (
        None
        if is_goodvibes_csv(text)
        else parse_sheet(str(path), text, partial(has_header, known=known))
    )
    if sheet:
        return sheet
    if is_goodvibes(text):
        raise InputError(
            f"{path}: GoodVibes output; name a reactions table, and this as --energies"
        )
    refuse_if_foreign(path, text)
    raise InputError(f"{path}: no header row with '{known[0]}' and one of {', '.join(known[1:9])}")


def write_folder(network: Network, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, header, rows in lay_out(network):
        write_csv(folder / f"{name}.csv", header, rows)
    with replacing(folder / DESCRIPTION) as file:
        file.write(describe(network) + "\n")
