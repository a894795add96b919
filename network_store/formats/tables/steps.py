"""The rows of the reactions table, in each of the ways to say how fast a step is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np

from network_store.equations import Side, format_side, parse_equation, parse_side
from network_store.errors import InputError, suggestion
from network_store.formats.common.problems import Problems
from network_store.formats.tables.cells import Table
from network_store.formats.tables.draft import Draft
from network_store.formats.tables.sheets import Row
from network_store.network import Floats, Network, Reaction
from network_store.plausibility import masses_differ
from network_store.rates import side_energy

_BARRIERLESS = "barrierless"
_NO_STATE = (_BARRIERLESS, "none", "-", "\u2013", "\u2014")
_BOTH_WAYS = re.compile(r"<[=-]+>|[⇌⇋⇄⇆↔⟷⇔]")


@dataclass
class _Step:
    place: str
    reaction: Reaction
    sigma: float | None
    forward: Floats | None
    reverse: Floats | None
    named_state: Side = ()
    barrierless: bool = False


def add_steps(
    table: Table, draft: Draft, species_places: Mapping[str, str], problems: Problems
) -> None:
    network, steps = draft.network, []
    members = list(network.members[1:])
    known = {*network.species, *draft.unread}
    for row in table.sheet.rows:
        with problems.at(table.sheet.place(row)):
            table.check_width(row)
            step = _read_step(table, row, known, draft.spare_names, members)
            if step.reaction.kf is not None and step.reaction.kr is None:
                _warn_if_written_reversible(table, row, problems)
            steps.append(step)
    steps = [step for step in steps if _has_its_species(step, draft, species_places, problems)]
    _fit_barriers([step for step in steps if step.reverse is not None], table, network, problems)
    taken = {step.reaction.id for step in steps}
    reacting = {
        name for step in steps for name, _ in step.reaction.reactants + step.reaction.products
    }
    number = 0
    for position, step in enumerate(steps, start=1):
        if not step.reaction.id:
            number = max(number + 1, position)
            while f"R{number}" in taken:
                number += 1
        with problems.at(step.place):
            _check_named_state(step, network, reacting)
            _add(step, step.reaction.id or f"R{number}", draft)


def _read_step(
    table: Table, row: Row, known: set[str], spare: set[str], members: list[str]
) -> _Step:
    sides = _sides(table.text(row, "reaction"), known)
    values: dict[str, Floats | None] = {}
    barrierless = False
    for quantity in ("ts_energy", "forward", "reverse", "kf", "kr"):
        try:
            values[quantity] = table.ensemble(row, quantity, members)
        except InputError:
            if quantity in ("kf", "kr") or not _says_barrierless(table.cells(row, quantity)):
                raise
            values[quantity], barrierless = None, True
    for second, first in (("reverse", "forward"), ("kr", "kf")):
        if values[second] is not None and values[first] is None:
            raise InputError(f"{second} is given, but {first} is blank")
    ways = [quantity for quantity in ("ts_energy", "forward", "kf") if values[quantity] is not None]
    ways += [_BARRIERLESS] * barrierless
    state, named_state = table.text(row, "ts"), Side()
    if state in known or (state and not ways and state.casefold() not in _NO_STATE):
        named_state = _named_state(state, known, spare)
        ways.append("ts")
    elif state and not ways:
        barrierless, ways = True, [_BARRIERLESS]
    if len(ways) > 1:
        raise InputError(f"the step has both {ways[0]} and {ways[1]}; keep one")
    if not ways:
        present = [q for q in ("ts_energy", "ts", "forward", "kf") if table.has(q)]
        cause = f"{' or '.join(present)} is blank" if present else "no ts_energy, ts, forward or kf"
        raise InputError(f"{cause}; for a step without a barrier write '{_BARRIERLESS}'")
    reaction = Reaction(
        *sides, values["ts_energy"], values["kf"], values["kr"], table.text(row, "id")
    )
    barriers = values["forward"], values["reverse"]
    place = table.sheet.place(row)
    return _Step(place, reaction, table.sigma(row), *barriers, named_state, barrierless)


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


def _warn_if_written_reversible(table: Table, row: Row, problems: Problems) -> None:
    if _BOTH_WAYS.search(equation := table.text(row, "reaction")):
        place = table.sheet.place(row)
        problems.warnings.append(f"{place}: {equation} has no kr, so it runs only forwards")


def _has_its_species(
    step: _Step, draft: Draft, places: Mapping[str, str], problems: Problems
) -> bool:
    """Reports a missing energy once, at the species' own row."""
    reaction = step.reaction
    names = [name for name, _ in reaction.reactants + reaction.products + step.named_state]
    if reaction.kf is None and step.reverse is None:
        for name in names:
            if name not in draft.unread and draft.network.species[name].energy is None:
                draft.unread.add(name)
                other = " or a reverse barrier" if step.forward is not None else ""
                with problems.at(places.get(name, step.place)):
                    lack = "blank" if places else "in no species.csv or --energies file"
                    raise InputError(
                        f"the energy of '{name}' is {lack}, and {reaction.equation} needs it{other}"
                    )
    return draft.unread.isdisjoint(names)


