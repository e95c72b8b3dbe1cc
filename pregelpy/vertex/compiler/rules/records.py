"""Records: making one of some values, and taking it apart."""

from collections.abc import Sequence

from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value
from pregelpy.vertex.compiler.language.types import Constant, Record


def is_fixed_tuple(value: Value) -> bool:
    return isinstance(value.type, Record) and issubclass(types.class_of(value.type), tuple)


def items_of(site: Site, record: Value) -> list[Value]:
    return [item_of(site, record, at) for at in range(len(record.item_types))]


def item_of(site: Site, record: Value, at: int) -> Value:
    item = record.item_types[at]
    if isinstance(item, Constant):
        return Value(item)
    return site.emit(item, lambda out, x: out.builder.extract_value(x, at), record)


def record_of(site: Site, cls: object, items: Sequence[Value]) -> Value:
    return site.emit(Record(cls, tuple(item.type for item in items)), Emitter.struct, *items)
