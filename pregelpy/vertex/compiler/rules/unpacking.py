"""Unpacking a row into the value that the user's code sees."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

from pregelpy.base.lowering import Type as NumbaType
from pregelpy.base.lowering import Value as Llvm
from pregelpy.model import kinds
from pregelpy.model.kinds import Kind
from pregelpy.model.row_kinds import row_kind
from pregelpy.vertex.compiler import values
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, known, nothing, primitive
from pregelpy.vertex.compiler.language.types import BOOL, INT, Native, Type
from pregelpy.vertex.compiler.rules import enums, instances
from pregelpy.vertex.compiler.rules.native_values import array_at
from pregelpy.vertex.compiler.rules.records import record_of
from pregelpy.vertex.compiler.rules.rows import content_of, row_type, scalar_type_of
from pregelpy.vertex.compiler.values import INT64
from pregelpy.vertex.library.registry import METHODS


@primitive
def unpack(site: Site, kind: Value, row: Value, arena: Value) -> Value:
    return _unpack(site, kind.constant, row, arena.constant)


def _unpack(site: Site, kind: Kind, row: Value, arena: Arena) -> Value:
    match kind:
        case kinds.Scalar():
            wanted = scalar_type_of(kind)
            narrowed = lambda out, x: out.builder.trunc(x, out.type_of(BOOL))  # noqa: E731
            return site.emit(wanted, narrowed if kind.dtype == bool else lambda _, x: x, row)
        case kinds.Fixed():
            vector = values.vector_type(kind).copy(readonly=_is_read_only(site, kind, arena))
            return site.emit(Native(vector), functools.partial(_vector, vector), row)
        case kinds.Record() | kinds.Struct():
            rows = _parts_in(site, row, list(map(row_type, kind.fields)))
            parts = [_unpack(site, *pair, arena) for pair in zip(kind.fields, rows, strict=True)]
            return _assembled(site, kind, parts, arena)
        case kinds.Enumeration():
            return enums.member_at(site, kind.cls, row)
        case kinds.Time():
            return record_of(site, kind.cls, _parts_in(site, row, [INT, INT]))
        case kinds.OneOf():
            tag, *rows = _parts_in(site, row, [INT, *map(row_type, kind.members)])
            return _unpack_member(
                site, tag, list(enumerate(zip(kind.members, rows, strict=True))), arena
            )
        case kinds.Text() | kinds.Collection() | kinds.Dictionary():
            words = _parts_in(site, row, [INT] * len(kinds.parts_of(row_kind(kind))))
            cls = dict if isinstance(kind, kinds.Dictionary) else kind.cls
            unpacker = METHODS[cls, "from_row"].__func__
            return site.call(unpacker, cls, content_of(kind), *words, arena)
    return nothing()


def _is_read_only(site: Site, kind: kinds.Fixed, arena: Arena) -> bool:
    """The interpreter leaves a vector within objects as it was given, and so writable."""

    def holds(declared: Kind) -> bool:
        parts = () if declared.holds_objects else kinds.parts_of(declared)
        return declared == kind or any(map(holds, parts))

    variables = site.owner.program.environment.spec.kinds
    owners = {Arena.VALUES: ("value", "memo"), Arena.MESSAGES: ("message",)}.get(arena)
    return owners is None or any(holds(variables[name]) for name in owners)


def _vector(vector: NumbaType, out: Emitter, row: Llvm) -> Llvm:
    room = out.allocate(out.size_of(row.type))
    out.builder.store(row, out.builder.bitcast(room, row.type.as_pointer()))
    return array_at(out, vector, room, INT64(row.type.count))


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


def _parts_in(site: Site, row: Value, parts: Sequence[Type]) -> list[Value]:
    def part(at: int, given: Type) -> Value:
        return site.emit(given, lambda out, x: out.builder.extract_value(x, at), row)

    return [part(at, given) for at, given in enumerate(parts)]
