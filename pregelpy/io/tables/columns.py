"""How Arrow columns become ids and weights."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import cast

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Floats, Indices, Mask
from pregelpy.base.arrow import decoded, text_from_plain, text_to_plain, to_arrow, to_numpy
from pregelpy.base.errors import PregelError
from pregelpy.storage.edge_table import EdgeChunk, IdColumn, narrowed
from pregelpy.storage.id_types import type_of

TEXT_TYPES = (pa.string(), pa.large_string(), pa.string_view())
# Up to this many, NumPy reads them as fast as Arrow does.
_FEW_IDS = 1 << 13
_SAFE_DIGITS = 18
_POWERS_OF_TEN = 10 ** np.arange(_SAFE_DIGITS, dtype=np.int64)


class BadValue(PregelError):
    """A value that cannot be an id or a weight. The reader adds the file and the line."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem


@contextlib.contextmanager
def naming_rows(origin: str, above: int = 0) -> Iterator[None]:
    """Report a `BadValue` with its table and its row, of which `above` were read earlier."""
    try:
        yield
    except BadValue as bad:
        raise PregelError(f"{origin}, row {above + bad.row + 1}: {bad.problem}") from None


def _first_null(column: pa.Array) -> int:
    return int(column.is_null().index(True).as_py())


def ids_from(column: pa.Array) -> IdColumn:
    """NumPy integers where 64 bits with a sign hold the ids, else Arrow ids of an `IdType`."""
    column = decoded(column)
    if column.null_count:
        raise BadValue(_first_null(column), "an id is missing")
    if not len(column):
        return np.empty(0, np.uint32)
    if pa.types.is_integer(column.type):
        ids = to_numpy(column)
        return column if ids.dtype == np.uint64 and ids.max() >= 2**63 else narrowed(ids)
    if type_of(column.type) is not None:
        return column
    if pa.types.is_floating(column.type):
        return _whole_numbers(to_numpy(column))
    raise BadValue(0, f"ids must be integers, strings, UUIDs, decimals or bytes, not {column.type}")


def _whole_numbers(floats: Column) -> Column:
    """From the size at which floats have gaps, an id may already have been rounded to another."""
    exact = (floats == np.floor(floats)) & (abs(floats) < 2.0 ** (np.finfo(floats.dtype).nmant + 1))
    if not exact.all():
        row = int(exact.argmin())
        problem = f"ids must be integers or strings, not a float such as {floats[row]}"
        raise BadValue(row, "an id is missing" if np.isnan(floats[row]) else problem)
    return narrowed(floats)


def strings(entries: Sequence[str | None]) -> pa.Array:
    """As `pa.array`, which would import pandas."""
    if None in entries:
        missing = np.array([entry is None for entry in entries])
        return without(strings([entry or "" for entry in entries]), missing)
    texts = cast(Sequence[str], entries)
    joined = "".join(texts)
    lengths = map(len, texts if joined.isascii() else map(str.encode, texts))
    ends = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(texts)), out=ends[1:])
    return text_from_plain((ends, np.frombuffer(joined.encode(), np.uint8)))


def without(column: pa.Array, missing: Mask) -> pa.Array:
    """With nulls where `missing` is set."""
    return column.take(to_arrow(np.arange(len(column)), missing)) if missing.any() else column


def text_ids(column: pa.Array | Sequence[str]) -> IdColumn:
    """IdColumn from text: integers if each is spelt exactly as an integer is printed."""
    column = column if isinstance(column, pa.Array) else strings(column)
    if (few := _few_natural_numbers(column)) is not None:
        return narrowed(few)
    try:
        column[:1].cast(pa.int64())  # a failing cast is slow, since it goes on to the end
        numbers = column.cast(pa.int64())
    except pa.ArrowInvalid:
        return ids_from(column)
    return ids_from(numbers if numbers.cast(column.type).equals(column) else column)


def _few_natural_numbers(column: pa.Array) -> Column | None:
    """A cast would import `pyarrow.compute`, which takes a tenth of a run on a small file."""
    if not 0 < len(column) <= _FEW_IDS or column.null_count or column.type != pa.large_string():
        return None
    ends, codes = text_to_plain(column)
    lengths, digits = np.diff(ends), codes - np.uint8(ord("0"))
    if lengths.min() < 1 or lengths.max() > _SAFE_DIGITS or digits.max() > 9:
        return None
    if ((digits[ends[:-1]] == 0) & (lengths > 1)).any():
        return None
    places = np.repeat(ends[1:] - 1, lengths) - np.arange(len(digits))
    return np.add.reduceat(_POWERS_OF_TEN[places] * digits, ends[:-1])


def is_text(ids: IdColumn) -> bool:
    return isinstance(ids, pa.Array) and ids.type in TEXT_TYPES


def as_arrow(ids: IdColumn) -> pa.Array:
    return ids if isinstance(ids, pa.Array) else to_arrow(ids)


def as_strings(ids: IdColumn) -> pa.Array:
    return as_arrow(ids).cast(pa.large_string())


def ids_at(ids: IdColumn, rows: Mask | Indices) -> IdColumn:
    if not isinstance(ids, pa.Array):
        return ids[rows]
    return (ids.filter if rows.dtype == bool else ids.take)(to_arrow(rows))


def edges_at(edges: EdgeChunk, rows: Mask) -> EdgeChunk:
    return EdgeChunk(ids_at(edges[0], rows), ids_at(edges[1], rows), edges.columns.take(rows))


def as_mask(column: pa.Array) -> Mask:
    return to_numpy(column.cast(pa.uint8())).astype(bool)


def look_alikes(names: pa.Array) -> list[str]:
    """Two names that differ only in how an accent is stored or in a no-break space, if any do."""
    if names.type != pa.large_string() or text_to_plain(names)[1].max(initial=0) < 128:
        return []
    import pyarrow.compute as pc

    plain = pc.replace_substring(pc.utf8_normalize(names, "NFD"), "\xa0", " ")
    codes = to_numpy(plain.dictionary_encode().indices)
    shared = np.flatnonzero(np.bincount(codes) > 1)[:1]
    return [names[at].as_py() for at in np.flatnonzero(np.isin(codes, shared))[:2].tolist()]


def weights_from(column: pa.Array) -> Floats:
    if column.null_count:
        raise BadValue(_first_null(column), "a weight is missing")
    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    if len(column) and not any(is_type(column.type) for is_type in numeric):
        raise BadValue(0, f"weights must be numbers, not {column.type}")
    if column.type != pa.float64():
        column = column.cast(pa.float64(), safe=False)
    weights = to_numpy(column)
    if np.isnan(weights).any():
        raise BadValue(int(np.isnan(weights).argmax()), "a weight is NaN")
    return weights


def values_from(values: Iterable[object]) -> Column:
    """Starting values as a numeric array where that loses nothing, else as Python objects."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biufV":
        return values
    items = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    types = {type(item) for item in items}
    if len(types) == 1 and issubclass(types.pop(), bool | int | float | np.number):
        array = np.array(items)
        is_float = isinstance(items[0], float | np.floating)
        if array.dtype.kind in "biuf" and (array.dtype.kind == "f") == is_float:
            return array
    return np.fromiter(items, object, len(items))
