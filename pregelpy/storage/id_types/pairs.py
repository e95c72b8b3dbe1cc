"""The ids of a bipartite graph: `(side, id)`. A key is the side's number, and then the id's key."""

import functools
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Bytes, Mask
from pregelpy.base.arrow import nulls_in, text_to_plain, to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.storage.csr import inverse
from pregelpy.storage.edge_table import IdColumn
from pregelpy.storage.id_types.extension import IdExtension, with_nulls
from pregelpy.storage.id_types.objects import ObjectIds
from pregelpy.storage.id_types.parsing import parse
from pregelpy.storage.id_types.scalars import INT64, IdType
from pregelpy.storage.id_types.spelling import text_of


class PairIds(IdType):
    __slots__ = ()

    @property
    def sides(self) -> Mapping[str, IdType]:
        """The type of each side's own ids, by its name, in rising order."""
        return _read_detail(self.detail)

    @property
    def plural(self) -> str:
        return f"pairs, {' and '.join(f'({name!r}, id)' for name in self.sides)}"

    @property
    def arrow_type(self) -> pa.DataType:
        return PairExtension(self)

    def on_side(self, name: str, ids: pa.Array) -> pa.Array:
        """The pairs of these ids, which have the type of that side."""
        nothing = {other: pa.nulls(len(ids), x.arrow_type) for other, x in self.sides.items()}
        return self._pairs(list((nothing | {name: ids}).values()))

    def _pairs(self, fields: list[pa.Array]) -> pa.Array:
        kind = self.arrow_type
        storage = pa.StructArray.from_arrays(fields, fields=list(kind.storage_type))
        return pa.ExtensionArray.from_storage(kind, storage)

    def check_keys(self, keys: pa.Array) -> None:
        if (np.diff(text_to_plain(keys)[0]) < 1).any() or _side_numbers(keys).max(initial=0) > 1:
            raise ValueError("they name no side")
        for side, (own, _) in zip(self.sides.values(), self._split(keys), strict=True):
            side.check_keys(own)

    def comparable(self, keys: pa.Array) -> pa.Array:
        if not any(isinstance(side, ObjectIds) for side in self.sides.values()):
            return keys
        parts = zip(self.sides.values(), self._split(keys), strict=True)
        return _joined([side.comparable(own) for side, (own, _) in parts], _side_numbers(keys) > 0)

    def keys_of(self, ids: IdColumn) -> pa.Array:
        if not len(ids):
            return pa.nulls(0, self.key_type)
        fields = self.pairs_in(ids).storage.flatten()
        first, second = (~nulls_in(field) for field in fields)
        if (first == second).any():
            raise PregelError(f"an id must be on one side: {' or '.join(self.sides)}")
        parts = zip(self.sides.values(), fields, strict=True)
        return _joined([side.keys_of(field.drop_null()) for side, field in parts], second)

    def pairs_in(self, ids: IdColumn) -> pa.Array:
        """Of a column of pairs, of tuples or of their spelling."""
        if isinstance(getattr(ids, "type", None), PairExtension):
            return ids
        if getattr(ids, "type", None) == pa.large_string():
            return self.parsed(ids.tolist())
        listed = ids.tolist()
        for id in listed:
            if not self.holds(id):
                raise PregelError(f"some ids are {self.plural}, but {id!r} is not")
        return self.column_of(listed)

    def _split(self, keys: pa.Array) -> list[tuple[pa.Array, Mask]]:
        """For each side, its ids' own keys, and the rows that they are from."""
        import pyarrow.compute as pc

        numbers, rest = _side_numbers(keys), pc.binary_replace_slice(keys, 0, 1, b"")
        return [
            (rest.filter(to_arrow(numbers == number)).cast(side.key_type), numbers == number)
            for number, side in enumerate(self.sides.values())
        ]

    def ids_of(self, keys: pa.Array) -> pa.Array:
        parts = zip(self.sides.values(), self._split(keys), strict=True)
        return self._pairs([with_nulls(side.ids_of(own), ~rows) for side, (own, rows) in parts])

    def holds(self, id: object) -> bool:
        if not (isinstance(id, tuple) and len(id) == 2 and isinstance(id[0], str)):
            return False
        return id[0] in self.sides and self.sides[id[0]].holds(id[1])

    def column_of(self, ids: Sequence[Any]) -> pa.Array:
        fields = []
        for name, side in self.sides.items():
            own = side.column_of([id[1] for id in ids if id[0] == name])
            own = side.ids_of(side.keys_of(own)) if isinstance(side, ObjectIds) else own
            fields.append(with_nulls(own, np.array([id[0] != name for id in ids], bool)))
        return self._pairs(fields)

    def parse(self, text: str) -> object:
        """Besides `('film', 'Blade Runner')`, it takes `(film, Blade Runner)`."""
        if self.holds(id := parse(text, {})):
            return id
        for name, side in self.sides.items():
            spelt = "|".join(map(re.escape, (repr(name), f'"{name}"', name)))
            if match := re.fullmatch(rf"\s*\(\s*(?:{spelt})\s*,(.*)\)\s*", text, re.DOTALL):
                own = match[1].strip()
                unquoted = parse(own, {}) if own[:1] in "'\"" else own
                return name, side.parse(unquoted if isinstance(unquoted, str) else own)
        return text


