"""One front door for every file format."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from network_store.conditions.corrections import is_tank, set_recipe
from network_store.conditions.temperature import resolve_temperature
from network_store.energies.plausibility import can_react
from network_store.errors import InputError, KinscoutWarning
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import (
    check_temperature,
    checked_options,
)
from network_store.formats.drafts.completion import finish
from network_store.formats.recipes import RecipeSource, read_recipe
from network_store.formats.sources import OTHER_SPREADSHEETS, SBML, read_draft
from network_store.formats.spreadsheets.columns import has_header
from network_store.formats.spreadsheets.in_memory import sheet_of
from network_store.formats.spreadsheets.names import REACTION_COLUMNS, SPECIES_COLUMNS
from network_store.formats.tables import folders
from network_store.formats.tables.reader import Sheets
from network_store.model.network import Network
from network_store.model.presence import absence_warnings
from network_store.quantities import checked_amounts

EXPORTS = (*SBML, ".yaml", ".yml", ".graphml")
_NEVER_FOLDERS = (*folders.TABLE_ENDINGS, *OTHER_SPREADSHEETS, ".xlsm", ".rms", ".json", ".cps")


def read_network(
    path: str | os.PathLike[str],
    *,
    temperature: float | None = None,
    concentrations: Mapping[str, float | str] | None = None,
    recipe: RecipeSource | None = None,
    **options: Any,
) -> Network:
    """Read a network from a file or a folder.

    Args:
        path: A folder of tables, a table of reactions, a workbook, an SBML model, or a mechanism of
            RMS, Cantera or Chemkin.
        temperature: The temperature in K at which the free energies are evaluated.
        concentrations: Starting concentrations by species, in mol/L or as text such as "5 mol%".
            They replace the network's own.
        recipe: Additions, feeds and temperature ramps, as the path of a table or a list of entries.
        **options: The command line's reading flags, such as `sigma=2.0` or `standard_state="1atm"`.

    Raises:
        InputError: The input is not valid. The message names the place and the cause.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {path!r:.60}; for tables in memory there is build_network")
    return _reported(
        path, *inspect_network(Path(path), temperature, concentrations, options, recipe)
    )


def build_network(
    reactions: Any,
    species: Any = None,
    *,
    temperature: float | None = None,
    concentrations: Mapping[str, float | str] | None = None,
    recipe: RecipeSource | None = None,
    **options: Any,
) -> Network:
    """Build a network from equations, or from tables in memory that have the files' headers.

    Args:
        reactions: Equations such as "A + B -> C; k = 2", a DataFrame, a list of dicts, or a dict of
            dicts by equation.
        species: A DataFrame, a list of dicts, or a dict of dicts by name.
        temperature: The temperature in K at which the free energies are evaluated.
        concentrations: Starting concentrations by species, in mol/L or as text such as "5 mol%".
            They replace the network's own.
        recipe: Additions, feeds and temperature ramps, as the path of a table or a list of entries.
        **options: The command line's reading flags, such as `sigma=2.0` or `standard_state="1atm"`.

    Raises:
        InputError: The input is not valid. The message names the place and the cause.
    """
    sheets = Sheets(sheet_of(reactions, "reactions", "reaction"))
    sheets.species = None if species is None else sheet_of(species, "species", "species")
    for sheet, known in ((sheets.reactions, REACTION_COLUMNS), (sheets.species, SPECIES_COLUMNS)):
        if sheet and not has_header(sheet.header, known):
            hint = ', as in "A -> B; k = 2"' * (sheet is sheets.reactions)
            raise InputError(
                f"{sheet.source}: needs '{known[0]}' and one of {', '.join(known[1:9])}{hint}"
            )
    name = Path("the network")
    return _reported(
        name, *inspect_network(name, temperature, concentrations, options, recipe, sheets)
    )


def as_network(
    source: Any,
    temperature: float | None,
    concentrations: Any = None,
    recipe: Any = None,
    in_seconds: bool = False,
) -> Network:
    """Read the argument of a function that takes a network or its path, without changing it.

    `in_seconds` says that the caller has times with a unit, which a model's own would not fit.
    """
    if isinstance(source, str | os.PathLike):
        return read_network(
            source,
            temperature=temperature,
            concentrations=concentrations,
            recipe=recipe,
            in_seconds=in_seconds,
        )
    if not isinstance(source, Network):
        raise InputError(
            f"the network is {source!r:.60}; give a Network or a path. build_network makes one "
            "from equations or a DataFrame"
        )
    if in_seconds and source.time_unit != 1:
        raise InputError(
            f"the model's unit of time is {source.time_unit:g} s; read it with in_seconds=True"
        )
    if concentrations is None and recipe is None:
        return source
    network, diagnostics = (
        source.with_concentrations(checked_amounts(concentrations)),
        Diagnostics(),
    )
    if concentrations is not None and is_tank(network):
        diagnostics.warn("the concentrations are the tank's charge; its feed stays")
    if recipe is not None:
        set_recipe(network, read_recipe(recipe, diagnostics), temperature)
    diagnostics.report(stacklevel=4)
    return network


