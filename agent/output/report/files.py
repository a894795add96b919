"""Where a report lies in a folder of results."""

import contextlib
from pathlib import Path

PAGE = "report.html"
FIGURES = "figures"
FIGURE_NAMES = (
    "products",
    "concentrations",
    "mechanism",
    "cycle",
    "speciation",
    "profile",
    "rate_control",
    "sensitivity",
    "exploration",
)


def remove_figure(folder: Path, name: str) -> None:
    for ending in ("svg", "png", "csv"):
        (folder / FIGURES / f"{name}.{ending}").unlink(missing_ok=True)


def remove_report(folder: Path) -> None:
    """Files that a user added stay."""
    (folder / PAGE).unlink(missing_ok=True)
    for name in (*FIGURE_NAMES, "measured", "scan", "eyring", "best", "shifts"):
        remove_figure(folder, name)
    with contextlib.suppress(OSError):
        (folder / FIGURES).rmdir()
