"""Named tuples are passed among kernels by pointer.

numba would spread one out into seven numbers or more for each of its arrays, at every call. With a few
dozen arrays, that is most of the code to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):  # type: ignore[misc]
    """The type of a pointer to a named tuple. It has the tuple's fields, by name."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        return self.target

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def passed_as(kind: Any) -> Any:
    """The type that a kernel gets for an argument. A constant is not special, or it would compile again."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else types.unliteral(kind)


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceFields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        fields = dict(zip(reference.target.fields, reference.target, strict=True))
        return passed_as(fields[name]) if name in fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(_context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    at = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, at)
    return field if isinstance(reference.target[at], types.BaseNamedTuple) else builder.load(field)


@lower_cast(types.BaseNamedTuple, Reference)  # type: ignore[untyped-decorator]
def _point_at(_context: Any, builder: Any, _tuple: Any, _reference: Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)
