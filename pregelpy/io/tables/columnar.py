"""Edges from typed tables: Parquet, Arrow and data frames."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa

from pregelpy.base.arrow import whole
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, reporting
from pregelpy.io.options import ReadOptions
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
from pregelpy.io.tables.kept import Locate
from pregelpy.io.tables.origins import Origin, origin_from
from pregelpy.io.tables.records import column_as
from pregelpy.io.tables.selection import Selection, select
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

_KEY = b"pregelpy"
_VERSION = 1
_SIMPLE = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)

Batch: TypeAlias = pa.Table | pa.RecordBatch


class Plan(NamedTuple):
    """How to read a table. It is made once, and serves for all the table's parts."""

    origin: Origin
    columns: ColumnPlaces
    direction_column: int | None
    directed: bool | None
    selection: Selection = Selection()

    @property
    def roles(self) -> list[int]:
        """The places of the ends, and of any weight and direction."""
        return [at for at in (*self.columns, self.direction_column) if at is not None]

    @property
    def wanted(self) -> list[int]:
        return list(dict.fromkeys([*self.roles, *(kept.place for kept in self.selection.kept)]))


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


def sample_of(first: Batch, origin: str) -> Sample:
    return Sample(origin, first.schema.names, [as_text(column) for column in first.columns])


def plan_for(sample: Sample, options: ReadOptions, directed: bool | None = None) -> Plan:
    columns, direction = choose_columns(sample, options), sample.direction_column()
    kept = select(
        *(sample.origin, sample.names, len(sample.columns), options.edge_columns, columns[:2]),
        weight=columns.weight,
        direction=direction,
    )
    return Plan(origin_from(sample, columns, options), columns, direction, directed, kept)


def plan_from(first: Batch, origin: str, options: ReadOptions) -> Plan:
    return plan_for(sample_of(first, origin), options, _declared_direction(first.schema, origin))


def row_locator(origin: str, above: int = 0) -> Locate:
    return lambda row: f"{origin}, row {above + row + 1}"


def kept_columns(columns: Mapping[int, Any], selection: Selection, locate: Locate) -> Columns:
    """`columns` has the table's columns by place."""
    return Columns({x: column_as(columns[at], x, kind, locate) for x, at, kind in selection.kept})


def edges_of(
    batches: Iterable[list[pa.Array]], plan: Plan, options: ReadOptions, row: int = 0
) -> EdgeTable:
    """Each batch has the plan's wanted columns. `row` counts the rows before the first."""
    parts = []
    for batch in batches:
        columns = dict(zip(plan.wanted, batch, strict=True))
        kept = kept_columns(columns, plan.selection, row_locator(plan.origin.name, row))
        parts.append(rows_of([columns[at] for at in plan.roles], kept, plan, options, row))
        row += len(batch[0])
    return table_from(parts, plan, options)


def table_from(parts: list[Rows], plan: Plan, options: ReadOptions) -> EdgeTable:
    table = table_of(parts, plan.directed, options, plan.origin)
    table.offered_edge_columns = plan.selection.offered
    return table


def rows_of(
    roles: list[pa.Array], kept: Columns, plan: Plan, options: ReadOptions, above: int = 0
) -> Rows:
    with naming_rows(plan.origin.name, above):
        return (_known_rows if options.skip_missing else _rows)([*map(whole, roles)], kept, plan)


def _known_rows(columns: list[pa.Array], kept: Columns, plan: Plan) -> Rows:
    """The rows that have both ends. The other end of a skipped edge is still a vertex."""
    known = [~as_mask(ids.is_null(nan_is_null=True)) for ids in columns[:2]]
    keep = known[0] & known[1]
    rows = _rows([ids_at(column, keep) for column in columns], kept.take(keep), plan)
    other_ends = (ids_from(ids_at(columns[end], known[end] & ~keep)) for end in (0, 1))
    return rows._replace(vertices=tuple(other_ends))


def _rows(columns: list[pa.Array], kept: Columns, plan: Plan) -> Rows:
    weights = None if plan.columns.weight is None else weights_from(columns[2])
    edges = EdgeChunk(ids_from(columns[0]), ids_from(columns[1]), kept.with_weights(weights))
    if plan.direction_column is None:
        return Rows(edges)
    undirected = undirected_in(columns[-1].cast(pa.large_string()))
    if undirected is None:
        raise PregelError(f"{plan.origin.name}: the type of an edge must be Directed or Undirected")
    return Rows(edges, undirected)
