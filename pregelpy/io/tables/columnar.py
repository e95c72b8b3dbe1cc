"""Edges from typed tables: Parquet, Arrow and data frames."""

import contextlib
import itertools
import json
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from pregelpy.base.arrow import whole
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, reporting
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import SAMPLE_ROWS, ColumnPlaces, Sample, choose_columns
from pregelpy.io.tables.columns import (
    TEXT_TYPES,
    as_mask,
    ids_at,
    ids_from,
    naming_rows,
    weights_from,
)
from pregelpy.io.tables.directions import Rows, table_of, undirected_in
from pregelpy.io.tables.origins import Origin, origin_from, with_origin
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

_KEY = b"pregelpy"
_VERSION = 1
_ID_NAMES = ("id", "vertexid", "nodeid", "vertex", "node", "name")
_SIMPLE = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)

Batch: TypeAlias = pa.Table | pa.RecordBatch


class Plan(NamedTuple):
    """How to read a table. It is made once, and serves for all the table's parts."""

    origin: Origin
    columns: ColumnPlaces
    direction_column: int | None
    directed: bool | None

    @property
    def wanted(self) -> list[int]:
        return [at for at in (*self.columns, self.direction_column) if at is not None]


@contextlib.contextmanager
def reading(file: File) -> Iterator[pa.NativeFile]:
    """Open the file. A damaged column name fails in Python's decoder, not in pyarrow."""
    try:
        with reporting(file, "read"), file.seekable() as source:
            yield source
    except UnicodeDecodeError:
        raise PregelError(f"cannot read {file.name}: a name in it is not UTF-8") from None


def metadata(directed: bool) -> dict[bytes, bytes]:
    """Metadata for a table's schema, since no column holds the direction."""
    return {_KEY: json.dumps({"version": _VERSION, "directed": directed}).encode()}


def _declared_direction(schema: pa.Schema, origin: str) -> bool | None:
    try:
        declared = json.loads((schema.metadata or {})[_KEY])
        version, directed = declared["version"], bool(declared["directed"])
    except (KeyError, TypeError, ValueError, RecursionError):
        return None
    if version != _VERSION:
        raise PregelError(f"{origin} was written by another pregelpy, in version {version!r}")
    return directed


def as_text(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """The first values of a column. Of dates, lists and the like, only the type's name."""
    column = column[:SAMPLE_ROWS]
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if kind not in TEXT_TYPES and not any(is_type(kind) for is_type in _SIMPLE):
        return [str(kind)] * len(column)
    column.validate(full=True)
    return ["" if value is None else str(value) for value in column.to_pylist()]


def plan_for(sample: Sample, options: ReadOptions, directed: bool | None = None) -> Plan:
    columns = choose_columns(sample, options)
    return Plan(origin_from(sample, columns, options), columns, sample.direction_column(), directed)


def plan_from(first: Batch, origin: str, options: ReadOptions) -> Plan:
    sample = Sample(origin, first.schema.names, [as_text(column) for column in first.columns])
    return plan_for(sample, options, _declared_direction(first.schema, origin))


def vertex_columns(names: list[str]) -> tuple[int, int | None] | None:
    """Where a table of vertices has the id and the value."""
    return named_vertex_columns(names) or {1: (0, None), 2: (0, 1)}.get(len(names))


def named_vertex_columns(names: list[str]) -> tuple[int, int | None] | None:
    """The places of the id and the value, if the id is named. Gephi's label is no value."""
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
    batches: Iterable[list[pa.Array]], plan: Plan, options: ReadOptions, row: int = 0
) -> EdgeTable:
    """Each batch has the plan's wanted columns. `row` counts the rows before the first."""
    parts = []
    for columns in batches:
        arrays = [whole(column) for column in columns]
        with naming_rows(plan.origin.name, row):
            parts.append((_known_rows if options.skip_missing else _rows)(arrays, plan))
        row += len(columns[0])
    return with_origin(table_of(parts, plan.directed, options), plan.origin)


def _known_rows(columns: list[pa.Array], plan: Plan) -> Rows:
    """The rows that have both ends. The other end of a skipped edge is still a vertex."""
    known = [~as_mask(ids.is_null(nan_is_null=True)) for ids in columns[:2]]
    keep = known[0] & known[1]
    rows = _rows([ids_at(column, keep) for column in columns], plan)
    other_ends = (ids_from(ids_at(columns[end], known[end] & ~keep)) for end in (0, 1))
    return rows._replace(vertices=tuple(other_ends))


def _rows(columns: list[pa.Array], plan: Plan) -> Rows:
    weights = None if plan.columns.weight is None else weights_from(columns[2])
    edges = EdgeChunk.weighted(ids_from(columns[0]), ids_from(columns[1]), weights)
    if plan.direction_column is None:
        return Rows(edges)
    undirected = undirected_in(columns[-1].cast(pa.large_string()))
    if undirected is None:
        raise PregelError(f"{plan.origin.name}: the type of an edge must be Directed or Undirected")
    return Rows(edges, undirected)
