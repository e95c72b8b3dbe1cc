"""Arrow arrays of values that have no declared type, or that do not fit theirs."""

import enum
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.api.sequences import CANNOT_CONVERT, array_of
from pregelpy.base.arrow import to_arrow, whole
from pregelpy.base.classes import is_plain_dataclass
from pregelpy.base.errors import PregelError
from pregelpy.io.output.for_json import fields_of, key_text


def inferred(values: list[object]) -> pa.Array:
    try:
        return _array_of([_arrow_friendly(value) for value in values])
    except CANNOT_CONVERT as error:
        raise PregelError(f"the values make no table ({error}); to_dict() has them") from None
    except RecursionError:
        raise PregelError(
            "the values are nested too deep for a table; to_dict() has them"
        ) from None


def _array_of(items: list[object]) -> pa.Array:
    try:
        column = pa.array(items)
    except CANNOT_CONVERT:  # Arrow infers neither UUIDs inside lists, nor integers above 2**63.
        missing = np.array([item is None for item in items])
        column = _level_by_level([item for item in items if item is not None])
        return column.take(to_arrow(np.cumsum(~missing) - 1, missing))
    return column if pa.types.is_nested(column.type) else whole(column)


def _level_by_level(items: list[Any]) -> pa.Array:
    if all(isinstance(item, list) for item in items):
        inner = whole(_array_of([x for item in items for x in item]))
        return pa.LargeListArray.from_arrays(np.cumsum([0, *map(len, items)]), inner)
    if all(isinstance(item, dict) for item in items):
        names = list(dict.fromkeys(name for item in items for name in item))
        fields = [whole(_array_of([item.get(name) for item in items])) for name in names]
        return pa.StructArray.from_arrays(fields, names)
    return array_of(items)


def _arrow_friendly(value: object) -> object:
    if isinstance(value, enum.Enum):
        return value.name
    if is_plain_dataclass(type(value)):
        value = fields_of(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key_text(key): _arrow_friendly(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        value = _in_order(value)
    return list(map(_arrow_friendly, value)) if isinstance(value, list | tuple | deque) else value


def _in_order(items: Iterable[Any]) -> list[object]:
    try:
        return sorted(items)
    except TypeError:
        return sorted(items, key=repr)
