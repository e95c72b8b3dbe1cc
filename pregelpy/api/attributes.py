"""A graph from a library that keeps Python objects: its nodes, its edges and their attributes."""

import contextlib
import decimal
import numbers
import reprlib
import uuid
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.api.handle import GraphHandle, from_shard, from_table
from pregelpy.api.sequences import CANNOT_CONVERT, array_of
from pregelpy.base.arrays import Column, Floats, Ids
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.io.options import ColumnChoice, ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.columns import BadValue, ids_at, ids_from, values_from, weights_from
from pregelpy.io.tables.kept import Locate, column_of
from pregelpy.io.text import fields
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn, VertexRows

_ID_CLASSES = (int | np.integer, str, uuid.UUID, decimal.Decimal, bytes)


class Attributes(NamedTuple):
    """Those of a graph's nodes, or of its edges."""

    names: Callable[[], list[Any]]
    entries: Callable[[Any], list[object]]  # of an attribute, with None where it is absent
    chosen: str | None  # the attribute that is the starting value, or the weight
    holds_ids: str | None = None


def graph_from(
    nodes: Sequence[object],
    ends: tuple[Ids, Ids],
    of_nodes: Attributes,
    of_edges: Attributes,
    multigraph: bool,
    options: ReadOptions,
) -> GraphHandle:
    """`ends` are the places of each edge's source and target among `nodes`."""

    def node(row: int) -> str:
        return f"node {reprlib.repr(nodes[row])}"

    def edge(row: int) -> str:
        return f"edge {reprlib.repr(tuple(nodes[end[row]] for end in ends))}"

    names = None
    if (ids := _of_one_type(nodes)) is None:
        from pregelpy.storage.object_names import names_of_objects

        names, ids = names_of_objects(nodes)
    weights = _weights(of_edges, edge)
    implied = "weight" if of_edges.chosen == "weight" else None
    columns = _columns(of_edges, options.edge_columns, implied, edge, len(ends[0]), "edges")
    chunk = EdgeChunk(ids_at(ids, ends[0]), ids_at(ids, ends[1]), Columns(columns, weights))
    table = EdgeTable([chunk], ids, _values(of_nodes))
    if kept := _columns(
        of_nodes, options.vertex_columns, of_nodes.holds_ids, node, len(ids), "nodes"
    ):
        table.vertex_rows = [VertexRows(ids, Columns(kept), node)]
    graph = from_table(table, bool(options.directed), multigraph)
    if names is not None:
        shard = graph.whole()
        shard.names = names
        graph = from_shard(shard, graph.info._replace(id_type=names.id_type))
    is_ignored = weights is None and of_edges.chosen is not None
    return graph.with_ignored_weight(_ignored_weight(of_edges)) if is_ignored else graph


def _of_one_type(nodes: Sequence[object]) -> IdColumn | None:
    """The ids as a table would hold them; None if no column can."""
    if isinstance(nodes, range):
        return np.arange(len(nodes))
    kinds = set(map(type, nodes))
    if bool in kinds or not any(all(issubclass(k, cls) for k in kinds) for cls in _ID_CLASSES):
        return None
    try:
        return ids_from(array_of(nodes))
    except (*CANNOT_CONVERT, BadValue):
        return None


def _weights(of_edges: Attributes, edge: Locate) -> Floats | None:
    """An edge without the weight that others have weighs 1, as both libraries' users expect."""
    name, listed = of_edges.chosen, of_edges.entries(of_edges.chosen)
    if all(weight is None for weight in listed):
        if listed and name not in ("weight", None):
            raise ParameterError(f"weight: no edge has the attribute {name!r}")
        return None
    listed = [1.0 if weight is None else weight for weight in listed]
    try:
        column = array_of(listed)
    except CANNOT_CONVERT:  # Arrow mixes few classes of numbers.
        column = to_arrow(np.array([_weight(x, row, edge) for row, x in enumerate(listed)]))
    try:
        return weights_from(column)
    except BadValue as bad:
        raise ParameterError(f"{edge(bad.row)}: {bad.problem}") from None


def _weight(weight: Any, row: int, edge: Locate) -> float:
    if isinstance(weight, numbers.Real | decimal.Decimal | np.bool_):
        with contextlib.suppress(OverflowError, ValueError):
            return float(weight)
    raise ParameterError(f"{edge(row)}: weights must be numbers, not {reprlib.repr(weight)}")


def _values(of_nodes: Attributes) -> Column | None:
    if (name := of_nodes.chosen) is None or not (listed := of_nodes.entries(name)):
        return None
    if all(value is None for value in listed):
        raise ParameterError(f"value: no vertex has the attribute {name!r}")
    return values_from(listed)


def _columns(
    given: Attributes, choice: ColumnChoice, implied: str | None, locate: Locate, rows: int, of: str
) -> dict[str, pa.Array]:
    """The attribute that is `implied` is in the graph already, and is kept only by its name."""
    if not choice:
        return {}
    # Where there is no edge, no name is wrong.
    available = {str(name): name for name in [*given.names(), *(() if rows else choice.names)]}
    if implied is not None and implied not in choice.names:
        available.pop(implied, None)
    columns = {}
    for name in choice.among(list(available), f"the graph's {of}"):
        try:
            columns[name] = column_of(given.entries(available[name]), name, locate)
        except PregelError:
            # A job that may name this attribute may as well mean a key of some dict.
            if choice.everything or name in choice.names:
                raise
    return columns


def _ignored_weight(of_edges: Attributes) -> str | None:
    """The first attribute of edges that has the name of a weight, and a number other than 1."""
    names = (x for x in of_edges.names() if isinstance(x, str) and vocabulary.may_be_length(x))
    lengths = (x for x in sorted(names) if fields.are_lengths(map(str, of_edges.entries(x))))
    return next(lengths, None)
