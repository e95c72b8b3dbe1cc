"""Columns as an Arrow array, of a type that follows from the kind and that Parquet can hold."""

import contextlib
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Indices, Mask, Offsets
from pregelpy.base.arrow import to_arrow, to_numpy
from pregelpy.base.classes import is_plain_dataclass
from pregelpy.model import kinds, times
from pregelpy.model.columns import Columns, count_of, offsets_of
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.to_objects import IdLookup, text_of

# The first code points that take two, three and four bytes in UTF-8.
_UTF8_STEPS = (0x80, 0x800, 0x10000)


def arrow_of(kind: Kind, columns: Columns, id_lookup: IdLookup | None = None) -> pa.Array:
    """Raises UnicodeEncodeError for a string with a lone surrogate, which Arrow cannot hold.

    `id_lookup` is called equally often whatever the values, so workers may look up together.
    """
    return _Converter(id_lookup, tuples_as_lists=kind.holds_objects).array(kind, columns)


class _Converter(NamedTuple):
    id_lookup: IdLookup | None
    #: A plain tuple whose fields have a common type is then a list, as it is in untyped values.
    tuples_as_lists: bool

    def array(self, kind: Kind, columns: Columns) -> pa.Array:
        match kind:
            case kinds.Scalar():
                return (
                    self.id_lookup(columns) if kind.is_id and self.id_lookup else to_arrow(columns)
                )
            case kinds.Fixed():
                items = self.array(kind.element, columns.ravel())
                return pa.FixedSizeListArray.from_arrays(items, kind.length)
            case kinds.Struct(fields=()):  # Parquet has no structs without fields.
                return to_arrow(np.ones(count_of(columns), bool))
            case kinds.Record() | kinds.Struct():
                return self._struct(kind, columns)
            case kinds.Time():
                return times.arrow_of_times(kind, columns)
            case kinds.Text():
                return _texts(kind, *columns)
            case kinds.Collection():
                items = self.array(kind.item, columns[1])
                if kind.cls in (set, frozenset):
                    items = items.take(to_arrow(_rising(kind.item, *columns)))
                return _lists(columns[0], items)
            case kinds.Dictionary():
                keys, values = self.array(kind.key, columns[2]), self.array(kind.value, columns[3])
                return _maps(kind, columns[0], keys, values)
            case kinds.Enumeration():
                return _names(kind).take(to_arrow(columns))
            case kinds.OneOf():
                return self._union(kind, columns)
        return pa.nulls(len(columns))

    def _struct(self, kind: kinds.Record | kinds.Struct, columns: Columns) -> pa.Array:
        parts = columns if kind.holds_objects else [columns[name] for name in kind.names]
        inner = self._replace(tuples_as_lists=False) if is_plain_dataclass(kind.cls) else self
        fields = list(map(inner.array, kind.fields, parts))
        if self.tuples_as_lists and kind.cls is tuple and (alike := _as_one_type(kind, fields)):
            count, width = len(fields[0]), len(fields)
            by_row = np.arange(count * width).reshape(width, count).T.ravel()
            return _lists(np.full(count, width), pa.concat_arrays(alike).take(to_arrow(by_row)))
        return pa.StructArray.from_arrays(fields, kind.names)

    def _union(self, kind: kinds.OneOf, columns: Columns) -> pa.Array:
        """Parquet has no unions. Members of no common type make a struct with one field set."""
        tags = columns[0]
        present = {tag: member for tag, member in enumerate(kind.members) if member != UNIT}
        arrays = [self.array(member, columns[1 + tag]) for tag, member in present.items()]
        if len(arrays) <= 1:
            return _spread(arrays[0], tags == max(present)) if arrays else pa.nulls(len(tags))
        given = np.isin(tags, list(present))
        if alike := _as_one_type(kind, arrays):
            places = np.argsort(np.argsort(tags[given], kind="stable"))
            return _spread(pa.concat_arrays(alike).take(to_arrow(places)), given)
        names = list(map(str, present.values()))
        names = [f"{x}_{at}" if names.count(x) > 1 else x for at, x in enumerate(names)]
        fields = [_spread(array, tags == tag) for tag, array in zip(present, arrays, strict=True)]
        return pa.StructArray.from_arrays(fields, names, mask=to_arrow(~given))


