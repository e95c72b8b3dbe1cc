"""The tables that a caller may give: pandas, Polars, Arrow, and dicts of columns."""

from collections.abc import Iterable, Sized
from typing import Any, cast

import numpy as np
import pyarrow as pa

from pregelpy.api.sequences import CANNOT_CONVERT, array_of, comes_from
from pregelpy.base.errors import ParameterError
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import columnar, vertex_choice, vocabulary
from pregelpy.io.tables.choice import SAMPLE_ROWS, Sample
from pregelpy.io.tables.vertex_choice import VertexPlan

NamedColumns = list[tuple[str, Iterable[object]]]
_SEQUENCES = (list, tuple, range, np.ndarray, pa.Array, pa.ChunkedArray)


def is_table(source: object) -> bool:
    """It reads nothing, since a reader of batches can be read only once."""
    is_frame = comes_from(source, "pandas") or comes_from(source, "polars")
    is_frame = is_frame and hasattr(type(source), "columns")
    return is_frame or _is_arrow_table(source) or _is_dict_of_columns(source)


def _is_arrow_table(table: object) -> bool:
    is_stream = hasattr(table, "__arrow_c_stream__") and hasattr(type(table), "columns")
    return is_stream or isinstance(table, pa.Table | pa.RecordBatch | pa.RecordBatchReader)


def _is_dict_of_columns(table: object) -> bool:
    if not isinstance(table, dict) or not table:
        return False
    return all(
        isinstance(name, str) and (isinstance(x, _SEQUENCES) or hasattr(x, "dtype"))
        for name, x in table.items()
    )


def arrow_table(source: object) -> pa.Table:
    """`pa.table` would export a table again, which loses a user's objects among its ids."""
    return source if isinstance(source, pa.Table) else pa.table(source)


def columns_in(table: Any) -> NamedColumns | None:
    """None if it is not a table."""
    if comes_from(table, "pandas") and hasattr(table, "iloc") and table.ndim == 2:
        index = table.index
        is_named = index.name is not None and index.name not in table.columns
        if is_named and vertex_choice.id_and_value([str(index.name), "", "value"]):
            table = table.reset_index()
        return [(str(name), column) for name, column in table.items()]
    if comes_from(table, "polars") and hasattr(table, "lazy"):
        return [(column.name, column) for column in table.lazy().collect().get_columns()]
    if isinstance(table, dict) and "id" in table and table.keys() <= {"id", "value"}:
        return list(table.items()) if isinstance(table["id"], _SEQUENCES) else None
    if _is_arrow_table(table):
        table = arrow_table(table)
        return list(zip(table.column_names, table.columns, strict=True))
    return None


def start_of(column: Any) -> list[str]:
    """The first entries of any library's column, as text."""
    start = getattr(column, "iloc", column)[:SAMPLE_ROWS]
    try:
        return columnar.as_text(array_of(start))
    except CANNOT_CONVERT:
        return ["object"] * len(start)


def plan_of_vertices(
    table: Any, options: ReadOptions, with_values: bool
) -> tuple[VertexPlan, dict[int, Any]]:
    """The plan for a table of vertices, and the columns that it wants."""
    index = None
    listed: NamedColumns
    if isinstance(table, dict):
        listed = [(str(name), column) for name, column in table.items()]
    else:
        index = _ids_in_the_index(table)
        listed = [index] if index else []
        listed += columns_in(table.reset_index(drop=True) if index else table) or []
    if len({len(cast(Sized, column)) for _, column in listed}) > 1:
        raise ParameterError("vertices: its columns differ in length")
    sample = Sample("vertices", [name for name, _ in listed], [start_of(x) for _, x in listed])
    plan = vertex_choice.plan_for(sample, options, with_values, 0 if index else None)
    return plan, {at: listed[at][1] for at in plan.wanted}


def _ids_in_the_index(table: Any) -> tuple[str, Iterable[object]] | None:
    """In pandas the ids are often the index, which otherwise only numbers the rows."""
    if not comes_from(table, "pandas") or table.index.nlevels > 1:
        return None
    index, names = table.index, list(map(str, table.columns))
    if vertex_choice.named_id(names) is not None or str(index.name) in names:
        return None
    if index.name is not None:
        return str(index.name), index.to_series()
    has_ids = index.dtype.kind not in "iu" and not any(map(vocabulary.names_a_key, names))
    return ("id", index.to_series()) if has_ids else None
