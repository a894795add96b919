"""Passing a named tuple between kernels by reference.

Numba passes a tuple of arrays as hundreds of machine words, which slows both the calls and the
compiler.
"""

import zlib
from typing import Any

from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _ReferenceType(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any):
        self.target = target
        # The name goes into the kernels' symbols. Two processes may cache a kernel for two
        # precisions, and a third would mix them up if their symbols were the same.
        fields = zlib.crc32(target.name.encode())
        super().__init__(f"Reference({target.instance_class.__name__}, {fields:x})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_ReferenceType)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _ReferenceType):
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@intrinsic
def by_reference(_: Any, record: Any) -> Any:
    """Return a pointer with the fields of `record`, valid until the calling kernel returns."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _ReferenceType(record)(record), generate


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _ReferenceType

    def generic_resolve(self, kind: _ReferenceType, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


@lower_getattr_generic(_ReferenceType)
def _load_field(context: Any, builder: Any, kind: _ReferenceType, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))
