"""NumPy to Arrow and back. pyarrow's own conversions import pandas, which takes 0.4 s."""

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Bytes, Column, Mask, Offsets

#: Where each string or byte string starts, and the bytes of all.
PlainText = tuple[Offsets, Bytes]


def to_arrow(array: Column, missing: Mask | None = None) -> pa.Array:
    """A numeric or boolean vector as an Arrow array, with nulls where `missing` is set."""
    valid = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    data = np.packbits(array, bitorder="little") if array.dtype == bool else array
    buffers = [valid, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)


def to_numpy(array: pa.Array) -> Column:
    """A numeric Arrow array without nulls, as a view of the same memory."""
    dtype = np.dtype(str(array.type).replace("halffloat", "f2").replace("float", "f4"))
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def reader_of(data: bytes) -> pa.BufferReader:
    """A reader of a copy that Arrow owns.

    Arrow's threads may drop their input after the call has returned. Dropping Python's bytes takes
    the GIL, which aborts the process if the interpreter is exiting by then.
    """
    copy = pa.allocate_buffer(len(data))
    memoryview(copy).cast("B")[:] = data
    return pa.BufferReader(copy)


def widened(kind: pa.DataType) -> pa.DataType:
    """For strings and bytes, the type with 64-bit offsets. Any other type stays as it is."""
    if kind in (pa.string(), pa.string_view()):
        return pa.large_string()
    return pa.large_binary() if kind in (pa.binary(), pa.binary_view()) else kind


def decoded(column: pa.Array) -> pa.Array:
    """Without a dictionary, and with 64-bit offsets: a small dictionary may stand for over 2 GB."""
    if pa.types.is_dictionary(column.type):
        return decoded(column.dictionary).take(column.indices)
    kind = widened(column.type)
    return column if kind == column.type else column.cast(kind)


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array. Chunks are decoded where their offsets or indices might not hold them all."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks > 1 and (pa.types.is_dictionary(column.type) or column.nbytes >= 2**31):
        return pa.concat_arrays([decoded(chunk) for chunk in column.chunks])
    return column.combine_chunks()


def text_to_plain(text: pa.Array) -> PlainText:
    """An array of large strings or large binary as two NumPy arrays, which the codec can carry."""
    if not len(text):
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int64, len(text) + 1, text.offset * 8)
    return ends - ends[0], np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]


def text_from_plain(plain: PlainText, kind: pa.DataType | None = None) -> pa.Array:
    buffers = [None, *map(pa.py_buffer, plain)]
    return pa.Array.from_buffers(kind or pa.large_string(), len(plain[0]) - 1, buffers)
