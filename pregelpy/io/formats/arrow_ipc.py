"""Arrow IPC edge tables, as files (Feather) or as streams."""

import contextlib
import itertools
from collections.abc import Iterator

import pyarrow as pa

from pregelpy.io import limits
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import tables
from pregelpy.io.output.export import Export
from pregelpy.io.tables import columnar, typed_matrix
from pregelpy.io.text import Head
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "edge columns", "column types")
_FILE_MAGIC = b"ARROW1\0\0"
_STREAM_MAGIC = b"\xff\xff\xff\xff"


def recognises(file: File, head: Head) -> bool:
    return head.raw.startswith((_FILE_MAGIC, _STREAM_MAGIC))


@contextlib.contextmanager
def open_batches(file: File) -> Iterator[Iterator[pa.RecordBatch]]:
    """The batches that have rows, or else one that has none."""
    with columnar.reading(file) as source:
        is_file = source.read(len(_FILE_MAGIC)) == _FILE_MAGIC
        source.seek(0)
        reader = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(source)
        batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
        yield _limited(batches, reader.schema, file, source.size())


def _limited(
    batches: Iterator[pa.RecordBatch], schema: pa.Schema, file: File, packed: int
) -> Iterator[pa.RecordBatch]:
    size = 0
    for batch in batches:
        size += max(batch.get_total_buffer_size(), batch.num_rows) if batch.num_rows else 0
        limits.check_expansion(file.name, size, packed)
        if batch.num_rows:
            batch.validate(full=True)
            yield batch
    if not size:
        yield pa.RecordBatch.from_pylist([], schema)


def read(file: File, options: ReadOptions) -> EdgeTable:
    with open_batches(file) as batches:
        first = next(batches)
        if read_matrix := typed_matrix.detect(first, file.name, options):
            return read_matrix(pa.Table.from_batches([first, *batches]))
        plan = columnar.plan_from(first, file.name, options)
        columns = (batch.select(plan.wanted).columns for batch in itertools.chain([first], batches))
        return columnar.edges_of(columns, plan, options)


def write(file: File, graph: Export) -> None:
    tables.write_arrow(file, graph.tables())
