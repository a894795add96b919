"""Writing SBML Level 3 Version 2: one compartment of 1 L, in mol and s."""

import re
import unicodedata
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import libsbml

from network_store.files import replacing
from network_store.formats.drafts.metadata import SBML_NAMESPACE, describe
from network_store.formats.exporters.snapshot import Snapshot, legal_names
from network_store.model.equations import Side
from network_store.model.rates import order

_COMPARTMENT = "vessel"
# Legal ids, but programs that turn MathML into text read them as constants.
_RESERVED = "time pi avogadro exponentiale true false inf infinity nan notanumber"


def write_sbml(snapshot: Snapshot, path: Path) -> None:
    network = snapshot.network
    document = libsbml.SBMLDocument(3, 2)
    model = _set(document.createModel(), Id="network", TimeUnits="second", VolumeUnits="litre")
    _set(model, SubstanceUnits="mole", ExtentUnits="mole")
    conditions = network.blank()
    if any(reaction.ts_energy is not None for reaction in network.reactions.values()):
        conditions.temperature = snapshot.temperature
    note = quoteattr(describe(conditions))
    model.setAnnotation(f'<kinscout:network xmlns:kinscout="{SBML_NAMESPACE}" description={note}/>')
    _set(model.createCompartment(), Id=_COMPARTMENT, Size=1.0, SpatialDimensions=3, Constant=True)
    taken = {"network", _COMPARTMENT, *_RESERVED.split()}
    ids = legal_names(network.species, _legalise, taken)
    for name, species in network.species.items():
        _set(
            model.createSpecies(),
            Id=ids[name],
            Name=_escaped(name),
            Compartment=_COMPARTMENT,
            InitialConcentration=float(species.c0),
            HasOnlySubstanceUnits=False,
            BoundaryCondition=bool(species.fixed),
            Constant=False,
        )
    for id, legal in legal_names(network.reactions, _legalise, taken).items():
        sides = network.reactions[id].reactants, network.reactions[id].products
        constants = snapshot.constants[id]
        reaction = _set(
            model.createReaction(), Id=legal, Name=_escaped(id), Reversible=constants[1] > 0
        )
        terms = []
        for way, add in enumerate((reaction.createReactant, reaction.createProduct)):
            side = tuple((ids[name], count) for name, count in sides[way])
            for name, count in side:
                _set(add(), Species=name, Stoichiometry=float(count), Constant=True)
            if way == 0 or constants[way]:
                [symbol] = legal_names([f"k{'fr'[way]}_{legal}"], str, taken).values()
                units = _rate_units(model, order(side))
                _set(
                    model.createParameter(),
                    Id=symbol,
                    Value=constants[way],
                    Units=units,
                    Constant=True,
                )
                terms.append(_term(symbol, side))
        net = _operation(libsbml.AST_MINUS, terms)
        reaction.createKineticLaw().setMath(
            _operation(libsbml.AST_TIMES, [_symbol(_COMPARTMENT), net])
        )
    with replacing(path) as file:
        file.write(libsbml.writeSBMLToString(document))


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        if getattr(element, f"set{name}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise RuntimeError(f"libSBML refused {name} = {value!r}")
    return element


def _escaped(name: str) -> str:
    """libSBML writes whatever looks like an entity unchanged, so `&lt;` would come back as `<`."""
    return name.replace("&", "&amp;")


def _legalise(name: str) -> str:
    def spell(match: re.Match[str]) -> str:
        described = unicodedata.name(match[0], "")
        if described.startswith("GREEK"):
            return re.sub("[^a-z]", "", described.split()[-1].lower())
        return "_plus" if match[0] == "+" else "_"

    legal = re.sub(r"[^A-Za-z0-9_]", spell, name)
    return f"_{legal}" if legal[0].isdigit() else legal


def _rate_units(model: Any, order: int) -> str:
    id = f"order_{order}_constant"
    if model.getUnitDefinition(id) is None:
        definition = _set(model.createUnitDefinition(), Id=id)
        for kind, power in (("mole", 1 - order), ("litre", order - 1), ("second", -1)):
            if power:
                unit = _set(definition.createUnit(), Kind=libsbml.UnitKind_forName(kind))
                _set(unit, Exponent=float(power), Scale=0, Multiplier=1.0)
    return id


def _term(constant: str, side: Side) -> Any:
    factors = [_symbol(constant)]
    for name, count in side:
        exponent = _set(libsbml.ASTNode(libsbml.AST_INTEGER), Value=count, Units="dimensionless")
        factors.append(_operation(libsbml.AST_POWER, [_symbol(name), exponent][: 1 + (count > 1)]))
    return _operation(libsbml.AST_TIMES, factors)


def _symbol(name: str) -> Any:
    return _set(libsbml.ASTNode(libsbml.AST_NAME), Name=name)


def _operation(kind: int, operands: list[Any]) -> Any:
    """A single operand stands for itself."""
    if len(operands) == 1:
        return operands[0]
    node = libsbml.ASTNode(kind)
    for operand in operands:
        node.addChild(operand)
    return node
