"""Turning stated uncertainties into an ensemble."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from network_store.energies.sobol_sequence import sobol_normals
from network_store.errors import InputError
from network_store.model.network import NOMINAL, Floats, Network
from network_store.model.temperature_curves import NODES, Curve
from network_store.sampling import labelled_generator
from network_store.units import GAS_CONSTANT, ROOM_TEMPERATURE

DEFAULT_MEMBERS = 25

Normal = Callable[..., Floats]
"""A function from a label to its standard normal draws, one for each sample."""


class EnergyKey(NamedTuple):
    kind: str  # "species", or "reaction" for a transition state
    name: str  # the name of the species, or the id of the reaction


@dataclass(frozen=True)
class Covariance:
    """In (kJ/mol)^2."""

    structures: list[EnergyKey]
    matrix: Floats

    def draw(self, normal: Normal) -> dict[EnergyKey, Floats]:
        # The symmetric root exists for a singular matrix too, and ignores the order of the rows.
        values, vectors = np.linalg.eigh(self.matrix)
        root = vectors * np.sqrt(values.clip(min=0.0)) @ vectors.T
        draws = np.array([normal("covariance", *structure) for structure in self.structures])
        return dict(zip(self.structures, root @ draws, strict=True))


class EntropyError(NamedTuple):
    sigma: float  # kJ/(mol K)
    temperature: float  # K, at which the structure's sigma holds this error and the enthalpy's


@dataclass
class StatedErrors:
    """Standard deviations in kJ/mol of species by name and of transition states by reaction id.

    That of a step with rate constants acts on both, as a transition state's would.
    """

    species: dict[str, float] = field(default_factory=dict)
    reactions: dict[str, float] = field(default_factory=dict)
    covariance: Covariance | None = None
    entropies: dict[EnergyKey, EntropyError] = field(default_factory=dict)
    shared: dict[EnergyKey, EnergyKey] = field(default_factory=dict)  # It takes that one's draws.

    def own(self) -> dict[EnergyKey, float]:
        """Return the sigmas that are not 0."""
        kinds = (("species", self.species), ("reaction", self.reactions))
        return {EnergyKey(k, name): v for k, each in kinds for name, v in each.items() if v}

    def share_between(self, images: dict[EnergyKey, EnergyKey]) -> None:
        """Give mirror images the same draws. One without a sigma takes the other's."""
        own = self.own()
        for key, other in images.items():
            for each in (key, other) if key in own or other in own else ():
                sigmas = self.species if each.kind == "species" else self.reactions
                sigmas[each.name] = own.get(each) or own.get(key) or own[other]
                self.shared[key] = other

    def entropy_draws(self, key: EnergyKey, normal: Normal) -> Floats:
        """Draw the entropy's errors, given those of the free energy, which hold them."""
        (sigma, temperature), label = self.entropies[key], self.shared.get(key, key)
        share = min(temperature * sigma / self.own()[key], 1.0)
        own: Floats = np.sqrt(1 - share**2) * normal("entropy", *label)
        return sigma * (own - share * normal(*label))

    def __bool__(self) -> bool:
        return any([self.covariance, *self.species.values(), *self.reactions.values()])


def sigma_of_factor(factor: float, temperature: float) -> float:
    """In kJ/mol, for a rate constant that lies within this factor in 95 % of the cases."""
    if not 1 <= factor < 1e100:
        raise InputError(f"the uncertainty factor is {factor:g}; it must be at least 1")
    return float(GAS_CONSTANT * temperature * np.log(factor) / 1.96)


