"""Packing a value into the row of its kind.

Within a kind that holds objects the interpreter converts nothing, so there a value must be of the
declared class. An int may stand for a float that equals it.
"""

from collections.abc import Sequence

import numpy as np
from numba import types as numba_types

from pregelpy.base.lowering import Value as Llvm
from pregelpy.model import kinds
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.vertex.compiler import values
from pregelpy.vertex.compiler.errors import INSTEAD, Refusal
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.site import Site, Value, known, nothing, primitive
from pregelpy.vertex.compiler.language.types import INT, NONE, WIDE, Native
from pregelpy.vertex.compiler.rules import enums, instances, native
from pregelpy.vertex.compiler.rules.arithmetic import converted, dtype_in, is_numeric
from pregelpy.vertex.compiler.rules.comparisons import may_round
from pregelpy.vertex.compiler.rules.members import call_method
from pregelpy.vertex.compiler.rules.native_values import is_native
from pregelpy.vertex.compiler.rules.records import is_fixed_tuple, items_of
from pregelpy.vertex.compiler.rules.rows import content_of, row_type, scalar_type_of
from pregelpy.vertex.compiler.rules.times import is_time
from pregelpy.vertex.compiler.values import INT64, memory_type

# The classes whose values a field of each type holds without loss.
_STAND_INS: dict[type, tuple[type, ...]] = {
    bool: (bool, np.bool_),
    int: (int, np.int64, bool, np.bool_),
    float: (float, np.float64, int, np.int64, bool, np.bool_),
}


def _row_of(site: Site, kind: Kind, parts: Sequence[Value]) -> Value:
    return site.emit(row_type(kind), Emitter.struct, *map(site.widened, parts))


@primitive
def pack(site: Site, kind: Value, value: Value, arena: Value, what: Value | None = None) -> Value:
    """With `what`, which names it in a refusal, it is a whole value and not a part of one."""
    wanted: Kind = kind.constant
    name = what.constant if what else "an item of a value or a message"
    packer = _Packer(arena.constant, what is not None and not wanted.holds_objects)
    try:
        return packer.pack(site, wanted, value)
    except Refusal as refusal:
        raise Refusal(f"{name}: {refusal.problem}", refusal.advice) from None


