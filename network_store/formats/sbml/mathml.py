"""Expanding MathML exactly. What has no expansion is refused, never sampled or fitted."""

import math
import operator
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import libsbml

from network_store.errors import InputError
from network_store.formats.common.limits import MAX_OPERATIONS
from network_store.formats.sbml.polynomials import Polynomial

Lookup = Callable[[str], Polynomial]

_CONSTANTS = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,  # as SBML Level 3 defines it
}


def _chained(compare: Callable[[float, float], bool]) -> Callable[..., float]:
    return lambda *values: all(compare(a, b) for a, b in pairwise(values))


def _reciprocal(function: Callable[[float], float]) -> Callable[[float], float]:
    return lambda x: 1 / function(x)


def _of_reciprocal(function: Callable[[float], float]) -> Callable[[float], float]:
    return lambda x: function(1 / x)


_CIRCULAR = {
    "sin": "csc",
    "cos": "sec",
    "tan": "cot",
    "sinh": "csch",
    "cosh": "sech",
    "tanh": "coth",
}
_OF_NUMBERS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "ceiling": math.ceil,
    "floor": math.floor,
    "exp": math.exp,
    "ln": math.log,
    "log": lambda base, x: math.log10(x) if base == 10 else math.log(x, base),
    "factorial": lambda n: math.gamma(n + 1),
    "max": lambda *values: max(values),
    "min": lambda *values: min(values),
    "rem": math.fmod,
    "quotient": lambda a, b: math.trunc(a / b),
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "xor": lambda *values: sum(map(bool, values)) % 2,
    "not": operator.not_,
    "implies": lambda a, b: not a or bool(b),
    "neq": operator.ne,
    "eq": _chained(operator.eq),
    "gt": _chained(operator.gt),
    "geq": _chained(operator.ge),
    "lt": _chained(operator.lt),
    "leq": _chained(operator.le),
    **{name: getattr(math, name) for name in _CIRCULAR},
    **{f"arc{name}": getattr(math, f"a{name}") for name in _CIRCULAR},
    **{other: _reciprocal(getattr(math, name)) for name, other in _CIRCULAR.items()},
    **{f"arc{other}": _of_reciprocal(getattr(math, f"a{n}")) for n, other in _CIRCULAR.items()},
}


class Expansion:
    """Of one formula. `time` is its value where it has one, as in an initial assignment."""

    def __init__(self, functions: Mapping[str, Any], time: float | None = None):
        self._functions = functions
        self._time = time
        self._operations = 0

    def of(self, node: Any, lookup: Lookup) -> Polynomial:
        if node is None:
            raise InputError("has no formula")
        try:
            result = self._expand(node, lookup)
        except InputError:
            raise
        except RecursionError:
            raise InputError("is nested too deeply, or refers to itself") from None
        except (ArithmeticError, ValueError, TypeError):
            raise InputError("divides by zero, overflows or misuses a function") from None
        if not all(map(math.isfinite, result.terms.values())):
            raise InputError("is not a finite number")
        return result

    def _expand(self, node: Any, lookup: Lookup) -> Polynomial:
        self._operations += 1
        if self._operations > MAX_OPERATIONS:
            raise InputError(f"takes more than the limit of {MAX_OPERATIONS} operations")
        kind = node.getType()
        if kind == libsbml.AST_NAME:
            return lookup(node.getName())
        if kind in _CONSTANTS:
            return Polynomial.number(_CONSTANTS[kind])
        if node.isNumber():
            return Polynomial.number(node.getValue())
        if kind == libsbml.AST_NAME_TIME:
            if self._time is None:
                raise InputError("depends on time, which is not mass action")
            return Polynomial.number(self._time)
        if kind in (libsbml.AST_FUNCTION_DELAY, libsbml.AST_FUNCTION_RATE_OF):
            name = "delay" if kind == libsbml.AST_FUNCTION_DELAY else "rateOf"
            raise InputError(f"uses the {name} function, which is not mass action")
        children = [node.getChild(index) for index in range(node.getNumChildren())]
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            return self._expand(self._chosen_piece(children, lookup), lookup)
        values = [self._expand(child, lookup) for child in children]
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), values)
        return _apply(kind, node.getName() or "an unknown operator", values)

    def _chosen_piece(self, children: list[Any], lookup: Lookup) -> Any:
        for piece, condition in zip(children[::2], children[1::2], strict=False):
            try:
                if self._expand(condition, lookup).constant("tests"):
                    return piece
            except InputError as error:
                cause = str(error).removeprefix("is piecewise, and ")
                raise InputError(f"is piecewise, and {cause}") from None
        if len(children) % 2 == 0:
            raise InputError("is piecewise, and no piece applies")
        return children[-1]

    def _call(self, name: str, values: list[Polynomial]) -> Polynomial:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"calls '{name}', which is not defined")
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        arguments = dict(zip(names, values, strict=True))

        def argument(symbol: str) -> Polynomial:
            if symbol not in arguments:
                raise InputError(f"calls '{name}', which uses '{symbol}' without receiving it")
            return arguments[symbol]

        return self._expand(function.getBody(), argument)


def _apply(kind: int, name: str, values: list[Polynomial]) -> Polynomial:
    if kind == libsbml.AST_PLUS:
        return sum(values, Polynomial({}))
    if kind == libsbml.AST_TIMES:
        return math.prod(values, start=Polynomial.number(1))
    if kind == libsbml.AST_MINUS:
        first, second = values if len(values) != 1 else (Polynomial({}), values[0])
        return first + -second
    if kind == libsbml.AST_DIVIDE:
        numerator, denominator = values
        return numerator * denominator**-1.0
    if kind in (libsbml.AST_POWER, libsbml.AST_FUNCTION_POWER):
        base, exponent = values
        return base ** exponent.constant("has as an exponent")
    if kind == libsbml.AST_FUNCTION_ROOT:
        degree, base = values if len(values) != 1 else (Polynomial.number(2), values[0])
        return base ** (1 / degree.constant("has as an exponent"))
    if name not in _OF_NUMBERS:
        raise InputError(f"uses {name}, which kinscout does not read")
    use = f"applies {name}() to"
    return Polynomial.number(_OF_NUMBERS[name](*(value.constant(use) for value in values)))