def draw_members(
    network: Network,
    sigmas: StatedErrors,
    members: int = DEFAULT_MEMBERS,
    normal: Normal | None = None,
) -> Network:
    """Add normal errors to every member but the nominal one.

    The members that the network has take turns as the centres of the `members - 1` drawn ones.
    A structure's draws depend on its name alone, so they stay as the network grows.
    """
    centres = list(range(1, len(network.members))) or [0]
    turns = -(-(members - 1) // len(centres))  # whole turns, so that no centre weighs more
    source = np.array([0, *centres * turns])
    names = [
        f"{network.members[centre]}-{turn}" if centre else str(turn)
        for turn in range(1, turns + 1)
        for centre in centres
    ]
    wide = network.blank([NOMINAL, *names])
    draws: Normal = normal or (lambda *label: labelled_generator(*label).normal(size=len(names)))
    correlated = sigmas.covariance.draw(draws) if sigmas.covariance else {}
    entropies = {key: sigmas.entropy_draws(key, draws) for key in sigmas.entropies}

    def drawn(values: Floats | None, sigma: float, kind: str = "", name: str = "") -> Floats | None:
        if not sigma and (kind, name) not in correlated:
            return None if values is None else values[source]
        if values is None:
            raise InputError(f"{kind} '{name}' has an uncertainty but no energy")
        key = EnergyKey(kind, name)
        errors = sigma * draws(*sigmas.shared.get(key, key)) if sigma else np.zeros(len(names))
        errors += correlated.get(key, 0.0)
        if key in entropies:
            stated_at = sigmas.entropies[key].temperature
            errors -= entropies[key] * ((network.temperature or stated_at) - stated_at)
        widened: Floats = values[source] + np.concatenate([[0.0], errors])
        return widened

    def spread(curve: Curve | None, kind: str, name: str) -> Curve | None:
        curve = curve if curve is None or curve.shape[1] == 1 else curve[:, source]
        errors = entropies.get(EnergyKey(kind, name))
        return curve if curve is None or errors is None else curve - NODES * np.append(0.0, errors)

    rt = GAS_CONSTANT * (network.temperature or ROOM_TEMPERATURE)
    for name, species in network.species.items():
        energy = drawn(species.energy, sigmas.species.get(name, 0.0), "species", name)
        wide.add_species(
            replace(species, energy=energy, curve=spread(species.curve, "species", name))
        )
    for id, step in network.reactions.items():
        sigma, kf, kr = sigmas.reactions.get(id, 0.0), drawn(step.kf, 0.0), drawn(step.kr, 0.0)
        forward, backward = (spread(c, "reaction", id) for c in (step.curve, step.reverse_curve))
        step = replace(step, curve=forward, reverse_curve=backward)
        if kf is not None and kr is not None and sigma:
            errors = drawn(np.zeros(len(network.members)), sigma, "reaction", id)
            factors = np.exp(np.clip(-np.asarray(errors) / rt, -300, 300))
            wide.add_reaction(replace(step, kf=kf * factors, kr=kr * factors))
        else:
            energy = drawn(step.ts_energy, sigma, "reaction", id)
            wide.add_reaction(replace(step, ts_energy=energy, kf=kf, kr=kr))
    return wide


@dataclass(frozen=True)
class EnergyDistribution:
    """The distribution that a network's members were drawn from, so that more can be."""

    centres: Network  # as its file states it
    sigmas: StatedErrors
    finish: Callable[[Network], Network]  # what follows from the energies once they are drawn
    as_read: Network

    @property
    def labels(self) -> list[tuple[str, ...]]:
        """Of its independent standard normal draws."""
        sigmas = self.sigmas
        labels = [tuple(key) for key in sigmas.own() if key not in sigmas.shared]
        correlated = sigmas.covariance.structures if sigmas.covariance else []
        entropies = dict.fromkeys(sigmas.shared.get(key, key) for key in sigmas.entropies)
        labels += [("covariance", *each) for each in correlated]
        return labels + [("entropy", *each) for each in entropies]

    def root(self) -> dict[EnergyKey, Floats]:
        """By how many kJ/mol each of the draws moves each structure."""
        units = dict(zip(self.labels, np.eye(len(self.labels)), strict=True))
        rows = self.sigmas.covariance.draw(lambda *k: units[k]) if self.sigmas.covariance else {}
        for key, sigma in self.sigmas.own().items():
            rows[key] = rows.get(key, 0.0) + sigma * units[self.sigmas.shared.get(key, key)]
            if stated := self.sigmas.entropies.get(key):
                rise = (self.centres.temperature or stated.temperature) - stated.temperature
                rows[key] -= rise * self.sigmas.entropy_draws(key, lambda *k: units[k])
        return rows

    def redraw(self, network: Network, samples: int, seed: int) -> Network | None:
        """`network`, which may be a part of the one that was read, with up to so many samples
        from a scrambled Sobol sequence. None if its energies have been changed since."""
        drawn = redraw_together([network], samples, seed)
        return drawn[0] if drawn else None

    def drawn(self, network: Network, normal: Floats) -> Network:
        """`network` with the samples that these draws give, [label, sample]."""
        rows = dict(zip(self.labels, normal, strict=True))
        whole = self.finish(
            draw_members(self.centres, self.sigmas, normal.shape[1] + 1, lambda *k: rows[k])
        )
        wide = network.blank(whole.members)
        wide.extend_unchecked(
            (
                replace(whole.species[n], c0=s.c0, fixed=s.fixed, geometry=s.geometry)
                for n, s in network.species.items()
            ),
            (whole.reactions[id] for id in network.reactions),
        )
        return wide

    def identities(self, by_role: bool = False) -> Iterator[object]:
        """For each label, what is the same in two networks only if it is the same calculation.

        `by_role`, it is enough that it is the same species, or the same reaction's saddle point.
        """
        seen: Counter[object] = Counter()
        roles = {r.ts_name: r.equation for r in self.centres.reactions.values() if r.ts_name}
        for label in self.labels:
            (kind, name), entry = label[-2:], tuple[object, ...]()
            if kind == "species":
                entry = name, np.array(self.centres.species[name].energy).tobytes()
            else:
                step = self.centres.reactions[name]
                numbers = step.kf if step.ts_energy is None else step.ts_energy
                entry = step.equation, np.array(numbers).tobytes()
            if by_role:
                entry = ("role", roles.get(name, name) if kind == "species" else entry[0])
            seen[label[0], entry] += 1
            yield label[0], entry, seen[label[0], entry]

    def converted(self, convert: Callable[[Network], Network]) -> "EnergyDistribution":
        return replace(self, centres=convert(self.centres), as_read=convert(self.as_read))

    def describes(self, network: Network) -> bool:
        def same(one: object, other: object, *names: str) -> bool:
            return other is not None and all(
                np.array_equal(getattr(one, name), getattr(other, name)) for name in names
            )

        species, steps = self.as_read.species, self.as_read.reactions
        return all(same(s, species.get(n), "energy") for n, s in network.species.items()) and all(
            same(r, steps.get(id), "ts_energy", "kf", "kr", "equation")
            for id, r in network.reactions.items()
        )


def redraw_together(
    networks: Sequence[Network], samples: int, seed: int, correlation: float = 0.0
) -> list[Network] | None:
    """Draw corresponding members for all. Return None unless the errors of all are known.

    An energy that is the same in two networks has the same error there. The errors of two different
    energies in the same role have this `correlation`.
    """
    known = [
        each.distribution for each in networks if isinstance(each.distribution, EnergyDistribution)
    ]
    if len(known) < len(networks) or not all(map(EnergyDistribution.describes, known, networks)):
        return None
    columns: dict[object, int] = {}
    shares = {
        role: share for role, share in ((False, 1 - correlation), (True, correlation)) if share
    }
    rows = [
        [
            [columns.setdefault(key, len(columns)) for key in each.identities(role)]
            for role in shares
        ]
        for each in known
    ]
    if len({each.centres.members for each in known}) > 1:
        return None
    centres = max(len(known[0].centres.members) - 1, 1)
    turns = 1 << max((samples // centres).bit_length() - 1, 0)
    draws = [sobol_normals(len(columns), turns, [seed, centre]) for centre in range(centres)]
    normal = np.stack(draws, axis=2).reshape(len(columns), -1)
    weights = np.sqrt([*shares.values()])
    mixed = (np.tensordot(weights, normal[np.array(own, dtype=int)], axes=1) for own in rows)
    return [k.drawn(n, own) for k, n, own in zip(known, networks, mixed, strict=True)]


def with_members(
    network: Network, chosen: Sequence[int] | np.ndarray, names: Sequence[str] = ()
) -> Network:
    """Its members at these indices, under these names or their own."""

    def taken(entry: Any, *fields: str) -> Any:
        values = ((name, getattr(entry, name)) for name in fields)
        varied = {n: v for n, v in values if v is not None and (v.ndim == 1 or v.shape[1] > 1)}
        return replace(entry, **{name: value[..., chosen] for name, value in varied.items()})

    names = names or [network.members[index] for index in chosen]
    other, of_steps = network.blank(names), ("ts_energy", "kf", "kr", "curve", "reverse_curve")
    other.extend_unchecked(
        (taken(each, "energy", "curve") for each in network.species.values()),
        (taken(each, *of_steps) for each in network.reactions.values()),
    )
    return other
