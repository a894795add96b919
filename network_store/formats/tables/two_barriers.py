"""Species energies from steps that give a barrier in each direction."""

import numpy as np

from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.spreadsheets.cells import Table
from network_store.formats.tables.reaction_rows import ReactionRow
from network_store.model.network import Network
from network_store.model.temperature_curves import Curve, compact


def fit_barriers(
    steps: list[ReactionRow], table: Table, network: Network, diagnostics: Diagnostics
) -> None:
    if not steps:
        return
    from network_store.energies.barriers import (  # SciPy is slow to import
        CLOSED_WITHIN,
        fit_energies,
    )

    fit = fit_energies(
        [(step.reaction.reactants, step.reaction.products) for step in steps],
        np.array([step.forward for step in steps]) - np.array([step.reverse for step in steps]),
        {name: s.energy for name, s in network.species.items() if s.energy is not None},
    )
    curves = _fit_curves(steps, network) if fit.energies else {}
    for name, energy in fit.energies.items():
        network.update_species(name, energy=energy, curve=curves.get(name))
    source, moved = table.sheet.source, np.abs(fit.misfit).max() / 2
    if fit.open_cycles or moved > CLOSED_WITHIN:
        diagnostics.warn(
            f"{source}: no species energies give all these barriers; the best fit is used, "
            f"which moves a barrier by up to {moved:.3g} kJ/mol"
        )
    for cycle in fit.open_cycles:
        rows = ", ".join(steps[index].place.rpartition(" ")[2] for index in cycle.steps)
        equations = "; ".join(steps[index].reaction.equation for index in cycle.steps)
        diagnostics.warn(
            f"{source}, row {rows}: the barriers of {equations} miss the species' energies by "
            f"{cycle.gap:.3g} kJ/mol"
            if len(cycle.steps) == 1
            else f"{source}, rows {rows}: the cycle {equations} does not close, by "
            f"{cycle.gap:.3g} kJ/mol"
        )


def _fit_curves(steps: list[ReactionRow], network: Network) -> dict[str, Curve | None]:
    """The same fit at each temperature, for the nominal member."""
    from network_store.energies.barriers import fit_energies

    pairs = [
        (one, other)
        for one, other in (s.curves for s in steps)
        if one is not None and other is not None
    ]
    given = {name: each.curve for name, each in network.species.items() if each.energy is not None}
    known = {name: curve[:, 0] for name, curve in given.items() if curve is not None}
    if len(pairs) < len(steps) or len(known) < len(given):
        return {}
    sides = [(step.reaction.reactants, step.reaction.products) for step in steps]
    fit = fit_energies(sides, np.array([one[:, 0] - other[:, 0] for one, other in pairs]), known)
    return {name: compact(values[:, None]) for name, values in fit.energies.items()}
