"""Where a report lies in a folder of results."""

import contextlib
from pathlib import Path

PAGE = "report.html"
VIEWER = "transition_states.html"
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
    for ending in ("svg", "png", "csv", "pdf"):
        (folder / FIGURES / f"{name}.{ending}").unlink(missing_ok=True)


def remove_report(folder: Path) -> None:
    """Files that a user added stay."""
    (folder / PAGE).unlink(missing_ok=True)
    (folder / VIEWER).unlink(missing_ok=True)
    for name in (*FIGURE_NAMES, "measured", "scan", "eyring", "best", "shifts"):
        remove_figure(folder, name)
    with contextlib.suppress(OSError):
        (folder / FIGURES).rmdir()
