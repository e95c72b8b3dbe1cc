"""The Trivial Graph Format: `ID [LABEL]` lines, a line `#`, then `SOURCE TARGET [LABEL]` lines."""

import re

from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.text import Head, Lines, fields, read_blocks, shown
from pregelpy.storage.edge_table import EdgeTable

_DIVIDER = re.compile(rb"\n#[ \t]*+(?:\n|\Z)")
_NUMBERED_VERTEX = re.compile(rb"\s*+[01](?:[ \t]*+\n|[ \t]++[^\d\s-])")


def recognises(file: File, head: Head) -> bool:
    """An edge list may have a line `#` too, so the ids on both sides of it must fit."""
    start = head.text if head.is_all else head.text.rpartition(b"\n")[0] + b"\n"
    above, *below = _DIVIDER.split(start, 1)
    if not below:
        return _starts_with_vertices(above) and _has_divider(file)
    if above.lstrip().startswith((b"#", b"%")):
        return False
    vertices, edges = _rows(above, 1), _rows(below[0], 2)
    ids = {row[0] for row in vertices}
    if len(ids) < len(vertices) or not all(len(r) > 1 and {*r[:2]} <= ids for r in edges):
        return False
    return bool(vertices) and _are_no_edges(vertices, bool(edges), file)


def _rows(data: bytes, splits: int) -> list[list[str]]:
    lines = data.decode(errors="replace").split("\n")
    return [row for line in lines if (row := line.strip().split(None, splits))]


def _starts_with_vertices(data: bytes) -> bool:
    """Whether lines count up from 0 or 1, with labels that are no numbers."""
    if not _NUMBERED_VERTEX.match(data):
        return False
    ids = [row[0] for row in _rows(data, 1)]
    first = int(ids[0])
    return len(ids) > 1 and ids == list(map(str, range(first, first + len(ids))))


def _has_divider(file: File) -> bool:
    return any(_DIVIDER.search(b"\n" + block.data) for block in read_blocks(file))


def _are_no_edges(vertices: list[list[str]], has_edges: bool, file: File) -> bool:
    """Whether the lines above the divider make better sense as vertices than as edges."""
    ids, labels = [row[0] for row in vertices], [row[1].split()[0] for row in vertices if row[1:]]
    if len(labels) < len(ids) or (has_edges and labels == ids):
        return True
    if all(map(fields.is_integer, ids)) and not all(map(fields.is_number, labels)):
        return True
    if has_edges and not set(labels) & set(ids):
        advice = "say format='tgf' or format='edge-list' (--format)"
        warn(f"{file.name} was read as an edge list, but may be TGF: {advice}")
    return False


def read(file: File, options: ReadOptions) -> EdgeTable:
    """Labels that are numbers, on every edge, are weights."""
    graph, in_edges, labels = Collector(file, options), False, []
    with Lines(file) as lines:
        for line in lines:
            words = line.strip().split(None, 2 if in_edges else 1)
            if words == ["#"]:
                in_edges = True
            elif words and in_edges:
                _add_edge(graph, words)
                labels.append("".join(words[2:]))
            elif words:
                if words[0] in graph.labels:
                    raise ValueError(f"{shown(words[0])} is listed twice; is the line '#' missing?")
                graph.labels[words[0]] = "".join(words[1:]) or None
    if all(map(fields.is_number, labels)):
        graph.add_unnamed_weights(labels)
    for edge, label in enumerate(labels if graph.of_edges.are_wanted else ()):
        if label:
            graph.of_edges.add_text(edge, "label", label)
    graph.offer_labels()
    return graph.table(None)


def _add_edge(graph: Collector, words: list[str]) -> None:
    if len(words) < 2:
        raise ValueError(f"expected 'SOURCE TARGET [LABEL]', found {shown(words[0])}")
    for end in words[:2]:
        if end not in graph.labels:
            raise ValueError(f"an edge names {shown(end)}, and no vertex has that id")
    graph.add_edge(words[0], words[1], False)
