"""The entries of columns, as an interpreted call reads them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column
from pregelpy.base.arrow import flags_in, nulls_in, plain_values
from pregelpy.vertex.column_layouts import list_offsets, time_dtype
from pregelpy.vertex.named_columns import WEIGHT, no_such_column

#: It takes a slot or an arc's place, and makes the entry anew each time.
Reader = Callable[[int], Any]


def items_of(array: Column) -> Sequence[Any]:
    """A view whose items are Python's numbers. Indexing it is much quicker than NumPy's."""
    return memoryview(np.require(array, requirements="A"))  # type: ignore[arg-type]


class Readers(dict[str, Reader | None]):
    """Each column's reader, made on first use. That of an edge's weight is None."""

    def __init__(
        self, owner: str, columns: Mapping[str, pa.Array], others: Collection[str]
    ) -> None:
        self._owner, self._columns, self._others = owner, columns, others

    def __missing__(self, name: str) -> Reader | None:
        if not isinstance(name, str):
            raise TypeError(f"the name of a column is a str, not {name!r}")
        if name in self._columns:
            self[name] = _reader_of(self._columns[name])
        elif (self._owner, name) == ("edge", WEIGHT):
            self[name] = None
        else:
            raise no_such_column(self._owner, str.__str__(name), self._columns, self._others)
        return self[name]


def refuse_change(_: object, name: object, value: object = None) -> NoReturn:
    instead = "edge.weight" if name == WEIGHT else "v.value or v.memo"
    raise TypeError(f"columns are read only: assign {instead}, and not [{name!r}]")


def _reader_of(array: pa.Array) -> Reader:
    read = _reader_of_present(array)
    if not array.null_count:
        return read
    missing = items_of(nulls_in(array))
    return lambda at: None if missing[at] else read(at)


def _reader_of_present(array: pa.Array) -> Reader:
    kind = array.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return items_of(plain_values(array)).__getitem__
    if pa.types.is_boolean(kind):
        return items_of(flags_in(array)).__getitem__
    if (dtype := time_dtype(kind)) is not None:
        return plain_values(array).astype(np.int64, copy=False).view(dtype).__getitem__
    if pa.types.is_large_list(kind):
        offsets, item = items_of(list_offsets(array)), _reader_of(array.values)
        return lambda at: list(map(item, range(offsets[at], offsets[at + 1])))
    if pa.types.is_struct(kind):
        fields = {field.name: _reader_of(array.field(at)) for at, field in enumerate(kind)}
        return lambda at: {name: read(at) for name, read in fields.items()}
    if pa.types.is_map(kind):
        return lambda at: dict(array[at].as_py())
    return lambda at: array[at].as_py()
