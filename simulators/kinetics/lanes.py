"""A Numba number type that holds one value for each SIMD lane, in two precisions.

Numba does not vectorise loops over a short member axis, so the vector is explicit. Kernels are
written as scalar code on `view(buffer)`, and the buffer decides their precision: doubles, or
double-doubles (an unevaluated sum of two doubles, about 31 digits).
"""

import operator
import os
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from network_store.network import Floats
from simulators.kinetics import double_double
from simulators.kinetics.double_double import Parts

# For annotations: these exist only inside compiled code.
Lanes: TypeAlias = Any
LaneArray: TypeAlias = Any


def _register_width() -> int:
    features = numba.config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return 8 if "+avx512f" in features else 4


WIDTH = int(os.environ.get("W", _register_width()))
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BYTES = 8 * WIDTH


def allocate(rows: int, extended: bool = False) -> Floats:
    """A zeroed, aligned buffer: [row, lane], or [row, high and low part, lane] if `extended`."""
    shape = (max(rows, 1), 2, WIDTH) if extended else (max(rows, 1), WIDTH)
    size = shape[0] * WIDTH * (1 + extended)
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, parts: int):
        self.parts = parts
        super().__init__(f"Lanes{WIDTH}x{parts}")


class _LaneArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, parts: int):
        self.parts = parts
        super().__init__(f"LaneArray{WIDTH}x{parts}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType):
        super().__init__(manager, kind, ir.ArrayType(_VECTOR, kind.parts))


@register_model(_LaneArrayType)
class _LaneArrayModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LaneArrayType):
        super().__init__(manager, kind, _VECTOR.as_pointer())


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    """The vectors of a value; a plain number is copied to every lane."""
    if isinstance(kind, _LanesType):
        return [builder.extract_value(value, part) for part in range(kind.parts)]
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))]


def _pack(builder: Any, parts: Parts, count: int) -> Any:
    return cgutils.pack_array(builder, [*parts, _VECTOR(None)][:count])


def _operation(emit: Callable[..., Parts], kinds: tuple[Any, ...], parts: int = 0) -> Any:
    """An intrinsic's signature and code. The result is as precise as its best operand."""
    result = _LanesType(parts or max(getattr(kind, "parts", 1) for kind in kinds))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (
            _unpack(context, builder, *pair) for pair in zip(signature.args, values, strict=True)
        )
        return _pack(builder, emit(builder, *operands), result.parts)

    return result(*kinds), generate


def _define_arithmetic(names: tuple[Any, ...], plain: str, extended: Callable[..., Parts]) -> None:
    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        if len(a) == len(b) == 1:
            return [getattr(builder, plain)(a[0], b[0], flags=("contract",))]
        return extended(builder, a, b)

    def typer(_: Any, a: Any, b: Any) -> Any:
        return _operation(emit, (a, b))

    typer.__name__ = typer.__qualname__ = plain
    operation = intrinsic(typer)

    def choose(a, b):  # type: ignore[no-untyped-def]
        if isinstance(a, _LanesType) or isinstance(b, _LanesType):
            return lambda a, b: operation(a, b)
        return None

    for name in names:
        overload(name, jit_options=_INLINE)(choose)


_INLINE = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_define_arithmetic((operator.add, operator.iadd), "fadd", double_double.add)
_define_arithmetic((operator.sub, operator.isub), "fsub", double_double.subtract)
_define_arithmetic((operator.mul, operator.imul), "fmul", double_double.multiply)
_define_arithmetic((operator.truediv,), "fdiv", double_double.divide)


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """A number in every lane, as doubles."""
    return _operation(lambda builder, a: a, (number,))


@intrinsic
def like(_: Any, array: Any, value: Any) -> Any:
    """`value` in the precision of `array`, to start a sum or a product with."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(builder, _unpack(context, builder, value, values[1]), array.parts)

    return _LanesType(array.parts)(array, value), generate


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    """The absolute value, as doubles."""
    return _operation(lambda b, a: [double_double.call(b, "fabs", a[0])], (value,), parts=1)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if a < b else otherwise`."""

    def emit(builder: Any, a: Parts, b: Parts, then: Parts, otherwise: Parts) -> Parts:
        mask = builder.fcmp_ordered("<", a[0], b[0])
        padded = ([*parts, _VECTOR(None)][:2] for parts in (then, otherwise))
        return [builder.select(mask, *pair) for pair in zip(*padded, strict=True)]

    parts = max(getattr(kind, "parts", 1) for kind in (then, otherwise))
    return _operation(emit, (a, b, then, otherwise), parts)


@intrinsic
def view(_: Any, buffer: Any) -> Any:
    """A buffer from `allocate` as an array of lanes.

    `a[row]` is all lanes, `a[row, lane]` one double, and `a + rows` the array from that row on.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(buffer)(context, builder, values[0]).data
        return builder.bitcast(data, _VECTOR.as_pointer())

    return _LaneArrayType(buffer.ndim - 1)(buffer), generate


def _addresses(context: Any, builder: Any, kinds: Any, values: Any) -> Parts:
    """Where each part of row `values[1]` of the array `values[0]` lies."""
    row = context.cast(builder, values[1], kinds[1], types.intp)
    first = builder.gep(values[0], [builder.mul(row, row.type(kinds[0].parts))], inbounds=True)
    return [builder.gep(first, [row.type(part)], inbounds=True) for part in range(kinds[0].parts)]


@intrinsic
def _advance(_: Any, array: Any, rows: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _addresses(context, builder, signature.args, values)[0]

    return array(array, rows), generate


@intrinsic
def _load(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature.args, values)
        return _pack(builder, [builder.load(a, align=_BYTES) for a in addresses], array.parts)

    return _LanesType(array.parts)(array, row), generate


@intrinsic
def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        parts = [*_unpack(context, builder, value, values[2]), _VECTOR(None)]
        addresses = _addresses(context, builder, signature.args, values)
        for part, address in zip(parts, addresses, strict=False):
            builder.store(part, address, align=_BYTES)

    return types.void(array, row, value), generate


@intrinsic
def _doubles(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(array), generate


@overload(operator.add, jit_options=_INLINE)
def _array_add(array, rows):  # type: ignore[no-untyped-def]
    if isinstance(array, _LaneArrayType):
        return lambda array, rows: _advance(array, rows)
    return None


@overload(operator.getitem, jit_options=_INLINE)
def _array_get(array, index):  # type: ignore[no-untyped-def]
    if not isinstance(array, _LaneArrayType):
        return None
    if isinstance(index, types.BaseTuple):
        return lambda array, index: _doubles(array + index[0])[index[1]]
    return lambda array, index: _load(array, index)


@overload(operator.setitem, jit_options=_INLINE)
def _array_set(array, index, value):  # type: ignore[no-untyped-def]
    if not isinstance(array, _LaneArrayType):
        return None
    if not isinstance(index, types.BaseTuple):
        return lambda array, index, value: _store(array, index, value)
    last_part = WIDTH * (array.parts - 1)

    def set_lane(array, index, value):  # type: ignore[no-untyped-def]
        doubles = _doubles(array + index[0])
        doubles[last_part + index[1]] = 0.0
        doubles[index[1]] = value

    return set_lane