def _spread(array: pa.Array, present: Mask) -> pa.Array:
    """The items of `array` where `present` is set, and nulls between them."""
    return array if present.all() else array.take(to_arrow(np.cumsum(present) - 1, ~present))


def _as_one_type(whole: Kind, parts: list[pa.Array]) -> list[pa.Array] | None:
    """With ints as floats, for example. None if that would lose a class or a digit."""
    if not _has_own_classes(whole):
        with contextlib.suppress(pa.ArrowException):
            schemas = [pa.schema({"part": part.type}) for part in parts]
            (common,) = pa.unify_schemas(schemas, promote_options="permissive").types
            return [part if part.type == common else part.cast(common) for part in parts]
    return None


def _has_own_classes(kind: Kind) -> bool:
    own = isinstance(kind, kinds.Enumeration) or is_plain_dataclass(getattr(kind, "cls", None))
    return own or any(map(_has_own_classes, kinds.parts_of(kind)))


def _narrowed(offsets: Offsets) -> Column:
    return offsets.astype(np.int32) if offsets[-1] < 2**31 else offsets


def _byte_strings(offsets: Offsets, data: bytes | Column, cls: type) -> pa.Array:
    ends = _narrowed(offsets)
    choice = (pa.string(), pa.large_string()) if cls is str else (pa.binary(), pa.large_binary())
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(data)]
    return pa.Array.from_buffers(choice[ends is offsets], len(ends) - 1, buffers)


def _texts(kind: kinds.Text, lengths: Column, units: Column) -> pa.Array:
    offsets = offsets_of(lengths)
    data = text_of(kind, units).encode() if kind.cls is str else units.tobytes()
    if len(data) > len(units):
        offsets = offsets_of(1 + np.searchsorted(_UTF8_STEPS, units, "right"))[offsets]
    return _byte_strings(offsets, data, kind.cls)


def _names(kind: kinds.Enumeration) -> pa.Array:
    names = [member.name.encode() for member in kind.cls]
    return _byte_strings(offsets_of(np.array(list(map(len, names)))), b"".join(names), str)


def _lists(lengths: Column, items: pa.Array) -> pa.Array:
    ends = _narrowed(offsets_of(lengths))
    cls = pa.ListArray if ends.dtype == np.int32 else pa.LargeListArray
    return cls.from_arrays(to_arrow(ends), items)


def _maps(kind: kinds.Dictionary, lengths: Column, keys: pa.Array, values: pa.Array) -> pa.Array:
    # The keys of Arrow's maps cannot be null, and their offsets have 32 bits.
    may_be_null = UNIT in getattr(kind.key, "members", [kind.key]) or keys.null_count
    if may_be_null or len(keys) >= 2**31:
        return _lists(lengths, pa.StructArray.from_arrays([keys, values], ["key", "value"]))
    return pa.MapArray.from_arrays(to_arrow(_narrowed(offsets_of(lengths))), keys, values)


def _rising(kind: Kind, lengths: Column, items: Columns) -> Indices:
    """The order that sorts each set, so that a table does not depend on how its sets were made."""
    import pyarrow.compute as pc

    owners = np.repeat(np.arange(len(lengths)), lengths)
    keys = _Converter(None, tuples_as_lists=False).array(kind, items)
    try:
        table = pa.table({"owner": to_arrow(owners), "key": keys})
        return to_numpy(pc.sort_indices(table, [(x, "ascending") for x in ("owner", "key")]))
    except pa.ArrowException:  # Arrow cannot sort lists.
        pass
    pairs = list(zip(owners.tolist(), keys.to_pylist(), strict=True))
    try:
        return np.array(sorted(range(len(pairs)), key=pairs.__getitem__), np.intp)
    except TypeError:
        return np.lexsort((np.array([repr(key) for _, key in pairs]), owners))
