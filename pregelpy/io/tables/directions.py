"""Files in which each edge says whether it is directed."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrow import to_arrow, to_numpy
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables.columns import Ids
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.id_types import STRING, common_type, types_in

DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


class Rows(NamedTuple):
    """What some lines of a file hold."""

    edges: EdgeChunk
    undirected: NDArray[np.bool_] | None = None  # of each edge
    vertices: Ids | None = None
    guessed_comma: bool = False  # a weight had a comma, and the file no known decimal mark
    lone_ends: tuple[Ids, ...] = ()  # of edges whose other end is missing


def table_of(parts: list[Rows], directed: bool | None, options: ReadOptions) -> EdgeTable:
    """Among directed edges, an undirected one leads both ways."""
    table = EdgeTable([part.edges for part in parts], directed=directed)
    table.more_vertices = [part.vertices for part in parts if part.vertices is not None]
    table.more_vertices += [ids for part in parts for ids in part.lone_ends]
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


def reversed_edges(chunk: EdgeChunk, chosen: NDArray[np.bool_] | None = None) -> EdgeChunk:
    """The `chosen` edges, turned round. A self-loop is its own reverse."""
    keep = ~_are_loops(chunk) if chosen is None else chosen & ~_are_loops(chunk)
    sources, targets = (
        ids.filter(to_arrow(keep)) if isinstance(ids, pa.Array) else ids[keep] for ids in chunk[:2]
    )
    return EdgeChunk(targets, sources, chunk.columns.take(keep))


def _are_loops(chunk: EdgeChunk) -> NDArray[np.bool_]:
    if not any(isinstance(ids, pa.Array) for ids in chunk[:2]):
        return np.equal(chunk.sources, chunk.targets)
    import pyarrow.compute as pc

    id_type = common_type(types_in(chunk[:2])) or STRING
    return truths(pc.equal(*map(id_type.keys_of, chunk[:2])))


def truths(column: pa.Array) -> NDArray[np.bool_]:
    return to_numpy(column.cast(pa.uint8())).astype(bool)


def undirected_in(column: pa.Array) -> NDArray[np.bool_] | None:
    """From a column of `Directed` and `Undirected`; None if it holds another word."""
    encoded = column.dictionary_encode(null_encoding="encode")
    said = [(word or "directed").lower() for word in encoded.dictionary.to_pylist()]
    if not set(said) <= DIRECTIONS.keys():
        return None
    return np.array([not DIRECTIONS[word] for word in said], bool)[to_numpy(encoded.indices)]
