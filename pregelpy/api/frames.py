"""Graphs from tables: Arrow, pandas, Polars and Ray Data."""

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from pregelpy.api import shares, vertex_sources
from pregelpy.api.columns import table_from
from pregelpy.api.given_tables import arrow_table, start_of
from pregelpy.api.handle import GraphHandle, load
from pregelpy.api.sequences import CANNOT_CONVERT, ID_CHOICE, comes_from, id_array_of
from pregelpy.api.to_frames import library
from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.engine.local import DRIVER
from pregelpy.engine.team import Engine, team_of
from pregelpy.io.formats import Part
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import columnar, typed_matrix, vocabulary
from pregelpy.io.tables.choice import Sample
from pregelpy.io.tables.columnar import SAMPLE_ROWS, Plan
from pregelpy.io.tables.matrix import is_ruled_out
from pregelpy.storage.edge_table import EdgeTable

if TYPE_CHECKING:
    import pandas as pd

_FRAME = "the data frame"


def graph_from(
    frame: object, options: ReadOptions, multigraph: bool, vertices: object, values: object
) -> GraphHandle:
    parts = [_pandas_matrix(frame, options.checked()) or _edges_of(frame, options)]
    if values is None and (vertex_sources.is_file(vertices) or vertex_sources.is_dataset(vertices)):
        parts += vertex_sources.shares_of(vertices, options, 1)[0]
    elif vertices is not None or values is not None:
        parts.append(functools.partial(table_from, [], [], None, vertices, values, options))
    return load(DRIVER, [parts], options.directed, multigraph, options)


def _pandas_matrix(frame: "pd.DataFrame", options: ReadOptions) -> Part | None:
    if not (comes_from(frame, "pandas") and hasattr(frame, "columns")) or is_ruled_out(options):
        return None
    try:
        first = _with_labels(frame.iloc[:SAMPLE_ROWS])
    except CANNOT_CONVERT:
        return None
    read = typed_matrix.detect(first, _FRAME, options)
    return read and functools.partial(read, _with_labels(frame))


def _with_labels(frame: "pd.DataFrame") -> pa.Table:
    """A pandas frame as a table, with its index unless that only counts the rows."""
    columns = [pa.array(column) for _, column in frame.items()]
    names = list(map(str, frame.columns))
    if frame.index.equals(library("pandas").RangeIndex(len(frame))):
        return pa.Table.from_arrays(columns, names)
    return pa.Table.from_arrays([*columns, pa.array(frame.index)], [*names, typed_matrix.INDEX])


def _edges_of(frame: Any, options: ReadOptions) -> Part:
    """Only the columns that are used are converted."""
    if comes_from(frame, "pandas") and hasattr(frame, "columns"):
        plan, columns = _from_pandas(frame, options)
    elif comes_from(frame, "polars") and hasattr(frame, "lazy"):
        frame = frame.lazy()
        first = frame.head(SAMPLE_ROWS).collect().to_arrow()
        if read := typed_matrix.detect(first, _FRAME, options.checked()):
            return functools.partial(read, frame.collect().to_arrow())
        plan = columnar.plan_from(first, _FRAME, options.checked())
        names = frame.collect_schema().names()
        columns = _with_roles_converted(
            frame.select([names[at] for at in plan.wanted]).collect(), plan
        )
    else:
        try:
            table = arrow_table(frame)
        except CANNOT_CONVERT:
            raise ParameterError(
                f"expected a table or a data frame, not {type(frame).__name__}"
            ) from None
        if read := typed_matrix.detect(table, "the table", options.checked()):
            return functools.partial(read, table)
        plan = columnar.plan_from(table, "the table", options.checked())
        columns = table.select(plan.wanted).columns
    return functools.partial(columnar.edges_of, [columns], plan, options)


def _from_pandas(frame: "pd.DataFrame", options: ReadOptions) -> tuple[Plan, list[pa.Array]]:
    frame = _with_ends_from_index(frame, options)
    labels = list(frame.columns)
    # A label wins over a position: columns are often called 0, 1 and 2.
    chosen = {name: getattr(options, name) for name in options._fields if name.endswith("_column")}
    named = {name: str(x) for name, x in chosen.items() if type(x) is int and x in labels}
    columns = [frame.iloc[:, at] for at in range(len(labels))]
    sample = Sample(_FRAME, list(map(str, labels)), [start_of(column) for column in columns])
    plan = columnar.plan_for(sample, options._replace(**named).checked())  # type: ignore[arg-type]
    return plan, _with_roles_converted([columns[at] for at in plan.wanted], plan)


def _with_roles_converted(wanted: Iterable[Any], plan: Plan) -> list[Any]:
    """A kept column is converted later, where a row of another type can be named."""
    places = zip(plan.wanted, wanted, strict=True)
    return [_converted(column) if at in plan.roles else column for at, column in places]


def _with_ends_from_index(frame: "pd.DataFrame", options: ReadOptions) -> "pd.DataFrame":
    """`groupby` leaves its keys in the index. A position never refers to the index."""
    names = [*frame.index.names, *frame.columns]
    levels = [name for name in frame.index.names if name is not None and names.count(name) == 1]
    if named := [name for name in levels if str(name).lower() in options.column_names]:
        return frame.assign(**{str(name): frame.index.get_level_values(name) for name in named})
    chosen = options.source_column is not None or options.target_column is not None
    by_position = options.weight_column not in (None, False) and not options.column_names
    likely = len(levels) > 1 or any(vocabulary.is_an_end(str(name)) for name in levels)
    if chosen or by_position or not likely or vocabulary.named_ends([*map(str, frame.columns)]):
        return frame
    return frame.reset_index(levels)


def _converted(column: Any) -> pa.Array:
    try:
        return id_array_of(column)
    except CANNOT_CONVERT as error:
        problem = f"must hold numbers, or ids that are {ID_CHOICE}; .astype(str) makes strings"
        raise PregelError(f"{_FRAME}: column {column.name!r} {problem} ({error})") from None


def from_ray(
    dataset: Any, options: ReadOptions, multigraph: bool, engine: Engine | None, vertices: object
) -> GraphHandle:
    if not vertex_sources.is_dataset(dataset):
        raise ParameterError(f"expected a Ray Dataset, not {type(dataset).__name__}")
    team = DRIVER if engine is None else team_of(engine)
    parts = shares.in_turn(_blocks_of(dataset.materialize(), options), team.size)
    if vertices is not None:
        parts = shares.together(parts, vertex_sources.shares_of(vertices, options, team.size))
    return load(team, parts, options.directed, multigraph, options)


def _blocks_of(dataset: Any, options: ReadOptions) -> list[Part]:
    if not dataset.count():
        return []
    first = dataset.take_batch(SAMPLE_ROWS, batch_format="pyarrow")
    plan = columnar.plan_from(first, "a block of the dataset", options.checked())
    names = [first.column_names[at] for at in plan.wanted]
    return [
        functools.partial(_read_block, x, names, plan, options) for x in dataset.to_arrow_refs()
    ]


def _read_block(block: object, names: list[str], plan: Plan, options: ReadOptions) -> EdgeTable:
    table = library("ray").get(block)
    batches = [vertex_sources.block_columns(table, names)] if len(table) else []
    return columnar.edges_of(batches, plan, options)
