"""A column of a known type from the values that `output.cells` made of it."""

import itertools
import json
import re
import uuid
from typing import Any

import pyarrow as pa

from pregelpy.io.output import cells

_DURATION = re.compile(r"(-?)PT(\d+)(?:\.(\d+))?S")


class Misfit(ValueError):
    """The value in this row is not of the column's type."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def restored(values: list[Any], kind: pa.DataType) -> pa.Array:
    """A list or a record may also be given as JSON text."""
    try:
        return _column(values, kind)
    except (ValueError, TypeError, OverflowError, RecursionError, pa.ArrowException):
        if len(values) < 2:
            raise Misfit(0) from None
    # Arrow does not say which value it refused, so the halves are tried in turn.
    middle = len(values) // 2
    first = restored(values[:middle], kind)
    try:
        return pa.concat_arrays([first, restored(values[middle:], kind)])
    except Misfit as misfit:
        raise Misfit(middle + misfit.row) from None


def _column(values: list[Any], kind: pa.DataType) -> pa.Array:
    if all(value is None for value in values):
        return pa.nulls(len(values), kind)
    if pa.types.is_nested(kind):
        return _nested([json.loads(x) if isinstance(x, str) else x for x in values], kind)
    if pa.types.is_duration(kind):
        return pa.array([x if x is None else _ticks(x, kind.unit) for x in values], kind)
    if kind == pa.uuid():
        return pa.array([x if x is None else uuid.UUID(str(x)).bytes for x in values], kind)
    if kind == pa.large_binary():
        return pa.array([x if x is None else _bytes(str(x)) for x in values], kind)
    if pa.types.is_time(kind):
        moments = pa.array([x if x is None else f"1970-01-01T{x}" for x in values])
        return moments.cast(pa.timestamp(kind.unit)).cast(kind)
    is_huge = kind == pa.uint64() and int in set(map(type, values))
    if not is_huge and not cells.is_number(kind) and kind != pa.bool_():
        return pa.array(values, cells.TEXT).cast(kind)
    return pa.array([x if x is None else str(x) for x in values] if is_huge else values).cast(kind)


def _nested(values: list[Any], kind: pa.DataType) -> pa.Array:
    container = list if cells.is_list(kind) else dict
    if not all(value is None or isinstance(value, container) for value in values):
        raise TypeError
    missing = pa.array([value is None for value in values])
    values = [value or container() for value in values]
    if pa.types.is_struct(kind):
        if not set(itertools.chain(*values)) <= set(kind.names):
            raise ValueError
        fields = [_column([x.get(field.name) for x in values], field.type) for field in kind]
        return pa.StructArray.from_arrays(fields, fields=list(kind), mask=missing)
    offsets, items = [0, *itertools.accumulate(map(len, values))], [*itertools.chain(*values)]
    if container is list:
        return pa.LargeListArray.from_arrays(offsets, _column(items, kind.value_type), mask=missing)
    entries = _column([entry for value in values for entry in value.values()], kind.item_type)
    return pa.MapArray.from_arrays(offsets, _column(items, kind.key_type), entries, mask=missing)


def _ticks(text: str, unit: str) -> int:
    match = _DURATION.fullmatch(text)
    if not match or len(match[3] or "") > cells.PLACES[unit]:
        raise ValueError
    return int(match[1] + match[2] + (match[3] or "").ljust(cells.PLACES[unit], "0"))


def _bytes(text: str) -> bytes:
    return bytes.fromhex(text.removeprefix("0x"))
