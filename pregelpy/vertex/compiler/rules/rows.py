"""Arrays of rows, as `model/row_kinds.py` lays them out."""

from typing import Any

from numba.core import cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.model import kinds
from pregelpy.model.kinds import Kind
from pregelpy.model.row_kinds import UNITS, row_kind
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.allocation import POINTER
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, primitive
from pregelpy.vertex.compiler.language.types import BOOL, FLOAT, INT, NONE, Native, Type
from pregelpy.vertex.compiler.rules import memory
from pregelpy.vertex.compiler.values import INT64, Packed, memory_type


def row_type(kind: Kind) -> Native:
    return Native(Packed(row_kind(kind)))


def scalar_type_of(kind: kinds.Scalar) -> Native:
    return {bool: BOOL, int: INT, float: FLOAT}.get(kind.cls) or types.numpy_scalar(kind.dtype)


def content_of(kind: Any) -> Kind:
    if isinstance(kind, kinds.Text):
        return UNITS[kind.cls]
    return kind.item if isinstance(kind, kinds.Collection) else kind


def _row_at(out: Emitter, kind: Kind, address: Llvm, at: Llvm) -> Llvm:
    return out.element(memory_type(row_kind(kind)), out.builder.inttoptr(address, POINTER), at)


@primitive
def read_row(site: Site, kind: Value, address: Value, at: Value) -> Value:
    def generate(out: Emitter, address: Llvm, at: Llvm) -> Llvm:
        return out.builder.load(_row_at(out, kind.constant, address, at))

    return site.emit(row_type(kind.constant), generate, address, site.widened(at))


@primitive
def write_row(site: Site, kind: Value, address: Value, at: Value, row: Value) -> Value:
    def generate(out: Emitter, address: Llvm, at: Llvm, row: Llvm) -> None:
        out.builder.store(row, _row_at(out, kind.constant, address, at))

    return site.emit(NONE, generate, address, site.widened(at), row)


@primitive
def new_rows(site: Site, kind: Value, count: Value, arena: Value) -> Value:
    def generate(out: Emitter, count: Llvm) -> Llvm:
        size = out.size_of(memory_type(row_kind(kind.constant)), count)
        return out.builder.ptrtoint(out.allocate(size, arena.constant), INT64)

    return site.emit(INT, generate, site.widened(count))


@primitive
def has_layout_of(site: Site, kind: Value, buffer: Value) -> Value:
    """The buffer's type is final only once code is generated, so LLVM decides this test."""
    return site.emit(
        BOOL, lambda _: cgutils.true_bit.type(_lies_as(kind.constant, memory.final_item(buffer)))
    )


def _lies_as(kind: Kind, given: Type) -> bool:
    match kind, given:
        case kinds.Scalar(), _:
            return given == scalar_type_of(kind)
        case kinds.Record() | kinds.Struct(), types.Record(cls=cls, items=items):
            is_alike = cls is kind.cls and len(items) == len(kind.fields)
            return is_alike and all(map(_lies_as, kind.fields, items))
        case kinds.Text() | kinds.Collection(), types.Run(cls=cls, item=item):
            return cls is kind.cls and _lies_as(content_of(kind), item)
        case kinds.Time(), _:
            return given == types.Record(kind.cls, (INT, INT))
        case kinds.Enumeration(), _:
            return given == types.Member(kind.cls)
    return False
