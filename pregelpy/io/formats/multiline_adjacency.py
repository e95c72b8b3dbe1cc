"""NetworkX's multiline adjacency list: `VERTEX DEGREE`, then a line `NEIGHBOUR {...}` each."""

import re

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.text import Head, Lines, attributes, fields, shown
from pregelpy.storage.edge_table import EdgeTable

# Comments, vertices without neighbours, a vertex with some, and the line of its first.
_START = re.compile(
    rb"(?:#.*+\n|\s)*+(?:.+[ \t,;|]0[ \t]*+\n\s*+)*+"
    rb".+[ \t,;|][1-9]\d*+[ \t]*+\n\s*+(.+?)[ \t,;|]\{['}]"
)
_VERTEX = re.compile(r"(.+)[ \t,;|](\d{1,18})")
_NEIGHBOUR = re.compile(r"(.+?)(?:[ \t,;|](\{(?:['\"].*)?\}))?")


def recognises(file: File, head: Head) -> bool:
    """In an edge list, two ids would come before the attributes."""
    start = _START.match(head.text)
    is_one_id = start is not None and (start[1][:1] == b"(" or len(start[1].split()) == 1)
    return is_one_id or (start is not None and b"\n# GMT " in head.text[: start.start(1)])


def read(file: File, options: ReadOptions) -> EdgeTable:
    graph, vertex, left = Collector(file, options), "", 0
    key = str(options.weight_column or "weight")
    with Lines(file) as lines:
        for line in lines:
            line = line.rstrip()
            if not line or fields.is_sure_comment(line):
                continue
            if left and (entry := _NEIGHBOUR.fullmatch(line)):
                graph.add_edge(vertex, entry[1], False)
                left -= 1
                if entry[2] and (weight := attributes.entry(entry[2], key)) is not None:
                    graph.add_weight(key, weight)
                if entry[2] and graph.of_edges.are_wanted:
                    for name, value in attributes.entries(entry[2]).items():
                        graph.of_edges.add(len(graph.sources) - 1, name, value)
            elif (graph.labels or line[0] != "#") and (entry := _VERTEX.fullmatch(line)):
                vertex, left = entry[1], int(entry[2])
                graph.labels[vertex] = None
            elif line[0] != "#":
                raise ValueError(f"expected 'VERTEX DEGREE', found {shown(line)}")
    if left:
        raise PregelError(f"{file.name} is cut short among the neighbours of {shown(vertex)}")
    return graph.table(None)
