"""Reading SBML of any level. Numbers stay in the model's own units."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import libsbml
import numpy as np

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import read_limited
from network_store.formats.common.options import ReadingOptions
from network_store.formats.common.safe_xml import screen_xml
from network_store.formats.common.text import decode
from network_store.formats.drafts.draft import Draft
from network_store.formats.drafts.metadata import SBML_NAMESPACE, NetworkMetadata
from network_store.formats.sbml.mass_action import steps_of
from network_store.formats.sbml.symbols import ModelSymbols
from network_store.model.equations import MAX_COUNT, Side, make_side
from network_store.model.network import Network, Reaction, Species

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_OWN_UNITS = {"substance": "mole", "volume": "litre", "time": "second"}


def read_sbml(path: Path, options: ReadingOptions, diagnostics: Diagnostics) -> Draft:
    document = _load(path, options, diagnostics)
    model = document.getModel()
    draft = Draft(Network(), machine_written=True)
    values = ModelSymbols(model)
    if refused := [f"{path}, line {p.getLine()}: {why}" for p, why in _unsupported(model, values)]:
        diagnostics.errors += refused[:-1]
        raise InputError(refused[-1])
    note = _own_note(model)
    if note is not None:
        NetworkMetadata.parse(note, path).apply_to(draft)
    by_name = note is not None or options.sbml_names
    names = _labels(list(model.getListOfSpecies()), by_name)
    ids = _labels(list(model.getListOfReactions()), by_name)
    fixed = {id for id, s in values.species.items() if s.getBoundaryCondition() or s.getConstant()}
    fixed |= values.rules.keys() & values.species.keys()
    for species in (
        each for each in model.getListOfSpecies() if each.getId() not in values.varying
    ):
        id = species.getId()
        draft.unread.add(names[id])
        with diagnostics.at(f"{path}, line {species.getLine()}, species '{id}'"):
            draft.network.add_species(
                Species(names[id], values.concentration(id), fixed=id in fixed)
            )
            draft.unread.remove(names[id])
    for reaction in model.getListOfReactions():
        with diagnostics.at(f"{path}, line {reaction.getLine()}, reaction '{reaction.getId()}'"):
            _add_reaction(reaction, ids[reaction.getId()], values, names, fixed, draft)
    if followers := sorted(values.varying):
        listed = ", ".join(followers[:5]) + (
            f" and {len(followers) - 5} more" if followers[5:] else ""
        )
        diagnostics.warn(f"{path}: the results leave out {listed}, which assignment rules define")
    for compartment in sorted(values.unsized):
        diagnostics.warn(f"{path}: the compartment '{compartment}' has no size; 1 is used")
    units, unit = list(_other_units(model)), _seconds_in_its_time(model)
    if options.in_seconds and unit != 1:
        units = [each for each in units if not each.startswith("time")]
        diagnostics.warn(f"{path}: its unit of time is {unit:g} s, and is converted to seconds")
        for id, each in list(draft.network.reactions.items()):
            draft.network.update_reaction(
                id, kf=np.asarray(each.kf) / unit, kr=np.asarray(each.kr) / unit
            )
    else:
        draft.network.time_unit = unit
    if units:
        diagnostics.warn(
            f"{path}: the model has {' and '.join(units)}; numbers are in its units, also where "
            "kinscout writes s and mol/L"
        )
    return draft


def _load(path: Path, options: ReadingOptions, diagnostics: Diagnostics) -> Any:
    data = read_limited(path)
    declared = _DECLARED_ENCODING.match(data)
    encoding = options.encoding or (declared[1].decode() if declared else None)
    text = _DECLARATION.sub("", decode(data, path, diagnostics, encoding))
    root, attributes = screen_xml(text, path)
    if root.rpartition(":")[2] != "sbml":
        hint = "; export the model from COPASI as SBML" if root == "COPASI" else ""
        raise InputError(f"{path}: not SBML; it starts with <{root:.40}>{hint}")
    for name, value in attributes.items():
        if name.endswith(":required") and value.strip() in ("true", "1"):
            raise InputError(
                f"{path}: needs the SBML package '{name.partition(':')[0]}', which is not read"
            )
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        if error.isError() or error.isFatal():
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())
            raise InputError(
                f"{path}, line {error.getLine()}: not valid SBML: "
                f"{error.getShortMessage()}. {detail:.200}"
            )
    if document.getModel() is None:
        raise InputError(f"{path}: holds no model")
    return document


def _unsupported(model: Any, values: ModelSymbols) -> Iterator[tuple[Any, str]]:
    only = "is not read; kinscout takes mass-action reactions only"
    for rule in model.getListOfRules():
        if rule.isAssignment() and not _blocks(rule, model, values):
            continue
        kind = "algebraic" if rule.isAlgebraic() else "rate" if rule.isRate() else "assignment"
        variable = rule.getVariable()
        noun = "the size of the compartment " if model.getCompartment(variable) else ""
        target = f" for {noun}'{variable}'" if variable else ""
        delayed = "delay(" in (libsbml.formulaToL3String(rule.getMath()) or "")
        yield rule, f"the {kind} rule{target}{', with its delay function,' * delayed} {only}"
    for event in model.getListOfEvents():
        name = f" '{event.getId()}'" if event.isSetId() else ""
        yield event, f"the event{name}{' with a delay' * event.isSetDelay()} {only}"
    for constraint in model.getListOfConstraints():
        yield constraint, f"a constraint {only}"
    for part in (model, *model.getListOfSpecies()):
        if part.isSetConversionFactor():
            yield part, f"the conversion factor '{part.getConversionFactor()}' {only}"
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield reaction, f"the fast reaction '{reaction.getId()}' {only}"
    lists = (model.getListOfCompartments(), model.getListOfSpecies(), model.getListOfParameters())
    symbols = [(part, part.getId()) for parts in lists for part in parts]
    assigned = [(part, part.getSymbol()) for part in model.getListOfInitialAssignments()]
    assigned += [(r, r.getVariable()) for r in model.getListOfRules() if r.isAssignment()]
    for entries in (symbols, assigned):
        seen = set()
        for part, symbol in entries:
            if symbol in seen:
                yield part, f"'{symbol}' is defined twice"
            seen.add(symbol)


def _blocks(rule: Any, model: Any, values: ModelSymbols) -> bool:
    """One that varies can stand in a rate law, but not for a volume or a count."""
    name = rule.getVariable()
    is_plain = model.getParameter(name) or model.getSpecies(name)
    return name in values.varying and not is_plain


def _own_note(model: Any) -> str | None:
    annotation = model.getAnnotation()
    for index in range(annotation.getNumChildren() if annotation else 0):
        if (child := annotation.getChild(index)).getURI() == SBML_NAMESPACE:
            return str(child.getAttrValue("description"))
    return None


def _labels(parts: list[Any], by_name: bool) -> dict[str, str]:
    """By id. A name that several share gets the id after it."""
    names = {part.getId(): by_name and part.getName().strip() for part in parts}
    uses = Counter(name or id for id, name in names.items())
    return {
        id: (name if uses[name] == 1 else f"{name} ({id})") if name else id
        for id, name in names.items()
    }


def _add_reaction(
    reaction: Any,
    id: str,
    values: ModelSymbols,
    names: dict[str, str],
    fixed: set[str],
    draft: Draft,
) -> None:
    if not reaction.isSetKineticLaw():
        raise InputError("has no rate law")
    left = _side(reaction.getListOfReactants(), values)
    right = _side(reaction.getListOfProducts(), values)
    if not left and not right:
        return
    steps = steps_of(values.rate(reaction.getKineticLaw()), left, right, fixed, values.volume)
    for number, step in enumerate(steps, start=1):
        sides = [tuple((names[name], count) for name, count in side) for side in step[:2]]
        if any(sides) and draft.unread.isdisjoint(name for side in sides for name, _ in side):
            kf, kr = np.array([step.kf]), np.array([step.kr])
            part = f"{id}.{number}" if len(steps) > 1 else id
            draft.network.add_reaction(Reaction(sides[0], sides[1], kf=kf, kr=kr, id=part))


def _side(references: Any, values: ModelSymbols) -> Side:
    terms = []
    for reference in references:
        name, count = reference.getSpecies(), values.stoichiometry(reference)
        if name not in values.species:
            raise InputError(f"unknown species '{name}'")
        if not 0 <= count <= MAX_COUNT or not count.is_integer():
            raise InputError(
                f"'{name}' has the stoichiometry {count:g}; a non-integer, negative or missing "
                f"stoichiometry is not read, nor one above {MAX_COUNT}"
            )
        terms += [(name, int(count))] if count and name not in values.varying else []
    return make_side(terms)


def _other_units(model: Any) -> Iterator[str]:
    """Those of the units in use that are not mol, L and s."""
    used = {
        "substance": {
            s.getSubstanceUnits() or model.getSubstanceUnits() for s in model.getListOfSpecies()
        },
        "volume": {c.getUnits() or model.getVolumeUnits() for c in model.getListOfCompartments()},
        "time": {model.getTimeUnits()},
    }
    for quantity, own in _OWN_UNITS.items():
        spelt = set()
        for name in used[quantity]:
            definition = model.getUnitDefinition(name or quantity)
            spelt.add(
                " ".join(map(_spell, definition.getListOfUnits())) if definition else name or own
            )
        if others := sorted(spelt - {own, quantity}):
            yield f"{quantity} in {' or '.join(others)}"


def _seconds_in_its_time(model: Any) -> float:
    definition = model.getUnitDefinition(model.getTimeUnits() or "time")
    parts = list(definition.getListOfUnits()) if definition else []
    if len(parts) != 1 or not parts[0].isSecond() or parts[0].getExponentAsDouble() != 1:
        return 1.0
    return float(parts[0].getMultiplier() * 10.0 ** parts[0].getScale()) or 1.0


def _spell(unit: Any) -> str:
    factor = unit.getMultiplier() * float(f"1e{unit.getScale()}")
    power = unit.getExponentAsDouble()
    name = f"{factor:g} " * (factor != 1) + str(libsbml.UnitKind_toString(unit.getKind()))
    return str(name if power == 1 else f"({name})^{power:g}")
