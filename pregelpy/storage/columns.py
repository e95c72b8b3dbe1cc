"""The data of edges: arrays by name, with an entry for each edge. The weight is one of them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from pregelpy.base.arrays import Column, Floats, Mask
from pregelpy.base.canonical import canonical
from pregelpy.base.errors import PregelError
from pregelpy.storage.collective import joined, portable

WEIGHT = "weight"
#: The type of each column, by its name.
Schema = Mapping[str, np.dtype]
#: A schema that the codec can carry, with each type as a `.npy` file describes it.
PlainSchema = dict[str, Any]


class Columns(Mapping[str, Column]):
    """The weight comes first, and the others by name, so all workers order parallel arcs alike."""

    def __init__(self, arrays: Mapping[str, Column]) -> None:
        names = sorted(arrays, key=lambda name: (name != WEIGHT, name))
        self._arrays = {name: arrays[name] for name in names}

    def __getitem__(self, name: str) -> Column:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    @property
    def schema(self) -> Schema:
        return {name: _stored_type(name, column.dtype) for name, column in self.items()}

    def with_weights(self, weights: Floats | None) -> "Columns":
        """With these weights in place of its own, or with none."""
        others = {name: column for name, column in self.items() if name != WEIGHT}
        return Columns(others if weights is None else others | {WEIGHT: weights})

    def take(self, rows: slice | Column) -> "Columns":
        return Columns({name: taken(column, rows) for name, column in self.items()})

    def conformed(self, schema: Schema, length: int) -> "Columns":
        """Exactly the columns of `schema`. One that is missing here holds its default."""
        arrays = {name: defaults(length, schema[name]) for name in schema if name not in self}
        if WEIGHT in arrays:
            arrays[WEIGHT].fill(1.0)
        present = (name for name in schema if name in self)
        return Columns(arrays | {n: self[n].astype(schema[n], copy=False) for n in present})

    def sort_keys(self) -> list[Column]:
        """Vectors that NumPy can compare, the most significant first."""
        return [key for column in self.values() for key in _sort_keys(column)]

    def to_plain(self) -> dict[str, object]:
        return {name: portable(column) for name, column in self.items()}

    @classmethod
    def from_plain(cls, plain: Mapping[str, object]) -> "Columns":
        return cls({name: joined([column]) for name, column in plain.items()})


NO_COLUMNS = Columns({})


def taken(column: Column, rows: slice | Column) -> Column:
    """`rows` is a slice, a mask or indices, for which `take` is faster than indexing."""
    return column[rows] if isinstance(rows, slice) or rows.dtype == bool else column.take(rows, 0)


def defaults(shape: int | tuple[int, ...], dtype: np.dtype) -> Column:
    return np.full(shape, None) if dtype.kind == "O" else np.zeros(shape, dtype)


def common_schema(schemas: Iterable[Schema]) -> Schema:
    """Every column of these, each in a type that holds all its entries."""
    common: dict[str, np.dtype] = {}
    for name, dtype in (item for schema in schemas for item in schema.items()):
        known = common.setdefault(name, dtype)
        if known.kind != dtype.kind:  # NumPy would round large integers, or turn them into text.
            raise PregelError(f"the column {name} holds both {known} and {dtype}")
        common[name] = np.result_type(known, dtype)
    return common


def schema_to_plain(schema: Schema) -> PlainSchema:
    return {name: dtype_to_descr(dtype) for name, dtype in schema.items()}


def schema_from_plain(plain: PlainSchema) -> Schema:
    return {name: descr_to_dtype(description) for name, description in plain.items()}


def equals_previous(key: Column) -> Mask:
    """For each entry of a sort key but the first. NaN equals NaN, as it does in a sort."""
    return (key[1:] == key[:-1]) | ((key[1:] != key[1:]) & (key[:-1] != key[:-1]))


def _stored_type(name: str, dtype: np.dtype) -> np.dtype:
    """A type that holds references becomes `object`, since its entries travel as a list."""
    return np.dtype(np.float64 if name == WEIGHT else object if dtype.hasobject else dtype)


def _sort_keys(column: Column) -> list[Column]:
    if column.dtype.hasobject:  # Objects such as None and a string have no order of their own.
        return [np.array([canonical(entry, "an edge's data") for entry in column], object)]
    if column.ndim > 1:
        parts = list(np.moveaxis(column, 1, 0))
    elif column.dtype.names:
        parts = [column[name] for name in column.dtype.names]
    else:
        return [column.real, column.imag] if column.dtype.kind == "c" else [column]
    return [key for part in parts for key in _sort_keys(part)]
