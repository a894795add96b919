"""Species whose energies come from GoodVibes or from output files, and checks on their steps."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.drafts.draft import Draft
from network_store.formats.outputs.free_energies import Molecule, Thermochemistry
from network_store.formats.spreadsheets.cells import Table
from network_store.model.equations import Side, format_side, is_one_way, parse_equation, parse_side
from network_store.model.harmonic import Hessians
from network_store.model.network import Species
from network_store.molecules.formulas import format_formula
from network_store.molecules.tunnelling import Speedup


def add_computed_species(
    computed: Thermochemistry, reactions: Table, draft: Draft, diagnostics: Diagnostics
) -> dict[str, Molecule]:
    """Only the structures that a table mentions: there may be many conformers."""
    network, names = draft.network, computed.names
    places = dict.fromkeys(network.species, computed.source)
    known, needed, reacting, states = {*names, *network.species}, set(), set(), set()
    for row in reactions.sheet.rows:
        with suppress(InputError):  # reported with the steps
            left, right = parse_equation(equation := reactions.text(row, "reaction"), known)
            for name, _ in left + right:
                places.setdefault(name, reactions.sheet.place(row))
                reacting.add(name)
            needed |= {name for name, _ in left + (() if is_one_way(equation) else right)}
            for name, _ in parse_side(reactions.text(row, "ts"), known):
                if name in names:
                    places.setdefault(name, computed.source)
                    states.add(name)
    draft.spare_names = {*names} - places.keys()
    molecules: dict[str, Molecule] = {}
    for name, place in places.items():
        if name in network.species and name not in names and reactions.has("kf"):
            continue  # it may take part only in steps with rate constants
        draft.unread.add(name)
        with diagnostics.at(place):
            if name not in names and (name in needed or name not in reacting):
                near = suggestion(name, names)
                raise InputError(
                    f"unknown species '{name}': {computed.lister} does not list it{near}"
                )
            if name not in network.species:
                network.add_species(Species(name))
            if name in names:
                found = computed.find(name, name in states - reacting)
                mass = network.species[name].mass or found.mass
                network.update_species(name, energy=found.energy, mass=mass, curve=found.curve)
                molecules |= {name: found.molecule} if found.molecule else {}
            elif near := suggestion(name, draft.spare_names, 0.8):
                diagnostics.warn(f"{place}: '{name}' has no energy, so it forms for good{near}")
            draft.unread.remove(name)
    return molecules


def check_steps(
    molecules: Mapping[str, Molecule],
    draft: Draft,
    tunnelling: str | None,
    diagnostics: Diagnostics,
) -> None:
    """Against the atoms of their structures. Also notes how each tunnels."""
    for id, step in draft.network.reactions.items():
        state = draft.named_states.get(id, ())
        sides = [
            s for s in (step.reactants, state, step.products) if s and {*dict(s)} <= {*molecules}
        ]
        formulas = [_formula(side, molecules) for side in sides]
        if len(set(formulas)) > 1:
            listed = ", ".join(
                f"{format_side(s)} is {f}" for s, f in zip(sides, formulas, strict=True)
            )
            diagnostics.errors.append(
                f"{draft.places[id]}: {step.equation} is not balanced: {listed}"
            )
        elif state in sides and step.reactants in sides:
            _warn_of_mirror_images(id, molecules, draft, diagnostics)
            if tunnelling in ("wigner", "eckart"):
                top, left = (_ground(side, molecules) for side in (state, step.reactants))
                right = _ground(step.products, molecules) if step.products in sides else left
                draft.speedups[id] = replace(
                    draft.speedups.get(id, Speedup()),
                    tunnelling=tunnelling,
                    wavenumber=max(molecules[name].imaginary for name, _ in state),
                    barriers=(top - left, top - right),
                )
        elif tunnelling in ("wigner", "eckart") and id not in draft.barrierless:
            diagnostics.warn(f"{draft.places[id]}: without outputs, it does not tunnel")
    for name, molecule in () if diagnostics.errors else molecules.items():
        draft.network.update_species(name, mass=molecule.mass)


def hessians_of(
    molecules: Mapping[str, Molecule], draft: Draft, tunnelling: str | None
) -> Hessians:
    """A transition state that is written as a sum of structures has none."""
    states = {id: format_side(side) for id, side in draft.named_states.items()}
    return Hessians(
        {name: each.hessian for name, each in molecules.items() if name not in draft.groups},
        {id: molecules[name].hessian for id, name in states.items() if name in molecules},
        tunnelling or "none",
    )


def _formula(side: Side, molecules: Mapping[str, Molecule]) -> str:
    each = [molecules[name] for name, count in side for _ in range(count)]
    return format_formula(sum((m.atoms for m in each), Counter()), sum(m.charge for m in each))


def _ground(side: Side, molecules: Mapping[str, Molecule]) -> float:
    return sum(count * molecules[name].ground for name, count in side)


def _warn_of_mirror_images(
    id: str, molecules: Mapping[str, Molecule], draft: Draft, diagnostics: Diagnostics
) -> None:
    step, state = draft.network.reactions[id], draft.named_states[id]
    start, top = (any(molecules[n].is_chiral for n, _ in side) for side in (step.reactants, state))
    said = any("Mirror images" in warning for warning in diagnostics.warnings)
    if top and not start and id not in draft.speedups and not said:
        diagnostics.warn(
            f"{draft.places[id]}: '{format_side(state)}' is chiral and its reactants are not. "
            "Mirror images are not counted, here or in other steps; a degeneracy of 2 does that"
        )


def require_one_level(
    molecules: Mapping[str, Molecule], source: str, diagnostics: Diagnostics
) -> None:
    by_level = defaultdict(list)
    for name, molecule in molecules.items():
        by_level[molecule.level].append(name)
    if len(by_level) > 1:
        listed = "; ".join(
            f"{level} for {', '.join(names[:3])}{' and more' * bool(names[3:])}"
            for level, names in by_level.items()
        )
        diagnostics.errors.append(
            f"{source}: the energies are at mixed levels of theory, or some lack their single "
            f"point: {listed}. If that is meant, give --mixed-levels"
        )
