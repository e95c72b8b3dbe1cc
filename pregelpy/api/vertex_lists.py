"""The arguments `vertices` and `values`, in their many forms, as two sequences."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.api.sequences import comes_from
from pregelpy.base.errors import ParameterError
from pregelpy.io.tables.columnar import vertex_columns

_Columns = list[tuple[str, Iterable[object]]]


def ids_and_values(vertices: object, values: Any) -> tuple[object, Any]:
    """The values may still be a mapping from ids. Either may be None."""
    if (columns := _columns_of(vertices)) is not None:
        vertices, listed = _id_and_value(columns, "vertices")
        values = listed if values is None else values
    if (columns := _columns_of(values)) is not None:
        if len(columns) == 1:
            return vertices, columns[0][1]
        ids, values = _id_and_value(columns, "values")
        if values is None:
            raise ParameterError("values: expected a column called value")
        if vertices is None:
            return ids, values
        values = _by_id(_listed(ids), _listed(values))
    if isinstance(values, Mapping) and vertices is None:
        return list(values), list(values.values())
    return vertices, values


def values_of(ids: list[object], by_id: Mapping[object, object]) -> list[object]:
    if missing := [id for id in ids if id not in by_id]:
        raise ParameterError(f"values has none for the vertex {missing[0]!r}")
    if unknown := by_id.keys() - set(ids):
        raise ParameterError(f"values has one for {unknown.pop()!r}, which is not in vertices")
    return [by_id[id] for id in ids]


def _by_id(ids: list[object], values: list[object]) -> dict[object, object]:
    by_id = dict(zip(ids, values, strict=True))
    if len(by_id) < len(ids):
        raise ParameterError("values: a vertex is listed twice")
    return by_id


def _listed(column: Iterable[object]) -> list[object]:
    return list(column.to_pylist() if hasattr(column, "to_pylist") else column)


def _id_and_value(
    columns: _Columns, argument: str
) -> tuple[Iterable[object], Iterable[object] | None]:
    names = [name for name, _ in columns]
    if (found := vertex_columns(names)) is None:
        problem = "expected a column called id, and perhaps one called value"
        raise ParameterError(f"{argument}: {problem}, not {', '.join(map(repr, names))}")
    ids, value = found
    return columns[ids][1], None if value is None else columns[value][1]


def _columns_of(table: Any) -> _Columns | None:
    """None if it is not a table."""
    if comes_from(table, "pandas") and hasattr(table, "iloc") and table.ndim == 2:
        index = table.index
        named = index.name is not None and index.name not in table.columns
        if named and vertex_columns([str(index.name), "", "value"]):
            table = table.reset_index()
        return [(str(name), column) for name, column in table.items()]
    if comes_from(table, "polars") and hasattr(table, "lazy"):
        return [(column.name, column) for column in table.lazy().collect().get_columns()]
    if isinstance(table, dict) and "id" in table and table.keys() <= {"id", "value"}:
        is_column = (list, tuple, range, np.ndarray, pa.Array, pa.ChunkedArray)
        return list(table.items()) if isinstance(table["id"], is_column) else None
    if isinstance(table, pa.Table | pa.RecordBatch | pa.RecordBatchReader) or (
        hasattr(table, "__arrow_c_stream__") and hasattr(type(table), "columns")
    ):
        table = pa.table(table)
        return list(zip(table.column_names, table.columns, strict=True))
    return None
