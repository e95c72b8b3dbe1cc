"""Packing a value into the row of its kind, and unpacking it. See `model/row_kinds.py`.

Within a kind that holds objects the interpreter converts nothing, so there a value must be of the
declared class. An int may stand for a float that equals it.
"""

import functools
import operator
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types as numba_types
from numba.core import cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.model import kinds
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.row_kinds import UNITS, VARIANTS, row_kind
from pregelpy.vertex.compiler import values
from pregelpy.vertex.compiler.errors import INSTEAD, Refusal
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.allocation import POINTER
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.site import Site, Value, known, nothing, primitive
from pregelpy.vertex.compiler.language.types import BOOL, FLOAT, INT, NONE, WIDE, Native, Type
from pregelpy.vertex.compiler.rules import enums, instances, memory, native
from pregelpy.vertex.compiler.rules.arithmetic import converted, is_numeric
from pregelpy.vertex.compiler.rules.comparisons import may_round
from pregelpy.vertex.compiler.rules.items import is_fixed_tuple
from pregelpy.vertex.compiler.rules.members import call_method
from pregelpy.vertex.compiler.rules.native import items_of, record_of
from pregelpy.vertex.compiler.values import INT64, Packed, memory_type
from pregelpy.vertex.library.registry import METHODS

#: What a `Counter` has for a factory.
COUNTS = object()
_FACTORIES = [COUNTS if cls is Counter else factory for cls, factory in VARIANTS]


def _given(value: Value) -> Any:
    return value.type.value  # type: ignore[attr-defined]


def _row_type(kind: Kind) -> Native:
    return Native(Packed(row_kind(kind)))


def _scalar_type(kind: kinds.Scalar) -> Native:
    return {bool: BOOL, int: INT, float: FLOAT}.get(kind.cls) or types.numpy_scalar(kind.dtype)


def _row_of(site: Site, kind: Kind, parts: Sequence[Value]) -> Value:
    return site.emit(_row_type(kind), Emitter.struct, *map(site.widened, parts))


def _parts_in(site: Site, row: Value, parts: Sequence[Type]) -> list[Value]:
    def part(at: int, given: Type) -> Value:
        return site.emit(given, lambda out, x: out.builder.extract_value(x, at), row)

    return [part(at, given) for at, given in enumerate(parts)]


@primitive
def pack(site: Site, kind: Value, value: Value, arena: Value, what: Value | None = None) -> Value:
    """With `what`, which names it in a refusal, it is a whole value and not a part of one."""
    wanted: Kind = _given(kind)
    name = _given(what) if what else "an item of a value or a message"
    packer = _Packer(_given(arena), what is not None and not wanted.holds_objects)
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
                return site.emit(_row_type(kind), lambda _, x: x, enums.place_of(site, value))
            case kinds.Unit():
                return site.emit(_row_type(kind), lambda out: out.zero(_row_type(kind)))
        words = call_method(site, value, "_pack", _content_of(kind), self._arena)
        return _row_of(site, kind, items_of(site, words))

    def _can_convert(self, kind: Kind, value: Value) -> bool:
        """The compile-time copy of `Kind.coerce`."""
        given, cls = types.widened(value.type), types.class_of(value.type)
        if isinstance(kind, kinds.Scalar) and is_numeric(given):
            family = "i" if given is WIDE else values.dtype_of(given.numba).kind  # type: ignore[attr-defined]
            return kinds.widens(family, kind.dtype.kind)
        if isinstance(kind, kinds.Record) and issubclass(cls, tuple):
            return kind.cls is tuple or getattr(cls, "_fields", kind.names) == kind.names
        if isinstance(kind, kinds.Fixed):
            return issubclass(cls, tuple | list) or native.is_native(given) or given == INT
        return _is_of(kind, value)

    def _scalar(self, site: Site, kind: kinds.Scalar, value: Value) -> Value:
        wanted = _scalar_type(kind)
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

        return site.emit(_row_type(kind), generate, converted(site, value, wanted))

    def _fields(self, site: Site, kind: kinds.Record | kinds.Struct, value: Value) -> Value:
        if issubclass(kind.cls, tuple):
            if is_fixed_tuple(value) and len(value.type.items) != len(kind.fields):  # type: ignore[attr-defined]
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
            exact = [x for x in exact if len(getattr(x, "fields", ())) == len(value.type.items)]
        if not fitting or len(exact) > 1:
            raise _misfit(kind, value)
        tag = kind.members.index((exact or fitting)[0])

        def generate(out: Emitter, member: Llvm) -> Llvm:
            row = out.builder.insert_value(out.zero(_row_type(kind)), INT64(tag), 0)
            return out.builder.insert_value(row, member, 1 + tag)

        return site.emit(_row_type(kind), generate, self._pack(site, kind.members[tag], value))


