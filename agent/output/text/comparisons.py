"""A scan and a fit in words and rows, for the page and the terminal alike."""

from collections.abc import Callable, Iterator
from functools import partial

from agent.output.schema import (
    AxisFields,
    EstimateFields,
    FitFields,
    PointFields,
    QuantityFields,
    ScanFields,
)
from agent.output.text.wording import decimals, duration, number, percent, span

SHARES = ("yield", "selectivity", "conversion", "excess")
SLOPES = ("order", "activation_energy")
_LEADING = 9  # quantities


def leading(summary: ScanFields) -> list[QuantityFields]:
    """The quantities to show first: the main product's, and no amount beside its yield."""
    product, quantities = summary["roles"]["product"], summary["quantities"]
    known = [each for each in quantities if any(point["members"] for point in each["points"])]
    has_yield = any(each["kind"] == "yield" for each in known)
    passed_over = ("ratio", "turnover_number", "rate_constant", *["amount"] * has_yield)

    def is_shown(each: QuantityFields) -> bool:
        is_of_a_rival = each["kind"] == "selectivity" and each["species"] != [product]
        return each["kind"] not in passed_over and not is_of_a_rival

    shown = list(filter(is_shown, known))
    rivals = [q for q in shown if q["kind"] in ("yield", "amount") and q["species"] != [product]]
    shown = [each for each in shown if each not in rivals[1:]]
    # The slopes and the excess are never the ones to make room.
    spare = [q for q in shown if q["kind"] not in (*SLOPES, "excess")][1:]
    return [q for q in shown if q not in spare[max(_LEADING - len(shown) + len(spare), 0) :]]


def shown_as(quantity: QuantityFields) -> Callable[[float | None], str]:
    if quantity["kind"] == "time":
        return lambda value: duration(value) if value is not None else "later"
    if quantity["kind"] == "order":
        return decimals
    return percent if quantity["kind"] in SHARES else partial(number, digits=3)


def value_of(quantity: QuantityFields, point: PointFields, is_uncertain: bool) -> str:
    if not point["members"]:
        return "n/a"
    show = shown_as(quantity)
    return show(point["nominal"]) + (f" ({span(point, show)})" if is_uncertain else "")


def title_of(quantity: QuantityFields) -> str:
    label, unit = quantity["label"], quantity["unit"] * (quantity["kind"] != "time")
    return label[0].upper() + label[1:] + (f", {unit}" if unit else "")


def on_axis(axis: AxisFields, value: float | str) -> str:
    if isinstance(value, str):
        return value
    return duration(value) if axis["unit"] == "s" else f"{number(value, 5)} {axis['unit']}"


def place_of(summary: ScanFields, point: PointFields, without: str = "") -> str:
    return ", ".join(
        (f"{axis['name']} " if axis["kind"] not in ("temperature", "time") else "")
        + on_axis(axis, value)
        for axis, value in zip(summary["axes"], point["at"], strict=True)
        if axis["kind"] != without
    )


def best_conditions(summary: ScanFields) -> Iterator[str]:
    is_uncertain = summary["members"] > 1
    for each in leading(summary):
        is_of_a_rival = each["kind"] != "excess" and each["kind"] != "time"
        best = each["best"]
        if not best or (is_of_a_rival and each["species"] != [summary["roles"]["product"]]):
            continue
        word = "Shortest" if each["kind"] == "time" else "Highest"
        if not (place := place_of(summary, best, without=each["kind"])):
            continue
        text = f"{word} {each['label']}: {place}"
        text += f", with a chance of {percent(best['chance_best'])}" * is_uncertain
        unit = f" {each['unit']}" if each["unit"] and each["kind"] != "time" else ""
        text += f". There it is {value_of(each, best, is_uncertain)}{unit}."
        if best["as_likely"]:
            text += f" About as good: {best['as_likely']} more of the points."
        elif best["at_the_end_of"]:
            text += " That is an end of the range."
        yield text


def scan_rows(summary: ScanFields, quantities: list[QuantityFields]) -> list[list[str]]:
    """With the header."""
    axes, is_uncertain = summary["axes"], summary["members"] > 1
    rows = [[axis["name"] for axis in axes] + [title_of(each) for each in quantities]]
    chances = [each for each in quantities[:1] if each["best"] and is_uncertain]
    rows[0] += ["Chance to be best" for _ in chances]
    for index, point in enumerate(summary["quantities"][0]["points"]):
        rows.append([on_axis(*pair) for pair in zip(axes, point["at"], strict=True)])
        rows[-1] += [value_of(each, each["points"][index], is_uncertain) for each in quantities]
        rows[-1] += [percent(each["points"][index].get("chance_best")) for each in chances]
    return rows


def eyring_rows(summary: ScanFields) -> list[list[str]]:
    """With the header. It is empty if there are no fits."""
    unit, is_uncertain = summary["energy_unit"], summary["members"] > 1
    small = {"kJ/mol": "J/(mol K)", "kcal/mol": "cal/(mol K)"}.get(unit, f"m{unit}/K")
    others = [(i, axis) for i, axis in enumerate(summary["axes"]) if axis["kind"] != "temperature"]

    def cell(estimate: EstimateFields | None, factor: float) -> str:
        def show(value: float | None) -> str:
            return decimals(value and factor * value, _places(unit))

        return (
            show(estimate["nominal"]) + f" ({span(estimate, show)})" * is_uncertain
            if estimate
            else "n/a"
        )

    rows = [
        [
            ("{1} less {0}" if fit["kind"] == "ratio" else "apparent, for {0}").format(
                *fit["species"]
            ),
            *(on_axis(axis, fit["at"][index] or 0.0) for index, axis in others),
            cell(fit["enthalpy"], 1.0),
            cell(fit["entropy"], 1000.0),
        ]
        for fit in summary.get("eyring", ())
    ]
    header = ["Eyring plot", *(axis["name"] for _, axis in others), f"ΔH‡, {unit}", f"ΔS‡, {small}"]
    return [header, *rows] if rows else []


def energy_rows(summary: FitFields) -> list[list[str]]:
    unit, places = summary["energy_unit"], _places(summary["energy_unit"])
    header = ["Energy", f"Shift, {unit}", "In sigmas", "Sigma before", "After", "Fixed by the data"]
    return [header] + [
        [
            f"{each['kind']} {each['name']}",
            decimals(each["shift"], places),
            decimals(each["shift_in_sigmas"], 1),
            number(each["sigma"], 2),
            number(each["fitted_sigma"], 2),
            each["fixed"],
        ]
        for each in summary["energies"]
    ]


def barrier_rows(summary: FitFields) -> list[list[str]]:
    unit, places = summary["energy_unit"], _places(summary["energy_unit"])
    header = ["Barrier of", f"Before, {unit}", "After", "k in mol, L and s", "Fixed by the data"]
    return [header] + [
        [
            f"{each['id']} {each['direction']}",
            f"{decimals(each['computed'], places)} ± {number(each['sigma'], 2)}",
            f"{decimals(each['fitted'], places)} ± {number(each['fitted_sigma'], 2)}",
            f"{number(each['k']['nominal'])} ({span(each['k'])})",
            each["fixed"],
        ]
        for each in summary["steps"]
    ]


def _places(unit: str) -> int:
    return {"kJ/mol": 1, "kcal/mol": 2, "eV": 3}.get(unit, 5)
