"""A file of vertices in any format: an id on each row, perhaps a starting value, and columns."""

import functools
from collections.abc import Callable

import pyarrow as pa

from pregelpy.io.files import File, sources
from pregelpy.io.formats import arrow_ipc, json_edges, parquet
from pregelpy.io.formats.vertices import vertex_list
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import typed_vertices, vertex_choice
from pregelpy.io.tables.vertex_choice import VertexPlan
from pregelpy.io.text import Head
from pregelpy.storage.edge_table import EdgeTable

_Part = Callable[[], EdgeTable]


def read(file: File, options: ReadOptions | None = None, with_values: bool = True) -> EdgeTable:
    return parts(file, options or ReadOptions(), file.size + 1, with_values)[0]()


def parts(file: File, options: ReadOptions, size: int, with_values: bool = True) -> list[_Part]:
    """The options that lay out the edges' file do not count, unless a header file gave them."""
    head = Head(file := sources.entered(file))
    is_wide = vertex_choice.is_wide(options)
    found: list[_Part]
    if parquet.recognises(file, head):
        found = _row_groups(file, options, size, with_values)
    elif arrow_ipc.recognises(file, head):
        found = [functools.partial(_read_arrow, file, options, with_values)]
    elif is_wide and json_edges.recognises(file, head):
        found = [functools.partial(json_edges.read_vertices, file, options, with_values)]
    elif is_wide:
        from pregelpy.io.formats.vertices import vertex_table

        found = vertex_table.parts(file, options, size, with_values)
    else:
        found = [functools.partial(vertex_list.read, file, options)]
    return [functools.partial(_checked, part, file.name) for part in found]


def _checked(part: _Part, origin: str) -> EdgeTable:
    typed_vertices.refuse_two_values(table := part(), origin)
    return table


def _row_groups(file: File, options: ReadOptions, size: int, with_values: bool) -> list[_Part]:
    with parquet.open_file(file) as table:
        plan = typed_vertices.plan_from(parquet.first_rows(table), file.name, options, with_values)
        # Starting values get their type from the whole file.
        ranges = parquet.ranges_of(table, file, size if plan.value is None else file.size + 1)
    return [functools.partial(_read_parquet, file, plan, groups) for groups in ranges]


def _read_parquet(file: File, plan: VertexPlan, groups: range) -> EdgeTable:
    with parquet.open_file(file) as table:
        batches = list(parquet.batches(table, groups, plan.wanted))
        types, above = table.schema_arrow.types, parquet.rows_above(table, groups)
    columns = {
        at: pa.chunked_array([batch[number] for batch in batches], types[at])
        for number, at in enumerate(plan.wanted)
    }
    return typed_vertices.vertices_of(columns, plan, above)


def _read_arrow(file: File, options: ReadOptions, with_values: bool) -> EdgeTable:
    with arrow_ipc.open_batches(file) as batches:
        table = pa.Table.from_batches(list(batches))
    plan = typed_vertices.plan_from(table, file.name, options, with_values)
    return typed_vertices.vertices_of(dict(enumerate(table.columns)), plan)
