"""A graph's columns as tables: their types, and the entries of a few vertices."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa

from pregelpy.api.handle import GraphHandle
from pregelpy.api.report.markup import figure, short, table, tag
from pregelpy.base.errors import ParameterError
from pregelpy.engine.loading import Selection
from pregelpy.storage.column_types import type_name

_MOST_LISTED, _MOST_SHOWN = 40, 8


def listings_of(graph: GraphHandle) -> list[Element]:
    both = {"Vertex columns": graph.info.vertex_types, "Edge columns": graph.info.edge_types}
    return [
        figure(
            title,
            table((), [(x, type_name(types[x])) for x in list(types)[:_MOST_LISTED]], "pairs"),
            note=_note_on(len(types), _MOST_LISTED),
            kind="list",
        )
        for title, types in both.items()
        if types
    ]


def _note_on(count: int, shown: int) -> str:
    return f"The first {shown} of {count:,} columns." if count > shown else ""


def rows_figure(
    title: str, own: Mapping[str, list[object]], columns: Mapping[str, pa.Array]
) -> Element:
    """A table of its `own` columns, such as the ids, and then the first of the user's."""
    names = list(columns)[:_MOST_SHOWN]
    cells = [*own.values(), *(list(map(_entry, columns[name])) for name in names)]
    rows = table([*own, *map(short, names)], zip(*cells, strict=True), "rows" if names else "pairs")
    note = _note_on(len(columns), _MOST_SHOWN)
    return figure(title, tag("div", rows, class_="scroll"), note=note, kind="list")


def _entry(scalar: pa.Scalar) -> str:
    try:
        value = scalar.as_py()
    except (OverflowError, ValueError):  # Python has no such time.
        value = scalar.value
    if isinstance(value, float):
        return f"{value:.12g}"  # An amount of money needs more digits than a score.
    return "" if value is None else short(value)


def with_their_columns(
    title: str, values: Mapping[object, object], graph: GraphHandle
) -> Element | None:
    """None if the keys of `values` are not all vertices of the graph."""
    try:
        numbers = np.array(graph.numbers_of(list(values)), np.int64)
    except ParameterError:
        return None
    found = graph.subgraph(Selection(numbers, None)).vertex_table()
    found = found.take(np.searchsorted(np.sort(numbers), numbers))
    columns = dict(zip(found.column_names[1:], found.columns[1:], strict=True))
    return rows_figure(title, {"id": list(values), "value": list(values.values())}, columns)
