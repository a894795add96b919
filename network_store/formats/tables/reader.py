"""kinscout's own format: a table of species and a table of reactions. See docs/formats.md."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from network_store.conditions import STANDARD_STATE
from network_store.equations import check_name, parse_equation, parse_side
from network_store.errors import InputError, suggestion
from network_store.formats.common.options import ReadingOptions
from network_store.formats.common.problems import Problems
from network_store.formats.goodvibes import Thermochemistry
from network_store.formats.tables.cells import Table
from network_store.formats.tables.columns import REACTION_COLUMNS, SPECIES_COLUMNS
from network_store.formats.tables.description import Description
from network_store.formats.tables.draft import Draft
from network_store.formats.tables.headers import (
    settle_units,
    shared_members,
    stated_temperature,
    typed_unit,
)
from network_store.formats.tables.sheets import Row, Sheet
from network_store.formats.tables.steps import add_steps
from network_store.network import NOMINAL, Network, Species

_YES = ("1", "1.0", "true", "yes", "y", "x", "fixed", "wahr", "vrai")
_NO = ("", "0", "0.0", "false", "no", "n", "-", "falsch", "faux")
_UNSPACED_SUM = re.compile(r"\+\s*[0-9]*\s*[^\W\d_]")
_JOINED_COUNT = re.compile(r"[2-9]\*?(\D.*)")


@dataclass
class Sheets:
    """All that a folder, a workbook or a lone table holds."""

    reactions: Sheet
    species: Sheet | None = None
    covariance: Sheet | None = None
    description: Description | None = None
    thermochemistry: Thermochemistry | None = None


def draft_from_sheets(
    sheets: Sheets, path: Path, options: ReadingOptions, asked: float | None, problems: Problems
) -> Draft:
    """`asked` is the temperature that the user gave."""
    reactions = Table.of(sheets.reactions, REACTION_COLUMNS, problems)
    species = sheets.species and Table.of(sheets.species, SPECIES_COLUMNS, problems)
    tables = [species, reactions] if species else [reactions]
    members = shared_members(tables)
    description, computed = sheets.description, sheets.thermochemistry
    if description and options.energy_unit not in (None, "kJ/mol"):
        raise InputError(f"{path}: kinscout wrote this in kJ/mol, so --energy-unit does not apply")
    settle_units(tables, options.energy_unit, problems)
    draft = Draft(Network([NOMINAL, *members]), covariance=sheets.covariance)
    draft.energy_unit = None if computed else typed_unit(tables)
    if description:
        description.apply_to(draft)
    if computed:
        if species and species.has("energy"):
            raise InputError(
                f"{species.sheet.source}: has energies, and so has {computed.source}; keep one set"
            )
        draft.network.temperature = computed.temperature
        draft.at_one_atmosphere = computed.molar is False
        if computed.molar:
            draft.network.corrections |= {STANDARD_STATE}
    if not draft.network.temperature:
        draft.network.temperature = stated_temperature(tables, path, asked, problems)
    places = _add_listed_species(species, draft, problems) if species else {}
    if computed:
        _add_computed_species(computed, reactions, draft, problems)
    elif not species:
        _add_mentioned_species(reactions, draft, problems)
    add_steps(reactions, draft, places, problems)
    if not problems.errors and not draft.machine_written:
        _warn_of_idle_rows(draft, places, problems)
    return draft


def _warn_of_idle_rows(draft: Draft, places: dict[str, str], problems: Problems) -> None:
    """Such a row may be a total, a footnote, or the trace of a step that was forgotten."""
    sides = [side for r in draft.network.reactions.values() for side in (r.reactants, r.products)]
    used = {name for side in (*sides, *draft.named_states.values()) for name, _ in side}
    if idle := [name for name in places if name not in used]:
        others = f", nor do {len(idle) - 1} later rows" if len(idle) > 1 else ""
        problems.warnings.append(f"{places[idle[0]]}: '{idle[0]}' takes part in no step{others}")


def _add_listed_species(table: Table, draft: Draft, problems: Problems) -> dict[str, str]:
    """Returns the place of each in the file."""
    places: dict[str, str] = {}
    members = list(draft.network.members[1:])
    for row in table.sheet.rows:
        name = table.text(row, "species")
        places.setdefault(name, table.sheet.place(row))
        with problems.at(table.sheet.place(row)):
            table.check_width(row)
            draft.network.add_species(_species(table, row, members))
            if (sigma := table.sigma(row)) is not None:
                draft.sigmas.species[name] = sigma
            if group := table.text(row, "group"):
                check_name(group)
                draft.groups[name] = group
    draft.unread |= places.keys() - draft.network.species.keys()
    return places


def _species(table: Table, row: Row, members: list[str]) -> Species:
    fixed = table.text(row, "fixed").casefold()
    if fixed not in _YES + _NO:
        raise InputError(f"fixed is '{fixed}'; write yes or no")
    return Species(
        name=table.text(row, "species"),
        c0=table.number(row, "c0") or 0.0,
        energy=table.ensemble(row, "energy", members),
        fixed=fixed in _YES,
        mass=table.number(row, "mass"),
        smiles=table.text(row, "smiles") or None,
    )


def _add_computed_species(
    computed: Thermochemistry, reactions: Table, draft: Draft, problems: Problems
) -> None:
    """Only the structures that a table mentions: the output may hold many conformers."""
    network, structures = draft.network, computed.structures
    places = dict.fromkeys(network.species, computed.source)
    known = {*structures, *network.species}
    for row in reactions.sheet.rows:
        with suppress(InputError):  # reported with the steps
            left, right = parse_equation(reactions.text(row, "reaction"), known)
            for name, _ in left + right:
                places.setdefault(name, reactions.sheet.place(row))
            for name, _ in parse_side(reactions.text(row, "ts"), known):
                if name in structures:
                    places.setdefault(name, computed.source)
    draft.spare_names = structures.keys() - places.keys()
    for name, place in places.items():
        if name in network.species and name not in structures and reactions.has("kf"):
            continue  # it may take part only in steps with rate constants
        draft.unread.add(name)
        with problems.at(place):
            if name not in structures:
                near = suggestion(name, structures)
                raise InputError(f"unknown species '{name}': GoodVibes does not list it{near}")
            energy, mass = structures[name]
            if energy is None:
                raise InputError(f"GoodVibes gives no free energy for '{name}'")
            if name not in network.species:
                network.add_species(Species(name))
            network.update_species(name, energy=energy, mass=network.species[name].mass or mass)
            draft.unread.remove(name)


def _add_mentioned_species(reactions: Table, draft: Draft, problems: Problems) -> None:
    """With no list of species, nothing settles whether `A+B` and `2A` are names."""
    places: dict[str, str] = {}
    for row in reactions.sheet.rows:
        with suppress(InputError):  # reported with the steps
            left, right = parse_equation(reactions.text(row, "reaction"))
            for name, _ in left + right:
                places.setdefault(name, reactions.sheet.place(row))
    for name, place in places.items():
        draft.unread.add(name)
        with problems.at(place):
            if name.startswith("#"):
                raise InputError(f"'{name}' may be a comment; those start with # and a space")
            counted = _JOINED_COUNT.fullmatch(name)
            if _UNSPACED_SUM.search(name) or (counted and counted[1] in places):
                raise InputError(
                    f"'{name}' could be one species or several; write '2 A + B' with its spaces, "
                    "or list the species in a table"
                )
            draft.network.add_species(Species(name))
            draft.unread.remove(name)
