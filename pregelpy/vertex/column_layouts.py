"""How a column's entries lie in its Arrow array, for the interpreter and for compiled code."""

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Offsets
from pregelpy.storage.collective import Group, share
from pregelpy.storage.shard import Shard, columns_of

#: Where there are nulls: whether in a vertex column, its name, and within how many lists.
Nulls = frozenset[tuple[bool, str, int]]


def nulls_on_any_worker(group: Group, shard: Shard) -> Nulls:
    """With these, all workers can run the same code, which is then compiled only once."""
    tables = {True: shard.vertex_columns, False: columns_of(shard)}
    if not any(map(len, tables.values())):
        return frozenset()
    own = [
        (of_vertices, name, depth)
        for of_vertices, columns in tables.items()
        for name, column in columns.items()
        for depth, array in enumerate(_levels_of(column))
        if array.null_count
    ]
    return frozenset(place for found in share(group, own) for place in found)


def _levels_of(array: pa.Array) -> list[pa.Array]:
    return [array, *(_levels_of(array.values) if pa.types.is_large_list(array.type) else ())]


def time_dtype(kind: pa.DataType) -> np.dtype | None:
    """That of its entries, if they are times or durations. Those with a zone are in UTC."""
    if pa.types.is_timestamp(kind):
        return np.dtype(f"datetime64[{kind.unit}]")
    if pa.types.is_date(kind):
        return np.dtype("datetime64[D]" if pa.types.is_date32(kind) else "datetime64[ms]")
    return np.dtype(f"timedelta64[{kind.unit}]") if pa.types.is_duration(kind) else None


def list_offsets(lists: pa.Array) -> Offsets:
    """Where the items of each list start in `lists.values`, and where the last ends."""
    if not len(lists):
        return np.zeros(1, np.int64)
    return np.frombuffer(lists.buffers()[1], np.int64, len(lists) + 1, lists.offset * 8)
