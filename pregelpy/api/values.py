"""A result's values for its vertices, as Python objects and as Arrow tables."""

import types
import typing
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.api.inference import inferred
from pregelpy.base.arrays import Column, Ids, Indices, Mask
from pregelpy.base.arrow import to_arrow
from pregelpy.base.classes import is_plain_dataclass
from pregelpy.base.errors import PregelError
from pregelpy.model import kinds, plain_kinds
from pregelpy.model.columns import Columns
from pregelpy.model.from_objects import columns_of
from pregelpy.model.id_places import translated
from pregelpy.model.kinds import ANYTHING, UNIT, Kind
from pregelpy.model.rows import Rows
from pregelpy.model.to_arrow import arrow_of
from pregelpy.model.to_objects import IdLookup, objects_of
from pregelpy.storage.collective import joined, portable


class PortableValues(NamedTuple):
    """`Values` as a worker sends them."""

    ids: Ids
    values: object  # as `portable` or `Rows.portable` gives them
    missing: Mask | None
    kind_of_rows: object = None  # as `plain_kinds.to_plain` gives it, if they are rows


class Values(NamedTuple):
    """Each method's `kind` is one that all the values fit, or else `ANYTHING`."""

    ids: Ids
    values: Column | Rows
    missing: Mask | None

    @classmethod
    def of(cls, ids: Ids, values: Column | Rows) -> "Values":
        if isinstance(values, Rows) or not hasattr(values, "mask"):
            return cls(ids, values, None)
        mask: Column = np.ma.getmaskarray(values)
        mask = mask[mask.dtype.names[0]] if mask.dtype.names else mask
        return cls(ids, np.ma.getdata(values), mask if mask.ndim == 1 else mask[:, 0])

    @classmethod
    def join(cls, replies: Iterable[PortableValues | None]) -> "Values":
        parts = list(filter(None, replies))
        ids, missing = joined([x.ids for x in parts]), joined([x.missing for x in parts])
        columns: list[Any] = [
            _rows_in(part) if part.kind_of_rows else part.values for part in parts
        ]
        if all(isinstance(column, Rows) for column in columns):
            return cls(ids, Rows.concatenate(columns[0].kind, columns), missing)
        plain = [column.to_objects() if isinstance(column, Rows) else column for column in columns]
        return cls(ids, joined(plain), missing)

    def portable(self) -> PortableValues:
        if isinstance(rows := self.values, Rows):
            return PortableValues(self.ids, rows.portable(), None, plain_kinds.to_plain(rows.kind))
        return PortableValues(self.ids, portable(rows), self.missing)

    def take(self, rows: Indices | Mask) -> "Values":
        missing = None if self.missing is None else self.missing[rows]
        return Values(self.ids[rows], self.values[rows], missing)

    def sorted(self) -> "Values":
        return self.take(np.argsort(self.ids))

    def objects(self, kind: Kind, id_lookup: IdLookup) -> list[Any]:
        if isinstance(self.values, Rows):
            return self.values.to_objects(None if kind == ANYTHING else id_lookup)
        if kind.holds_objects:
            values = self.values.tolist()
            if id_lookup is not to_arrow:
                values = _with_users_ids(kind, values, id_lookup)
        else:
            values = objects_of(kind, self.values, id_lookup)
        for row in () if self.missing is None else np.flatnonzero(self.missing).tolist():
            values[row] = None
        return values

    def to_dict(self, kind: Kind, id_lookup: IdLookup) -> dict[object, object]:
        values = self.objects(kind, id_lookup)
        return dict(zip(id_lookup(self.ids).to_pylist(), values, strict=True))

    def to_table(self, kind: Kind, id_lookup: IdLookup, fields: tuple[str, ...]) -> pa.Table:
        """`fields` are those of the declared dataclass. They and a record's become columns."""
        ids = id_lookup(self.ids)
        if kind == ANYTHING:
            columns = _inferred_columns(self.objects(kind, id_lookup), fields)
        else:
            columns = self._typed_columns(kind, id_lookup, bool(fields))
        names = ["value_id" if name == "id" else name for name in columns]
        return pa.table({"id": ids} | dict(zip(names, columns.values(), strict=True)))

    def _typed_columns(self, kind: Kind, id_lookup: IdLookup, split: bool) -> dict[str, pa.Array]:
        try:
            array = arrow_of(kind, self._columns(kind), id_lookup)
        except UnicodeEncodeError as error:
            raise PregelError(f"the values make no table ({error}); to_dict() has them") from None
        columns = {"value": array}
        if split or isinstance(kind, kinds.Record):
            columns = dict(zip(array.type.names, array.flatten(), strict=True))
        if self.missing is None:
            return columns
        if isinstance(kind, kinds.Scalar) and not kind.is_id:
            return {"value": to_arrow(self._columns(kind), self.missing)}
        rows = to_arrow(np.arange(len(array)), self.missing)
        return {name: column.take(rows) for name, column in columns.items()}

    def _columns(self, kind: Kind) -> Columns:
        if isinstance(self.values, Rows):
            return self.values.columns()
        return columns_of(kind, self.values.tolist()) if kind.holds_objects else self.values


def _rows_in(part: PortableValues) -> Rows:
    return Rows.from_portable(plain_kinds.from_plain(part.kind_of_rows), part.values)


def _with_users_ids(kind: Kind, values: list[object], id_lookup: IdLookup) -> list[object]:
    def translate(numbers: list[int]) -> list[object]:
        return list(id_lookup(np.array(numbers, np.int64)).to_pylist())

    return translated(types.GenericAlias(list, (kind,)), values, translate)


def _inferred_columns(values: list[object], fields: tuple[str, ...]) -> dict[str, pa.Array]:
    classes = set(map(type, values)) - {type(None)}
    if fields and all(is_plain_dataclass(x) and kinds.field_names(x) == fields for x in classes):
        return {name: inferred([getattr(x, name, None) for x in values]) for name in fields}
    return {"value": inferred(values)}


def dataclass_fields(declared: kinds.Annotation) -> tuple[str, ...]:
    """Of a type or a kind that is one dataclass, or else None. Of any other, no names."""
    if isinstance(declared, Kind):
        options = [getattr(x, "cls", x) for x in getattr(declared, "members", [declared])]
    else:
        is_union = typing.get_origin(declared) in (typing.Union, types.UnionType)
        members = typing.get_args(declared) if is_union else [declared]
        options = [typing.get_origin(member) or member for member in members]
    classes = [option for option in options if option not in (UNIT, type(None))]
    is_one = len(classes) == 1 and is_plain_dataclass(classes[0])
    return kinds.field_names(classes[0]) if is_one else ()