def _fit_barriers(steps: list[_Step], table: Table, network: Network, problems: Problems) -> None:
    if not steps:
        return
    from network_store.barriers import CLOSED_WITHIN, fit_energies  # SciPy is slow to import

    fit = fit_energies(
        [(step.reaction.reactants, step.reaction.products) for step in steps],
        np.array([step.forward for step in steps]) - np.array([step.reverse for step in steps]),
        {name: s.energy for name, s in network.species.items() if s.energy is not None},
    )
    for name, energy in fit.energies.items():
        network.update_species(name, energy=energy)
    source, moved = table.sheet.source, np.abs(fit.misfit).max() / 2
    if fit.open_cycles or moved > CLOSED_WITHIN:
        problems.warnings.append(
            f"{source}: no species energies give all these barriers; the best fit is used, "
            f"which moves a barrier by up to {moved:.3g} kJ/mol"
        )
    for cycle in fit.open_cycles:
        rows = ", ".join(steps[index].place.rpartition(" ")[2] for index in cycle.steps)
        equations = "; ".join(steps[index].reaction.equation for index in cycle.steps)
        problems.warnings.append(
            f"{source}, row {rows}: the barriers of {equations} miss the species' energies by "
            f"{cycle.gap:.3g} kJ/mol"
            if len(cycle.steps) == 1
            else f"{source}, rows {rows}: the cycle {equations} does not close, by "
            f"{cycle.gap:.3g} kJ/mol"
        )


def _check_named_state(step: _Step, network: Network, reacting: set[str]) -> None:
    if not step.named_state:
        return
    state = format_side(step.named_state)
    own = [network.species[name] for name, _ in step.named_state if name not in reacting]
    if not own:
        raise InputError(f"'{state}' is named as a transition state, but reacts as a species")
    for species in own:
        if species.c0:
            raise InputError(f"'{species.name}' is in a transition state, but has a concentration")
    top, left = (
        [(network.species[name].mass or np.nan) * count for name, count in side]
        for side in (step.named_state, step.reaction.reactants)
    )
    if left and masses_differ(sum(top), sum(left)):
        raise InputError(
            f"{step.reaction.equation} is not balanced: the mass is {sum(left):g} on the left and "
            f"{sum(top):g} in '{state}'"
        )


def _add(step: _Step, id: str, draft: Draft) -> None:
    network, reaction = draft.network, step.reaction
    top = reaction.ts_energy
    if step.forward is not None:
        top = side_energy(network, reaction.reactants) + step.forward
        if step.reverse is not None:
            top = (top + side_energy(network, reaction.products) + step.reverse) / 2
    elif step.named_state or step.barrierless:
        top = np.zeros(len(network.members))
    if step.sigma and top is None:
        raise InputError("sigma is an energy, and this step has rate constants")
    network.add_reaction(replace(reaction, ts_energy=top, id=id))
    draft.places[id] = step.place
    if step.sigma is not None:
        draft.sigmas.reactions[id] = step.sigma
    if step.named_state:
        draft.named_states[id] = step.named_state
    if step.barrierless:
        draft.barrierless.add(id)
