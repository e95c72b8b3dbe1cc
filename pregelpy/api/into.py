"""A result's table as one vertex column."""

import numpy as np
import pyarrow as pa

from pregelpy.api.handle import GraphHandle
from pregelpy.base.arrays import Ids
from pregelpy.base.errors import PregelError
from pregelpy.engine import deriving
from pregelpy.storage.column_types import as_stored
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import VertexRows
from pregelpy.storage.id_types.objects import without_objects


def rows_of(numbers: Ids, table: pa.Table, name: str) -> VertexRows:
    """The table has the column id, and a value or the fields of a record, which make a struct."""
    fields = {x: without_objects(as_stored(table[x])) for x in table.column_names if x != "id"}
    is_record = list(fields) != ["value"]
    column = (
        pa.StructArray.from_arrays([*fields.values()], [*fields]) if is_record else fields["value"]
    )
    return VertexRows(numbers, Columns({name: column}))


def from_table(graph: GraphHandle, table: pa.Table, name: str) -> GraphHandle:
    """For a result whose own class makes its table, under the user's ids."""
    if "id" not in table.column_names or table.num_columns < 2:
        raise PregelError(f"into({name!r}): this job gives its vertices no values")
    numbers = np.array(graph.numbers_of(table["id"].to_pylist()), np.int64)
    return graph.derived_from(deriving.add_columns, [rows_of(numbers, table, name)], [])
