"""Starting concentrations, some of which may be given in equivalents."""

from collections.abc import Mapping

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.drafts.draft import Draft
from network_store.quantities import Amount, amount

_CONCENTRATED = 2.0  # mol/L


def in_mol_per_litre(
    draft: Draft, given: Mapping[str, float | str], diagnostics: Diagnostics
) -> dict[str, float]:
    """Those that replace the file's. Equivalents count from a species that has both an amount in
    them and a concentration, or else from the scarcest one with a concentration."""
    amounts = {name: amount(c) if isinstance(c, str) else Amount(c) for name, c in given.items()}
    absolute = {name: each.value for name, each in amounts.items() if not each.is_relative}
    relative = draft.equivalents | {n: a.value for n, a in amounts.items() if a.is_relative}
    if relative.keys() <= absolute.keys():
        return absolute
    species = draft.network.species
    own = {name: s.c0 for name, s in species.items() if not s.fixed and name not in relative}
    units = {n: c / relative[n] for n, c in absolute.items() if c and relative.get(n)}
    units = units or {name: c for name, c in (own | absolute).items() if c > 0}
    if not units:
        raise InputError(
            f"'{next(iter(relative))}' is given in equivalents or mol%, but nothing has a "
            "concentration; give that of one species with --c0 NAME=M"
        )
    reference = min(units, key=units.__getitem__)
    may_be_the_solvent = reference not in relative and units[reference] > _CONCENTRATED
    if len(set(units.values())) > 1 or may_be_the_solvent:
        diagnostics.warn(
            f"one equivalent is taken as {units[reference]:g} mol/L, from '{reference}'"
        )
    return {name: share * units[reference] for name, share in relative.items()} | absolute
