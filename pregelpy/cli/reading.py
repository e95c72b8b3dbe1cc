"""Reading a command's input, with the columns that its job and its filters name, and filtered."""

import functools
import inspect
import operator
from collections.abc import Callable, Collection
from typing import IO, TYPE_CHECKING

import pregelpy as pp
from pregelpy.api import derived
from pregelpy.api.graph import handle_of
from pregelpy.base.errors import ParameterError, UnknownColumn
from pregelpy.cli.columns import extended
from pregelpy.cli.filters.names import unknown_name
from pregelpy.cli.filters.syntax import Node, columns_in
from pregelpy.cli.names import flag_of
from pregelpy.cli.options import Reading
from pregelpy.io.options import ColumnChoice
from pregelpy.model.program import Pipeline, Program, stages_of
from pregelpy.storage.columns import Types

if TYPE_CHECKING:
    import pyarrow.compute as pc

# What a filter can read without any column. A column of such a name hides it.
_BUILT_IN = {"vertex": ("id",), "edge": ("source", "target", "weight")}


def read_for(
    job: Program | Pipeline, path: str, reading: Reading, engine: "pp.Local | pp.Ray | None" = None
) -> object:
    from pregelpy.vertex.named_columns import columns_named_by

    first = stages_of(job)[0]
    if first.read_input is not None:
        return _read_with(type(first).__name__, first.read_input, path, reading)
    named = columns_named_by(job)
    reading = _with_columns(reading, "vertex", named.vertex, named.perhaps)
    return read(path, _with_columns(reading, "edge", named.edge, named.perhaps), engine)


def read(
    path: str | IO[bytes], reading: Reading, engine: "pp.Local | pp.Ray | None" = None
) -> "pp.Graph":
    options = reading.copy()
    filters = {owner: options.pop(f"where_{owner}", []) for owner in _BUILT_IN}
    for owner, trees in filters.items():
        names = [str(node.value) for tree in trees for node in columns_in(tree)]
        required = [name for name in names if name not in _BUILT_IN[owner]]
        options = _with_columns(options, owner, required, names)
    try:
        graph = pp.read_graph(path, **options, engine=engine)
    except UnknownColumn as error:
        raise _explained(error, filters, options) from None
    return _filtered(graph, filters) if any(filters.values()) else graph


def _with_columns(
    reading: Reading, owner: str, names: Collection[str], if_present: Collection[str]
) -> Reading:
    option = f"{owner}_columns"
    return reading | {option: extended(reading.get(option, ColumnChoice()), names, if_present)}


def _explained(error: UnknownColumn, filters: dict[str, list[Node]], options: Reading) -> Exception:
    """The reader's error, at its place in a filter if one has the name."""
    owners = [owner for owner in _BUILT_IN if error.name in options[f"{owner}_columns"].names]
    if len(owners) != 1:
        return error
    lacks_table = owners == ["vertex"] and not error.available and "vertices" not in options
    hint = "; the vertices have none: give their table with --vertices FILE" * lacks_table
    for tree in filters[owners[0]]:
        if any(node.value == error.name for node in columns_in(tree)):
            known = [*_BUILT_IN[owners[0]][:2], *error.available]
            return unknown_name(tree, error.name, known, hint)
    return ParameterError(f"there is no column {error.name!r}{hint}") if hint else error


def _filtered(graph: "pp.Graph", filters: dict[str, list[Node]]) -> "pp.Graph":
    from pregelpy.cli.filters import expressions, text_dates

    def condition(
        trees: list[Node], types: Types, count: Callable[["pc.Expression"], int]
    ) -> "pc.Expression | None":
        parts = [expressions.expression_of(tree, types) for tree in trees]
        for tree in trees:
            text_dates.refuse_unordered(tree, types, count)
        return functools.reduce(operator.and_, parts) if parts else None

    vertex_types, edge_types = (
        derived.vertex_types(handle_of(graph)),
        derived.edge_types(handle_of(graph)),
    )
    return graph.filter(
        condition(filters["vertex"], vertex_types, lambda x: graph.filter(vertices=x).num_vertices),
        condition(filters["edge"], edge_types, lambda x: graph.filter(edges=x).num_edges),
    )


def _read_with(job: str, reader: Callable[..., object], path: str, reading: Reading) -> object:
    """Read the input of a job that has its own reader, and refuse options that it would ignore."""
    given = reading.copy()
    if given.get("directed") is False:  # Such a reader takes its input as undirected anyway.
        del given["directed"]
    for name in sorted(given.keys() - inspect.signature(reader).parameters.keys()):
        raise ParameterError(f"{job} does not take {flag_of(name)}")
    return reader(path, **given)
