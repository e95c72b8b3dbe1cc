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


def is_flat(kind: pa.DataType) -> bool:
    """Whether each entry is one number, as those of times are too."""
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    return bool(is_number or (pa.types.is_temporal(kind) and not pa.types.is_interval(kind)))


def plain_values(array: pa.Array) -> Column:
    """A view of the numbers of a flat array. Those of missing entries may be anything."""
    is_time = pa.types.is_temporal(array.type)
    return to_numpy(array.view(f"int{array.type.bit_width}") if is_time else array)


def flat_array(values: Column, kind: pa.DataType, missing: Mask | None = None) -> pa.Array:
    """The reverse of `plain_values`."""
    return to_arrow(values, missing).view(kind)


def flags_in(array: pa.Array) -> Mask:
    """The entries of a boolean array. A missing one is false."""
    flags = _bits(array, 1)
    return flags & _bits(array, 0) if array.null_count else flags


def nulls_in(array: pa.Array) -> Mask:
    if array.null_count in (0, len(array)):
        return np.full(len(array), bool(array.null_count))
    return ~_bits(array, 0)


def _bits(array: pa.Array, buffer: int) -> Mask:
    if not len(array):
        return np.empty(0, bool)
    first, skipped = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)[first:]
    return np.unpackbits(packed, count=skipped + len(array), bitorder="little")[skipped:].view(bool)


def take(array: pa.Array, rows: slice | Column) -> pa.Array:
    """`rows` is a slice, a mask or indices."""
    if isinstance(rows, slice):
        return array[rows]
    return (array.filter if rows.dtype == bool else array.take)(to_arrow(rows))


def to_ipc(value: pa.Array | pa.DataType) -> Bytes:
    """In Arrow's streaming format: a table of one column, which for a type has no rows."""
    column = value if isinstance(value, pa.Array) else pa.nulls(0, value)
    batch, sink = pa.RecordBatch.from_arrays([column], [""]), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return np.frombuffer(sink.getvalue(), np.uint8)


def from_ipc(content: Bytes) -> pa.Array:
    """It shares the memory of `content`. It is checked, since that may come from a file."""
    if content.ctypes.data % 8:
        content = content.copy()
    column = pa.ipc.open_stream(pa.py_buffer(content)).read_next_batch().column(0)
    column.validate(full=True)
    return column
