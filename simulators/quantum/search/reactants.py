"""Reactants as users give them: SMILES, or XYZ files."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from rdkit import Chem
from rdkit.Chem.rdEnumerateStereoisomers import StereoisomerEnumerator

from network_store.errors import InputError
from network_store.molecules.xyz import BARE_STATE, STATE, read_state
from simulators.quantum.calculations.tasks import single_point
from simulators.quantum.elements import has_metal
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.guesses.complex_embedding import embed_complex
from simulators.quantum.guesses.conformers import blank_structure, distinct_conformers
from simulators.quantum.levels.availability import missing
from simulators.quantum.levels.choice import refine_level, search_level
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.complex_names import SPIN_STATES
from simulators.quantum.perception.identity import (
    TRIPLET,
    bonds_of,
    handed_smiles,
    name_of,
    perceive,
    possible_molecules,
    racemic_smiles,
    smiles_of,
)
from simulators.quantum.perception.lewis import lewis_structure
from simulators.quantum.search.inputs import (
    SINGLET,
    elements_in,
    is_a_file,
    is_an_enantiomer,
    naming_the_reactant,
    parse_smiles,
    read_structure,
    require_one_molecule,
)
from simulators.quantum.search.minima import (
    CheckedPoint,
    held_together,
    lowest_conformer,
    optimise_minimum,
)
from simulators.quantum.search.spin_states import CLOSE, other_spin_states
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure, connected_groups

_MOST_STEREOISOMERS = 16
_ARRANGEMENTS = 8  # of the ligands around a metal
_AXES = "[cH0]:c(:[cH0])-!@c:[cH0]", "[#6]([!#1])=C=[#6][!#1]"
_STARTS = 8  # conformers of each stereoisomer, to learn its name from
_DONORS = {"N", "O", "F", "P", "S", "Cl", "Br", "I"}  # beside which a carbene is a singlet
_STATE_IN_WORDS = r"(?i)\b(charge|mult|spin|(singl|doubl|tripl|quart)et|radical|(di)?(an|cat)ion)"
_NO_LEWIS = (
    "it has no Lewis structure with this charge and spin; singlet diradicals, bare protons "
    "(take [OH3+]) and more than two unpaired electrons are beyond the quantum explorer"
)


class Reactant(NamedTuple):
    name: str
    minimum: CheckedPoint
    warnings: list[str]  # They say where it differs from what was asked for.
    is_racemate: bool = False  # It was given without a hand, so it stands for both.


def read_reactant(given: str, chemistry: Chemistry) -> Reactant:
    symbols = elements_in(given)
    with naming_the_reactant(given):
        if limit := chemistry.too_large(tuple(symbols)):
            raise InputError(f"it is larger than {limit} allows")
        read = _from_complex_smiles if has_metal(symbols) else _from_smiles
        reactant = (_from_file if is_a_file(given) else read)(given, chemistry)
    structure, is_given_a_hand = reactant.minimum.structure, is_an_enantiomer(given)
    if is_given_a_hand and not chemistry.is_handed:
        reactant.warnings.append(f"'{given}' was taken as the racemate, {reactant.name}")
    if _has_a_chiral_axis(structure):
        reactant.warnings.append(
            f"'{given}' has a hindered biaryl axis or a substituted allene. Axial chirality is not "
            "recognised, so both hands count as one species, and no ee that it causes is computed"
        )
    return reactant._replace(is_racemate=not is_given_a_hand)


def _has_a_chiral_axis(structure: Structure) -> bool:
    molecule = perceive(structure)
    patterns = (Chem.MolFromSmarts(each) for each in _AXES)
    return molecule is not None and any(map(molecule.HasSubstructMatch, patterns))


def _from_smiles(given: str, chemistry: Chemistry) -> Reactant:
    molecule = parse_smiles(given)
    unpaired, warnings = _spin(given, molecule)
    isomers = StereoisomerEnumerator(Chem.AddHs(molecule))  # Hydrogens count, as in E/Z imines.
    if isomers.GetStereoisomerCount() > _MOST_STEREOISOMERS:
        raise InputError("it stands for many stereoisomers; say in the SMILES which is meant")
    is_one_hand = chemistry.is_handed and is_an_enantiomer(given)
    written = handed_smiles if is_one_hand else racemic_smiles
    starts = [
        replace(start, handed=chemistry.is_handed)
        for isomer in sorted({written(each) for each in iter(isomers.next, None)})
        for start in distinct_conformers(Chem.AddHs(Chem.MolFromSmiles(isomer)), unpaired, _STARTS)
    ]
    return _lowest(given, starts, search_level(chemistry), warnings)


def _from_complex_smiles(given: str, chemistry: Chemistry) -> Reactant:
    """Only the bonds and the total charge count, so the SMILES may follow any convention."""
    molecule = Chem.AddHs(parse_smiles(given))
    blank, state = blank_structure(molecule), given.partition("~")[2]
    parity = (sum(blank.numbers) - blank.charge) % 2
    unpaired = SPIN_STATES.index(state) if state else parity
    if unpaired % 2 != parity:
        raise InputError(f"with this number of electrons it cannot be a {state}")
    starts = embed_complex(molecule, _ARRANGEMENTS)
    own = (replace(each, unpaired=unpaired, handed=chemistry.is_handed) for each in starts)
    if not (intact := [each for each in own if each.has_bonds(bonds_of(molecule))]):
        raise InputError("no geometry could be built for it; give it as an XYZ file")
    return _complex(given, intact, chemistry, [], is_spin_open=not state)


def _complex(
    given: str,
    starts: list[Structure],
    chemistry: Chemistry,
    warnings: list[str],
    is_spin_open: bool,
) -> Reactant:
    """It is named once it is optimised, since its contacts with the metal may change."""
    level, points = search_level(chemistry), []
    for start in starts:
        with suppress(*[CalculationError] * (len(starts) > 1)):
            points.append(optimise_minimum(start, level))
    ends = (point.structure for point in sorted(points, key=lambda point: point.energy))
    kept = [end for end in ends if end.has_bonds(starts[0].bonds())]
    if not kept and (held := held_together(starts[0], level)) and (name := name_of(held.structure)):
        warning = (
            f"'{given}' has no minimum on {level.name}, so its bonds were held as you gave them; "
            "trust its reactions only once they are refined"
        )
        return Reactant(name, held, [*warnings, warning])
    reactant = _lowest(given, kept or starts, level, warnings)
    return _in_its_ground_state(given, reactant, chemistry) if is_spin_open else reactant


def _in_its_ground_state(given: str, low_spin: Reactant, chemistry: Chemistry) -> Reactant:
    level = search_level(chemistry)
    better = None if missing(chemistry.refining, "refine") else refine_level(chemistry)
    energy = (lambda structure: single_point(structure, better).energy) if better else None
    states = other_spin_states(low_spin.minimum.structure, level, energy)
    if not states or states[0].gap > CLOSE:
        return low_spin
    reactant = low_spin
    if states[0].gap < 0:
        reactant = _lowest(given, [states[0].structure], level, low_spin.warnings)
    taken, lowest = (SPIN_STATES[r.minimum.structure.unpaired] for r in (reactant, low_spin))
    reactant.warnings.append(
        f"'{given}' was taken as a {taken}. Beside the {lowest}, {' and '.join(map(str, states))} "
        f"with {(better or level).name}; multiplicity= in an XYZ file, or a suffix such as "
        f"~{SPIN_STATES[states[0].structure.unpaired]} on a SMILES, settles it"
    )
    return reactant


def _lowest(given: str, starts: list[Structure], level: Level, warnings: list[str]) -> Reactant:
    """Names come from geometries, as those of products do, whichever resonance form was typed."""
    named = {name: start for start in reversed(starts) if (name := name_of(start))}
    if starts and not named:
        raise InputError(_NO_LEWIS)
    minima = {n: found for n, s in named.items() if (found := lowest_conformer(s, n, level))}
    if not minima:
        optimised = (optimise_minimum(start, level).structure for start in starts[:1])
        ends = next((each for end in optimised for each in possible_molecules(end)), {})
        where = f"in {level.solvent}" if level.solvent else "in the gas phase"
        fate = f"; {where} it turns into {' + '.join(ends.values())}" if ends else ""
        raise InputError(f"{level.name} has no minimum with these bonds{fate}")
    name = min(minima, key=lambda name: minima[name].energy)
    if minima.keys() - {name, name_of(minima[name].structure.mirrored())}:
        warnings.append(f"'{given}' leaves the stereoisomer open; the lowest, {name}, was taken")
    return Reactant(name, minima[name], warnings)


def _spin(given: str, molecule: Chem.Mol) -> tuple[int, list[str]]:
    """Return the number of unpaired electrons, and a warning if it had to be guessed."""
    whole = Chem.AddHs(molecule)
    centres = [atom for atom in whole.GetAtoms() if atom.GetNumRadicalElectrons()]
    unpaired, warnings = sum(atom.GetNumRadicalElectrons() for atom in centres), []
    if given.endswith((SINGLET, TRIPLET)):
        unpaired = 2 * given.endswith(TRIPLET)
    elif _is_like_dioxygen(whole):
        unpaired = 2
        if Chem.MolToSmiles(molecule) not in ("O=O", "[O][O]"):
            warnings.append(f"'{given}' was taken as a triplet; '{given}{SINGLET}' is the other")
    elif unpaired == 2 and len(centres) == 1:
        neighbours = [atom.GetSymbol() for atom in centres[0].GetNeighbors()]
        is_carbene = centres[0].GetSymbol() == "C" and len(neighbours) == 2
        paired = centres[0].GetSymbol() in ("C", "Si") and not is_carbene
        unpaired = 0 if paired or _DONORS.intersection(neighbours) else 2
        taken, other = ("triplet", SINGLET) if unpaired else ("singlet", TRIPLET)
        warnings.append(f"'{given}' was taken as a {taken}; '{given}{other}' is the other state")
    symbols = [atom.GetSymbol() for atom in whole.GetAtoms()]
    if not lewis_structure(symbols, bonds_of(whole), Chem.GetFormalCharge(whole), unpaired):
        raise InputError(_NO_LEWIS)
    return unpaired, warnings


def _is_like_dioxygen(whole: Chem.Mol) -> bool:
    """Two atoms with twelve valence electrons, as in SO, S2 or NF, are lowest as a triplet."""
    table = Chem.GetPeriodicTable()
    electrons = sum(table.GetNOuterElecs(atom.GetAtomicNum()) for atom in whole.GetAtoms())
    return bool(whole.GetNumAtoms() == 2 and electrons - Chem.GetFormalCharge(whole) == 12)


def _from_file(path: str, chemistry: Chemistry) -> Reactant:
    structure, title = read_structure(path)
    require_one_molecule(len(connected_groups(len(structure.symbols), structure.bonds())))
    structure = replace(structure, handed=chemistry.is_handed)
    is_open, warnings = read_state(title).multiplicity is None, []
    if is_open and not structure.is_complex:
        smiles = smiles_of(name_of(structure) or "")
        unpaired, guesses = _spin(smiles, Chem.MolFromSmiles(smiles)) if smiles else (0, [])
        structure = structure.in_state(structure.charge, unpaired)
        if guesses:
            state = "triplet" if unpaired else "singlet"
            warnings.append(f"'{path}' was taken as a {state}; multiplicity= in line 2 settles it")
    is_unread = re.search(_STATE_IN_WORDS, title) and not STATE.search(title)
    if is_unread or BARE_STATE.fullmatch(title):
        warnings.append(
            f"'{path}' has the title '{title.strip():.80}', and was taken with charge="
            f"{structure.charge} multiplicity={structure.unpaired + 1}; write that in line 2"
        )
    if structure.is_complex:
        return _complex(path, [structure], chemistry, warnings, is_open)
    return _lowest(path, [structure], search_level(chemistry), warnings)