def _reported(source: object, network: Network | None, diagnostics: Diagnostics) -> Network:
    if network and not can_react(network):
        diagnostics.warnings.insert(0, nothing_reacts(source, network))
    elif network:
        diagnostics.warnings += absence_warnings(network)
    diagnostics.report(stacklevel=4)
    assert network is not None
    return network


def inspect_network(
    path: Path,
    temperature: float | None,
    concentrations: Mapping[str, float | str] | None,
    options: Mapping[str, Any],
    recipe: RecipeSource | None = None,
    sheets: Sheets | None = None,
) -> tuple[Network | None, Diagnostics]:
    """All that is wrong with a file, and its network if none of that is an error."""
    diagnostics = Diagnostics()
    try:
        check_temperature(temperature)
        reading, concentrations = checked_options(options), checked_amounts(concentrations)
        reading = replace(reading, in_seconds=True) if recipe is not None else reading
        draft = read_draft(path, sheets, reading, temperature, concentrations, diagnostics)
        network = finish(draft, path, reading, temperature, concentrations, diagnostics)
        if not diagnostics.errors and (recipe is not None or network.recipe):
            own = (
                network.recipe
                if recipe is None
                else read_recipe(recipe, diagnostics, reading.encoding)
            )
            with diagnostics.at("the recipe"):
                set_recipe(network, own, temperature)
        if network:
            network.caveats = tuple(diagnostics.warnings)
    except InputError as error:
        diagnostics.errors.append(str(error))
    except OSError as error:
        diagnostics.errors.append(f"{path}: {(error.strerror or 'cannot be read').lower()}")
    return None if diagnostics.errors else network, diagnostics


def nothing_reacts(path: object, network: Network) -> str:
    if not network.reactions:
        return f"{path}: nothing can react, because there are no reactions"
    return (
        f"{path}: nothing can react, because no step finds all of its reactants at the start; "
        "give starting concentrations in the column c0 or with --c0 NAME=M"
    )


def write_network(
    network: Network,
    path: str | os.PathLike[str],
    *,
    temperature: float | None = None,
    member: str | None = None,
) -> None:
    """Write a network to a file or a folder.

    Tables and workbooks hold the whole ensemble. The other formats hold one set of rate constants.

    Args:
        network: The network.
        path: A name that ends in .xlsx, in .xml or .sbml for SBML, in .yaml for Cantera, or in
            .graphml. Any other name gives a folder of tables.
        temperature: The temperature of those rate constants, in K.
        member: The name of the member whose rate constants are written. The default is the nominal
            one.
    """
    path = Path(path)
    ending = "" if path.is_dir() else path.suffix.casefold()
    if ending in _NEVER_FOLDERS:
        raise InputError(
            f"{path}: kinscout writes .xlsx, .xml (SBML), .yaml (Cantera), .graphml, "
            "or a folder of CSV tables for a name without such an ending"
        )
    if ending in EXPORTS:
        _export(network, path, temperature, member)
    elif member is not None:
        raise InputError(f"{path}: tables hold every member, so --member does not apply")
    elif ending == ".xlsx":
        from network_store.formats.tables.workbooks import write_workbook

        path.parent.mkdir(parents=True, exist_ok=True)
        write_workbook(network, path)
    else:
        folders.write_folder(network, path)


def _export(network: Network, path: Path, temperature: float | None, member: str | None) -> None:
    from network_store.formats.exporters.snapshot import take_snapshot

    check_temperature(temperature)
    snapshot = take_snapshot(*resolve_temperature(network, temperature), member)
    if member is None and len(network.members) > 1:
        warnings.warn(
            f"{path} holds only the nominal of {len(network.members)} members; see --member",
            KinscoutWarning,
            stacklevel=3,
        )
    if network.recipe:
        warnings.warn(f"{path} does not hold the recipe", KinscoutWarning, stacklevel=3)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.casefold() in SBML:
        from network_store.formats.exporters.sbml import write_sbml

        write_sbml(snapshot, path)
    elif path.suffix.casefold() == ".graphml":
        from network_store.formats.exporters.graphml import write_graphml

        write_graphml(snapshot, path)
    else:
        from network_store.formats.exporters.cantera import write_cantera

        write_cantera(snapshot, path)
