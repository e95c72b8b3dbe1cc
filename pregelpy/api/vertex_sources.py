"""A table of vertices, from files, a frame or a Ray Dataset, as parts for the workers to read."""

import functools
import os
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from pregelpy.api import columns, shares
from pregelpy.api.given_tables import is_table
from pregelpy.api.shares import Shares
from pregelpy.api.to_frames import library
from pregelpy.base.errors import ParameterError
from pregelpy.io import folders
from pregelpy.io.files import File, sources
from pregelpy.io.formats import Part
from pregelpy.io.options import ColumnChoice, ReadOptions
from pregelpy.io.tables import typed_vertices
from pregelpy.io.tables.choice import SAMPLE_ROWS
from pregelpy.io.tables.vertex_choice import VertexPlan
from pregelpy.storage.edge_table import EdgeTable


def vertex_shares(source: object, workers: int, text_ids: bool) -> Shares:
    """Parts that give all columns and no starting values. `reconcile` types those from text."""
    check_source(source)
    options = ReadOptions(vertex_columns=ColumnChoice(everything=True), text_ids=text_ids)
    return shares_of(source, options, workers, with_values=False)


def check_source(source: object) -> None:
    """A list is refused, since it might hold ids or paths."""
    if not (is_file(source) or is_dataset(source) or is_table(source)):
        raise ParameterError(f"expected a path or a table of vertices, not {type(source).__name__}")


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or sources.is_stream(source)


def is_dataset(source: object) -> bool:
    return hasattr(source, "to_arrow_refs")


def shares_of(source: Any, options: ReadOptions, workers: int, with_values: bool = True) -> Shares:
    if sources.is_stream(source):  # Only `read_graph` keeps a copy for as long as it is needed.
        raise ParameterError("expected a path or a table of vertices, not a stream")
    if is_file(source):
        return of_files(sources.find(source), options, workers, with_values)
    if is_dataset(source):
        return _of_dataset(source, options, workers, with_values)
    # A frame is in this process already, so one worker gets it and routes its rows.
    return [[columns.vertex_part(source, options, with_values)], *([] for _ in range(workers - 1))]


def parts_elsewhere(source: object, options: ReadOptions) -> list[Part]:
    """For one worker to read, if `source` is a file or a Ray Dataset."""
    return shares_of(source, options, 1)[0] if is_file(source) or is_dataset(source) else []


def of_files(
    found: list[File], options: ReadOptions, workers: int, with_values: bool = True
) -> Shares:
    return shares.of_files(folders.vertex_members(found, options), workers, with_values)


def _of_dataset(dataset: Any, options: ReadOptions, workers: int, with_values: bool) -> Shares:
    dataset = dataset.materialize()
    if not dataset.count():
        return shares.in_turn([], workers)
    first = dataset.take_batch(SAMPLE_ROWS, batch_format="pyarrow")
    plan = typed_vertices.plan_from(first, "the vertices' dataset", options, with_values)
    names = {at: first.column_names[at] for at in plan.wanted}
    parts = [
        functools.partial(_read_block, block, names, _for_block(plan, number))
        for number, block in enumerate(dataset.to_arrow_refs(), 1)
    ]
    return shares.in_turn(parts, workers)


def _for_block(plan: VertexPlan, number: int) -> VertexPlan:
    return plan._replace(origin=plan.origin._replace(name=f"{plan.origin.name}, block {number}"))


def _read_block(block: object, names: dict[int, str], plan: VertexPlan) -> EdgeTable:
    table: pa.Table = library("ray").get(block)
    if not len(table):
        return EdgeTable()
    return typed_vertices.vertices_of(
        dict(zip(names, block_columns(table, names.values()), strict=True)), plan
    )


def block_columns(block: pa.Table, names: Iterable[str]) -> list[pa.ChunkedArray | pa.Array]:
    """Of a block of a Ray Dataset, which may lack a column that the first one has."""
    return [block[x] if x in block.column_names else pa.nulls(len(block)) for x in names]