class _Packer:
    def __init__(self, arena: Arena, converts: bool) -> None:
        self._arena, self._converts = arena, converts

    def pack(self, site: Site, kind: Kind, value: Value) -> Value:
        return site.split(lambda site, one: self._pack(site, kind, one), value)

    def _pack(self, site: Site, kind: Kind, value: Value) -> Value:
        if isinstance(kind, kinds.OneOf):
            return self._member(site, kind, value)
        if not (self._can_convert(kind, value) if self._converts else _is_of(kind, value)):
            if value.type == NONE:
                site.bail(f"None is stored or sent as {kind}{INSTEAD}declare it as {kind} | None")
            raise _misfit(kind, value)
        match kind:
            case kinds.Scalar():
                return self._scalar(site, kind, site.widened(value))
            case kinds.Fixed():
                return _pack_vector(site, kind, value)
            case kinds.Record() | kinds.Struct():
                return self._fields(site, kind, value)
            case kinds.Enumeration():
                return site.emit(row_type(kind), lambda _, x: x, enums.place_of(site, value))
            case kinds.Time():
                return _row_of(site, kind, items_of(site, value))
            case kinds.Unit():
                return site.emit(row_type(kind), lambda out: out.zero(row_type(kind)))
        words = call_method(site, value, "to_row", content_of(kind), self._arena)
        return _row_of(site, kind, items_of(site, words))

    def _can_convert(self, kind: Kind, value: Value) -> bool:
        """The compile-time copy of `Kind.coerce`."""
        given, cls = types.widened(value.type), types.class_of(value.type)
        if isinstance(kind, kinds.Scalar) and is_numeric(given):
            return kinds.widens(dtype_in(given).kind, kind.dtype.kind)
        if isinstance(kind, kinds.Record) and issubclass(cls, tuple):
            return kind.cls is tuple or getattr(cls, "_fields", kind.names) == kind.names
        if isinstance(kind, kinds.Fixed):
            return issubclass(cls, tuple | list) or is_native(given) or given == INT
        return _is_of(kind, value)

    def _scalar(self, site: Site, kind: kinds.Scalar, value: Value) -> Value:
        wanted = scalar_type_of(kind)
        if kind.cls is int:
            value = converted(site, site.call(int, value), INT)
        elif value.type in (INT, WIDE) and kind.dtype.kind == "f" and not self._converts:
            reason = "an int that no float equals is stored or sent where the type is float"
            site.emit(NONE, lambda out, x: out.bail_if(may_round(out, x), reason), value)
        elif kind.dtype.kind in "iu" and value.type in (INT, WIDE):  # It wraps.
            value = site.emit(
                Native(numba_types.uint64), lambda o, x: o.builder.trunc(x, INT64), value
            )

        def generate(out: Emitter, x: Llvm) -> Llvm:
            return out.builder.zext(x, memory_type(kind)) if kind.dtype == bool else x

        return site.emit(row_type(kind), generate, converted(site, value, wanted))

    def _fields(self, site: Site, kind: kinds.Record | kinds.Struct, value: Value) -> Value:
        if issubclass(kind.cls, tuple):
            if is_fixed_tuple(value) and len(value.item_types) != len(kind.fields):
                raise _misfit(kind, value)
            parts = items_of(site, site.call(Operation.UNPACK, value, len(kind.fields)))
        else:
            for name in set(instances.attribute_names(site, value)) - set(kind.names):
                raise Refusal(f"{kind} has no field {name}", "declare it in the dataclass")
            parts = [instances.read_attribute(site, value, name) for name in kind.names]
        rows = [self.pack(site, *pair) for pair in zip(kind.fields, parts, strict=True)]
        return _row_of(site, kind, rows or [self.pack(site, UNIT, nothing())])

    def _member(self, site: Site, kind: kinds.OneOf, value: Value) -> Value:
        fitting = [member for member in kind.members if _is_of(member, value)]
        exact = [x for x in fitting if getattr(x, "cls", None) is types.class_of(value.type)]
        if isinstance(value.type, types.Record) and len(exact) > 1:
            exact = [x for x in exact if len(getattr(x, "fields", ())) == len(value.item_types)]
        if not fitting or len(exact) > 1:
            raise _misfit(kind, value)
        tag = kind.members.index((exact or fitting)[0])

        def generate(out: Emitter, member: Llvm) -> Llvm:
            row = out.builder.insert_value(out.zero(row_type(kind)), INT64(tag), 0)
            return out.builder.insert_value(row, member, 1 + tag)

        return site.emit(row_type(kind), generate, self._pack(site, kind.members[tag], value))


def _misfit(kind: Kind, value: Value) -> Refusal:
    problem = f"expected {kind}, but it can be {types.name_of(value.type)}"
    return Refusal(problem, "convert the value, or declare the type that it has")


def _is_of(kind: Kind, value: Value) -> bool:
    cls = types.class_of(value.type)
    match kind:
        case kinds.Scalar() if kind.cls in _STAND_INS:
            return cls in _STAND_INS[kind.cls]
        case kinds.Scalar():
            return types.widened(value.type) == scalar_type_of(kind)
        case kinds.Fixed():
            return cls is np.ndarray and value.numba.dtype == values.vector_type(kind).dtype
        case kinds.Dictionary():
            return cls is dict
        case kinds.Time():
            return is_time(value.type) and cls is kind.cls
    return cls is getattr(kind, "cls", type(None))


def _pack_vector(site: Site, kind: kinds.Fixed, value: Value) -> Value:
    if types.widened(value.type) == INT:  # the sum of no vectors
        site.branch(
            site.call(bool, value), lambda site: site.bail("an int is no vector"), lambda _: value
        )
        return site.emit(row_type(kind), lambda out: out.zero(row_type(kind)))
    return native.call_native(site, known(values.packer_of(kind)), value)
