"""Files in which each edge says whether it is directed."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Mask
from pregelpy.base.arrow import to_numpy
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables.columns import as_mask, edges_at
from pregelpy.io.tables.origins import Origin, with_origin
from pregelpy.io.tables.vocabulary import DIRECTIONS
from pregelpy.io.text.kinds import Census
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn, VertexRows
from pregelpy.storage.id_types import STRING, common_type, types_in


class Rows(NamedTuple):
    """The edges and vertices in some rows of a file."""

    edges: EdgeChunk
    undirected: Mask | None = None  # for each edge
    vertices: tuple[IdColumn, ...] = ()  # of skipped rows: their sources and their targets
    guessed_comma: bool = False  # a weight had a comma, and the file no known decimal mark
    censuses: dict[str, Census] | None = None  # of the columns that are kept from text
    # Only a parser that goes line by line gives these.
    locate: Callable[[int], str] | None = None  # the place of an edge
    attributes: Sequence[Mapping[str, object]] = ()  # NetworkX's, for each edge
    nodes: VertexRows | None = None  # in a table of both nodes and relationships


def table_of(
    parts: list[Rows], directed: bool | None, options: ReadOptions, origin: Origin | None = None
) -> EdgeTable:
    """Among directed edges, an undirected one leads both ways."""
    table = EdgeTable([part.edges for part in parts], directed=directed)
    table.more_vertices = [ids for part in parts for ids in part.vertices]
    table.vertex_rows = [part.nodes for part in parts if part.nodes]
    marked = [(edges, marks) for edges, marks, *_ in parts if marks is not None and len(marks)]
    if marked:
        table.directed = not all(marks.all() for _, marks in marked)
        if table.directed if options.directed is None else options.directed:
            table.chunks += [reversed_edges(*rows, options.bipartite) for rows in marked]
    return with_origin(table, origin and origin._replace(turned=len(table.chunks) - len(parts)))


def both_ways_if_asked(table: EdgeTable, options: ReadOptions) -> EdgeTable:
    """Read as directed, each edge of a format that is undirected by nature leads both ways."""
    if options.directed and table.directed is False:
        table.chunks += [reversed_edges(chunk) for chunk in table.chunks]
    return table


def reversed_edges(
    chunk: EdgeChunk, chosen: Mask | None = None, bipartite: bool = False
) -> EdgeChunk:
    """The `chosen` edges, turned round. A self-loop is its own reverse."""
    keep = np.ones(len(chunk.sources), bool) if bipartite else ~_are_loops(chunk)
    keep = keep if chosen is None else keep & chosen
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
