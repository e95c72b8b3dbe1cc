"""Edges from typed tables: Parquet, Arrow and data frames."""

import contextlib
import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from pregelpy.base.arrow import to_arrow, whole
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, reporting
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import Columns, Sample, choose_columns
from pregelpy.io.tables.columns import BadValue, ids_from, weights_from
from pregelpy.io.tables.directions import Rows, table_of, truths, undirected_in
from pregelpy.io.tables.origins import Origin, shape_of, spaces_of, traced
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

SAMPLE_ROWS = 200
_KEY = b"pregelpy"
_VERSION = 1
_ID_NAMES = ("id", "vertexid", "nodeid", "vertex", "node", "name")
_SIMPLE = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
_TEXT = (pa.string(), pa.large_string(), pa.string_view())


class Plan(NamedTuple):
    """How to read a table. It is made once, and serves for all the table's parts."""

    origin: str
    columns: Columns
    direction_column: int | None
    directed: bool | None
    trace: Origin | None = None

    @property
    def wanted(self) -> list[int]:
        return [at for at in (*self.columns, self.direction_column) if at is not None]


@contextlib.contextmanager
def reading(file: File) -> Iterator[pa.NativeFile]:
    """The file's content. pyarrow leaves it to Python to find that a column's name is damaged."""
    try:
        with reporting(file, "read"), file.seekable() as source:
            yield source
    except UnicodeDecodeError:
        raise PregelError(f"cannot read {file.name}: a name in it is not UTF-8") from None


def metadata(directed: bool) -> dict[bytes, bytes]:
    """For a table's schema: what its columns do not tell."""
    return {_KEY: json.dumps({"version": _VERSION, "directed": directed}).encode()}


def _said_directed(schema: pa.Schema, origin: str) -> bool | None:
    try:
        said = json.loads((schema.metadata or {})[_KEY])
        version, directed = said["version"], bool(said["directed"])
    except (KeyError, TypeError, ValueError, RecursionError):
        return None
    if version != _VERSION:
        raise PregelError(f"{origin} was written by another pregelpy, in version {version!r}")
    return directed


def as_text(column: Any) -> list[str]:
    """The first values of a column. Of dates, lists and the like, only the type's name."""
    column = column[:SAMPLE_ROWS]
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if kind not in _TEXT and not any(is_type(kind) for is_type in _SIMPLE):
        return [str(kind)] * len(column)
    column.validate(full=True)
    return ["" if value is None else str(value) for value in column.to_pylist()]


def plan_for(sample: Sample, options: ReadOptions, directed: bool | None = None) -> Plan:
    direction = sample.direction_column()
    columns = choose_columns(sample, options, () if direction is None else (direction,))
    shape, spaces = shape_of(sample, columns, options), spaces_of(sample, columns)
    trace = Origin(sample.origin, shape, spaces=spaces)
    return Plan(sample.origin, columns, direction, directed, trace)


def plan_from(first: pa.Table | pa.RecordBatch, origin: str, options: ReadOptions) -> Plan:
    sample = Sample(origin, first.schema.names, [as_text(column) for column in first.columns])
    return plan_for(sample, options, _said_directed(first.schema, origin))


def vertex_columns(names: list[str]) -> tuple[int, int | None] | None:
    """Where a table of vertices has the id and the value."""
    return named_vertex_columns(names) or {1: (0, None), 2: (0, 1)}.get(len(names))


def named_vertex_columns(names: list[str]) -> tuple[int, int | None] | None:
    """The same, if a name tells the id. A label, as Gephi writes one, is no value."""
    plain = ["".join(vocabulary.words(x.rpartition(":")[2] if ":ID" in x else x)) for x in names]
    marked = (at for at, name in enumerate(names) if ":ID" in name)
    named = (plain.index(name) for name in _ID_NAMES if name in plain)
    ids = next(itertools.chain(marked, named), None)
    if ids is None:
        return None
    if "value" in plain:
        return ids, plain.index("value")
    is_pair = len(names) == 2 and plain[1 - ids] not in ("", "label", "name")
    return ids, 1 - ids if is_pair else None


def edges_of(
    batches: Iterable[list[Any]], plan: Plan, options: ReadOptions, row: int = 0
) -> EdgeTable:
    """Each batch has the plan's wanted columns. `row` counts the rows before the first."""
    parts = []
    for columns in batches:
        arrays = [whole(column) for column in columns]
        try:
            parts.append((_known_rows if options.skip_missing else _rows)(arrays, plan))
        except BadValue as bad:
            raise PregelError(f"{plan.origin}, row {row + bad.row + 1}: {bad.problem}") from None
        row += len(columns[0])
    return traced(table_of(parts, plan.directed, options), plan.trace)


def _known_rows(columns: list[pa.Array], plan: Plan) -> Rows:
    """Those that have both ends. The other end of an edge that is skipped is still a vertex."""
    known = [~truths(ids.is_null(nan_is_null=True)) for ids in columns[:2]]
    keep = known[0] & known[1]
    rows = _rows([column.filter(to_arrow(keep)) for column in columns], plan)
    lone = (ids_from(columns[end].filter(to_arrow(known[end] & ~keep))) for end in (0, 1))
    return rows._replace(lone_ends=tuple(lone))


def _rows(columns: list[pa.Array], plan: Plan) -> Rows:
    weights = None if plan.columns.weight is None else weights_from(columns[2])
    edges = EdgeChunk.weighted(ids_from(columns[0]), ids_from(columns[1]), weights)
    if plan.direction_column is None:
        return Rows(edges)
    undirected = undirected_in(columns[-1].cast(pa.large_string()))
    if undirected is None:
        raise PregelError(f"{plan.origin}: the type of an edge must be Directed or Undirected")
    return Rows(edges, undirected)


def checked(batch: Any) -> list[Any]:
    """The columns of a batch from a file, whose buffers may not be what its schema says."""
    batch.validate(full=True)
    return list(batch.columns)
