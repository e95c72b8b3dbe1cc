"""A table of vertices, read in the way that the ids of an existing graph need."""

import functools
from typing import Any

import pyarrow as pa

from pregelpy.api.given_tables import is_table, plan_of_vertices
from pregelpy.api.sequences import objects_in
from pregelpy.api.shares import Shares
from pregelpy.api.vertex_sources import check_source, shares_of, vertex_shares
from pregelpy.base.errors import ParameterError
from pregelpy.io.formats import Part
from pregelpy.io.options import ColumnChoice, ReadOptions
from pregelpy.io.tables import typed_vertices
from pregelpy.storage.id_types import STRING, IdType, ObjectIds, PairIds


def shares_for(source: object, workers: int, id_type: IdType | None) -> Shares:
    """As `vertex_shares`. Ids that a graph has as text stay as they are spelt: 2.0 and NA."""
    if not isinstance(id_type, ObjectIds | PairIds):
        return vertex_shares(source, workers, text_ids=id_type == STRING)
    check_source(source)
    options = ReadOptions(vertex_columns=ColumnChoice(everything=True), text_ids=True)
    if isinstance(id_type, PairIds):  # The column of ids may have the name of either side.
        first, second = id_type.sides
        options = options._replace(source_column=first, target_column=second)
    elif is_table(source):
        return [[_under_objects(source, options)], *([] for _ in range(workers - 1))]
    return shares_of(source, options, workers, with_values=False)


def _under_objects(table: object, options: ReadOptions) -> Part:
    """Its ids may be of any hashable type, and of several."""
    plan, columns = plan_of_vertices(table, options, False)
    ids: Any = columns[plan.ids]
    if not isinstance(getattr(ids, "type", None), pa.ExtensionType):
        try:
            ids = objects_in(ids)
        except TypeError as error:
            raise ParameterError(f"vertices: its ids must be hashable ({error})") from None
    return functools.partial(typed_vertices.vertices_of, columns | {plan.ids: ids}, plan)
