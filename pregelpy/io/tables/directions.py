"""Files in which each edge says whether it is directed."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Mask
from pregelpy.base.arrow import to_numpy
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables.columns import as_mask, edges_at
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn
from pregelpy.storage.id_types import STRING, common_type, types_in

DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


class Rows(NamedTuple):
    """The edges and vertices in some rows of a file."""

    edges: EdgeChunk
    undirected: Mask | None = None  # for each edge
    vertices: tuple[IdColumn, ...] = ()  # that exist even without an edge
    guessed_comma: bool = False  # a weight had a comma, and the file no known decimal mark


def table_of(parts: list[Rows], directed: bool | None, options: ReadOptions) -> EdgeTable:
    """Among directed edges, an undirected one leads both ways."""
    table = EdgeTable([part.edges for part in parts], directed=directed)
    table.more_vertices = [ids for part in parts for ids in part.vertices]
    marked = [(edges, marks) for edges, marks, *_ in parts if marks is not None and len(marks)]
    if marked:
        table.directed = not all(marks.all() for _, marks in marked)
        if table.directed if options.directed is None else options.directed:
            table.chunks += [reversed_edges(edges, marks) for edges, marks in marked]
    return table


def both_ways_if_asked(table: EdgeTable, options: ReadOptions) -> EdgeTable:
    """Read as directed, each edge of a format that is undirected by nature leads both ways."""
    if options.directed and table.directed is False:
        table.chunks += [reversed_edges(chunk) for chunk in table.chunks]
    return table


def reversed_edges(chunk: EdgeChunk, chosen: Mask | None = None) -> EdgeChunk:
    """The `chosen` edges, turned round. A self-loop is its own reverse."""
    keep = ~_are_loops(chunk) if chosen is None else chosen & ~_are_loops(chunk)
    sources, targets, columns = edges_at(chunk, keep)
    return EdgeChunk(targets, sources, columns)


def _are_loops(chunk: EdgeChunk) -> Mask:
    if not any(isinstance(ids, pa.Array) for ids in chunk[:2]):
        return np.equal(chunk.sources, chunk.targets)
    import pyarrow.compute as pc

    id_type = common_type(types_in(chunk[:2])) or STRING
    return as_mask(pc.equal(*map(id_type.keys_of, chunk[:2])))


def undirected_in(column: pa.Array) -> Mask | None:
    """Which rows hold `Undirected`; None if a word is neither that nor `Directed`."""
    encoded = column.dictionary_encode(null_encoding="encode")
    words = [(word or "directed").lower() for word in encoded.dictionary.to_pylist()]
    if not set(words) <= DIRECTIONS.keys():
        return None
    return np.array([not DIRECTIONS[word] for word in words], bool)[to_numpy(encoded.indices)]
