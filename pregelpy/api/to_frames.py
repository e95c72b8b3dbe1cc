"""Arrow tables as those of pandas, Polars and Ray Data."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from pregelpy.base.errors import PregelError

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
    frame = table.to_pandas(types_mapper=nullable.get if gaps else None)
    for field in (field for field in table.schema if field.type == pa.uuid()):
        frame[field.name] = table[field.name].to_pylist()  # pyarrow 23 would give bytes.
    return frame


def to_polars(table: pa.Table) -> Any:
    return library("polars").DataFrame(table)


def to_ray(tables: Iterable[pa.Table]) -> Any:
    data = library("ray.data", "ray[data]")
    return data.from_arrow_refs([library("ray").put(table) for table in tables])
