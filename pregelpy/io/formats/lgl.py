"""Large Graph Layout, as igraph writes it: `# VERTEX`, then a line `NEIGHBOUR [WEIGHT]` each."""

import re

from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.text import Head, Lines, fields, shown
from pregelpy.storage.edge_table import EdgeTable

_START = re.compile(rb"\s*+# \S++[ \t]*+\n")


def recognises(file: File, head: Head) -> bool:
    """An edge list under one-word comments looks much the same, so the names must recur."""
    if not _START.match(head.text):
        return False
    lines = head.text.decode(errors="replace").split("\n")[:-1]
    rows = [row for line in lines if (row := line.split())]
    if any(len(row) > 2 or row == ["#"] for row in rows):
        return False
    vertices = [row[1] for row in rows if row[0] == "#"]
    neighbours = {row[0] for row in rows if row[0] != "#"}
    weights = {row[1] for row in rows if row[0] != "#" and len(row) == 2}
    recur = len(vertices) > 1 and not neighbours.isdisjoint(vertices)
    has_lone_names = any(len(row) == 1 for row in rows)
    if len(set(vertices)) < len(vertices) or not (recur or has_lone_names or len(vertices) > 1):
        return False
    if not all(map(fields.is_number, weights)) or _are_all_loops(rows):
        return False
    are_integers = all(map(fields.is_integer, neighbours | weights))
    if recur and (has_lone_names or not are_integers):
        return True
    has_fractions = not all(map(fields.is_integer, weights))
    if has_lone_names or has_fractions or all(map(fields.is_integer, vertices)):
        advice = "say format='lgl' or format='edge-list' (--format)"
        warn(f"{file.name} was read as an edge list, but may be LGL: {advice}")
    return False


def _are_all_loops(rows: list[list[str]]) -> bool:
    """An edge list with a comment above each source's edges would read as nothing but loops."""
    vertex = ""
    for row in rows:
        if row[0] == "#":
            vertex = row[1]
        elif row[0] != vertex:
            return False
    return True


def read(file: File, options: ReadOptions) -> EdgeTable:
    graph, vertex = Collector(file, options), None
    with Lines(file) as lines:
        for line in lines:
            words = line.split()
            if len(words) == 2 and words[0] == "#":
                graph.labels[vertex := words[1]] = None
            elif words:
                if vertex is None or len(words) > 2 or words[0] == "#":
                    wanted = "'# VERTEX', and under it 'NEIGHBOUR [WEIGHT]'"
                    raise ValueError(f"expected {wanted}, found {shown(line)}")
                graph.add_edge(vertex, words[0], False)
                if len(words) == 2:
                    graph.add_weight("weight", words[1])
    return graph.table(None)
