"""Columns as an Arrow array, of a type that depends on the kind alone and that Parquet can hold."""

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Mask
from pregelpy.base.arrow import text_from_plain, to_arrow
from pregelpy.model import kinds
from pregelpy.model.columns import Columns, count_of, offsets_of
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.to_objects import IdLookup, text_of

# The first code points that take two, three and four bytes in UTF-8.
_UTF8_STEPS = (0x80, 0x800, 0x10000)


def arrow_of(kind: Kind, columns: Columns, id_lookup: IdLookup | None = None) -> pa.Array:
    """Raises UnicodeEncodeError for a string with a lone surrogate, which Arrow cannot hold."""
    match kind:
        case kinds.Scalar():
            return id_lookup(columns) if kind.is_id and id_lookup else to_arrow(columns)
        case kinds.Fixed():
            items = arrow_of(kind.element, columns.ravel(), id_lookup)
            return pa.FixedSizeListArray.from_arrays(items, kind.length)
        case kinds.Struct(fields=()):  # Parquet has no structs without fields.
            return to_arrow(np.ones(count_of(columns), bool))
        case kinds.Record() | kinds.Struct():
            parts = columns if kind.holds_objects else [columns[name] for name in kind.names]
            fields = [arrow_of(*pair, id_lookup) for pair in zip(kind.fields, parts, strict=True)]
            return pa.StructArray.from_arrays(fields, kind.names)
        case kinds.Text():
            return _texts(kind, *columns)
        case kinds.Collection():
            return _lists(columns[0], arrow_of(kind.item, columns[1], id_lookup))
        case kinds.Dictionary():
            return _maps(kind, columns, id_lookup)
        case kinds.Enumeration():
            names = [member.name.encode() for member in kind.cls]
            lengths, data = np.array(list(map(len, names))), b"".join(names)
            every = text_from_plain((offsets_of(lengths), np.frombuffer(data, np.uint8)))
            return every.take(to_arrow(columns))
        case kinds.OneOf():
            return _union(kind, columns, id_lookup)
    return pa.nulls(len(columns))


def _texts(kind: kinds.Text, lengths: Column, units: Column) -> pa.Array:
    offsets = offsets_of(lengths)
    if kind.cls is bytes:
        return text_from_plain((offsets, np.ascontiguousarray(units)), pa.large_binary())
    data = np.frombuffer(text_of(kind, units).encode(), np.uint8)
    if len(data) > len(units):
        offsets = offsets_of(1 + np.searchsorted(_UTF8_STEPS, units, "right"))[offsets]
    return text_from_plain((offsets, data))


def _lists(lengths: Column, items: pa.Array) -> pa.Array:
    return pa.LargeListArray.from_arrays(to_arrow(offsets_of(lengths)), items)


def _maps(kind: kinds.Dictionary, columns: Columns, id_lookup: IdLookup | None) -> pa.Array:
    lengths, _, keys, values = columns
    keys, values = arrow_of(kind.key, keys, id_lookup), arrow_of(kind.value, values, id_lookup)
    # The keys of Arrow's maps cannot be null, and their offsets have 32 bits.
    if UNIT in getattr(kind.key, "members", [kind.key]) or len(keys) >= 2**31:
        return _lists(lengths, pa.StructArray.from_arrays([keys, values], ["key", "value"]))
    return pa.MapArray.from_arrays(to_arrow(offsets_of(lengths).astype(np.int32)), keys, values)


def spread(array: pa.Array, present: Mask) -> pa.Array:
    """The items of `array` where `present` is set, and nulls between them."""
    return array if present.all() else array.take(to_arrow(np.cumsum(present) - 1, ~present))


def _union(kind: kinds.OneOf, columns: Columns, id_lookup: IdLookup | None) -> pa.Array:
    """Parquet has no unions, so several members make a struct of which one field is not null."""
    tags, fields = columns[0], {}
    for tag, member in enumerate(kind.members):
        if member != UNIT:
            name = f"{member}_{tag}" if str(member) in fields else str(member)
            fields[name] = spread(arrow_of(member, columns[1 + tag], id_lookup), tags == tag)
    if len(fields) <= 1:
        return fields.popitem()[1] if fields else pa.nulls(len(tags))
    missing = to_arrow(tags == 0) if kind.members[0] == UNIT else None
    return pa.StructArray.from_arrays(list(fields.values()), list(fields), mask=missing)
