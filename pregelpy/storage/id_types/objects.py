"""Ids of any hashable type. A key is the bytes by which the id sorts, 0xFF, and the id's text."""

import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import text_from_plain, to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.storage.edge_table import IdColumn
from pregelpy.storage.id_types.extension import IdExtension, replaced
from pregelpy.storage.id_types.parsing import Classes, parse
from pregelpy.storage.id_types.scalars import IdType
from pregelpy.storage.id_types.spelling import Spelt, spelt

# UTF-8 never has this byte, so the last one in a key is where its text starts.
_BEFORE_TEXT = b"\xff"


class ObjectIds(IdType):
    __slots__ = ()

    @property
    def classes(self) -> Classes:
        return _read_detail(self.detail)[0]

    @property
    def opaque(self) -> str:
        """The name of a class among the ids that no text gives back, if there is one."""
        return _read_detail(self.detail)[1]

    @property
    def arrow_type(self) -> pa.DataType:
        return ObjectExtension(self)

    def require_storable(self) -> None:
        if self.opaque:
            raise PregelError(
                f"ids that are or hold a {self.opaque} cannot be stored, or read from a table: "
                "use Python's own numbers (but NaN), strings, bytes, times, UUIDs and enums, and "
                "tuples, frozensets or frozen dataclasses of these. "
                "networkx.relabel_nodes() replaces them"
            )

    def check_keys(self, keys: pa.Array) -> None:
        self.ids_of(keys).validate(full=True)

    def comparable(self, keys: pa.Array) -> pa.Array:
        return _half_of(keys, 0)

    def keys_of(self, ids: IdColumn) -> pa.Array:
        self.require_storable()
        ids = ids if isinstance(ids, pa.Array) else to_arrow(ids)
        distinct, places = _distinct(ids)
        if ids.type == pa.large_string():
            distinct = list(map(self.parse, distinct))
        numbers = _numbered(distinct)
        keys = keys_in(spelt(list(numbers), self.classes))
        return keys.take(_places_in(numbers, distinct)).take(places)

    def ids_of(self, keys: pa.Array) -> pa.Array:
        texts = _half_of(keys, 1).cast(pa.large_string())
        return pa.ExtensionArray.from_storage(self.arrow_type, texts)

    def holds(self, id: object) -> bool:
        try:
            hash(id)
        except TypeError:
            return False
        return id is not None

    def column_of(self, ids: Sequence[object]) -> pa.Array:
        """None gives a null. The column's type has the classes of these ids too."""
        numbers = _numbered([id for id in ids if id is not None])
        found = spelt(list(numbers), self.classes)
        kind = extension_with(type_with(found.classes, found.opaque), found.texts, list(numbers))
        texts = _byte_strings([text.encode() for text in found.texts], pa.large_string())
        return pa.ExtensionArray.from_storage(kind, texts.take(_places_in(numbers, ids)))

    def parse(self, text: str) -> object:
        return parse(text, self.classes)


def type_with(classes: Classes, opaque: str = "") -> ObjectIds:
    detail = {"classes": dict(sorted(classes.items())), "opaque": opaque}
    return ObjectIds("object", detail=json.dumps(detail))


OBJECT = type_with({})


@functools.lru_cache(64)
def _read_detail(detail: str) -> tuple[Classes, str]:
    match json.loads(detail):
        case {"classes": dict(listed), "opaque": str(opaque)}:
            return {name: _class_entry(entry) for name, entry in listed.items()}, opaque
    raise ValueError("the description of the ids is damaged")


def _class_entry(entry: object) -> Any:
    match entry:
        case [[str(module), str(name), None], False]:
            return (module, name, None), False
        case [[str(module), str(name), list(fields)], bool(is_record)]:
            return (module, name, tuple(map(str, fields))), is_record
    raise ValueError("the description of the ids' classes is damaged")


def joined_type(types: Sequence[ObjectIds]) -> ObjectIds:
    classes: dict[str, Any] = {}
    for name, entry in (item for id_type in types for item in id_type.classes.items()):
        if classes.setdefault(name, entry) != entry:
            raise PregelError(f"the ids are of two different classes called {name}")
    return type_with(classes, max(id_type.opaque for id_type in types))


