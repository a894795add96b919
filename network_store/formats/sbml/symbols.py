"""What the symbols of a model stand for, after its initial assignments and assignment rules."""

import re
from collections.abc import Container, Iterator, Mapping
from typing import Any

import libsbml

from network_store.errors import InputError
from network_store.formats.sbml.mathml import Expansion
from network_store.formats.sbml.polynomials import Polynomial


class ModelSymbols:
    """A species' symbol is its amount or its concentration; kinscout's variable is the latter."""

    def __init__(self, model: Any):
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.unsized: set[str] = set()  # compartments that were taken to have the size 1
        self._compartments = {c.getId(): c for c in model.getListOfCompartments()}
        self._parameters = {p.getId(): p for p in model.getListOfParameters()}
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._assigned = {a.getSymbol(): a for a in model.getListOfInitialAssignments()}
        self.rules = {r.getVariable(): r for r in model.getListOfRules() if r.isAssignment()}
        self.rules = {name: rule for name, rule in self.rules.items() if rule.isSetMath()}
        self._assigned |= self.rules
        self.varying = _varying(
            self.rules, self.species, {r.getId() for r in model.getListOfReactions()}
        )
        self._references = {
            reference.getId(): reference
            for reaction in model.getListOfReactions()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if reference.isSetId()
        }
        self._known: dict[str, float] = {}
        self._pending: set[str] = set()

    def volume(self, species: str) -> float:
        compartment = self.species[species].getCompartment()
        if compartment not in self._compartments:
            raise InputError(f"'{species}' is in the unknown compartment '{compartment}'")
        if not (size := self._initial(compartment)) > 0:
            raise InputError(f"the compartment '{compartment}' has the size {size:g}")
        return size

    def concentration(self, species: str) -> float:
        return self._initial(species) / self._symbol_per_concentration(species)

    def stoichiometry(self, reference: Any) -> float:
        return self._initial(reference.getId()) if reference.isSetId() else _count(reference)

    def rate(self, law: Any) -> Polynomial:
        """Amount per time, in terms of concentrations."""
        own = law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters()
        local = {parameter.getId(): parameter for parameter in own}

        def lookup(symbol: str) -> Polynomial:
            if symbol in local:
                return Polynomial.number(_value(local[symbol]))
            return of_model(symbol)

        def of_model(symbol: str) -> Polynomial:
            if symbol in self.varying:
                return expansion.of(self.rules[symbol].getMath(), of_model)
            if symbol in self.species:
                return Polynomial({((symbol, 1.0),): self._symbol_per_concentration(symbol)})
            return Polynomial.number(self._initial(symbol))

        expansion = Expansion(self._functions)
        try:
            return expansion.of(law.getMath(), lookup)
        except InputError as error:
            raise InputError(f"the rate law {error}") from None

    def _symbol_per_concentration(self, name: str) -> float:
        species, volume = self.species[name], self.volume(name)
        pointlike = self._compartments[species.getCompartment()].getSpatialDimensionsAsDouble() == 0
        return volume if species.getHasOnlySubstanceUnits() or pointlike else 1.0

    def _initial(self, symbol: str) -> float:
        if symbol not in self._known:
            if symbol in self._pending:
                raise InputError(f"needs '{symbol}', whose value depends on itself")
            self._pending.add(symbol)
            try:
                assigned = symbol in self._assigned
                self._known[symbol] = self._assign(symbol) if assigned else self._declared(symbol)
            finally:
                self._pending.discard(symbol)
        return self._known[symbol]

    def _assign(self, symbol: str) -> float:
        formula = self._assigned[symbol].getMath()
        if formula is None:
            return self._declared(symbol)
        try:
            value = Expansion(self._functions, time=0.0).of(
                formula, lambda name: Polynomial.number(self._initial(name))
            )
        except InputError as error:
            if re.search("whose (initial assignment|assignment rule)", str(error)):
                raise
            kind = "assignment rule" if symbol in self.rules else "initial assignment"
            raise InputError(f"needs '{symbol}', whose {kind} {error}") from None
        return value.terms.get((), 0.0)

    def _declared(self, symbol: str) -> float:
        if symbol in self._parameters:
            return _value(self._parameters[symbol])
        if symbol in self._references:
            return _count(self._references[symbol])
        if symbol in self._compartments:
            compartment = self._compartments[symbol]
            if compartment.isSetSize():
                return float(compartment.getSize())
            if compartment.getSpatialDimensionsAsDouble() != 0 and compartment.getLevel() > 1:
                self.unsized.add(symbol)
            return 1.0
        if symbol not in self.species:
            raise InputError(f"uses '{symbol}', which is no species, parameter or compartment")
        species, scale = self.species[symbol], self._symbol_per_concentration(symbol)
        if species.isSetInitialAmount():
            return float(species.getInitialAmount()) / self.volume(symbol) * scale
        if species.isSetInitialConcentration():
            return float(species.getInitialConcentration()) * scale
        raise InputError(f"needs a starting amount or concentration for '{symbol}'")


def _varying(
    rules: Mapping[str, Any], species: Mapping[str, Any], reactions: Container[str]
) -> set[str]:
    """The variables whose rules follow time, a rate, or a species that moves."""
    moving = {n for n, s in species.items() if not (s.getBoundaryCondition() or s.getConstant())}
    needs = {name: set(_symbols(rule.getMath())) for name, rule in rules.items()}
    found = {
        "",
        *(moving - rules.keys()),
        *(s for own in needs.values() for s in own if s in reactions),
    }
    while more := {name for name, own in needs.items() if own & found} - found:
        found |= more
    return found & rules.keys()


def _symbols(formula: Any) -> Iterator[str]:
    """Time, and functions of it, count as a blank one."""
    waiting = [formula]
    while waiting:
        node = waiting.pop()
        waiting += [node.getChild(index) for index in range(node.getNumChildren())]
        if node.getType() == libsbml.AST_NAME:
            yield node.getName()
        elif node.getType() in (
            libsbml.AST_NAME_TIME,
            libsbml.AST_FUNCTION_DELAY,
            libsbml.AST_FUNCTION_RATE_OF,
        ):
            yield ""


def _value(parameter: Any) -> float:
    if not parameter.isSetValue():
        raise InputError(f"uses the parameter '{parameter.getId()}', which has no value")
    return float(parameter.getValue())


def _count(reference: libsbml.SpeciesReference) -> float:
    if reference.isSetStoichiometryMath():
        raise InputError("stoichiometryMath is not read; give whole numbers")
    return float(reference.getStoichiometry()) / (int(reference.getDenominator()) or float("nan"))
