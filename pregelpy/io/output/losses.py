"""Warnings of what will not read back from a file that a graph was written to."""

from collections.abc import Collection, Iterable
from typing import Literal

import pyarrow as pa

from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.output import cells
from pregelpy.io.output.export import Export
from pregelpy.io.tables import columnar, vocabulary
from pregelpy.io.text import fields

Feature = Literal[
    "undirected",
    "weights",
    "isolated",
    "values",
    "parallel",
    "edge columns",
    "vertex columns",
    "column types",
]
#: What a format keeps that holds all columns.
COLUMNS: tuple[Feature, ...] = ("edge columns", "vertex columns", "column types")
_VERTEX_FILE = "say vertices= (--vertices-to) to write the vertices' columns to a second file"
_JSON_WITH_COLUMNS = 'format="node-link" (--to node-link) is JSON that keeps columns'


def warn_of_losses(file: File, graph: Export, format: str, keeps: Collection[Feature]) -> None:
    keeps = [*keeps, "isolated", "vertex columns"] if graph.has_vertex_file else keeps
    isolated = 0 if "isolated" in keeps else graph.num_isolated()
    of_edges = graph.edge_columns.items() if "edge columns" in keeps else ()
    untyped = [name for name, column in of_edges if not _is_told_from_text(column.type)]
    losses: dict[Feature, object] = {
        "isolated": isolated and f"its {isolated:,} vertices without an edge",
        "weights": graph.weights is not None and "its weights",
        "values": graph.values is not None and "its vertices' values",
        "undirected": not graph.directed and "that it is undirected (each edge is there both ways)",
        "edge columns": graph.edge_columns and f"its edge {_listed(graph.edge_columns)}",
        "vertex columns": graph.vertex_columns and f"its vertex {_listed(graph.vertex_columns)}",
        "column types": untyped and f"the type of its {_listed(untyped)}",
    }
    if lost := {what: str(loss) for what, loss in losses.items() if loss and what not in keeps}:
        remedy = f"; {_VERTEX_FILE}" * ("vertex columns" in lost)
        if format == "giraph" and lost.keys() & {*COLUMNS}:  # It is what .json stands for.
            remedy = f"; {_JSON_WITH_COLUMNS}"
        warn(f"{file.name}: the {format} format cannot keep {' or '.join(lost.values())}{remedy}")


def _listed(names: Iterable[str]) -> str:
    quoted = list(map(repr, names))
    return f"column{'s' * (len(quoted) > 1)} {', '.join(quoted)}"


def _is_told_from_text(kind: pa.DataType) -> bool:
    tests = (pa.types.is_boolean, pa.types.is_timestamp, pa.types.is_date, pa.types.is_null)
    return any(is_type(kind) for is_type in (cells.is_number, cells.is_text, *tests))


def warn_of_false_weights(file: File, graph: Export) -> None:
    """A table has no place to say that a column such as `cost` is not the weight."""
    for name, column in graph.edge_columns.items() if graph.weights is None else ():
        if vocabulary.weight_rank(name) is None:
            continue
        has_numbers = any(map(fields.is_number, columnar.as_text(column.drop_null())))
        if has_numbers or vocabulary.is_surely_weight(name):
            advice = "read it with weight_column=False (--no-weights)"
            warn(f"{file.name}: the graph has no weights, but {name!r} looks like them; {advice}")
            return


def warn_of_numbers_as_names(file: File, names: Iterable[str]) -> None:
    """Above ids that are text, `source,target,2020` looks like an edge with a weight."""
    if name := next(filter(fields.is_number, names), None):
        advice = "read it with header=True (--header)"
        warn(f"{file.name}: with a column called {name!r}, its header looks like an edge; {advice}")
