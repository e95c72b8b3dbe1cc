"""Kinds in a form that the codec can carry."""

import typing
from collections import Counter, defaultdict, deque
from typing import Any

from pregelpy.base import classes
from pregelpy.model import kinds
from pregelpy.model.kinds import Kind

_BUILT_IN: dict[str, type] = {
    cls.__name__: cls
    for cls in (str, bytes, list, tuple, set, frozenset, deque, dict, Counter, defaultdict)
}


def to_plain(kind: Kind) -> list[object]:
    match kind:
        case kinds.Scalar():
            return ["scalar", kind.zero(), kind.is_id]
        case kinds.Fixed():
            return ["vector", to_plain(kind.element), kind.length]
        case kinds.Record() | kinds.Struct():
            sort = "struct" if kind.holds_objects else "record"
            return [sort, _named(kind.cls), kind.names, *map(to_plain, kind.fields)]
        case kinds.Text() | kinds.Enumeration():
            return ["text" if isinstance(kind, kinds.Text) else "enum", _named(kind.cls)]
        case kinds.Time():
            return ["time", kinds.TIMES.index(kind.cls), kind.table_unit]
        case kinds.Collection():
            return ["collection", _named(kind.cls), to_plain(kind.item)]
        case kinds.Dictionary():
            return ["dictionary", _named(kind.cls), to_plain(kind.key), to_plain(kind.value)]
        case kinds.OneOf():
            return ["union", *map(to_plain, kind.members)]
    return ["none" if kind == kinds.UNIT else "anything"]


def from_plain(plain: Any) -> Kind:
    match plain:
        case ["scalar", example, is_id]:
            return kinds.Scalar(type(example), is_id)
        case ["vector", element, length]:
            return kinds.Fixed(typing.cast(kinds.Scalar, from_plain(element)), length)
        case ["record" | "struct" as sort, cls, names, *fields]:
            make = kinds.Record if sort == "record" else kinds.Struct
            return make(_class(cls), names, tuple(map(from_plain, fields)))
        case ["text", cls]:
            return kinds.Text(_class(cls))
        case ["time", at, table_unit]:
            return kinds.Time(kinds.TIMES[at], table_unit)
        case ["enum", cls]:
            return kinds.Enumeration(_class(cls))
        case ["collection", cls, item]:
            return kinds.Collection(_class(cls), from_plain(item))
        case ["dictionary", cls, key, value]:
            return kinds.Dictionary(_class(cls), from_plain(key), from_plain(value))
        case ["union", *members]:
            return kinds.OneOf(tuple(map(from_plain, members)))
    return kinds.UNIT if plain == ["none"] else kinds.ANYTHING


def _named(cls: type) -> object:
    key = classes.register_class(cls)
    return [classes.is_record_class(cls), *key] if key else cls.__name__


def _class(named: Any) -> Any:
    if isinstance(named, str):
        return _BUILT_IN[named]
    is_record, *key = named
    return classes.record_class(*key) if is_record else classes.other_class(*key)
