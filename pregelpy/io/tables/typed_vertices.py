"""Vertices from typed tables: Parquet, Arrow and data frames."""

from collections.abc import Mapping
from typing import Any

from pregelpy.base.arrow import to_numpy, whole
from pregelpy.base.errors import PregelError
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import columnar, vertex_choice
from pregelpy.io.tables.columns import as_arrow, ids_from, naming_rows, values_from
from pregelpy.io.tables.origins import with_origin
from pregelpy.io.tables.vertex_choice import VertexPlan
from pregelpy.storage.edge_table import EdgeTable, VertexRows
from pregelpy.storage.id_types import type_of


def plan_from(
    first: columnar.Batch, origin: str, options: ReadOptions, with_values: bool = True
) -> VertexPlan:
    return vertex_choice.plan_for(columnar.sample_of(first, origin), options, with_values)


def vertices_of(columns: Mapping[int, Any], plan: VertexPlan, above: int = 0) -> EdgeTable:
    """`columns` has the plan's wanted ones, by place. `above` counts the rows before these."""
    name = plan.origin.name
    with naming_rows(name, above):
        ids = ids_from(whole(columns[plan.ids]))
    table = EdgeTable(offered_vertex_columns=plan.selection.offered)
    if plan.selection.kept:
        locate = columnar.row_locator(name, above)
        kept = columnar.kept_columns(columns, plan.selection, locate)
        table.vertex_rows = [VertexRows(ids, kept, locate)]
    if plan.value is not None or not plan.selection.kept:
        table.vertices = ids
        table.values = None if plan.value is None else values_from(columns[plan.value])
    return with_origin(table, plan.origin)


def refuse_two_values(table: EdgeTable, origin: str) -> None:
    if table.values is None:
        return
    ids = as_arrow(table.vertices)
    kind = type_of(ids.type)
    keys = ids if kind is None else kind.keys_of(ids)  # Arrow hashes no UUID and no tuple.
    counts = keys.value_counts()
    if len(counts) < len(ids):
        most = counts.field(0)[int(to_numpy(counts.field(1)).argmax())]
        twice = ids[keys.index(most).as_py()].as_py()
        raise PregelError(f"{origin}: {twice!r} is listed twice with a starting value")
