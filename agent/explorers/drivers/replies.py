"""Turning a driver's replies into species, reactions and trials, provided that they make sense."""

import hashlib
import json
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agent.explorers.drivers import messages
from agent.explorers.interface import Findings, Trial
from network_store import InputError, Network, Reaction, Species
from network_store.energies.plausibility import impossible_findings
from network_store.journal.serialisation import JsonDict
from network_store.model.equations import Side, check_name, make_side
from network_store.model.network import Floats
from network_store.molecules.xyz import composition
from network_store.sampling import labelled_generator

_MASS_TOLERANCE = 0.02  # g/mol, for rounded masses
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Ensemble:
    members: tuple[str, ...]
    seed: int

    def energies(self, given: messages.Energies, *label: str) -> Floats:
        """The draws depend on the seed and the label alone, so they stay as a network grows."""
        size = len(self.members)
        if len(given.energy) != size and not (len(given.energy) == 1 and given.sigma):
            raise InputError(
                f"{' '.join(label)} has {len(given.energy)} energies for {size} members; "
                "give one for each, or one and a sigma"
            )
        if (own := 1 - sum(given.shared.values())) < -_ROUNDING:
            raise InputError(f"the shared parts of the error of {' '.join(label)} exceed 1")
        family = "shared when refined" if label[0] == "refined" else "shared"
        shares = {label: max(own, 0.0)} | {(family, k): v for k, v in given.shared.items()}
        errors = sum(
            labelled_generator(self.seed, *key).normal(0.0, given.sigma * share**0.5, size - 1)
            for key, share in shares.items()
        )
        drawn: Floats = given.energy + np.concatenate([[0.0], errors])
        barrierless = isinstance(given, messages.ReactionEnergies) and given.barrierless
        return drawn.clip(min=0.0) if barrierless else drawn


def read_reactants(
    description: messages.DriverDescription, seed: int, temperature: float
) -> Network:
    network = Network(description.members, temperature)
    network.notes = tuple(description.notes)
    for each in description.species:
        network.add_species(_species(each, Ensemble(network.members, seed)))
        network.update_species(each.name, c0=each.c0, fixed=each.fixed)
    return network


def read_trials(reply: JsonDict, active: Collection[str]) -> list[Trial]:
    listed = messages.parse(messages.TrialList, reply).trials
    _require_runnable(listed, active, "active")
    return [Trial(**dict(trial)) for trial in listed]


def _require_runnable(
    listed: Sequence[messages.ListedTrial], known: Collection[str], where: str
) -> None:
    for key, times in Counter(trial.key for trial in listed).most_common(1):
        if times > 1:
            raise InputError(f"{times} trials have the key '{key}'")
    for trial in listed:
        if unknown := [name for name in trial.species if name not in known]:
            raise InputError(f"trial '{trial.key}' needs '{unknown[0]}', which is not {where}")
        if trial.barrier is not None and (trial.barred_by or not 0 < len(trial.species) < 3):
            raise InputError(f"trial '{trial.key}' has a barrier, so it needs one or two species")


def _follow_up(listed: messages.FollowUp, reactions: Sequence[Reaction]) -> Trial:
    if listed.barred_by:
        raise InputError(f"trial '{listed.key}' is barred, which only a reply to `trials` may say")
    if (index := listed.relative_to) is not None and index >= len(reactions):
        raise InputError(f"trial '{listed.key}' is relative to a reaction that the reply lacks")
    relative_to = "" if index is None else reactions[index].id
    return replace(Trial(**dict(listed)), relative_to=relative_to, is_follow_up=True)


