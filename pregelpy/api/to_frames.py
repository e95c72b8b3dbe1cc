"""Arrow tables as those of pandas, Polars and Ray Data."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.storage.id_types.extension import has_extension, replaced

if TYPE_CHECKING:
    import pandas as pd


def library(module: str, package: str | None = None) -> ModuleType:
    """Import an optional dependency."""
    try:
        return import_module(module)
    except ImportError as error:
        wanted = package or module.partition(".")[0]
        raise PregelError(f"this needs {wanted} ({error}): pip install '{wanted}'") from None


def to_pandas(table: pa.Table) -> "pd.DataFrame":
    pandas = library("pandas")
    # Left to itself, pandas turns integers with gaps into floats, which loses large ids.
    gaps = any(column.null_count for column in table.columns)
    nullable = {pa.int64(): pandas.Int64Dtype(), pa.uint64(): pandas.UInt64Dtype()}
    frame = _without_id_types(table).to_pandas(types_mapper=nullable.get if gaps else None)
    for field, column in zip(table.schema, table.columns, strict=True):
        if _needs_objects(column):
            frame[field.name] = pandas.Series(column.to_pylist(), dtype=object)
        elif column.null_count and field.type not in nullable and (dtype := _nullable(field.type)):
            frame[field.name] = column.to_pandas(types_mapper={field.type: dtype}.get)
    return frame


def _needs_objects(column: pa.ChunkedArray) -> bool:
    """pyarrow would give what stores the ids, bytes for UUIDs, and floats in a list of integers."""
    return column.type == pa.uuid() or has_extension(column.type) or _has_gaps_inside(column)


def _has_gaps_inside(column: pa.ChunkedArray) -> bool:
    """Whether the integers in its lists or structs have a null among them."""
    if not pa.types.is_nested(column.type) or pa.types.is_map(column.type):
        return False
    import pyarrow.compute as pc

    parts = column.flatten() if pa.types.is_struct(column.type) else [pc.list_flatten(column)]
    return any(
        (part.null_count and pa.types.is_integer(part.type)) or _has_gaps_inside(part)
        for part in parts
    )


def _nullable(kind: pa.DataType) -> object:
    """The dtype of pandas for integers or bools with gaps; None for any other type."""
    name = (
        "boolean" if kind == pa.bool_() else str(kind).replace("uint", "UInt").replace("int", "Int")
    )
    is_exact = kind == pa.bool_() or pa.types.is_integer(kind)
    return library("pandas").api.types.pandas_dtype(name) if is_exact else None


def _without_id_types(table: pa.Table) -> pa.Table:
    """With what stores them in place of tuples and the like: their text, or a pair's struct."""
    for at, field in enumerate(table.schema):
        if has_extension(field.type):
            stored = replaced(table.column(at), _stored)
            table = table.set_column(at, field.name, stored)
    return table


def _stored(ids: pa.Array) -> pa.Array:
    return replaced(ids.storage, _stored)


def to_polars(table: pa.Table) -> Any:
    return library("polars").DataFrame(_without_id_types(table))


def to_ray(tables: Iterable[pa.Table]) -> Any:
    data = library("ray.data", "ray[data]")
    return data.from_arrow_refs([library("ray").put(table) for table in tables])
