"""Formatting a scan as the fields of summary.json. docs/scans.md explains each field."""

import math
from collections.abc import Iterator
from typing import cast

from agent.output.schema import (
    AxisFields,
    BestPointFields,
    EstimateFields,
    PointFields,
    QuantityFields,
    ScanFields,
)
from agent.output.summary.estimates import describe_estimate
from agent.output.tables.tidy import axis_title
from network_store.intervals import interval_coverage
from network_store.units import KJ_PER_MOL
from simulators.analysis.results.scan import ScannedQuantity, ScanResults

_AXIS_UNITS = {
    "temperature": "K",
    "time": "s",
    "residence_time": "s",
    "concentration": "mol/L",
    "variant": "",
}
_POINT_WARNINGS = 5
# Each kind of quantity has a name, a label and a unit. They are shown in this order.
_KINDS = {
    "yield": ("yield", "yield of {0}", ""),
    "selectivity": ("selectivity", "selectivity for {0}", ""),
    "excess": ("excess", "excess of {0} over {1}", ""),
    "conversion": ("conversion", "conversion of {0}", ""),
    "time": ("time to {level:g}% conversion", "time to {level:g}% conversion", "s"),
    "turnover_frequency": ("turnover frequency", "turnover frequency for {0}", "1/s"),
    "initial_rate": ("initial rate", "initial rate of {0}", "mol/(L s)"),
    "order": ("order", "order in {0}", ""),
    "activation_energy": ("activation energy", "apparent activation energy", ""),
    "amount": ("amount", "amount of {0}", "mol/L"),
    "ratio": ("ratio", "ratio of {0} to {1}", ""),
    "turnover_number": ("turnover number", "turnover number for {0}", ""),
    "rate_constant": ("observed rate constant", "observed rate constant for {0}", "1/s"),
}


def describe_scan(scan: ScanResults, energy_unit: str) -> ScanFields:
    axes = [
        AxisFields(kind=kind, name=name, unit=_AXIS_UNITS[kind], values=list(values))
        for kind, name, values in scan.axes
    ]
    kinds, roles = {axis.kind for axis in scan.axes}, scan.roles
    quantities = sorted(scan.quantities, key=lambda each: list(_KINDS).index(each.quantity.kind))
    return {
        "members": scan.members,
        "t_max": None if "time" in kinds else scan.t_max,
        "temperature": None if "temperature" in kinds else scan.temperature,
        "energy_unit": energy_unit,
        "interval": scan.interval,
        "interval_is_covered": scan.interval <= interval_coverage(scan.members),
        "roles": {
            "substrate": roles.substrate,
            "product": roles.product,
            "catalyst": roles.catalyst,
        },
        "axes": axes,
        "quantities": [_quantity(scan, each, energy_unit) for each in quantities],
        "eyring": [
            {
                "kind": each.quantity.kind,
                "species": list(each.quantity.species),
                "at": list(each.at),
                "enthalpy": describe_estimate(each.enthalpy, KJ_PER_MOL[energy_unit]),
                "entropy": describe_estimate(each.entropy, KJ_PER_MOL[energy_unit]),
                "deviation": each.deviation,
            }
            for each in scan.eyring
        ],
        "warnings": list(dict.fromkeys([*scan.warnings, *_point_warnings(scan, axes)])),
    }


def _quantity(scan: ScanResults, scanned: ScannedQuantity, energy_unit: str) -> QuantityFields:
    quantity, points = scanned.quantity, list[PointFields]()
    name, label, unit = _KINDS[quantity.kind]
    size, level = 1.0, 100 * (quantity.level or 0)
    if quantity.kind == "activation_energy":
        size, unit = KJ_PER_MOL[energy_unit], energy_unit
    blank = EstimateFields(nominal=None, low=None, high=None, members=0)
    for position, (at, estimate) in enumerate(zip(scan.points, scanned.estimates, strict=True)):
        point = cast(PointFields, {"at": list(at), **(describe_estimate(estimate, size) or blank)})
        if math.isfinite(chance := scanned.chance_best[position]):
            point["chance_best"] = float(chance)
        if math.isfinite(chance := scanned.chance_best_variant[position]):
            point["chance_best_variant"] = float(chance)
        points.append(point)
    best: BestPointFields | None = None
    if scanned.best:
        position, ends, as_likely = scanned.best
        best = BestPointFields(**points[position], at_the_end_of=ends, as_likely=as_likely)
    return {
        "kind": quantity.kind,
        "name": name.format(level=level),
        "label": label.format(*quantity.species, level=level),
        "species": list(quantity.species),
        "unit": unit,
        "best": best,
        "points": points,
    }


def _point_warnings(scan: ScanResults, axes: list[AxisFields]) -> Iterator[str]:
    for warning, (first, *others) in list(scan.point_warnings.items())[:_POINT_WARNINGS]:
        pairs = zip(axes, scan.points[first], strict=True)
        where = ", ".join(f"{axis_title(axis)} = {value}" for axis, value in pairs)
        yield f"at {where}{f' and {len(others)} more points' if others else ''}: {warning}"
    if (more := len(scan.point_warnings) - _POINT_WARNINGS) > 0:
        yield f"there are {more} more such warnings; see the column 'members'"
