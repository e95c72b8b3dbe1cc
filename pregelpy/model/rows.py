"""A column of values of any kind, in the layout that compiled code reads and writes."""

import ctypes
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Indices, Mask
from pregelpy.model import kinds
from pregelpy.model.columns import Columns, check, count_of, field_kinds, item_kind, offsets_of
from pregelpy.model.from_objects import Misfit, columns_of
from pregelpy.model.kinds import Kind
from pregelpy.model.row_kinds import row_kind
from pregelpy.model.to_arrow import arrow_of
from pregelpy.model.to_objects import IdLookup, objects_of

__all__ = ["Misfit", "Rows"]

_ALIGNMENT = 8
# So few ranges are copied in under a millisecond from Python, which needs no Numba.
_FEW_RANGES = 256


class Rows:
    """`array` has the layout of `row_kind(kind)`, and `owners` keep alive what it points to.

    Its addresses may point anywhere, and several of them to the same memory.
    """

    def __init__(self, kind: Kind, array: Column, owners: Iterable[object] = ()) -> None:
        self.kind, self.array, self.owners = kind, array, tuple(owners)

    @classmethod
    def of(cls, kind: Kind, objects: Iterable[object]) -> "Rows":
        """Raises `Misfit` for a value that `kind` cannot hold exactly."""
        return cls._from_columns(kind, columns_of(kind, objects))

    @classmethod
    def from_portable(cls, kind: Kind, plain: Any) -> "Rows":
        """Raises ValueError for bad data. The rows may point into its arrays, for reading only."""
        if not isinstance(plain, list) or len(plain) != 1:
            raise ValueError(f"the data is not laid out as {kind}")
        check(kind, plain[0])
        return cls._from_columns(kind, plain[0])

    @classmethod
    def _from_columns(cls, kind: Kind, columns: Columns) -> "Rows":
        owners: list[Column] = []
        array = np.require(_rows(kind, columns, owners), requirements=["C", "A", "W"])
        return cls(kind, array, owners)

    @classmethod
    def concatenate(cls, kind: Kind, parts: Iterable["Rows"]) -> "Rows":
        """The rows are copied, and what they point to is shared."""
        if len(parts := list(parts)) == 1:
            return parts[0]
        array = np.zeros(sum(map(len, parts)), row_kind(kind).dtype)
        if parts:
            np.concatenate([part.array for part in parts], out=array)
        return cls(kind, array, {id(x): x for part in parts for x in part.owners}.values())

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: int | slice | Indices | Mask) -> "Rows":
        """One number gives a column of one row."""
        array = self.array[[index]] if isinstance(index, int | np.integer) else self.array[index]
        return Rows(self.kind, array, self.owners)

    def __reduce__(self) -> tuple[object, ...]:
        """A copy of the addresses would point to memory that the copy does not own."""
        return Rows.from_portable, (self.kind, self.portable())

    @property
    def nbytes(self) -> int:
        """The size of what the owners hold."""
        return sum(getattr(owner, "nbytes", 0) for owner in self.owners)

    def columns(self) -> Columns:
        return _columns(self.kind, self.array)

    def portable(self) -> list[Columns]:
        """What the codec can carry. Memory that several rows share is repeated for each."""
        return [_columns(self.kind, self.array.copy())]

    def compacted(self) -> "Rows":
        """A deep copy that owns all its memory, and in which no two rows share any."""
        return self._from_columns(self.kind, *self.portable())

    def to_objects(self, id_lookup: IdLookup | None = None) -> list[Any]:
        return objects_of(self.kind, self.columns(), id_lookup)

    def to_arrow(self, id_lookup: IdLookup | None = None) -> pa.Array:
        return arrow_of(self.kind, self.columns(), id_lookup)


def _rows(kind: Kind, columns: Columns, owners: list[Column]) -> Column:
    if not isinstance(columns, list):
        return columns.view(row_kind(kind).dtype.base)  # The codec drops a dtype's `align`.
    rows = np.zeros(count_of(columns), row_kind(kind).dtype)
    match kind:
        case kinds.Text() | kinds.Collection():
            rows["length"] = columns[0]
            rows["items"] = _addresses(item_kind(kind), columns[1], columns[0], owners)
        case kinds.Dictionary():
            rows["length"], rows["variant"] = columns[:2]
            rows["keys"] = _addresses(kind.key, columns[2], columns[0], owners)
            rows["values"] = _addresses(kind.value, columns[3], columns[0], owners)
        case kinds.Struct():
            for at, field in enumerate(field_kinds(kind)):
                rows[f"f{at}"] = _rows(field, columns[at], owners)
        case kinds.OneOf():
            rows["tag"] = tags = columns[0]
            for tag, member in enumerate(kind.members):
                if count := count_of(columns[1 + tag]):
                    chosen = slice(None) if count == len(tags) else np.flatnonzero(tags == tag)
                    rows[f"m{tag}"][chosen] = _rows(member, columns[1 + tag], owners)
    return rows


def _addresses(kind: Kind, items: Columns, lengths: Column, owners: list[Column]) -> Column:
    """Lay out the items of all rows in one buffer, and say where those of each row start."""
    buffer = _rows(kind, items, owners)
    if not buffer.flags.c_contiguous or buffer.ctypes.data % _ALIGNMENT:
        buffer = buffer.copy()
    owners.append(buffer)
    return buffer.ctypes.data + offsets_of(lengths)[:-1] * row_kind(kind).dtype.itemsize


def _columns(kind: Kind, rows: Column) -> Columns:
    match kind:
        case kinds.Text() | kinds.Collection():
            return [rows["length"], _items(item_kind(kind), rows["items"], rows["length"])]
        case kinds.Dictionary():
            keys = _items(kind.key, rows["keys"], rows["length"])
            values = _items(kind.value, rows["values"], rows["length"])
            return [rows["length"], rows["variant"], keys, values]
        case kinds.Struct():
            return [_columns(x, rows[f"f{at}"]) for at, x in enumerate(field_kinds(kind))]
        case kinds.OneOf():
            tags, members = rows["tag"], enumerate(kind.members)
            return [tags, *(_columns(x, _where(rows[f"m{at}"], tags == at)) for at, x in members)]
    return rows


def _where(rows: Column, chosen: Mask) -> Column:
    return rows if chosen.all() else rows[np.flatnonzero(chosen)]


def _items(kind: Kind, addresses: Column, lengths: Column) -> Columns:
    dtype = row_kind(kind).dtype
    items = np.empty(int(lengths.sum()), dtype)
    filled = lengths > 0
    if len(items):
        _gather(_where(addresses, filled), _where(lengths, filled) * dtype.itemsize, items)
    return _columns(kind, items)


def _gather(addresses: Column, sizes: Column, target: Column) -> None:
    """Copy ranges of bytes into `target`, one after another."""
    starts_anew = np.append(True, addresses[1:] != addresses[:-1] + sizes[:-1])
    if np.count_nonzero(starts_anew) > _FEW_RANGES:
        from pregelpy.model.gathering import gather

        gather(np.array(addresses), sizes, target.ctypes.data)
        return
    firsts, end = np.flatnonzero(starts_anew), target.ctypes.data
    ranges = zip(addresses[firsts].tolist(), np.add.reduceat(sizes, firsts).tolist(), strict=True)
    for address, size in ranges:
        ctypes.memmove(end, address, size)
        end += size