def type_with(sides: Mapping[str, IdType]) -> PairIds:
    listed = {name: side.to_plain() for name, side in sorted(sides.items())}
    return PairIds("pair", detail=json.dumps(listed))


@functools.lru_cache(64)
def _read_detail(detail: str) -> Mapping[str, IdType]:
    match json.loads(detail):
        case dict(listed) if len(listed) == 2:
            return {name: _side_from(fields) for name, fields in listed.items()}
    raise ValueError("the description of the ids' sides is damaged")


def _side_from(fields: object) -> IdType:
    match fields:
        case ["object", 0, 0, str(detail)]:
            return ObjectIds("object", detail=detail)
        case [
            "string" | "uuid" | "binary" | "uint64" | "decimal" | "int64" as family,
            int(size),
            int(scale),
        ]:
            return IdType(family, size, scale)
    raise ValueError("the description of a side's ids is damaged")


def _joined(own_keys: list[pa.Array], on_second: Mask) -> pa.Array:
    """The keys of both sides' pairs, in the rows that they are from."""
    import pyarrow.compute as pc

    parts = [
        pc.binary_replace_slice(keys.cast(pa.large_binary()), 0, 0, bytes([number]))
        for number, keys in enumerate(own_keys)
    ]
    if not all(map(len, parts)):
        return max(parts, key=len)
    return pa.concat_arrays(parts).take(to_arrow(inverse(np.argsort(on_second, kind="stable"))))


def _side_numbers(keys: pa.Array) -> Bytes:
    ends, content = text_to_plain(keys)
    return content[ends[:-1]]


class PairExtension(IdExtension):
    """The storage is a struct with a field for each side, of which one is set."""

    id_type: PairIds

    def __init__(self, id_type: PairIds) -> None:
        fields = [(name, side.arrow_type) for name, side in id_type.sides.items()]
        super().__init__(id_type, pa.struct(fields))

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: pa.DataType, detail: bytes) -> "PairExtension":
        return cls(PairIds("pair", detail=detail.decode()))

    def ids_in(self, storage: pa.Array) -> list[object]:
        first, second = self.id_type.sides
        rows = zip(*(field.to_pylist() for field in storage.flatten()), strict=True)
        return [
            (first, a) if a is not None else None if b is None else (second, b) for a, b in rows
        ]

    def id_in(self, stored: dict[str, object]) -> object:
        return next((pair for pair in stored.items() if pair[1] is not None), None)

    def texts_in(self, storage: pa.Array) -> pa.Array:
        texts = [id if id is None else text_of(id) for id in self.ids_in(storage)]
        return pa.array(texts, pa.large_string())


ANY_PAIR = type_with({"source": INT64, "target": INT64})
