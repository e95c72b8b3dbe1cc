"""Parquet edge tables, read a row group at a time."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pyarrow as pa

from pregelpy.io import limits
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import tables
from pregelpy.io.output.export import Export
from pregelpy.io.tables import columnar, typed_matrix
from pregelpy.io.tables.columnar import Plan
from pregelpy.io.text import Head
from pregelpy.storage.edge_table import EdgeTable

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

KEEPS = ("undirected", "weights", "edge columns", "column types")
_BATCH_ROWS = 1 << 20


def recognises(file: File, head: Head) -> bool:
    return head.raw.startswith(b"PAR1") and b"\0" in head.raw


@contextlib.contextmanager
def open_file(file: File) -> Iterator["ParquetFile"]:
    import pyarrow.parquet as pq

    with columnar.reading(file) as source:
        # Without a buffer, a look at the first rows would read their whole row group.
        table = pq.ParquetFile(source, pre_buffer=False, buffer_size=1 << 23)
        groups = [table.metadata.row_group(at) for at in range(table.num_row_groups)]
        size = sum(max(group.num_rows, group.total_byte_size) for group in groups)
        limits.check_expansion(file.name, size, source.size())
        yield table


def first_rows(table: "ParquetFile") -> pa.Table | pa.RecordBatch:
    first = next(table.iter_batches(columnar.SAMPLE_ROWS), None)
    return table.schema_arrow.empty_table() if first is None else first


def ranges_of(table: "ParquetFile", file: File, size: int) -> list[range]:
    """The row groups, in at least one range, each of about `size` bytes."""
    groups = table.num_row_groups
    step = max(1, groups * size // file.size)
    return [range(first, min(first + step, groups)) for first in range(0, max(groups, 1), step)]


def rows_above(table: "ParquetFile", groups: range) -> int:
    return sum(table.metadata.row_group(group).num_rows for group in range(groups.start))


def batches(table: "ParquetFile", groups: range, places: list[int]) -> Iterator[list[pa.Array]]:
    """The columns at these places, for each batch of rows."""
    names = table.schema_arrow.names
    # Columns are picked by name, unless names repeat.
    wanted = [names[at] for at in places] if len(set(names)) == len(names) else None
    for batch in table.iter_batches(_BATCH_ROWS, list(groups), wanted) if groups else ():
        chosen = batch.select(wanted or places)
        chosen.validate(full=True)  # A damaged file may give buffers that belie its schema.
        yield list(chosen.columns)


def parts(file: File, options: ReadOptions, size: int) -> list[Callable[[], EdgeTable]]:
    if not file.size:
        return [EdgeTable]
    with open_file(file) as table:
        if typed_matrix.detect(start := first_rows(table), file.name, options):
            return [functools.partial(read, file, options)]
        plan, ranges = columnar.plan_from(start, file.name, options), ranges_of(table, file, size)
    return [functools.partial(read, file, options, groups, plan) for groups in ranges]


def read(
    file: File, options: ReadOptions, groups: range | None = None, plan: Plan | None = None
) -> EdgeTable:
    if not file.size:  # an empty part of a folder
        return EdgeTable()
    with open_file(file) as table:
        if plan is None:
            if read_matrix := typed_matrix.detect(first := first_rows(table), file.name, options):
                return read_matrix(table.read())
            plan = columnar.plan_from(first, file.name, options)
        groups = range(table.num_row_groups) if groups is None else groups
        above = rows_above(table, groups)
        if plan.selection.kept and above == rows_above(table, range(groups.stop, groups.stop)):
            empty = table.schema_arrow.empty_table()  # It gives the columns their types.
            return columnar.edges_of([empty.select(plan.wanted).columns], plan, options)
        return columnar.edges_of(batches(table, groups, plan.wanted), plan, options, above)


def write(file: File, graph: Export) -> None:
    tables.write_parquet(file, graph.tables())