def keys_in(found: Spelt) -> pa.Array:
    pairs = zip(found.orders, found.texts, strict=True)
    keys = [start + _BEFORE_TEXT + text.encode() for start, text in pairs]
    return _byte_strings(keys, pa.large_binary())


def _byte_strings(items: list[bytes], kind: pa.DataType) -> pa.Array:
    ends = np.cumsum([0, *map(len, items)], dtype=np.int64)
    return text_from_plain((ends, np.frombuffer(b"".join(items), np.uint8)), kind)


def _half_of(keys: pa.Array, which: int) -> pa.Array:
    import pyarrow.compute as pc

    return pc.list_element(pc.split_pattern(keys, _BEFORE_TEXT, max_splits=1, reverse=True), which)


def _numbered(ids: Sequence[object]) -> dict[object, int]:
    return {id: number for number, id in enumerate(dict.fromkeys(ids))}


def _places_in(numbers: Mapping[object, int], ids: Sequence[object]) -> pa.Array:
    places = np.fromiter((numbers.get(id, -1) for id in ids), np.int64, len(ids))
    return to_arrow(places, places < 0)


def _distinct(ids: pa.Array) -> tuple[list[Any], pa.Array]:
    """Some ids as objects, and the place of each row among them. An edge list repeats most ids."""
    storage = getattr(ids, "storage", ids)
    if pa.types.is_nested(storage.type):  # Arrow cannot hash these.
        return ids.to_pylist(), to_arrow(np.arange(len(ids)))
    encoded = storage.dictionary_encode()
    distinct = encoded.dictionary
    if storage is not ids:
        distinct = pa.ExtensionArray.from_storage(ids.type, distinct)
    return distinct.to_pylist(), encoded.indices


class ObjectExtension(IdExtension):
    """The storage is each id's text, which any tool can read."""

    id_type: ObjectIds
    #: The user's own objects, by their texts, in a subclass that `extension_with` made.
    objects: ClassVar[Mapping[str, object]] = {}

    def __init__(self, id_type: ObjectIds) -> None:
        super().__init__(id_type, pa.large_string())

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: pa.DataType, detail: bytes) -> "ObjectExtension":
        _read_detail(detail.decode())
        return cls(ObjectIds("object", detail=detail.decode()))

    @property
    def has_lost_objects(self) -> bool:
        """Whether only their texts are left, as in a file."""
        return bool(self.id_type.opaque) and not self.objects

    def ids_in(self, storage: pa.Array) -> list[object]:
        texts = storage.to_pylist()
        by_text = {text: self.id_in(text) for text in set(texts) - {None}}
        return list(map(by_text.get, texts))

    def id_in(self, stored: str) -> object:
        if stored in self.objects:
            return self.objects[stored]
        return stored if self.id_type.opaque else self.id_type.parse(stored)

    def texts_in(self, storage: pa.Array) -> pa.Array:
        return storage

    def __eq__(self, other: Any) -> bool:
        """In another graph, the text of an opaque id stands for another object."""
        is_alike = super().__eq__(other)
        return is_alike and (not self.id_type.opaque or self.objects is other.objects)

    __hash__ = IdExtension.__hash__

    def __reduce__(self) -> tuple[object, ...]:
        objects = self.objects if self.id_type.opaque else {}
        return extension_with, (self.id_type, list(objects), list(objects.values()))


def without_objects(column: pa.Array) -> pa.Array:
    """A column that can go to workers. `Names.with_objects` puts the user's objects back."""

    def plain(ids: pa.Array) -> pa.Array:
        return pa.ExtensionArray.from_storage(ids.type.id_type.arrow_type, ids.storage)

    return replaced(column, plain)


def extension_with(id_type: ObjectIds, texts: list[str], ids: list[object]) -> ObjectExtension:
    """The type of arrays that give these very objects back.

    An array keeps the class of its type alive, but not the instance, so a class holds the objects.
    """
    objects = dict(zip(texts, ids, strict=True))
    cls = type("ObjectExtension", (ObjectExtension,), {"objects": objects})
    return cls(id_type) if objects else ObjectExtension(id_type)
