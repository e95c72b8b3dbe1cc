"""Writing a graph's table of vertices, without holding all of it in this process."""

import functools
import itertools
from collections.abc import Iterator

import pyarrow as pa

from pregelpy.api import parts
from pregelpy.api.destinations import TYPED, is_folder
from pregelpy.api.exports import for_text
from pregelpy.api.handle import GraphHandle
from pregelpy.base.arrow import to_arrow
from pregelpy.engine import loading
from pregelpy.engine.host import Host
from pregelpy.io import files
from pregelpy.io.files import File, PathLike
from pregelpy.io.output import tables
from pregelpy.storage.columns import beside
from pregelpy.storage.shard import vertex_columns_of


def write_vertex_table(graph: GraphHandle, path: PathLike, raw: bool = False) -> None:
    """As `Result.write` does: one file, or in a folder the Parquet parts of each worker."""
    file = files.locate(path)
    if is_folder(path):
        write = functools.partial(graph.shards.call, _write_own_rows)
        graph.team.retry(lambda: parts.replace(graph.team, file, write))
    else:
        shares = _shares(graph) if file.suffix in TYPED else map(for_text, _shares(graph))
        first = next(shares)
        tables.write_tables(file, itertools.chain([first], shares), raw, first.column_names[1:])


def _shares(graph: GraphHandle) -> Iterator[pa.Table]:
    """Workers own rising ranges of ids, so the rows come in order."""
    for worker in range(graph.team.size):
        yield graph.table_of(graph.shards.call(loading.owned_columns, worker))


def _write_own_rows(host: Host, key: int, folder: File) -> list[str]:
    shard = host.store[key]
    slots = shard.slots_by_owner[shard.index]
    numbers = shard.ids[slots]
    ids = to_arrow(numbers) if shard.names is None else shard.names.fetch(host, numbers)
    table = pa.table(beside({"id": ids}, vertex_columns_of(shard).take(slots), "vertex"))
    return parts.write_rows(host, folder, table)
