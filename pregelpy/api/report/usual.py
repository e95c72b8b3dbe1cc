"""The pictures of a result whose job chose none."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from pregelpy.api.exports import for_text
from pregelpy.api.output import Output
from pregelpy.api.report.drawings import MOST_VERTICES
from pregelpy.base.arrays import Floats
from pregelpy.base.arrow import whole
from pregelpy.base.errors import PregelError
from pregelpy.model import kinds
from pregelpy.pictures import Bars, Distribution, Drawing, Drawings, Picture

_MOST_COLUMNS = 4
_MOST_GROUPS = 12


def pictures_of(output: Output) -> list[Picture]:
    if output.has_selection and 0 < output.graph.num_vertices <= MOST_VERTICES:
        return [Drawings("The selected vertices", [Drawing.of(output.graph)])]
    if output.kind is None:
        return []
    try:
        table = pa.concat_tables(
            for_text(part.select(part.column_names[1:][:_MOST_COLUMNS])) for part in output.tables()
        )
    except PregelError:  # The values make no table.
        return []
    return [
        picture
        for name, column in zip(table.column_names, table.columns, strict=True)
        if not pa.types.is_nested(column.type)
        for picture in _of_column(name, whole(column), output.kind == kinds.ID)
    ]


def _of_column(name: str, column: pa.Array, are_ids: bool) -> Iterable[Picture]:
    kind = column.type
    if are_ids or kind in (pa.bool_(), pa.string(), pa.large_string()):
        groups = column.value_counts().sort("descending", by="counts")
        largest = {group["values"]: group["counts"] for group in groups[:_MOST_GROUPS].to_pylist()}
        which = f", the {_MOST_GROUPS} commonest of {len(groups):,}" * (len(groups) > _MOST_GROUPS)
        yield Bars(f"Vertices by {name}{which}", largest)
        if which:
            yield Distribution("Sizes of the groups", _floats(groups.field("counts")), "groups")
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind):
        yield Distribution("Values" if name == "value" else name, _floats(column))


def _floats(column: pa.Array) -> Floats:
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
