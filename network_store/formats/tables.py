"""kinscout's own format: a table of species and a table of reactions. See docs/formats.md."""

from dataclasses import dataclass

import numpy as np

from network_store.equations import parse_equation
from network_store.errors import InputError, suggestion
from network_store.formats.columns import (
    ENERGIES,
    PER_MEMBER,
    REACTION_COLUMNS,
    SPECIES_COLUMNS,
    Column,
    read_columns,
)
from network_store.formats.limits import MAX_MEMBERS
from network_store.formats.numbers import NumberReader
from network_store.formats.problems import Problems
from network_store.formats.sheets import Row, Sheet, from_text
from network_store.network import NOMINAL, Floats, Network, Reaction, Species
from network_store.uncertainty import Sigmas, widen
from network_store.units import KJ_PER_MOL, MOL_PER_LITRE

_YES = ("1", "1.0", "true", "yes", "y", "x", "fixed")
_NO = ("", "0", "0.0", "false", "no", "n", "-")


@dataclass
class Table:
    """A sheet whose columns are understood."""

    sheet: Sheet
    columns: dict[tuple[str, str | None], Column]
    numbers: NumberReader

    @classmethod
    def of(cls, sheet: Sheet, known: tuple[str, ...], problems: Problems) -> "Table":
        columns = read_columns(sheet, known, problems)
        numeric = [c.index for c in columns.values() if c.quantity in (*PER_MEMBER, "c0", "sigma")]
        cells = (row[index] for _, row in sheet.rows for index in numeric)
        return cls(sheet, columns, NumberReader(cells, sheet.delimiter))

    def has(self, quantity: str) -> bool:
        return any(key[0] == quantity for key in self.columns)

    def members(self) -> list[str]:
        return list(dict.fromkeys(member for _, member in self.columns if member))

    def text(self, row: Row, quantity: str) -> str:
        column = self.columns.get((quantity, None))
        return from_text(row[1][column.index]) if column else ""

    def number(self, row: Row, quantity: str) -> float | None:
        return self._value(row, self.columns[quantity, None]) if self.text(row, quantity) else None

    def ensemble(self, row: Row, quantity: str, members: list[str]) -> Floats | None:
        """None if all its cells are blank. Without named columns, one value stands for all."""
        named = [self.columns[quantity, m] for m in members if (quantity, m) in self.columns]
        nominal = self.columns.get((quantity, None), named[0] if named else None)
        if nominal is None or not any(row[1][column.index] for column in (nominal, *named)):
            return None
        if not named:
            return np.full(len(members) + 1, self._value(row, nominal))
        return np.array([self._value(row, column) for column in (nominal, *named)])

    def check_width(self, row: Row) -> None:
        if any(row[1][len(self.sheet.header) :]):
            raise InputError(
                f"more cells than the header has; put quotes round a name or number that holds "
                f"'{self.sheet.delimiter}'"
            )

    def _value(self, row: Row, column: Column) -> float:
        value = self.numbers.read(row[1][column.index], column.title)
        if column.quantity in ENERGIES:
            return value * KJ_PER_MOL[column.unit or "kJ/mol"]
        return value * MOL_PER_LITRE[column.unit or "mol/L"] if column.quantity == "c0" else value


def build_network(species_sheet: Sheet, reaction_sheet: Sheet, problems: Problems) -> Network:
    species = Table.of(species_sheet, SPECIES_COLUMNS, problems)
    reactions = Table.of(reaction_sheet, REACTION_COLUMNS, problems)
    members = _shared_members(species, reactions)
    _warn_of_mixed_units((species, reactions), problems)
    network, sigmas = Network([NOMINAL, *members]), Sigmas()
    faulty = set()
    for row in species_sheet.rows:
        faulty.add(name := species.text(row, "species"))
        with problems.at(species_sheet.place(row)):
            species.check_width(row)
            network.add_species(_species(species, row, members))
            sigmas.species[name] = _sigma(species, row)
            faulty.remove(name)
    for row in reaction_sheet.rows:
        with problems.at(reaction_sheet.place(row)):
            reactions.check_width(row)
            reaction = _reaction(reactions, row, members, network)
            if faulty.isdisjoint(reaction.species):  # else the cause is already reported
                sigmas.reactions[network.add_reaction(reaction).id] = _sigma(reactions, row)
    return widen(network, sigmas) if sigmas and not problems.errors else network


def _shared_members(*tables: Table) -> list[str]:
    members = list(dict.fromkeys(member for table in tables for member in table.members()))
    if len(members) > MAX_MEMBERS:
        raise InputError(f"{len(members)} members are over the limit of {MAX_MEMBERS}")
    if NOMINAL in members:
        raise InputError(f"'{NOMINAL}' names the plain column; give the other member another name")
    for table in tables:
        for quantity in PER_MEMBER:
            own = [member for name, member in table.columns if name == quantity and member]
            # Energies of one method against those of another give barriers that mean nothing.
            must_match = own or (quantity in ENERGIES and table.has(quantity) and _varied(tables))
            for member in members if must_match else ():
                if member not in own:
                    near = suggestion(member, own, cutoff=0.7)
                    raise InputError(f"{table.sheet.source}: no column '{quantity}:{member}'{near}")
    return members


def _varied(tables: tuple[Table, ...]) -> bool:
    """Whether the species' energies differ between members."""
    return any(name == "energy" and member for table in tables for name, member in table.columns)


def _warn_of_mixed_units(tables: tuple[Table, ...], problems: Problems) -> None:
    energies = [(t, c) for t in tables for c in t.columns.values() if c.quantity in ENERGIES]
    stated = next((c for _, c in energies if c.unit not in (None, "kJ/mol")), None)
    bare = next(((t, c) for t, c in energies if c.unit is None), None)
    if stated and bare:
        problems.warnings.append(
            f"{bare[0].sheet.source}: column '{bare[1].title}' names no unit and is read as "
            f"kJ/mol, although '{stated.title}' is in {stated.unit}"
        )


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


def _reaction(table: Table, row: Row, members: list[str], network: Network) -> Reaction:
    return Reaction(
        *parse_equation(table.text(row, "reaction"), network.species),
        ts_energy=table.ensemble(row, "ts_energy", members),
        kf=table.ensemble(row, "kf", members),
        kr=table.ensemble(row, "kr", members),
        id=table.text(row, "id"),
    )


def _sigma(table: Table, row: Row) -> float:
    sigma = table.number(row, "sigma") or 0.0
    if sigma < 0:
        raise InputError("sigma is negative")
    return sigma
