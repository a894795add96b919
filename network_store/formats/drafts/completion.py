"""From a reader's draft to the network that the options ask for.

The order matters: a barrierless step follows its sides after they are corrected and drawn, and the
diffusion limit must hold in every member.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import network_store.conditions.corrections as conditions
from network_store.conditions.temperature import at_temperature, has_curves
from network_store.energies.conformers import merge_conformers, slow_interconversions
from network_store.energies.diffusion import encounter_constant, limit_by_diffusion
from network_store.energies.mirror_images import mirror_images
from network_store.energies.plausibility import find_mistakes, looks_like_hartree
from network_store.energies.uncertainty import (
    DEFAULT_MEMBERS,
    EnergyDistribution,
    draw_members,
    sigma_of_factor,
)
from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import MAX_VALUES
from network_store.formats.common.options import ReadingOptions
from network_store.formats.drafts.covariance import covariance_from, read_covariance_sheet
from network_store.formats.drafts.draft import Draft
from network_store.formats.drafts.equivalents import in_mol_per_litre
from network_store.model.network import Network
from network_store.model.rates import side_curve, side_energy, slowed
from network_store.model.temperature_curves import FLAT, compact, tabulate
from network_store.units import GAS_CONSTANT, PASCALS, ROOM_TEMPERATURE


def finish(
    draft: Draft,
    path: Path,
    options: ReadingOptions,
    temperature: float | None,
    amounts: Mapping[str, float | str],
    diagnostics: Diagnostics,
) -> Network:
    concentrations = {} if diagnostics.errors else in_mol_per_litre(draft, amounts, diagnostics)
    if temperature and not (
        draft.network.temperature
        or options.viscosity
        or diagnostics.errors
        or _has_energies(draft.network)
    ):
        diagnostics.warn(f"{path}: gives rate constants, which the temperature does not change")
    draft.network.temperature = draft.network.temperature or temperature
    in_hartree = _check_unit(draft, path, diagnostics)
    knows_others = has_curves(draft.network)
    for id in draft.derived_steps if knows_others else ():  # they have no numbers of their own yet
        draft.network.update_reaction(id, curve=FLAT)
    if temperature and knows_others and not diagnostics.errors:
        _change_temperature(draft, temperature, diagnostics)
    with diagnostics.at(path):
        _correct_standard_state(draft, path, options, diagnostics)
    network = draft.network
    network.energy_unit = None if draft.machine_written else draft.energy_unit
    if draft.groups or draft.speedups:
        _bind_temperature(network)
    if not diagnostics.errors:
        network = _draw_members(draft, path, options, diagnostics)
    was_drawn = network is not draft.network
    network = _place_transition_states(network, draft, options.barrierless)
    for id, message, certain in (
        () if in_hartree else find_mistakes(network, not draft.from_rate_constants)
    ):
        found = (
            diagnostics.errors if certain and not draft.machine_written else diagnostics.warnings
        )
        found.append(f"{draft.places.get(id, path)}: {message}")
    network = _apply_conditions(network, draft, path, options, concentrations, diagnostics)
    if was_drawn and not options.members:
        again = partial(_finish_again, draft, path, options, dict(concentrations))
        network.distribution = EnergyDistribution(
            draft.network, draft.sigmas, again, network.copy()
        )
    return network


def _change_temperature(draft: Draft, temperature: float, diagnostics: Diagnostics) -> None:
    notes = draft.network.notes
    draft.network = at_temperature(draft.network, temperature)
    diagnostics.warnings += [note for note in draft.network.notes if note not in notes]


def _finish_again(
    draft: Draft,
    path: Path,
    options: ReadingOptions,
    concentrations: Mapping[str, float],
    drawn: Network,
) -> Network:
    placed = _place_transition_states(drawn, draft, options.barrierless)
    return _apply_conditions(placed, draft, path, options, concentrations, Diagnostics())


def _apply_conditions(
    network: Network,
    draft: Draft,
    path: Path,
    options: ReadingOptions,
    concentrations: Mapping[str, float],
    diagnostics: Diagnostics,
) -> Network:
    network = network.copy() if draft.speedups else network
    for id, speedup in draft.speedups.items() if not diagnostics.errors else ():
        temperature, step = _bind_temperature(network), network.reactions[id]
        curve = None if step.curve is None else -tabulate(speedup.lowering)
        rt = GAS_CONSTANT * temperature
        network.replace_reaction(slowed(step, -speedup.lowering(temperature), curve, rt))
    changes = [(name, "starting concentrations", {"c0": c}) for name, c in concentrations.items()]
    changes += [(name, "--fixed", {"fixed": True}) for name in options.fixed or ()]

    def change(of_groups: bool) -> None:
        for name, place, values in changes:
            if name not in draft.unread and (name in draft.groups.values()) == of_groups:
                with diagnostics.at(place):
                    network.update_species(name, **values)

    change(of_groups=False)
    if draft.groups and not diagnostics.errors:
        network = _merge_groups(network, draft, path, diagnostics)
    if not diagnostics.errors:
        change(of_groups=True)
    if not diagnostics.errors:
        _add_transport(network, options, diagnostics)
    return network


def _merge_groups(network: Network, draft: Draft, path: Path, diagnostics: Diagnostics) -> Network:
    temperature = _bind_temperature(network)
    slow = {a.id: (a, b) for a, b in slow_interconversions(network, draft.groups, temperature)}
    for id, (inside, outward) in slow.items():
        diagnostics.warn(
            f"{draft.places.get(id, path)}: a group is taken to be in fast equilibrium, but "
            f"{inside.equation} is not much faster than {outward.equation}; consider ungrouping"
        )
    with diagnostics.at(path):
        return merge_conformers(network, draft.groups, temperature)
    return network


def _bind_temperature(network: Network) -> float:
    """A correction holds at one temperature, so from here on the network has one."""
    network.temperature = network.temperature or ROOM_TEMPERATURE
    return network.temperature


def _has_energies(network: Network) -> bool:
    return any(reaction.ts_energy is not None for reaction in network.reactions.values())


def _check_unit(draft: Draft, path: Path, diagnostics: Diagnostics) -> bool:
    unit = draft.energy_unit
    if not unit:
        return False
    as_typed = _place_transition_states(draft.network, draft, 0.0)
    if not looks_like_hartree(as_typed, unit, draft.barrierless):
        return False
    certain = unit != "eV" and not draft.machine_written  # 0.1 eV is a low barrier, but a real one
    (diagnostics.errors if certain else diagnostics.warnings).append(
        f"{path}: the energies are read as {unit}, but the barriers are so small that they look "
        "like Hartree; if so, write (Hartree) in the headers"
    )
    return certain


def _correct_standard_state(
    draft: Draft, path: Path, options: ReadingOptions, diagnostics: Diagnostics
) -> None:
    network, state = draft.network, options.standard_state
    if state is None and draft.at_one_atmosphere:
        diagnostics.warn(
            f"{path}: the GoodVibes energies are at 1 atm and are used as if at 1 mol/L; "
            "give --standard-state 1atm to correct them"
        )
    if state is None or state not in PASCALS:
        return
    if conditions.STANDARD_STATE in network.corrections:
        diagnostics.warn(
            f"{path}: the energies are at 1 mol/L already, so --standard-state is not applied"
        )
    elif not _has_energies(network) and not diagnostics.errors:
        raise InputError("--standard-state corrects energies, and this network has none")
    elif draft.at_one_atmosphere and state != "1atm":
        raise InputError(f"the GoodVibes energies are at 1 atm, but --standard-state is {state}")
    else:
        temperature = _bind_temperature(network)
        conditions.correct_standard_state(network, PASCALS[state], temperature, draft.derived_steps)


def _draw_members(
    draft: Draft, path: Path, options: ReadingOptions, diagnostics: Diagnostics
) -> Network:
    network, sigmas, sheet = draft.network, draft.sigmas, draft.covariance
    if options.covariance:
        sheet = read_covariance_sheet(Path(options.covariance), options.encoding, diagnostics)
    if sheet:
        sigmas.covariance = covariance_from(sheet, network, options.energy_unit)
    if options.sigma:
        if not _has_energies(network):
            raise InputError(
                f"{path}: --sigma applies to energies, and this network has none; "
                "rate constants take --rate-uncertainty"
            )
        stated = len(sigmas.species) + len(sigmas.reactions)
        _fill_sigmas(draft, options.sigma)
        if len(sigmas.species) + len(sigmas.reactions) == stated:
            diagnostics.warn("--sigma is not used: every energy has an error of its own")
    if options.rate_uncertainty:
        sigma = sigma_of_factor(options.rate_uncertainty, network.temperature or ROOM_TEMPERATURE)
        for id in conditions.without_flow(network).reactions:
            sigmas.reactions.setdefault(id, sigma)
    if not sigmas:
        if options.members:
            diagnostics.warn("--members is not used without a sigma or a covariance")
        return network
    sigmas.share_between(mirror_images(network, draft.named_states))
    members = options.members or DEFAULT_MEMBERS
    if members * (len(network.species) + len(network.reactions)) > MAX_VALUES:
        raise InputError(f"{path}: {members} members take more than {MAX_VALUES} values")
    with diagnostics.at(path):
        return draw_members(network, sigmas, members)
    return network


def _fill_sigmas(draft: Draft, sigma: float) -> None:
    """For every energy that has no uncertainty of its own."""
    sigmas, derived = draft.sigmas, draft.derived_steps
    covered = set(sigmas.covariance.structures if sigmas.covariance else ())
    for name, species in draft.network.species.items():
        if species.energy is not None and ("species", name) not in covered:
            sigmas.species.setdefault(name, sigma)
    for id, reaction in draft.network.reactions.items():
        if reaction.ts_energy is not None and id not in derived and ("reaction", id) not in covered:
            sigmas.reactions.setdefault(id, sigma)


def _place_transition_states(network: Network, draft: Draft, barrierless: float) -> Network:
    if not draft.derived_steps:
        return network
    reactions = []
    for id, reaction in network.reactions.items():
        if id in draft.named_states:
            sides, height = [draft.named_states[id]], 0.0
        elif id in draft.barrierless:
            sides = [reaction.reactants, reaction.products][: 1 + reaction.reversible]
            height = barrierless
        else:
            reactions.append(reaction)
            continue
        assert reaction.ts_energy is not None  # it holds the errors drawn for the step itself
        top = np.max([side_energy(network, side) for side in sides], axis=0) + height
        curves = [side_curve(network, side) for side in sides]
        known = [curve for curve in curves if curve is not None]
        curve = compact(np.max(known, axis=0)) if len(known) == len(sides) else None
        reactions.append(replace(reaction, ts_energy=top + reaction.ts_energy, curve=curve))
    states = {name for side in draft.named_states.values() for name, _ in side}
    states -= {name for reaction in reactions for name in reaction.species}
    placed = network.blank()
    placed.extend_unchecked((s for n, s in network.species.items() if n not in states), reactions)
    return placed


def _add_transport(network: Network, options: ReadingOptions, diagnostics: Diagnostics) -> None:
    limit = options.diffusion_limit
    if options.viscosity:
        limit = encounter_constant(options.viscosity, _bind_temperature(network))
    if limit:
        with diagnostics.at("--viscosity" if options.viscosity else "--diffusion-limit"):
            temperature = _bind_temperature(network) if _has_energies(network) else ROOM_TEMPERATURE
            limit_by_diffusion(network, limit, temperature)
    if options.residence_time:
        feed = options.feed or {name: species.c0 for name, species in network.species.items()}
        with diagnostics.at("--feed" if options.feed else "--residence-time"):
            conditions.add_flow(network, options.residence_time, feed)
