"""What is known of the energies before the measurement, as independent standard normal draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from network_store import Network
from network_store.energies.uncertainty import EnergyDistribution, EnergyKey, with_members
from network_store.model.network import NOMINAL, Floats
from network_store.model.stationary_points import all_points
from network_store.units import GAS_CONSTANT
from simulators.analysis.sensitivity.ensemble_mean import EnsembleMean

MOST_ENERGIES = 300
_CERTAIN = 1e-7  # kJ/mol
_ENOUGH = 4  # members for each energy, from where their covariance is taken as it is
_EQUILIBRIUM = "equilibrium"  # of a step with rate constants


@dataclass(frozen=True)
class Prior:
    structures: list[EnergyKey]
    root: Floats  # [structure, draw]: by how many kJ/mol each draw moves it
    build: Callable[[Floats], Network]  # from [draw, sample]; the nominal member comes first
    warnings: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return int(self.root.shape[1])

    def network(self, points: Floats) -> Network:
        """With one member for each of [point, draw]."""
        names = [NOMINAL, *map(str, range(1, len(points)))]
        return with_members(self.build(points.T), np.arange(1, len(points) + 1), names)


def prior_of(network: Network, temperature: float) -> Prior:
    known = network.distribution
    if not isinstance(known, EnergyDistribution) or not known.describes(network):
        return _from_members(network, temperature)
    if len(known.centres.members) > 1:
        return _from_members(known.redraw(network, 2048, 0) or network, temperature)
    rows = known.root()
    return Prior(list(rows), np.array(list(rows.values())), partial(known.drawn, network))


def _from_members(network: Network, temperature: float) -> Prior:
    """The normal distribution that has their spread about the nominal one."""
    rt, samples = GAS_CONSTANT * temperature, len(network.members) - 1
    errors = {k: v for k, v in _errors(network, rt).items() if np.abs(v).max() > _CERTAIN}
    build = partial(_shifted, network, list(errors), rt)
    if not errors:
        return Prior([], np.zeros((0, 0)), build)
    deviations = np.array(list(errors.values()))[:, 1:]
    covariance, warnings = deviations @ deviations.T / samples, list[str]()
    if samples < _ENOUGH * len(errors):
        # A cycle's equilibrium constants are tied to each other, and must stay so.
        free = [kind != _EQUILIBRIUM for kind, _ in errors]
        share = _chance_share(deviations)
        covariance = (1 - share) * covariance + share * np.diag(covariance.diagonal() * free)
        warnings.append(
            f"the errors of {len(errors)} energies are estimated from {samples} members, which "
            "is rough; tables with a sigma or a covariance state them exactly"
        )
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(values.clip(min=0.0)))[:, values > 1e-12 * values.max()]
    return Prior(list(errors), root, lambda draws: build(root @ draws), tuple(warnings))


def _errors(network: Network, rt: float) -> dict[EnergyKey, Floats]:
    mean, errors = EnsembleMean(network), dict[EnergyKey, Floats]()
    for each in all_points(network):
        kind = "species" if each.kind == "species" else "reaction"
        errors[EnergyKey(kind, each.name)] = each.energy(network) - mean(each)
    for id, step in network.reactions.items():
        if step.kf is not None and step.kr is not None and step.kf.all():
            errors[EnergyKey("reaction", id)] = -rt * np.log(step.kf)
            if step.kr.all():
                errors[EnergyKey(_EQUILIBRIUM, id)] = -rt * np.log(step.kf / step.kr)
    return {key: values - values[0] for key, values in errors.items()}


def _chance_share(deviations: Floats) -> float:
    """How much of the correlations is noise (Schäfer and Strimmer, 2005)."""
    unit = deviations / np.sqrt((deviations**2).mean(axis=1, keepdims=True))
    samples, apart = unit.shape[1], ~np.eye(len(unit), dtype=bool)
    correlations = unit @ unit.T / samples
    noise = (unit**2 @ unit.T**2 / samples - correlations**2) / max(samples - 1, 1)
    signal = (correlations[apart] ** 2).sum()
    return float(np.clip(noise[apart].sum() / signal, 0.0, 1.0)) if signal else 0.0


def _shifted(network: Network, keys: list[EnergyKey], rt: float, shifts: Floats) -> Network:
    count = shifts.shape[1] + 1
    wide = with_members(network, np.zeros(count, dtype=int), list(map(str, range(count))))
    for (kind, name), shift in zip(keys, np.pad(shifts, [(0, 0), (1, 0)]), strict=True):
        if kind == "species":
            wide.update_species(name, energy=wide.species[name].energy + shift)
            continue
        step, factor = wide.reactions[name], np.exp(np.clip(-shift / rt, -300, 300))
        if step.ts_energy is not None:
            step = replace(step, ts_energy=step.ts_energy + shift)
        elif kind == _EQUILIBRIUM:
            step = replace(step, kr=step.kr / factor)
        else:
            step = replace(step, kf=step.kf * factor, kr=step.kr * factor)
        wide.replace_reaction(step)
    return wide
