"""Which species is the substrate and which the catalyst, where the user does not say."""

from dataclasses import replace

import numpy as np

from network_store import InputError, Network
from network_store.conditions import supplied
from network_store.errors import suggestion
from network_store.network import Floats
from simulators.analysis.balances import Balances
from simulators.analysis.study import ROUNDING, SOLVENT_FROM, Study
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel

_WITHOUT_CATALYST = 0.1  # the most of the product that may still form


def check_roles(
    network: Network, substrate: str | None, catalyst: str | None, product: str | None = None
) -> None:
    supplies = zip(network.species.values(), supplied(network), strict=True)
    starting = [species.name for species, supply in supplies if species.c0 or supply]
    for role, name in (("substrate", substrate), ("catalyst", catalyst)):
        if name is not None and name not in starting:
            hint = suggestion(name, starting) or f"; choose from {', '.join(starting[:10])}"
            raise InputError(f"the {role} '{name}' is not present at the start{hint}")
    if product is not None and product not in network.species:
        hint = suggestion(product, network.species)
        raise InputError(f"the product '{product}' is not in the network{hint}")
    for role, name in (("substrate", substrate), ("product", product)):
        if name is not None and network.species[name].fixed:
            raise InputError(
                f"the {role} '{name}' is fixed, so its concentration cannot change; leave it free"
            )


def find_substrate(
    model: KineticModel, balances: Balances, product: str | None, gain: Floats, catalyst: str | None
) -> str | None:
    """The reactant that limits the product; failing that, the one of which most is used."""
    eligible = (
        (model.c0 > 0)
        & (gain < -ROUNDING * model.c0)
        & [name != catalyst for name in model.species]
    )
    if not eligible.any():
        return None
    if product is not None:
        # Between reactants in equal supply, the one that is used up further wins.
        limit = balances.cheapest(model.c0 + 1e-3 * np.minimum(gain, 0.0), {product: 1.0})
        if limit is not None and (limit * eligible).any():
            return model.species[int(np.argmax(limit * eligible * model.c0))]
    return model.species[int(np.argmin(gain * eligible))]


def find_catalyst(
    model: KineticModel, balances: Balances, product: str, formed: float, study: Study
) -> str | None:
    """A starting species that the product needs in order to form, but is not made from."""
    nominal, column = model.select([0]), model.species.index(product)
    best, least = None, _WITHOUT_CATALYST * formed
    for index in sorted(np.flatnonzero(model.c0), key=lambda index: model.c0[index]):
        name, others = model.species[index], model.c0.copy()
        others[index] = 0.0
        if name == product or model.c0[index] >= SOLVENT_FROM:
            continue
        pool = balances.cheapest(model.c0, {name: 1.0, product: 0.0})
        if pool is None or not pool[index]:
            continue
        supply = np.where(np.arange(len(others)) == column, 0.0, others)
        limit = balances.cheapest(supply, {product: 1.0})
        if limit is not None and not limit @ supply:
            continue
        solved = Integrator(replace(nominal, c0=others), study.accuracy).solve(
            nominal.constants, np.array([study.t_max])
        )
        if (left := solved.concentrations[0, 0, column] - others[column]) < least:
            best, least = name, left
    return best


def catalyst_loading(model: KineticModel, balances: Balances, catalyst: str, product: str) -> float:
    """mol/L of the catalyst at the start, in all of its forms."""
    index = model.species.index(catalyst)
    pool = balances.cheapest(model.c0, {catalyst: 1.0, product: 0.0})
    return float(pool @ model.c0 if pool is not None and pool[index] else model.c0[index])
