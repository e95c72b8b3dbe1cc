"""GraphML: `<node>` and `<edge>` elements, with `<data>` whose names `<key>` elements give."""

import pyarrow as pa

from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import losses
from pregelpy.io.output.cells import joined, optional
from pregelpy.io.output.export import Export
from pregelpy.io.output.keys import TAKEN_BY_NETWORKX, Keyed, keyed
from pregelpy.io.parsing import xml_values
from pregelpy.io.parsing.attributes import Parse
from pregelpy.io.parsing.xml_graph import (
    XmlAttributes,
    XmlReader,
    escaped_ids,
    note_lines,
    required,
    root_of,
)
from pregelpy.io.tables.directions import DIRECTIONS
from pregelpy.io.text import Head, fields
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel", *losses.COLUMNS)
_ELEMENTS = ("node", "edge")
# yEd has an element's label among the things that it draws.
_DRAWN_LABELS = {"NodeLabel": "node", "EdgeLabel": "edge"}
_DIRECTED = DIRECTIONS | {"true": True, "1": True, "false": False, "0": False}


def recognises(file: File, head: Head) -> bool:
    return root_of(head) == "graphml"


def read(file: File, options: ReadOptions) -> EdgeTable:
    reader = _Reader(file, options)
    reader.parse()
    reader.graph.keep_labels_of_igraph("n")
    return reader.graph.table(reader.directed)


class _Reader(XmlReader):
    root = "graphml"

    def __init__(self, file: File, options: ReadOptions) -> None:
        super().__init__(file, options)
        self._names: dict[str, str] = {}  # of the attributes, by key
        # Neo4j gives one key to an attribute of nodes and to one of edges.
        self._columns: dict[tuple[str, str], tuple[str, Parse | None]] = {}  # by element and key
        self._drawing_keys: set[str] = set()
        self._labelled: tuple[str, str | int] | None = None  # the element whose label is open
        self._drawn: set[tuple[str, str | int]] = set()  # the elements that have a drawn label
        self._directions: list[bool] = []  # of the graphs that are open

    def start(self, tag: str, attributes: XmlAttributes, parent: str) -> None:
        if tag == "edge" and parent in ("graph", "edges") and self._directions:
            declared = attributes.get("directed") or attributes.get("type", "")
            self.add_edge(attributes, _DIRECTED.get(declared, self._directions[-1]))
            if self.keeps_columns and (weight := attributes.get("weight")):
                self.graph.of_edges.add_text(self.row_of(tag, attributes), "weight", weight)
        elif tag == "node" and parent in ("graph", "nodes"):
            self.graph.labels.setdefault(required(attributes, "id", tag))
        elif tag == "data" and parent in _ELEMENTS:
            key = attributes.get("key", "")
            name = self._names.get(key, key)
            is_needed = self.graph.may_be_weight(name) if parent == "edge" else name == "name"
            if is_needed or (self.keeps_columns and self._is_kept(parent, key)):
                self.keep_text()
        elif tag == "key":
            self._declare(attributes)
        elif tag == "default" and parent == "key":
            self.keep_text()
        elif tag == "graph":
            self._directions.append((attributes.get("edgedefault") or "directed") == "directed")
            if len(self._directions) == 1:
                self.start_outermost_graph(self._directions[0])
        elif tag == "hyperedge":
            raise ValueError("a hyperedge has no place in a graph")
        elif tag in _DRAWN_LABELS and self.keeps_columns:
            self._start_drawn_label(_DRAWN_LABELS[tag])

    def _declare(self, about: XmlAttributes) -> None:
        key = required(about, "id", "key")
        name = self._names[key] = about.get("attr.name", key)
        if "yfiles.type" in about:
            self._drawing_keys.add(key)
            return
        items = about.get("attr.list")
        declared = f"list{items}" if items else about.get("attr.type", "")
        for element in _elements_of(about):
            self._columns[element, key] = name, self.declare(element, name, declared)

    def _column(self, element: str, key: str) -> tuple[str, Parse | None]:
        """A key may be used on the other kind of element than was declared, or not be declared."""
        other = "node" if element == "edge" else "edge"
        return self._columns.get((element, key)) or self._columns.get((other, key), (key, None))

    def _is_kept(self, element: str, key: str) -> bool:
        columns = self.attributes_of(element)
        return key not in self._drawing_keys and columns.wants(self._column(element, key)[0])

    def _start_drawn_label(self, element: str) -> None:
        about = next((about for tag, about in reversed(self.open) if tag == element), None)
        columns = self.attributes_of(element)
        if about is not None and not columns.is_declared("label") and columns.wants("label"):
            self._labelled = element, self.row_of(element, about)
            self.keep_text()

    def end(self, tag: str, attributes: XmlAttributes, content: str | None) -> None:
        if tag == "graph":
            self._directions.pop()
        if content is None:
            return
        parent, about = self.open[-1]
        if self._labelled:
            self._add_drawn_label(*self._labelled, content.strip())
        elif parent in _ELEMENTS:
            self._add_data(parent, about, attributes.get("key", ""), content)
        elif parent == "key":
            self._add_default(about, content)

    def _add_drawn_label(self, element: str, row: str | int, label: str) -> None:
        """The first that has text counts: a group has another for when it is closed."""
        self._labelled = None
        if label and (element, row) not in self._drawn:
            self._drawn.add((element, row))
            self.attributes_of(element).add_text(row, "label", label, str)

    def _add_data(self, element: str, about: XmlAttributes, key: str, content: str) -> None:
        graph, name = self.graph, self._names.get(key, key)
        is_label = element == "node" and name == "name" and name not in graph.of_vertices.noted
        if element == "edge" and graph.sources:
            graph.add_weight(name, content)
        elif is_label and about.get("id") in graph.labels:
            graph.labels[about["id"]] = content
        if self.keeps_columns and key not in self._drawing_keys:
            name, parse = self._column(element, key)
            self.attributes_of(element).add_text(self.row_of(element, about), name, content, parse)

    def _add_default(self, about: XmlAttributes, content: str) -> None:
        key, elements = about["id"], _elements_of(about)
        name = self._names[key]
        if "edge" in elements and self.graph.may_be_weight(name) and fields.is_number(content):
            self.graph.defaults[name] = fields.weight(content.strip())
        for element in () if key in self._drawing_keys else elements:
            self.attributes_of(element).add_default(name, content, self._column(element, key)[1])


