"""Values of one kind as nested lists of arrays, with no addresses and no objects in them.

| kind | columns |
|---|---|
| of plain numbers | an array |
| enum | an array of places in the class |
| time | an array of `TIME_ROW` |
| text, collection | `[lengths, the columns of all items]` |
| dictionary | `[lengths, variants, the columns of all keys, those of all values]` |
| struct | `[the columns of each field]` |
| union | `[tags, for each member the columns of the values that have its tag]` |

This is how such values travel, and what is between their rows, their objects and Arrow.
"""

import sys
from typing import Any

import numpy as np

from pregelpy.base.arrays import Column, Offsets
from pregelpy.model import kinds, times
from pregelpy.model.kinds import INT, UNIT, Kind
from pregelpy.model.row_kinds import UNITS, VARIANTS

Columns = Any


def item_kind(kind: kinds.Text | kinds.Collection) -> Kind:
    return UNITS[kind.cls] if isinstance(kind, kinds.Text) else kind.item


def field_kinds(kind: kinds.Struct) -> tuple[Kind, ...]:
    """A dataclass without fields has one column all the same, which gives the count."""
    return kind.fields or (UNIT,)


def count_of(columns: Columns) -> int:
    return count_of(columns[0]) if isinstance(columns, list) else len(columns)


def offsets_of(lengths: Column) -> Offsets:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def check(kind: Kind, columns: Columns) -> int:
    """Return the number of values, or raise ValueError if these are not columns of `kind`."""
    match kind, columns:
        case kinds.Text() | kinds.Collection(), [lengths, items]:
            _check_lengths(lengths, check(item_kind(kind), items))
            if kind == kinds.Text(str):
                _check_range(items, sys.maxunicode + 1, "a character")
        case kinds.Dictionary(), [lengths, variants, keys, values]:
            _check_lengths(lengths, _same(check(kind.key, keys), check(kind.value, values)))
            _same(len(lengths), check(INT, variants))
            _check_range(variants, len(VARIANTS), "a class of dictionary")
        case kinds.Struct(), [*fields] if len(fields) == len(field_kinds(kind)):
            _same(*map(check, field_kinds(kind), fields))
        case kinds.OneOf(), [tags, *members] if len(members) == len(kind.members):
            check(INT, tags)
            _check_range(tags, len(members), "a tag")
            for tag, count in enumerate(map(check, kind.members, members)):
                _same(count, int(np.count_nonzero(tags == tag)))
        case kinds.Enumeration(), _:
            check(INT, columns)
            _check_range(columns, len(kind.cls), f"a member of {kind}")
        case kinds.Time(), _:
            check(times.TIME_ROW, columns)
            if not np.isin(columns["unit"], list(times.UNITS.values())).all():
                raise ValueError("a unit of time is out of range")
        case _ if kind.holds_objects or not _is_array_of(kind.dtype, columns):
            raise ValueError(f"the data is not laid out as {kind}")
    return count_of(columns)


def _is_array_of(dtype: np.dtype, array: object) -> bool:
    if not isinstance(array, np.ndarray) or not array.ndim:
        return False
    return array.dtype == dtype.base and array.shape[1:] == dtype.shape


def _same(*counts: int) -> int:
    if len(set(counts)) > 1:
        raise ValueError("columns that belong together differ in length")
    return counts[0]


def _check_range(array: Column, end: int, what: str) -> None:
    if len(array) and not 0 <= array.min() <= array.max() < end:
        raise ValueError(f"{what} is out of range")


def _check_lengths(lengths: Column, total: int) -> None:
    check(INT, lengths)
    _check_range(lengths, total + 1, "a length")  # Larger ones might wrap round to the right sum.
    _same(int(lengths.sum()), total)
