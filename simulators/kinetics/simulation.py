"""Concentrations over time for every member of a network."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from network_store import InputError, KinscoutWarning, Network
from network_store.conditions.temperature import resolve_temperature
from network_store.conditions.third_bodies import has_third_bodies, third_body_warnings
from network_store.formats import as_network
from network_store.formats.recipes import RecipeSource
from network_store.model.network import Floats
from network_store.quantities import kelvin, seconds
from simulators.kinetics.integrator import Accuracy, Integrator, Trajectories
from simulators.kinetics.members import TIGHTEST_RTOL
from simulators.kinetics.model import KineticModel, build_model
from simulators.kinetics.result import Simulation

DEFAULT_MAX_STEPS = 1_000_000  # random networks can oscillate through thousands of spikes
_WIDEST_RTOL = 1e-2
_NOTICEABLE = 1e-3  # a change by this share of what has reacted gets a warning
_ROUNDING = 1e-12  # a change by this share of the total concentration is rounding


def simulate(
    network: Network | str | os.PathLike[str],
    times: ArrayLike,
    temperature: float | None = None,
    *,
    concentrations: Mapping[str, float | str] | None = None,
    recipe: RecipeSource | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    max_steps: int = DEFAULT_MAX_STEPS,
    verify: bool = False,
) -> Simulation:
    """Integrate the rate equations of all members from the time 0.

    Args:
        network: A network, or the path of one.
        times: The times at which concentrations are wanted, in s or as text such as "2 h".
        temperature: In K. The default is the network's own, or 298.15 K.
        concentrations: Starting concentrations by species, in mol/L or as text such as "5 mol%".
            They replace the network's own.
        recipe: Additions, feeds and temperature ramps, as the path of a table or a list of entries.
        rtol: The relative tolerance. The default is 5e-4, and at most 8e-3 for falling trace
            species.
        atol: The absolute tolerance in mol/L. The default is 1e-8 of the smallest starting
            concentration.
        max_steps: The most time steps that a member may take.
        verify: Whether to solve again far more tightly, at about five times the cost, and to warn
            of members whose results then differ.

    Returns:
        The concentrations. `result["A"]` gives those of a species as [member, time], in mol/L.
    """
    times = _checked_times(times)
    for name, value in (("rtol", rtol), ("atol", atol), ("max_steps", max_steps)):
        if value is not None and not isinstance(value, Real):
            raise InputError(f"{name} is {value!r:.40}; it must be a number")
    if rtol is not None and not TIGHTEST_RTOL <= rtol <= _WIDEST_RTOL:
        raise InputError(f"rtol is {rtol:g}; it must be from {TIGHTEST_RTOL:g} to {_WIDEST_RTOL:g}")
    if atol is not None and not 0 < atol < math.inf:
        raise InputError(f"atol is {atol:g}; it must be positive")
    if max_steps < 1:
        raise InputError(f"max_steps is {max_steps}; it must be positive")
    temperature = kelvin(temperature) if isinstance(temperature, str) else temperature
    network = as_network(network, temperature, concentrations, recipe)
    network, temperature = resolve_temperature(network, temperature)
    model = build_model(network, temperature, float(times.max()))
    in_order = (times[1:] > times[:-1]).all()
    ascending = times if in_order else np.unique(times)
    accuracy = Accuracy(rtol, atol, max_steps)
    solved = Integrator(model, accuracy).solve(model.constants, ascending)
    failures = solved.named_failures(model)
    for name, why in failures.items():
        warnings.warn(f"member '{name}' was not solved: {why}", KinscoutWarning, stacklevel=2)
    for message in _accuracy_warnings(model, accuracy, ascending, solved) if verify else ():
        warnings.warn(message, KinscoutWarning, stacklevel=2)
    values = solved.concentrations
    if has_third_bodies(network) and (end := ascending[-1]):
        grid = np.append(0.0, np.geomspace(1e-9 * end, end, 300))
        nominal = Integrator(model, accuracy).solve(model.constants[:1], grid).concentrations[0]
        for drift in third_body_warnings(network, grid, nominal):
            warnings.warn(drift, KinscoutWarning, stacklevel=2)
    if not in_order:
        values = values[:, ascending.searchsorted(times)]
    return Simulation(model.species, model.members, times, values, failures)


def _checked_times(given: Any) -> Floats:
    wanted = "times must be a list of at least one finite, non-negative number"
    try:
        times = np.atleast_1d(np.asarray(given))
        if times.dtype.kind == "U":
            times = np.array([seconds(each) for each in times.tolist()])
        if times.dtype.kind == "M":
            raise InputError("times count from the start, so they cannot be dates")
        times = times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(str(error) if isinstance(error, InputError) else wanted) from None
    if times.ndim != 1 or not len(times) or not (np.isfinite(times) & (times >= 0)).all():
        raise InputError(wanted)
    return times


def _accuracy_warnings(
    model: KineticModel, accuracy: Accuracy, times: Floats, solved: Trajectories
) -> Iterator[str]:
    members = [index for index in range(len(model.members)) if index not in solved.failures]
    if not members:
        return
    tight = Integrator(model, accuracy.tightened()).solve(model.constants[members], times)
    for index, member in enumerate(members):
        name, better = model.members[member], tight.concentrations[index]
        moved = np.abs(better - solved.concentrations[member]).sum(axis=1).max() / 2
        reacted = np.abs(tight.as_batch[index] - model.c0).sum(axis=1).max() / 2
        if index in tight.failures:
            yield f"member '{name}' could not be verified: {tight.failures[index]}"
        elif moved > _NOTICEABLE * reacted + _ROUNDING * model.c0.sum():
            yield (
                f"member '{name}' amplifies small errors: at a far tighter tolerance it moves by "
                f"{moved:.2g} mol/L; lower rtol and atol until this warning goes"
            )
