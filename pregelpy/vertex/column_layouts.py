"""How a column's entries lie in its Arrow array, for the interpreter and for compiled code."""

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Offsets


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
