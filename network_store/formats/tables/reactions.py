"""The reactions table as a whole: its rows checked together and added to the network."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from network_store.energies.plausibility import masses_differ
from network_store.energies.uncertainty import EnergyKey
from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.drafts.draft import Draft
from network_store.formats.spreadsheets.cells import Table
from network_store.formats.spreadsheets.extras import warn_of_variants
from network_store.formats.spreadsheets.sheets import Row
from network_store.formats.tables.reaction_rows import (
    ReactionRow,
    above,
    read_step,
    settle_the_way_back,
)
from network_store.formats.tables.two_barriers import fit_barriers
from network_store.model.equations import format_side
from network_store.model.network import Network
from network_store.model.rates import order, side_curve, side_energy
from network_store.model.temperature_curves import FLAT
from network_store.molecules.tunnelling import Speedup
from network_store.units import ROOM_TEMPERATURE

_BOTH_WAYS = re.compile(r"<[=-]+>|[⇌⇋⇄⇆↔⟷⇔]")


def add_steps(
    table: Table,
    draft: Draft,
    species_places: Mapping[str, str],
    asked: float | None,
    diagnostics: Diagnostics,
) -> None:
    network, steps, rows = draft.network, [], []
    temperature = network.temperature or asked or ROOM_TEMPERATURE
    known = {*network.species, *draft.unread}
    for row in table.sheet.rows:
        with diagnostics.at(table.sheet.place(row)):
            table.check_width(row)
            step = read_step(table, row, known, draft, temperature)
            if step.reaction.kf is not None and step.reaction.kr is None:
                _warn_if_written_reversible(table, row, diagnostics)
            if draft.unread.isdisjoint(step.reaction.species):
                settle_the_way_back(step, table, row, network, temperature, diagnostics)
            steps.append(step)
            rows.append(
                (frozenset(map(frozenset, (step.reaction.reactants, step.reaction.products))), row)
            )
    warn_of_variants(table, rows, diagnostics)
    _warn_of_first_order_units(table, steps, diagnostics)
    steps = [step for step in steps if _has_its_species(step, draft, species_places, diagnostics)]
    fit_barriers([step for step in steps if step.reverse is not None], table, network, diagnostics)
    _count_from_zero(steps, network, species_places, diagnostics)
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
        with diagnostics.at(step.place):
            _check_named_state(step, network, reacting)
            _add(step, step.reaction.id or f"R{number}", draft)


def _count_from_zero(
    steps: list[ReactionRow], network: Network, places: Mapping[str, str], diagnostics: Diagnostics
) -> None:
    """A barrier that leads one way needs no energies, so any will do for its reactants."""
    formed = {
        n for step in steps if not step.reaction.reversible for n, _ in step.reaction.products
    }
    some_given = any(each.energy is not None for each in network.species.values())
    for step in (each for each in steps if each.forward is not None):
        for name in (n for n, _ in step.reaction.reactants if network.species[n].energy is None):
            network.update_species(name, energy=0.0, curve=None if step.curves[0] is None else FLAT)
            if some_given and name in formed and name in places:
                diagnostics.warn(f"{places[name]}: '{name}' has no energy, so it never goes back")


def _warn_of_first_order_units(
    table: Table, steps: list[ReactionRow], diagnostics: Diagnostics
) -> None:
    column = table.columns.get(("kf", None))
    other = (s for s in steps if s.reaction.kf is not None and order(s.reaction.reactants) > 1)
    if column and column.rate.order and (step := next(other, None)):
        diagnostics.warn(
            f"{step.place}: '{column.title}' has the unit of a first-order step, which "
            f"{step.reaction.equation} is not; its concentrations are taken in mol/L"
        )


def _warn_if_written_reversible(table: Table, row: Row, diagnostics: Diagnostics) -> None:
    if _BOTH_WAYS.search(equation := table.text(row, "reaction")):
        place = table.sheet.place(row)
        diagnostics.warn(f"{place}: {equation} has no kr, so it runs only forwards")


def _has_its_species(
    step: ReactionRow, draft: Draft, places: Mapping[str, str], diagnostics: Diagnostics
) -> bool:
    """Reports a missing energy once, at the species' own row."""
    reaction = step.reaction
    names = [name for name, _ in reaction.reactants + reaction.products + step.named_state]
    if reaction.kf is None and step.reverse is None:
        counted_from = reaction.energetic_species
        if step.forward is not None and not reaction.reversible:
            counted_from = [name for name in counted_from if name in draft.groups]
        for name in (*counted_from, *dict(step.named_state)):
            if name not in draft.unread and draft.network.species[name].energy is None:
                draft.unread.add(name)
                other = " or a reverse barrier" if step.forward is not None else ""
                if name in dict(reaction.products) or step.forward is not None:
                    other += "; a step that runs one way is written with ->"
                with diagnostics.at(places.get(name, step.place)):
                    lack = "blank" if places else "in no species.csv or --energies file"
                    raise InputError(
                        f"the energy of '{name}' is {lack}, and {reaction.equation} needs it{other}"
                    )
    return draft.unread.isdisjoint(names)


def _check_named_state(step: ReactionRow, network: Network, reacting: set[str]) -> None:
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


def _add(step: ReactionRow, id: str, draft: Draft) -> None:
    network, reaction = draft.network, step.reaction
    top, curve = reaction.ts_energy, reaction.curve
    if step.forward is not None:
        top = side_energy(network, reaction.reactants) + step.forward
        curve = above(side_curve(network, reaction.reactants), step.curves[0])
        if step.reverse is not None:
            top = (top + side_energy(network, reaction.products) + step.reverse) / 2
            other = above(side_curve(network, reaction.products), step.curves[1])
            curve = None if (both := above(curve, other)) is None else both / 2
    elif step.named_state or step.barrierless:
        top, curve = np.zeros(len(network.members)), None
    network.add_reaction(replace(reaction, ts_energy=top, id=id, curve=curve))
    if step.factor != 1:
        draft.speedups[id] = Speedup(step.factor)
    draft.places[id] = step.place
    if step.sigma is not None:
        draft.sigmas.reactions[id] = step.sigma
    if step.entropy_error:
        draft.sigmas.entropies[EnergyKey("reaction", id)] = step.entropy_error
    if step.named_state:
        draft.named_states[id] = step.named_state
    if step.barrierless:
        draft.barrierless.add(id)
