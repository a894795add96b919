"""LLVM code for double-double arithmetic (Dekker 1971; Knuth's error-free sum).

A number is a list of vectors: [high] or [high, low]. No fast-math flag may touch these
instructions, since they depend on the exact rounding errors.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils

Parts: TypeAlias = list[Any]


def call(builder: Any, name: str, *operands: Any) -> Any:
    """Call one of LLVM's own vector functions."""
    vector = operands[0].type
    signature = ir.FunctionType(vector, [vector] * len(operands))
    full_name = f"llvm.{name}.v{vector.count}f64"
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, operands)


def _normalised(builder: Any, large: Any, small: Any) -> Parts:
    high = builder.fadd(large, small)
    return [high, builder.fsub(small, builder.fsub(high, large))]


def add(builder: Any, a: Parts, b: Parts) -> Parts:
    total = builder.fadd(a[0], b[0])
    from_b = builder.fsub(total, a[0])
    from_a = builder.fsub(total, from_b)
    error = builder.fadd(builder.fsub(a[0], from_a), builder.fsub(b[0], from_b))
    lows = a[1:] + b[1:]
    low = builder.fadd(*lows) if len(lows) == 2 else lows[0]
    return _normalised(builder, total, builder.fadd(error, low))


def subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return add(builder, a, [builder.fneg(part) for part in b])


def multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    product = builder.fmul(a[0], b[0])
    error = call(builder, "fma", a[0], b[0], builder.fneg(product))
    for high, other in ((a[0], b), (b[0], a)):
        if len(other) == 2:
            error = call(builder, "fma", high, other[1], error)
    return _normalised(builder, product, error)


def divide(builder: Any, a: Parts, b: Parts) -> Parts:
    quotient = builder.fdiv(a[0], b[0])
    remainder = subtract(builder, a, multiply(builder, [quotient], b))
    return _normalised(builder, quotient, builder.fdiv(remainder[0], b[0]))
