"""The entries of a user's column as text, and as the values of JSON, whatever their type."""

import itertools
import json
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from pregelpy.base.arrow import decoded, text_to_plain
from pregelpy.storage.id_types import as_texts

TEXT = pa.large_string()
#: The decimal places of a second in each of Arrow's units.
PLACES = {"s": 0, "ms": 3, "us": 6, "ns": 9}


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), TEXT)


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def has_own_spelling(kind: pa.DataType) -> bool:
    """Whether this is a number, a bool or a time, whose text never needs quotes."""
    is_simple = pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind)
    return bool(is_simple and not pa.types.is_interval(kind))


def concatenated(*pieces: str | pa.Array) -> pa.Array:
    """A text for each row, from columns and constants. It is null if a piece is."""
    import pyarrow.compute as pc

    spelt = [pa.scalar(x, TEXT) if isinstance(x, str) else x.cast(TEXT) for x in (*pieces, "")]
    return pc.binary_join_element_wise(*spelt)


def joined(*pieces: str | pa.Array) -> memoryview:
    """The `concatenated` rows in one buffer."""
    return text_to_plain(concatenated(*pieces))[1].data


def unwrapped(column: pa.Array) -> pa.Array:
    """Without a dictionary, and without an extension type other than UUID."""
    is_wrapped = isinstance(column, pa.ExtensionArray) and column.type != pa.uuid()
    return decoded(column.storage if is_wrapped else column)


def texts(column: pa.Array) -> pa.Array:
    """Times are in ISO 8601, bytes in hexadecimal, and lists and records in JSON. Nulls stay."""
    column = unwrapped(column)
    kind = column.type
    if pa.types.is_floating(kind):
        return _floats(column)
    if pa.types.is_timestamp(kind):
        return _timestamps(column)
    if pa.types.is_duration(kind):
        return _each(column.cast(pa.int64()).to_pylist(), lambda n: _duration(n, kind.unit))
    if pa.types.is_decimal(kind):
        return _each(column.to_pylist(), "{:f}".format)
    if pa.types.is_nested(kind):
        return _each(json_values(column), lambda value: json.dumps(value, ensure_ascii=False))
    is_cast = (pa.types.is_integer, pa.types.is_boolean, pa.types.is_date, pa.types.is_time)
    return column.cast(TEXT) if is_text(kind) or any(f(kind) for f in is_cast) else as_texts(column)


def respelt(cells: pa.Array, spell: Callable[[str], str]) -> pa.Array:
    """`spell` is called once for each distinct text."""
    encoded = cells.dictionary_encode()
    return _each(encoded.dictionary.to_pylist(), spell).take(encoded.indices)


def with_words(floats: pa.Array, nan: str, infinity: str) -> pa.Array:
    """The `texts` of floats, with a format's own words."""
    import pyarrow.compute as pc

    return pc.replace_substring(pc.replace_substring(floats, "inf", infinity), "nan", nan)


def optional(*pieces: str | pa.Array) -> pa.Array:
    """The `concatenated` pieces, and nothing for a row in which one is null."""
    return concatenated(*pieces).fill_null("")


def _each(values: list[Any], spell: Callable[[Any], str]) -> pa.Array:
    return pa.array([None if value is None else spell(value) for value in values], TEXT)


def _floats(column: pa.Array) -> pa.Array:
    """Each has a point, or it would read back as an integer. GML wants one before an exponent."""
    import pyarrow.compute as pc

    spelt = column.cast(pa.float64()).cast(TEXT)
    return pc.replace_substring_regex(spelt, r"^(-?\d+)(e|$)", r"\1.0\2")


def _timestamps(column: pa.Array) -> pa.Array:
    """A time with a zone is written in UTC, which needs no table of zones to be read."""
    import pyarrow.compute as pc

    spelt = column.cast(pa.timestamp(column.type.unit)).cast(TEXT)
    return pc.replace_substring_regex(spelt, " (.*)", r"T\1Z" if column.type.tz else r"T\1")


def _duration(ticks: int, unit: str) -> str:
    seconds, rest = divmod(abs(ticks), 10 ** PLACES[unit])
    fraction = f".{rest:0{PLACES[unit]}}".rstrip("0") if rest else ""
    return f"{'-' * (ticks < 0)}PT{seconds}{fraction}S"


def json_texts(column: pa.Array) -> pa.Array:
    """Each entry as JSON, with Python's words for NaN and infinity. Nulls stay."""
    column = unwrapped(column)
    if pa.types.is_floating(column.type):
        return with_words(texts(column), nan="NaN", infinity="Infinity")
    is_bare = (pa.types.is_integer, pa.types.is_boolean, pa.types.is_nested)
    if any(is_type(column.type) for is_type in is_bare):
        return texts(column)
    return respelt(texts(column), lambda text: json.dumps(text, ensure_ascii=False))


def has_nan_or_infinity(column: pa.Array) -> bool:
    import pyarrow.compute as pc

    if pa.types.is_struct(column.type):
        return any(map(has_nan_or_infinity, column.flatten()))
    if pa.types.is_map(column.type) or is_list(column.type):
        return has_nan_or_infinity(
            column.items if pa.types.is_map(column.type) else column.flatten()
        )
    return pa.types.is_floating(column.type) and pc.all(pc.is_finite(column)).as_py() is False


def json_values(column: pa.Array) -> list[Any]:
    """Numbers, bools, text, lists and dicts. What JSON has no type for becomes its `texts`."""
    column = unwrapped(column)
    kind = column.type
    values: list[Any]
    if pa.types.is_struct(kind):
        fields = zip(kind.names, map(json_values, column.flatten()), strict=True)
        values = [{} for _ in range(len(column))]
        for name, entries in fields:
            for record, entry in zip(values, entries, strict=True):
                record[name] = entry
    elif pa.types.is_map(kind):
        keys, items = texts(column.keys).to_pylist(), json_values(column.items)
        values = [dict(zip(keys[at], items[at], strict=True)) for at in _spans(column)]
    elif is_list(kind):
        is_fixed = pa.types.is_fixed_size_list(kind)
        lists = column.cast(pa.large_list(kind.value_field)) if is_fixed else column
        first, last = lists.offsets[0].as_py(), lists.offsets[-1].as_py()
        items = json_values(lists.values[first:last])
        values = [items[at] for at in _spans(lists, first)]
    elif is_number(kind) or pa.types.is_boolean(kind):
        return list(column.to_pylist())
    else:
        return list((as_texts if pa.types.is_nested(kind) else texts)(column).to_pylist())
    known = column.is_valid().to_pylist()
    return [value if is_known else None for value, is_known in zip(values, known, strict=True)]


def _spans(lists: pa.Array, first: int = 0) -> list[slice]:
    offsets = itertools.pairwise(lists.offsets.to_pylist())
    return [slice(start - first, end - first) for start, end in offsets]
