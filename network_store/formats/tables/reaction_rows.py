"""One row of the reactions table, in each of the ways to say how fast a step is."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np

from network_store.energies.uncertainty import EntropyError, sigma_of_factor
from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.drafts.draft import Draft
from network_store.formats.spreadsheets.cells import Table
from network_store.formats.spreadsheets.sheets import Row
from network_store.formats.tables.temperature_laws import (
    entropy_error_of,
    error_of,
    has_law,
    value_and_curve,
)
from network_store.model.equations import Side, is_one_way, parse_equation, parse_side
from network_store.model.network import Floats, Network, Reaction
from network_store.model.rates import log_prefactor, order, side_energy
from network_store.model.temperature_curves import Curve, compact
from network_store.units import GAS_CONSTANT

_BARRIERLESS = "barrierless"
_NO_STATE = (_BARRIERLESS, "none", "-", "\u2013", "\u2014")
_AGREES = 0.7  # kJ/mol


@dataclass
class ReactionRow:
    place: str
    reaction: Reaction
    sigma: float | None
    forward: Floats | None
    reverse: Floats | None
    named_state: Side = ()
    barrierless: bool = False
    curves: tuple[Curve | None, Curve | None] = (None, None)  # of the two barriers
    factor: float = 1.0  # on both rate constants
    entropy_error: EntropyError | None = None


def read_step(
    table: Table, row: Row, known: set[str], draft: Draft, temperature: float
) -> ReactionRow:
    sides, members = _sides(table.text(row, "reaction"), known), list(draft.network.members[1:])
    values: dict[str, Floats | None] = {}
    curves: dict[str, Curve | None] = {}
    barrierless = False
    for quantity in ("ts_energy", "forward", "reverse", "kf", "kr"):
        try:
            values[quantity], curves[quantity] = value_and_curve(
                table, row, quantity, members, temperature, order(sides[quantity == "kr"])
            )
        except InputError:
            cells = table.cells(row, quantity)
            if quantity in ("kf", "kr") or not (any(cells) and _says_barrierless(cells)):
                raise
            values[quantity], curves[quantity], barrierless = None, None, True
    never_back = values["kr"] is not None and not values["kr"].any() and values["reverse"] is None
    for second, first in (("reverse", "forward"), ("kr", "kf")):
        if values[second] is not None and values[first] is None and not never_back:
            raise InputError(f"{second} is given, but {first} is blank")
    if _say_the_same(values, temperature):
        values["kf"] = None
    ways = [quantity for quantity in ("ts_energy", "forward", "kf") if values[quantity] is not None]
    ways += [_BARRIERLESS] * barrierless
    state, named_state = table.text(row, "ts"), Side()
    if state in known or (state and not ways and state.casefold() not in _NO_STATE):
        named_state = _named_state(state, known, draft.spare_names)
        ways.append("ts")
    elif state and not ways:
        barrierless, ways = True, [_BARRIERLESS]
    if len(ways) > 1:
        raise InputError(f"the step has both {ways[0]} and {ways[1]}; keep one")
    if not ways:
        present = [q for q in ("ts_energy", "ts", "forward", "kf") if table.has(q)]
        cause = f"{' or '.join(present)} is blank" if present else "no ts_energy, ts, forward or kf"
        raise InputError(
            f"{cause}; ΔH‡ needs ΔS‡, and Ea needs A. For a step without a barrier write "
            f"'{_BARRIERLESS}'"
        )
    id, curve = table.text(row, "id"), curves.get(ways[0]) if ways[0] != "forward" else None
    reaction = Reaction(*sides, values["ts_energy"], values["kf"], values["kr"], id, curve=curve)
    name = "" if barrierless or state.casefold() in _NO_STATE or not state.isprintable() else state
    reaction = replace(reaction, ts_name=name, is_barrierless=barrierless)
    factors = [table.number(row, quantity) for quantity in ("kappa", "degeneracy")]
    if not all(1e-100 < each < 1e100 for each in factors if each is not None):
        raise InputError("kappa and degeneracy must be positive")
    sigma = _sigma(table, row, ways[0], temperature)
    is_from_errors = sigma and sigma == error_of(table, row, ways[0], temperature)
    return ReactionRow(
        table.sheet.place(row),
        reaction,
        sigma,
        values["forward"],
        values["reverse"],
        named_state,
        barrierless,
        (curves["forward"], curves["reverse"]),
        math.prod(filter(None, factors)),
        entropy_error_of(table, row, ways[0], temperature) if is_from_errors else None,
    )


def _say_the_same(values: dict[str, Floats | None], temperature: float) -> bool:
    """A paper may print a rate constant beside its barrier."""
    barrier, constant = values["forward"], values["kf"]
    if barrier is None or constant is None or values["kr"] is not None or constant.min() <= 0:
        return False
    from_constant = GAS_CONSTANT * temperature * (log_prefactor(temperature) - np.log(constant))
    return bool(np.abs(barrier - from_constant).max() < _AGREES)


def _sigma(table: Table, row: Row, way: str, temperature: float) -> float | None:
    """From its own column, from a factor, or from the larger ± of the two directions."""
    if (sigma := table.sigma(row)) is not None:
        if sigma and way == "kf":
            raise InputError(
                "sigma is an energy, and this step has rate constants; give an uncertainty factor"
            )
        return sigma
    if (factor := table.number(row, "rate_uncertainty")) is not None:
        return sigma_of_factor(factor, temperature)
    both = (way, {"forward": "reverse", "kf": "kr"}.get(way, way))
    errors = (error_of(table, row, quantity, temperature) for quantity in both)
    return max((error for error in errors if error is not None), default=None)


def settle_the_way_back(
    step: ReactionRow,
    table: Table,
    row: Row,
    network: Network,
    temperature: float,
    diagnostics: Diagnostics,
) -> None:
    """From the reaction's energy. Without that or the products', a one-way arrow has none."""
    reaction, members = step.reaction, list(network.members[1:])
    lacking = {name for name in reaction.species if network.species[name].energy is None}
    given = table.text(row, "reaction_energy") or has_law(table, row, "reaction_energy")
    if (
        given
        and step.forward is not None
        and step.reverse is None
        and lacking
        and reaction.reversible
    ):
        change, curve = value_and_curve(table, row, "reaction_energy", members, temperature)
        step.reverse = None if change is None else step.forward - change
        step.curves = step.curves[0], above(step.curves[0], None if curve is None else -curve)
        if error_of(table, row, "reaction_energy", temperature):
            diagnostics.warn(f"{step.place}: the ± of the reaction's energy is not used")
    elif given:
        with suppress(InputError):  # a cell that is not needed may hold anything
            change, _ = value_and_curve(table, row, "reaction_energy", members, temperature)
            own = _change(step, network, bool(lacking))
            if change is not None and (own is None or abs(own - change[0]) > _AGREES):
                other = "" if own is None else f"; the other columns give {own:.1f}"
                unused = f"the reaction's energy of {change[0]:.1f} kJ/mol is not used{other}"
                diagnostics.warn(f"{step.place}: {unused}")
    if reaction.kf is not None:
        return
    one_way = is_one_way(table.text(row, "reaction")) and step.reverse is None
    if one_way and lacking.intersection(dict(reaction.products)):
        step.reaction = replace(reaction, kr=np.zeros(len(network.members)))


def _change(step: ReactionRow, network: Network, lacks_energies: bool) -> float | None:
    if step.forward is not None and step.reverse is not None:
        return float(step.forward[0] - step.reverse[0])
    if lacks_energies or step.reaction.kf is not None:
        return None
    left, right = (
        side_energy(network, s) for s in (step.reaction.reactants, step.reaction.products)
    )
    return float(right[0] - left[0])


def _sides(equation: str, known: set[str]) -> tuple[Side, Side]:
    unknown: list[str] = []
    # An accent is one character or two, depending on the system that saved the file.
    for form in (None, "NFC", "NFD"):
        left, right = parse_equation(normalize(form, equation) if form else equation, known)
        missing = [name for name, _ in left + right if name not in known]
        if not missing:
            return left, right
        unknown = unknown or missing
    causes = (f"unknown species '{n}'{suggestion(n, sorted(known)) or ';'}" for n in unknown[:3])
    raise InputError(" ".join(causes).removesuffix(";"))


def _says_barrierless(cells: list[str]) -> bool:
    return {cell.casefold() for cell in cells} <= {_BARRIERLESS, ""}


def _named_state(text: str, known: set[str], spare: set[str]) -> Side:
    """One row of the energy table, or a sum such as `TS2 + H2O` where a molecule looks on."""
    side = parse_side(text, known)
    for name, _ in side:
        if name not in known:
            number = re.fullmatch(r"[-+0-9.,]+", name)
            hint = (
                "; an energy belongs under ts_energy"
                if number
                else suggestion(name, sorted(known | spare))
            )
            raise InputError(f"the transition state '{name}' is no row of the energy table{hint}")
    return side


def above(base: Curve | None, height: Curve | None) -> Curve | None:
    return None if base is None or height is None else compact(base + height)
