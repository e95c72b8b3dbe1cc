"""Ids that Arrow has no type for, as extension types: `to_pylist()` gives the ids themselves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Mask
from pregelpy.base.arrow import to_arrow, whole
from pregelpy.storage.id_types.scalars import IdType


class IdExtension(pa.ExtensionType):
    """Parquet and Arrow files hold its storage, its name and its id type's `detail`."""

    def __init__(self, id_type: IdType, storage: pa.DataType) -> None:
        self.id_type = id_type
        super().__init__(storage, f"pregelpy.{id_type.family}")

    def ids_in(self, storage: pa.Array) -> list[object]:
        """None for a null."""
        raise NotImplementedError

    def id_in(self, stored: Any) -> object:
        """`stored` is an entry of the storage, as Python has it."""
        raise NotImplementedError

    def texts_in(self, storage: pa.Array) -> pa.Array:
        """As text files spell the ids. No two ids have the same text."""
        raise NotImplementedError

    def __arrow_ext_serialize__(self) -> bytes:
        return self.id_type.detail.encode()

    def __arrow_ext_class__(self) -> type:
        return _IdArray

    def __arrow_ext_scalar_class__(self) -> type:
        return _IdScalar

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IdExtension) and self.id_type == other.id_type

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.id_type)


class _IdArray(pa.ExtensionArray):
    def to_pylist(self, **_: object) -> list[object]:
        """It is many times as fast as Arrow's, which makes a scalar of each entry."""
        return list(self.type.ids_in(self.storage))

    tolist = to_pylist


class _IdScalar(pa.ExtensionScalar):
    def as_py(self, **_: object) -> object:
        return None if self.value is None else self.type.id_in(self.value.as_py())


def with_nulls(ids: pa.Array, absent: Mask) -> pa.Array:
    """`ids`, spread over the rows that are not absent."""
    return ids.take(to_arrow(np.cumsum(~absent) - 1, absent)) if absent.any() else ids


def has_extension(kind: pa.DataType) -> bool:
    """Whether it is such a type, or has one in its lists, maps or structs."""
    fields = (kind.field(at).type for at in range(kind.num_fields))
    return isinstance(kind, IdExtension) or any(map(has_extension, fields))


def replaced(column: pa.Array | pa.ChunkedArray, new: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """With `new(ids)` in place of each array of such ids in it."""
    if not has_extension(column.type):
        return column
    column = whole(column)
    kind = column.type
    if isinstance(kind, IdExtension):
        return new(column)
    mask = column.is_null()
    if pa.types.is_struct(kind):
        fields = [replaced(column.field(at), new) for at in range(kind.num_fields)]
        return pa.StructArray.from_arrays(fields, kind.names, mask=mask)
    column = column.take(
        to_arrow(np.arange(len(column)))
    )  # A slice has all the items of its whole.
    if pa.types.is_map(kind):
        keys, items = replaced(column.keys, new), replaced(column.items, new)
        return pa.MapArray.from_arrays(column.offsets, keys, items, mask=mask)
    items = replaced(column.values, new)
    if pa.types.is_fixed_size_list(kind):
        return pa.FixedSizeListArray.from_arrays(items, kind.list_size, mask=mask)
    return type(column).from_arrays(column.offsets, items, mask=mask)
