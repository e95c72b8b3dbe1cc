"""Georgia Tech's SNAP, as NetworKit writes it: `p VERTICES EDGES u u 0`, then an edge list.

NetworKit writes `u` for a directed graph too, so the header does not tell the direction.
"""

import re

import numpy as np

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.formats import edge_list
from pregelpy.io.options import ReadOptions
from pregelpy.io.text import Block, Head, numbered
from pregelpy.storage.edge_table import EdgeTable

_HEADER = re.compile(rb"p (\d{1,18}) (\d{1,18}) u u 0\n")


def recognises(file: File, head: Head) -> bool:
    return _HEADER.match(head.text) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    if not (header := _HEADER.match(Head(file).text)):
        raise PregelError(f"{file.name}, line 1: expected 'p VERTICES EDGES u u 0'")
    vertices, edges = map(int, header.groups())
    numbered.check_vertices(vertices, edges, Block(file, 0, b""), 0)
    table = edge_list.read(file, options._replace(format="edge-list", header=False, skip_rows=1))
    numbered.check_edges(table.num_edges, edges, file)
    # Removing a vertex in NetworKit leaves a gap in the ids, and the count then names no vertex.
    ends = table.id_columns()
    if all(isinstance(ids, np.ndarray) and ids.max(initial=0) < vertices for ids in ends):
        table.vertices = np.arange(vertices)
    return table