def _misfit(kind: Kind, value: Value) -> Refusal:
    problem = f"expected {kind}, but it can be {types.name_of(value.type)}"
    return Refusal(problem, "convert the value, or declare the type that it has")


def _is_of(kind: Kind, value: Value) -> bool:
    cls = types.class_of(value.type)
    match kind:
        case kinds.Scalar() if kind.cls in (int, float):
            return (
                cls in (kind.cls, int, bool, np.int64)
                or issubclass(cls, kind.cls | np.bool_)
                and cls.__module__ == "numpy"
            )
        case kinds.Scalar() if kind.cls is bool:
            return cls in (bool, np.bool_)
        case kinds.Scalar():
            return types.widened(value.type) == _scalar_type(kind)
        case kinds.Fixed():
            return cls is np.ndarray and value.type.numba.dtype == values.user_type(kind).dtype  # type: ignore[attr-defined]
        case kinds.Dictionary():
            return cls is dict
    return cls is getattr(kind, "cls", type(None))


def _content_of(kind: Any) -> Kind:
    if isinstance(kind, kinds.Text):
        return UNITS[kind.cls]
    return kind.item if isinstance(kind, kinds.Collection) else kind


def _pack_vector(site: Site, kind: kinds.Fixed, value: Value) -> Value:
    if types.widened(value.type) == INT:  # the sum of no vectors
        site.branch(
            site.call(bool, value), lambda site: site.bail("an int is no vector"), lambda _: value
        )
        return site.emit(_row_type(kind), lambda out: out.zero(_row_type(kind)))
    return native.call_native(site, known(values.packer_of(kind)), value)


@primitive
def unpack(site: Site, kind: Value, row: Value, arena: Value) -> Value:
    return _unpack(site, _given(kind), row, _given(arena))


def _unpack(site: Site, kind: Kind, row: Value, arena: Arena) -> Value:
    match kind:
        case kinds.Scalar():
            wanted = _scalar_type(kind)
            narrowed = lambda out, x: out.builder.trunc(x, out.type_of(BOOL))  # noqa: E731
            return site.emit(wanted, narrowed if kind.dtype == bool else lambda _, x: x, row)
        case kinds.Fixed():
            return site.emit(Native(values.user_type(kind)), functools.partial(_vector, kind), row)
        case kinds.Record() | kinds.Struct():
            rows = _parts_in(site, row, list(map(_row_type, kind.fields)))
            parts = [_unpack(site, *pair, arena) for pair in zip(kind.fields, rows, strict=True)]
            return _assembled(site, kind, parts, arena)
        case kinds.Enumeration():
            return enums.member_at(site, kind.cls, row)
        case kinds.OneOf():
            tag, *rows = _parts_in(site, row, [INT, *map(_row_type, kind.members)])
            return _unpack_member(
                site, tag, list(enumerate(zip(kind.members, rows, strict=True))), arena
            )
        case kinds.Text() | kinds.Collection() | kinds.Dictionary():
            words = _parts_in(site, row, [INT] * len(row_kind(kind).fields))  # type: ignore[attr-defined]
            cls = dict if isinstance(kind, kinds.Dictionary) else kind.cls
            unpacker = METHODS[cls, "_unpack"].__func__  # type: ignore[attr-defined]
            return site.call(unpacker, cls, _content_of(kind), *words, arena)
    return nothing()


def _vector(kind: kinds.Fixed, out: Emitter, row: Llvm) -> Llvm:
    room = out.allocate(out.size_of(row.type))
    out.builder.store(row, out.builder.bitcast(room, row.type.as_pointer()))
    return native.array_at(out, values.user_type(kind), room, INT64(kind.length))


def _assembled(site: Site, kind: Any, parts: list[Value], arena: Arena) -> Value:
    if issubclass(kind.cls, tuple):
        return record_of(site, kind.cls, parts)
    made = instances.new_instance(site, kind.cls)
    for name, part in zip(kind.names, parts, strict=True):
        instances.write_attribute(site, made, name, part)
    if arena is Arena.ATTRIBUTES:
        instances.make_read_only(site, made)
    return made