def read_findings(reply: JsonDict, given: Mapping[str, Species], ensemble: Ensemble) -> Findings:
    found = messages.parse(messages.TrialFindings, reply)
    species, known = [_species(each, ensemble) for each in found.species], dict(given)
    for each in species:
        first = known.setdefault(each.name, each)
        _require_balance(f"'{each.name}' and its namesake", [first], [each])
    reactions = [_reaction(each, known, ensemble) for each in found.reactions]
    barrierless = [index for index, each in enumerate(found.reactions) if each.barrierless]
    if why := impossible_findings(given, species, reactions, barrierless):
        raise InputError(why)
    _require_runnable(found.trials, given, "in the request")
    follow_ups = [_follow_up(each, reactions) for each in found.trials]
    named = [index for index, each in enumerate(found.reactions) if each.named]
    return Findings(
        species,
        reactions,
        barrierless,
        found.lost,
        found.warnings,
        follow_ups,
        named,
        found.exhaustive,
    )


def reaction_id(reactants: Side, products: Side, channel: str = "") -> str:
    """The same for a step in either direction."""
    sides = sorted([sorted(reactants), sorted(products)])
    return "R" + hashlib.sha256(json.dumps([sides, channel]).encode()).hexdigest()[:12]


def _species(found: messages.FoundSpecies, ensemble: Ensemble) -> Species:
    check_name(found.name)
    if found.geometry is not None:
        atoms_of(found.geometry, f"'{found.name}'")
    elif found.mass is None:
        raise InputError(f"'{found.name}' needs a mass or a geometry, to check the balance by")
    energy = ensemble.energies(found, "species", found.name)
    return Species(found.name, 0.0, energy, False, found.mass, found.smiles, found.geometry)


def _reaction(
    found: messages.FoundReaction, known: Mapping[str, Species], ensemble: Ensemble
) -> Reaction:
    sides = found.reactants, found.products
    label = f"'{' + '.join(found.reactants)} = {' + '.join(found.products)}'"
    if unknown := [name for side in sides for name in side if name not in known]:
        raise InputError(f"{label} names '{unknown[0]}', which is in neither request nor reply")
    if sorted(found.reactants) == sorted(found.products):
        raise InputError(f"{label} changes nothing")
    left, right = ([known[name] for name in side] for side in sides)
    _require_balance(f"the sides of {label}", left, right)
    if found.geometry is not None:
        atoms = atoms_of(found.geometry, label)
        if _composition(left) not in (None, atoms):
            raise InputError(f"the transition state of {label} has other atoms than its reactants")
    reactants, products = (make_side((name, 1) for name in side) for side in sides)
    id = reaction_id(reactants, products, found.channel)
    try:
        energy = ensemble.energies(found, "transition state", id)
    except InputError as error:
        raise InputError(str(error).replace(id, f"of {label}")) from None
    return Reaction(reactants, products, energy, id=id, geometry=found.geometry)


def _require_balance(what: str, left: Sequence[Species], right: Sequence[Species]) -> None:
    before, after = _composition(left), _composition(right)
    if before is not None and after is not None:
        if before != after:
            raise InputError(f"{what} do not balance: {_formula(before)} against {_formula(after)}")
    elif all(species.mass for species in (*left, *right)):
        masses = [sum(species.mass or 0.0 for species in side) for side in (left, right)]
        if abs(masses[0] - masses[1]) > _MASS_TOLERANCE:
            raise InputError(f"{what} do not balance: {masses[0]:g} against {masses[1]:g} g/mol")
    else:
        raise InputError(f"{what} cannot be balanced; give all a mass, or all a geometry")


def _composition(side: Sequence[Species]) -> Counter[str] | None:
    if not all(species.geometry for species in side):
        return None
    return sum((composition(species.geometry or "") for species in side), Counter[str]())


def atoms_of(geometry: str, owner: str) -> Counter[str]:
    try:
        return composition(geometry)
    except InputError as error:
        raise InputError(f"the geometry of {owner}: {error}") from None


def _formula(atoms: Counter[str]) -> str:
    return "".join(
        f"{symbol}{count if count > 1 else ''}" for symbol, count in sorted(atoms.items())
    )
