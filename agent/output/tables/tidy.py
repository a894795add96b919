"""The table that a scan or a fit leaves beside its summary."""

from typing import cast

from agent.output.schema import AxisFields, ScanFields
from network_store.journal.serialisation import JsonDict

SCANNED, FITTED = "scanned", "fitted"
_OF_A_POINT = ("nominal", "low", "high", "members", "chance_best", "chance_best_variant")


def main_table(summary: JsonDict) -> tuple[str, list[str], list[list[object]]]:
    """Its file's name, its header and its rows."""
    if summary["status"] == SCANNED:
        return "scan.csv", *_scan_table(cast(ScanFields, summary))
    unit, keys = summary["energy_unit"], ("computed", "sigma", "shift", "fitted_sigma")
    header = ["kind", "name", *(f"{key} ({unit})" for key in keys), "shift in sigmas", "fixed"]
    rows = [
        [each[key] for key in ("kind", "name", *keys, "shift_in_sigmas", "fixed")]
        for each in summary["energies"]
    ]
    return "energies.csv", header, rows


def axis_title(axis: AxisFields) -> str:
    name = f"c0 {axis['name']}" if axis["kind"] == "concentration" else axis["name"]
    return f"{name} ({axis['unit']})" if axis["unit"] else name


def _scan_table(summary: ScanFields) -> tuple[list[str], list[list[object]]]:
    header = [*map(axis_title, summary["axes"]), "quantity", "species", "unit", *_OF_A_POINT]
    rows: list[list[object]] = [
        [*point["at"], each["name"], " / ".join(each["species"]), each["unit"]]
        + [point.get(key) for key in _OF_A_POINT]
        for each in summary["quantities"]
        for point in each["points"]
    ]
    return header, rows