def _unpack_member(
    site: Site, tag: Value, members: list[tuple[int, tuple[Kind, Value]]], arena: Arena
) -> Value:
    (number, member), *others = members
    return site.branch(
        site.call(operator.eq, tag, number) if others else known(True),
        lambda site: _unpack(site, *member, arena),
        lambda site: _unpack_member(site, tag, others, arena),
    )


def _factories_of(site: Site, kind: Kind) -> types.Variable:
    """Those of all the dicts that the program packs as `kind`."""
    return site.owner.program.shared.setdefault(kind, types.Variable())


@primitive
def variant_of(site: Site, kind: Value, factory: Value) -> Value:
    def number(site: Site, factory: Value) -> Value:
        if getattr(factory.type, "value", ...) not in _FACTORIES:
            problem = "a defaultdict is stored or sent whose factory is no built-in class"
            raise Refusal(problem, "use a dict with get() or setdefault()")
        _factories_of(site, _given(kind)).include(factory.type)
        return known(_FACTORIES.index(_given(factory)))

    return site.split(number, factory)


@primitive
def factory_of(site: Site, kind: Value, variant: Value, arena: Value) -> Value:
    """Each factory costs code, so those that nothing speaks of bail out."""
    declared: kinds.Dictionary = _given(kind)
    implied = getattr(declared.value, "cls", None) if declared.cls is defaultdict else None
    expected = [COUNTS if declared.cls is Counter else implied if implied in _FACTORIES else None]
    expected += (
        [None, COUNTS] if _given(arena) is Arena.ATTRIBUTES and declared.value == kinds.INT else []
    )
    expected += [x.value for x in types.members_of(site.read(_factories_of(site, declared)))]  # type: ignore[attr-defined]

    def among(site: Site, factories: list[object]) -> Value:
        if not factories:
            site.bail(f"a dict of another class is stored where the type is {declared}")
        is_it = site.call(operator.eq, variant, _FACTORIES.index(factories[0]))
        return site.branch(
            is_it, lambda _: known(factories[0]), lambda site: among(site, factories[1:])
        )

    return among(site, list(dict.fromkeys(expected)))


def _row_at(out: Emitter, kind: Kind, address: Llvm, at: Llvm) -> Llvm:
    return out.element(memory_type(row_kind(kind)), out.builder.inttoptr(address, POINTER), at)


@primitive
def read_row(site: Site, kind: Value, address: Value, at: Value) -> Value:
    def generate(out: Emitter, address: Llvm, at: Llvm) -> Llvm:
        return out.builder.load(_row_at(out, _given(kind), address, at))

    return site.emit(_row_type(_given(kind)), generate, address, site.widened(at))


@primitive
def write_row(site: Site, kind: Value, address: Value, at: Value, row: Value) -> Value:
    def generate(out: Emitter, address: Llvm, at: Llvm, row: Llvm) -> None:
        out.builder.store(row, _row_at(out, _given(kind), address, at))

    return site.emit(NONE, generate, address, site.widened(at), row)


@primitive
def new_rows(site: Site, kind: Value, count: Value, arena: Value) -> Value:
    def generate(out: Emitter, count: Llvm) -> Llvm:
        size = out.size_of(memory_type(row_kind(_given(kind))), count)
        return out.builder.ptrtoint(out.allocate(size, _given(arena)), INT64)

    return site.emit(INT, generate, site.widened(count))


@primitive
def has_layout_of(site: Site, kind: Value, buffer: Value) -> Value:
    """The buffer's type is final only once code is generated, so LLVM decides this test."""
    return site.emit(
        BOOL, lambda _: cgutils.true_bit.type(_lies_as(_given(kind), memory.final_item(buffer)))
    )


def _lies_as(kind: Kind, given: Type) -> bool:
    match kind, given:
        case kinds.Scalar(), _:
            return given == _scalar_type(kind)
        case kinds.Record() | kinds.Struct(), types.Record(cls=cls, items=items):
            is_alike = cls is kind.cls and len(items) == len(kind.fields)
            return is_alike and all(map(_lies_as, kind.fields, items))
        case kinds.Text() | kinds.Collection(), types.Run(cls=cls, item=item):
            return cls is kind.cls and _lies_as(_content_of(kind), item)
        case kinds.Enumeration(), _:
            return given == types.Member(kind.cls)
    return False
