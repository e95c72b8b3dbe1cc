"""The data of edges or of vertices: Arrow arrays by name, and for edges perhaps their weights."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Floats, Mask
from pregelpy.base.arrow import is_flat, nulls_in, plain_values, take, to_numpy
from pregelpy.base.errors import UnknownColumn
from pregelpy.storage.column_types import as_stored, common_type, converted

#: The type of each column, by its name.
Types = Mapping[str, pa.DataType]


class Schema(NamedTuple):
    types: Types
    weighted: bool = False

    def __bool__(self) -> bool:
        return self.weighted or bool(self.types)


class Columns(Mapping[str, pa.Array]):
    """The weights are no entry of the mapping, so that a user's column may have any name."""

    def __init__(self, arrays: Mapping[str, pa.Array], weights: Floats | None = None) -> None:
        self._arrays = {name: as_stored(array) for name, array in arrays.items()}
        self.weights = weights

    def __getitem__(self, name: str) -> pa.Array:
        if name not in self._arrays:
            raise UnknownColumn.among(name, self)
        return self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"Columns({', '.join(self)})"

    @property
    def schema(self) -> Schema:
        types = {name: column.type for name, column in self._arrays.items()}
        return Schema(types, self.weights is not None)

    def with_weights(self, weights: Floats | None) -> "Columns":
        """With these weights in place of its own, or with none."""
        return Columns(self._arrays, weights)

    def select(self, names: Iterable[str]) -> "Columns":
        """These columns, without the weights."""
        return Columns({name: self[name] for name in names})

    def take(self, rows: slice | Column) -> "Columns":
        """`rows` is a slice, a mask or indices."""
        weights = None if self.weights is None else taken(self.weights, rows)
        return Columns({name: take(x, rows) for name, x in self._arrays.items()}, weights)

    def conformed(self, schema: Schema, length: int) -> "Columns":
        """Exactly what `schema` has. An absent column is all None, and absent weights are 1."""
        arrays = {
            name: converted(name, self[name], kind) if name in self else pa.nulls(length, kind)
            for name, kind in schema.types.items()
        }
        if not schema.weighted:
            return Columns(arrays)
        return Columns(arrays, np.ones(length) if self.weights is None else self.weights)

    def one_by_one(self) -> Iterator["Columns"]:
        """The weights come last, so that rows stay sorted when a column is made the weight."""
        yield from (self.select([name]) for name in self)
        if self.weights is not None:
            yield NO_COLUMNS.with_weights(self.weights)

    def sort_keys(self) -> list[Column]:
        """Vectors that NumPy can compare, the most significant first."""
        keys = [key for column in self._arrays.values() for key in _sort_keys(column)]
        return keys if self.weights is None else [*keys, self.weights]


NO_COLUMNS = Columns({})


class LazyColumns(Mapping[str, pa.Array]):
    """Columns that are made when they are first read, and kept in `made`."""

    def __init__(
        self, names: Iterable[str], make: Callable[[str], pa.Array], made: dict[str, pa.Array]
    ) -> None:
        self._names, self._make, self._made = list(names), make, made

    def __getitem__(self, name: str) -> pa.Array:
        if name not in self._names:
            raise UnknownColumn.among(name, self)
        if name not in self._made:
            self._made[name] = self._make(name)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def taken(column: Column, rows: slice | Column) -> Column:
    """`rows` is a slice, a mask or indices, for which `take` is faster than indexing."""
    return column[rows] if isinstance(rows, slice) or rows.dtype == bool else column.take(rows, 0)


def common_types(parts: Iterable[Types]) -> Types:
    """Every column of these, each in a type that holds all its entries."""
    common: dict[str, pa.DataType] = {}
    for name, kind in (item for types in parts for item in types.items()):
        common[name] = common_type(name, common.get(name, kind), kind)
    return common


def common_schema(schemas: Iterable[Schema]) -> Schema:
    listed = list(schemas)
    return Schema(common_types(x.types for x in listed), any(x.weighted for x in listed))


def stacked(
    parts: Sequence[Columns], join: Callable[[list[Column]], Column] = np.concatenate
) -> Columns:
    """The rows of parts that have one schema, end to end."""
    arrays = {name: pa.concat_arrays([part[name] for part in parts]) for name in parts[0]}
    weights = [part.weights for part in parts if part.weights is not None]
    return Columns(arrays, join(weights) if weights else None)


def beside(own: Mapping[str, pa.Array], columns: Columns, prefix: str) -> dict[str, pa.Array]:
    """The columns of a table: its `own`, and then the user's, renamed where a name is taken."""
    table = dict(own)
    for name, column in columns.items():
        if name == "weight" and name in own and _repeats(column, own[name]):
            continue
        free = name
        while free in table or (free != name and free in columns):
            free = f"{prefix}_{free}"
        table[free] = column
    return table


def _repeats(column: pa.Array, weights: pa.Array) -> bool:
    is_numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    if not is_numeric or column.null_count:
        return False
    return bool((to_numpy(column) == to_numpy(weights)).all())


def equals_previous(key: Column) -> Mask:
    """For each entry of a sort key but the first. NaN equals NaN, as it does in a sort."""
    same = key[1:] == key[:-1]
    return same | (np.isnan(key[1:]) & np.isnan(key[:-1])) if key.dtype.kind == "f" else same


def _sort_keys(column: pa.Array) -> list[Column]:
    """Missing entries come last."""
    column = column.storage if isinstance(column, pa.ExtensionArray) else column
    if not is_flat(column.type):
        return [_ranks(column)]
    values = plain_values(column)
    if not column.null_count:
        return [values]
    missing = nulls_in(column)
    return [missing, np.where(missing, 0, values)]


def _ranks(column: pa.Array) -> Column:
    import pyarrow.compute as pc

    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):  # Arrow ranks neither.
        column = pa.array(map(ascii, column.to_pylist()), pa.large_string())
    return to_numpy(pc.rank(column, tiebreaker="dense"))
