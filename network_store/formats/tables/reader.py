"""kinscout's own format: a table of species and a table of reactions. See docs/input/formats.md."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from network_store.conditions.corrections import STANDARD_STATE
from network_store.energies.uncertainty import EnergyKey
from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import ReadingOptions
from network_store.formats.drafts.draft import Draft
from network_store.formats.drafts.metadata import NetworkMetadata
from network_store.formats.outputs.free_energies import Thermochemistry
from network_store.formats.spreadsheets.cells import Table
from network_store.formats.spreadsheets.extras import choose_rows, list_unused
from network_store.formats.spreadsheets.headers import (
    settle_units,
    shared_members,
    stated_temperature,
    typed_unit,
    warn_of_titles,
)
from network_store.formats.spreadsheets.names import REACTION_COLUMNS, SPECIES_COLUMNS
from network_store.formats.spreadsheets.sheets import Row, Sheet
from network_store.formats.tables.computed import (
    add_computed_species,
    check_steps,
    hessians_of,
    require_one_level,
)
from network_store.formats.tables.reactions import add_steps
from network_store.formats.tables.temperature_laws import (
    entropy_error_of,
    error_of,
    settle_laws,
    value_and_curve,
)
from network_store.model.equations import check_name, parse_equation
from network_store.model.network import NOMINAL, Network, Species
from network_store.units import ROOM_TEMPERATURE

_YES = ("1", "1.0", "true", "yes", "y", "x", "fixed", "wahr", "vrai")
_NO = ("", "0", "0.0", "false", "no", "n", "-", "falsch", "faux")
_UNSPACED_SUM = re.compile(r"\+\s*[0-9]*\s*[^\W\d_]")
_PIECE_OF_AN_ARROW = re.compile(r"(^|\s)[-=<>~≡←⟵]+(\s|$)|^>|<$")
_NAMES_FOR_NOTHING = ("0", "null", "nil", "none", "nothing", "empty", "{}")
_JOINED_COUNT = re.compile(r"[2-9]\*?(\D.*)")


@dataclass
class Sheets:
    """All that a folder, a workbook or a lone table holds."""

    reactions: Sheet
    species: Sheet | None = None
    covariance: Sheet | None = None
    description: NetworkMetadata | None = None
    thermochemistry: Thermochemistry | None = None


def tables_of(sheets: Sheets, diagnostics: Diagnostics) -> tuple[Table, Table | None]:
    """Of reactions and of species."""
    reactions = Table.of(sheets.reactions, REACTION_COLUMNS, diagnostics)
    return reactions, Table.of(
        sheets.species, SPECIES_COLUMNS, diagnostics
    ) if sheets.species else None


def draft_from_sheets(
    sheets: Sheets,
    path: Path,
    options: ReadingOptions,
    asked: float | None,
    diagnostics: Diagnostics,
) -> Draft:
    """`asked` is the temperature that the user gave."""
    reactions, species = tables_of(sheets, diagnostics)
    tables = [species, reactions] if species else [reactions]
    choose_rows(tables, options.where or {})
    members = shared_members(tables)
    description, computed = sheets.description, sheets.thermochemistry
    if description and options.energy_unit not in (None, "kJ/mol"):
        raise InputError(f"{path}: kinscout wrote this in kJ/mol, so --energy-unit does not apply")
    settle_units(tables, options.energy_unit, diagnostics)
    draft = Draft(Network([NOMINAL, *members]), covariance=sheets.covariance)
    draft.energy_unit = None if computed else typed_unit(tables)
    if description:
        description.apply_to(draft)
    if computed:
        if species and (species.has("energy") or (species.has("h") and species.has("s"))):
            raise InputError(
                f"{species.sheet.source}: has energies, and so has {computed.source}; keep one set"
            )
        draft.network.temperature = computed.temperature
        draft.at_one_atmosphere = computed.molar is False
        if computed.molar:
            draft.network.corrections |= {STANDARD_STATE}
    if not draft.network.temperature:
        draft.network.temperature = stated_temperature(tables, path, asked, diagnostics)
    stated = draft.network.temperature
    draft.network.temperature = settle_laws(tables, members, stated, asked, diagnostics) or stated
    places = _add_listed_species(species, draft, diagnostics) if species else {}
    molecules = add_computed_species(computed, reactions, draft, diagnostics) if computed else {}
    if not computed and not species:
        _add_mentioned_species(reactions, draft, diagnostics)
    if computed and not options.mixed_levels:
        require_one_level(molecules, computed.source, diagnostics)
    add_steps(reactions, draft, places, asked, diagnostics)
    check_steps(molecules, draft, options.tunnelling, diagnostics)
    draft.network.hessians = hessians_of(molecules, draft, options.tunnelling)
    if description:
        description.restore(draft)
    for table in tables:
        warn_of_titles(table, options, diagnostics)
        list_unused(table, options.where or {}, diagnostics)
    if not diagnostics.errors and not draft.machine_written:
        _warn_of_idle_rows(draft, places, diagnostics)
    return draft


def _warn_of_idle_rows(draft: Draft, places: dict[str, str], diagnostics: Diagnostics) -> None:
    """Such a row may be a total, a footnote, or the trace of a step that was forgotten."""
    sides = [side for r in draft.network.reactions.values() for side in (r.reactants, r.products)]
    used = {name for side in (*sides, *draft.named_states.values()) for name, _ in side}
    if idle := [name for name in places if name not in used]:
        others = f", nor do {len(idle) - 1} later rows" if len(idle) > 1 else ""
        diagnostics.warn(f"{places[idle[0]]}: '{idle[0]}' takes part in no step{others}")


def _add_listed_species(table: Table, draft: Draft, diagnostics: Diagnostics) -> dict[str, str]:
    """Returns the place of each in the file."""
    places: dict[str, str] = {}
    members = list(draft.network.members[1:])
    for row in table.sheet.rows:
        name = table.text(row, "species")
        places.setdefault(name, table.sheet.place(row))
        with diagnostics.at(table.sheet.place(row)):
            table.check_width(row)
            temperature, amount = draft.network.temperature or ROOM_TEMPERATURE, table.amount(row)
            energy, curve = value_and_curve(table, row, "energy", members, temperature)
            c0 = 0.0 if amount.is_relative else amount.value
            draft.network.add_species(
                replace(_species(table, row), c0=c0, energy=energy, curve=curve)
            )
            if amount.is_relative and amount.value:
                draft.equivalents[name] = amount.value
            if (sigma := table.sigma(row)) is None:
                sigma = error_of(table, row, "energy", temperature)
                if entropy := entropy_error_of(table, row, "energy", temperature):
                    draft.sigmas.entropies[EnergyKey("species", name)] = entropy
            if sigma is not None:
                draft.sigmas.species[name] = sigma
            if group := table.text(row, "group"):
                check_name(group)
                draft.groups[name] = group
    draft.unread |= places.keys() - draft.network.species.keys()
    return places


def _species(table: Table, row: Row) -> Species:
    fixed = table.text(row, "fixed").casefold()
    if fixed not in _YES + _NO:
        raise InputError(f"fixed is '{fixed}'; write yes or no")
    return Species(
        name=table.text(row, "species"),
        fixed=fixed in _YES,
        mass=table.number(row, "mass"),
        smiles=table.text(row, "smiles") or None,
    )


def _add_mentioned_species(reactions: Table, draft: Draft, diagnostics: Diagnostics) -> None:
    """With no list of species, nothing settles whether `A+B` and `2A` are names."""
    places: dict[str, str] = {}
    for row in reactions.sheet.rows:
        with suppress(InputError):  # reported with the steps
            left, right = parse_equation(reactions.text(row, "reaction"))
            for name, _ in left + right:
                places.setdefault(name, reactions.sheet.place(row))
    for name, place in places.items():
        draft.unread.add(name)
        with diagnostics.at(place):
            if name.startswith("#"):
                raise InputError(f"'{name}' may be a comment; those start with # and a space")
            if _PIECE_OF_AN_ARROW.search(name):
                raise InputError(f"'{name}' holds a piece of an arrow; write -> or =")
            if name.casefold() in _NAMES_FOR_NOTHING:
                diagnostics.warn(f"{place}: '{name}' is read as a species; for none, write ∅")
            counted = _JOINED_COUNT.fullmatch(name)
            if _UNSPACED_SUM.search(name) or (counted and counted[1] in places):
                raise InputError(
                    f"'{name}' could be one species or several; write '2 A + B' with its spaces, "
                    "or list the species in a table"
                )
            draft.network.add_species(Species(name))
            draft.unread.remove(name)