def _elements_of(key: XmlAttributes) -> list[str]:
    return [element for element in _ELEMENTS if key.get("for", "all") in (element, "all")]


def write(file: File, graph: Export) -> None:
    ids = escaped_ids(graph, file)
    of_vertices = keyed(
        graph.vertex_columns, "vertex", ("id", *TAKEN_BY_NETWORKX), xml_values.encoded
    )
    of_edges = keyed(graph.edge_columns, "edge", graph.reserved_for_edges(), xml_values.encoded)
    start = ['<?xml version="1.0" encoding="UTF-8"?>']
    start.append('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">')
    start += note_lines(of_vertices, of_edges)
    if graph.weights is not None:
        start.append('<key id="weight" for="edge" attr.name="weight" attr.type="double"/>')
    start += [*_keys("node", of_vertices), *_keys("edge", of_edges)]
    start.append(f'<graph edgedefault="{"directed" if graph.directed else "undirected"}">\n')
    with writing(file) as stream:
        stream.write("\n".join(start).encode())
        for at in graph.vertex_chunks():
            stream.write(
                joined('<node id="', ids[at], *_end("node", _data("node", of_vertices, at)))
            )
        for at, (sources, targets, *weights) in graph.edge_chunks(ids):
            data = ['<data key="weight">', *weights, "</data>"] if weights else []
            end = _end("edge", data + _data("edge", of_edges, at))
            stream.write(joined('<edge source="', sources, '" target="', targets, *end))
        stream.write(b"</graph>\n</graphml>\n")


def _keys(element: str, columns: list[Keyed]) -> list[str]:
    return [
        f'<key id="{element[0]}{number}" for="{element}" '
        f'attr.name="{key.translate(xml_values.ESCAPES)}" '
        f'attr.type="{xml_values.declared_type(column.type)}"/>'
        for number, (key, _, column) in enumerate(columns)
    ]


def _data(element: str, columns: list[Keyed], at: slice) -> list[str | pa.Array]:
    """GraphML's numbers are Java's, which spells infinity out."""
    values = (xml_values.spelt(column[at], "Infinity") for *_, column in columns)
    return [optional(f'<data key="{element[0]}{n}">', x, "</data>") for n, x in enumerate(values)]


def _end(element: str, data: list[str | pa.Array]) -> list[str | pa.Array]:
    return ['">', *data, f"</{element}>\n"] if data else ['"/>\n']
