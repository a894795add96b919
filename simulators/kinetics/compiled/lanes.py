"""A Numba number type that holds one value for each SIMD lane, in two precisions.

Numba does not vectorise loops over a short member axis, so the vector is explicit. Kernels are
written as scalar code on `view(buffer)`, and the buffer decides their precision: doubles, or
double-doubles (an unevaluated sum of two doubles, about 31 digits). It also decides whether they
have all lanes or only one.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from network_store.model.network import Floats
from simulators.kinetics.compiled import double_double
from simulators.kinetics.compiled.double_double import Parts

# These types exist only inside compiled code; the names serve as annotations.
Lanes: TypeAlias = Any
LaneArray: TypeAlias = Any


def _register_width() -> int:
    features = numba.config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return 8 if "+avx512f" in features else 4


WIDTH = _register_width()


class _Layout(NamedTuple):
    parts: int  # 2 for double-doubles
    lanes: int

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.lanes)


# Numba knows the number of a buffer's axes but not its shape, so that number tells the layout.
_LAYOUTS = {1: _Layout(1, 1), 2: _Layout(1, WIDTH), 3: _Layout(2, WIDTH), 4: _Layout(2, 1)}


def allocate(rows: int, extended: bool = False, one_lane: bool = False) -> Floats:
    """Return an aligned buffer of zeros: [row, lane], or [row, high or low, lane] if `extended`."""
    if one_lane:
        return np.zeros((max(rows, 1), 2, 1, 1) if extended else max(rows, 1))
    shape = (max(rows, 1), 2, WIDTH) if extended else (max(rows, 1), WIDTH)
    size = shape[0] * WIDTH * (1 + extended)
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, layout: _Layout):
        self.layout = layout
        super().__init__(f"Lanes{layout.lanes}x{layout.parts}")


class _LaneArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, layout: _Layout):
        self.layout = layout
        super().__init__(f"LaneArray{layout.lanes}x{layout.parts}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType):
        super().__init__(manager, kind, ir.ArrayType(kind.layout.vector, kind.layout.parts))


@register_model(_LaneArrayType)
class _LaneArrayModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LaneArrayType):
        super().__init__(manager, kind, kind.layout.vector.as_pointer())


def _unpack(context: Any, builder: Any, kind: Any, value: Any, layout: _Layout) -> Parts:
    """Return the LLVM vectors of a value. A plain number is copied to every lane of the layout."""
    if isinstance(kind, _LanesType):
        return [builder.extract_value(value, part) for part in range(kind.layout.parts)]
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(layout.vector(ir.Undefined), number, ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), layout.lanes)(None))]


def _pack(builder: Any, parts: Parts, layout: _Layout) -> Any:
    return cgutils.pack_array(builder, [*parts, layout.vector(None)][: layout.parts])


def _layouts(*kinds: Any) -> list[_Layout]:
    return [kind.layout for kind in kinds if isinstance(kind, _LanesType)]


def _operation(emit: Callable[..., Parts], kinds: tuple[Any, ...], parts: int = 0) -> Any:
    """Return an intrinsic's signature and code. The result has its operands' highest precision."""
    widest = max(_layouts(*kinds))
    layout = _Layout(parts or widest.parts, widest.lanes)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        operands = (_unpack(context, builder, kind, value, layout) for kind, value in pairs)
        return _pack(builder, emit(builder, *operands), layout)

    return _LanesType(layout)(*kinds), generate


def _register(function: Any, arity: int, rule: Callable[..., Any]) -> None:
    """Give an operator the signature and code that `rule` returns for its operands' types.

    Unlike `overload`, this compiles no function for each use, which shortens the first start.
    """

    @infer_global(function)
    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: Any) -> Any:
            found = rule(*map(types.unliteral, kinds)) if len(kinds) == arity else None
            return found and found[0]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return rule(*signature.args)[1](context, builder, signature, values)

    for kind in (_LanesType, _LaneArrayType):
        lower_builtin(function, kind, *[types.Any] * (arity - 1))(lower)
    if arity == 2:
        lower_builtin(function, types.Number, _LanesType)(lower)


def _arithmetic(plain: str, extended: Callable[..., Parts]) -> Callable[..., Any]:
    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        if len(a) == len(b) == 1:
            return [getattr(builder, plain)(a[0], b[0], flags=("contract",))]
        return extended(builder, a, b)

    def rule(a: Any, b: Any) -> Any:
        if isinstance(a, _LaneArrayType) and plain == "fadd":
            return a(a, b), lambda c, builder, s, values: _addresses(c, builder, s.args, values)[0]
        if isinstance(a, _LanesType) or isinstance(b, _LanesType):
            return _operation(emit, (a, b))
        return None

    return rule


@intrinsic
def lane_count(_: Any, array: Any) -> Any:
    """Return the number of lanes as a constant, so that loops over them are unrolled."""
    lanes = array.layout.lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, lanes)


@intrinsic
def like(_: Any, array: Any, value: Any) -> Any:
    """Convert `value` to the layout of `array`, to start a sum or a product with."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = _unpack(context, builder, value, values[1], array.layout)
        return _pack(builder, parts, array.layout)

    return _LanesType(array.layout)(array, value), generate


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    """Return the absolute value, as doubles."""
    return _operation(lambda b, a: [double_double.call(b, "fabs", a[0])], (value,), parts=1)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Evaluate `then if a < b else otherwise` in each lane."""

    def emit(builder: Any, a: Parts, b: Parts, then: Parts, otherwise: Parts) -> Parts:
        mask = builder.fcmp_ordered("<", a[0], b[0])
        padded = ([*parts, a[0].type(None)][:2] for parts in (then, otherwise))
        return [builder.select(mask, *pair) for pair in zip(*padded, strict=True)]

    parts = max((layout.parts for layout in _layouts(then, otherwise)), default=1)
    return _operation(emit, (a, b, then, otherwise), parts)


@intrinsic
def view(_: Any, buffer: Any) -> Any:
    """Treat a buffer from `allocate` as an array of lanes.

    `a[row]` is all lanes, `a[row, lane]` one double, and `a + rows` the array from that row on.
    """
    layout = _LAYOUTS[buffer.ndim]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(buffer)(context, builder, values[0]).data
        return builder.bitcast(data, layout.vector.as_pointer())

    return _LaneArrayType(layout)(buffer), generate


def _addresses(context: Any, builder: Any, kinds: Any, values: Any) -> Parts:
    """Return the address of each part of `values[0][values[1]]`, a vector or one double of it."""
    indices = [(kinds[1], values[1])]
    if isinstance(kinds[1], types.BaseTuple):
        indices = list(zip(kinds[1], cgutils.unpack_tuple(builder, values[1]), strict=True))
    row, *lane = (context.cast(builder, value, kind, types.intp) for kind, value in indices)
    parts = kinds[0].layout.parts
    first = builder.gep(values[0], [builder.mul(row, row.type(parts))], inbounds=True)
    vectors = [builder.gep(first, [row.type(p)], inbounds=True) for p in range(parts)]
    doubles = ir.DoubleType().as_pointer()
    return [builder.gep(builder.bitcast(v, doubles), lane) for v in vectors] if lane else vectors


def _load(array: Any, index: Any) -> Any:
    if not isinstance(array, _LaneArrayType):
        return None
    is_scalar, layout = isinstance(index, types.BaseTuple), array.layout

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature.args, values)
        if is_scalar:
            return builder.load(addresses[0])
        return _pack(builder, [builder.load(a, align=8 * layout.lanes) for a in addresses], layout)

    return (types.float64 if is_scalar else _LanesType(layout))(array, index), generate


def _store(array: Any, index: Any, value: Any) -> Any:
    if not isinstance(array, _LaneArrayType):
        return None
    is_scalar, layout = isinstance(index, types.BaseTuple), array.layout

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if is_scalar:
            parts = [context.cast(builder, values[2], value, types.float64), ir.DoubleType()(0.0)]
        else:
            parts = [*_unpack(context, builder, value, values[2], layout), layout.vector(None)]
        addresses = _addresses(context, builder, signature.args, values)
        for part, address in zip(parts, addresses, strict=False):
            builder.store(part, address, align=8 if is_scalar else 8 * layout.lanes)

    return types.void(array, index, value), generate


for _operators, _rule in (
    ((operator.add, operator.iadd), _arithmetic("fadd", double_double.add)),
    ((operator.sub, operator.isub), _arithmetic("fsub", double_double.subtract)),
    ((operator.mul, operator.imul), _arithmetic("fmul", double_double.multiply)),
    ((operator.truediv,), _arithmetic("fdiv", double_double.divide)),
    ((operator.getitem,), _load),
):
    for _operator in _operators:
        _register(_operator, 2, _rule)
_register(operator.setitem, 3, _store)
