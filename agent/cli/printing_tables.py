"""A scan or a fit for people to read."""

from collections.abc import Iterator
from pathlib import Path
from typing import cast

from agent.cli.output import aligned
from agent.cli.printing import print_blocks, where_results_are
from agent.output.schema import FitFields, ScanFields
from agent.output.text.comparisons import (
    SLOPES,
    barrier_rows,
    best_conditions,
    energy_rows,
    eyring_rows,
    leading,
    scan_rows,
)
from agent.output.text.wording import interval_name
from network_store.journal.serialisation import JsonDict

_ROWS = 30


def print_scan(document: JsonDict, folder: Path) -> None:
    summary = cast(ScanFields, document)
    quantities = leading(summary)
    slopes = [each for each in quantities if each["kind"] in SLOPES]
    others = [each for each in quantities if each not in slopes]
    shares = [
        *others[:1],
        *(q for q in others[1:] if q["kind"] in ("excess", "turnover_frequency")),
    ]
    shares = shares if shares[1:] else others[:2]
    note = [f"Nominal values ({interval_name(summary)})"] * (summary["members"] > 1)
    tables = [_shortened(scan_rows(summary, own), "scan.csv") for own in (shares, slopes) if own]
    tables += [_shortened(rows, "summary.json") for rows in [eyring_rows(summary)] if rows]
    blocks = [note, *map(list, tables), list(best_conditions(summary))]
    print_blocks(summary, blocks, list(where_results_are(folder)))


def print_fit(document: JsonDict, folder: Path) -> None:
    summary = cast(FitFields, document)
    tables = (_shortened(rows(summary), "summary.json") for rows in (energy_rows, barrier_rows))
    blocks = [[summary["measured"]["verdict"]], *map(list, tables)]
    ending = [f"The fitted network is {folder / 'fitted'}", *where_results_are(folder)]
    print_blocks(summary, blocks, ending)


def _shortened(rows: list[list[str]], file: str) -> Iterator[str]:
    yield from aligned(rows[: _ROWS + 1])
    if rows[_ROWS + 1 :]:
        yield f"  and {len(rows) - _ROWS - 1} more in {file}"
