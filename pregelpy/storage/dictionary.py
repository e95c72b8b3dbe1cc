"""Ranking ids by hashing: for keys, and for integers that are spread too thinly for a table."""

import itertools
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pregelpy.base.arrow import to_arrow, to_numpy
from pregelpy.base.threads import map_threads, thread_count
from pregelpy.storage.csr import blocks, inverse
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn

# Each thread may meet every distinct id, so more of them cost memory and a longer merge.
_MOST_THREADS = 8
_IDS_PER_THREAD = 1 << 20


def rank_table(table: EdgeTable, kind: pa.DataType) -> pa.Array:
    """Replace each id in `table` by its rank, and return the distinct ids in rising order."""
    columns = [c if isinstance(c, pa.Array) else to_arrow(c) for c in table.id_columns()]
    ends = np.cumsum([len(column) for column in columns], dtype=np.int64)
    ids = pa.chunked_array([c.cast(kind) for c in columns if len(c)], kind)
    del columns
    # Each thread hashes a range of the ids, and then what they found is hashed together.
    threads = max(1, min(thread_count(), _MOST_THREADS, len(ids) // _IDS_PER_THREAD))
    starts = [len(ids) * thread // threads for thread in range(threads + 1)]
    ranges = [slice(*pair) for pair in itertools.pairwise(starts) if pair[0] < pair[1]]
    encoded = map_threads(lambda at: ids[at].dictionary_encode().chunks, ranges)
    distinct, ranks_of = _ranked([chunks[0].dictionary for chunks in encoded], kind)
    ranked = np.empty(len(ids), np.uint32)

    def translate(thread: int) -> None:
        at = ranges[thread].start
        for chunk in encoded[thread]:
            indices = to_numpy(chunk.indices)
            for part in blocks(len(chunk)):
                ranked[at + part.start : at + part.stop] = ranks_of[thread].take(indices[part])
            at += len(chunk)

    map_threads(translate, range(len(encoded)))
    pieces = iter(np.split(ranked, ends[:-1]))
    map_ids(table, lambda _: next(pieces))
    return distinct


def _ranked(found: list[pa.Array], kind: pa.DataType) -> tuple[pa.Array, list[NDArray[np.uint32]]]:
    """The distinct ids of these sets in rising order, and the rank of each id of each set."""
    if len(found) > 1:
        merged = pa.chunked_array(found, kind).dictionary_encode().chunks
        distinct, (rank,) = _ranked([merged[0].dictionary], kind)
        return distinct, [rank.take(to_numpy(chunk.indices)) for chunk in merged]
    ids = found[0] if found else pa.nulls(0, kind)
    order = pc.sort_indices(ids)
    return ids.take(order), [inverse(to_numpy(order))]


def map_ids(table: EdgeTable, function: Callable[[IdColumn], IdColumn]) -> None:
    """Replace each of `table.id_columns()`, in their order, by `function` of it."""
    for at, (sources, targets, columns) in enumerate(table.chunks):
        table.chunks[at] = EdgeChunk(function(sources), function(targets), columns)
    table.more_vertices = [function(ids) for ids in table.more_vertices]
    table.vertex_rows = [rows._replace(ids=function(rows.ids)) for rows in table.vertex_rows]
    if table.vertices is not None:
        table.vertices = function(table.vertices)
