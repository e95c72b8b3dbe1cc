"""GraphML: `<node>` and `<edge>` elements, with `<data>` whose names `<key>` elements give."""

from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export, joined
from pregelpy.io.parsing.xml_graph import Attributes, XmlReader, escaped_ids, required, root_of
from pregelpy.io.tables.directions import DIRECTIONS
from pregelpy.io.text import Head, fields
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel")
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
        self._keys: dict[str, str] = {}  # the name of each attribute
        self._directions: list[bool] = []  # of the graphs that are open

    def start(self, tag: str, attributes: Attributes, parent: str) -> None:
        if tag == "edge" and parent in ("graph", "edges") and self._directions:
            declared = attributes.get("directed") or attributes.get("type", "")
            self.add_edge(attributes, _DIRECTED.get(declared, self._directions[-1]))
        elif tag == "node" and parent in ("graph", "nodes"):
            self.graph.labels.setdefault(required(attributes, "id", tag))
        elif tag == "data" and parent in ("edge", "node"):
            name = self._name_of(attributes.get("key", ""))
            if self.graph.may_be_weight(name) if parent == "edge" else name == "name":
                self.keep_text()
        elif tag == "key":
            key = required(attributes, "id", tag)
            self._keys[key] = attributes.get("attr.name", key)
        elif tag == "default" and parent == "key":
            about = self.open[-1][1]
            is_for_edges = about.get("for", "all") in ("edge", "all")
            if is_for_edges and self.graph.may_be_weight(self._name_of(about["id"])):
                self.keep_text()
        elif tag == "graph":
            self._directions.append((attributes.get("edgedefault") or "directed") == "directed")
            if len(self._directions) == 1:
                self.start_outermost_graph(self._directions[0])
        elif tag == "hyperedge":
            raise ValueError("a hyperedge has no place in a graph")

    def _name_of(self, key: str) -> str:
        return self._keys.get(key, key)

    def end(self, tag: str, attributes: Attributes, content: str | None) -> None:
        if tag == "graph":
            self._directions.pop()
        if content is None:
            return
        parent, about = self.open[-1]
        if parent == "edge" and self.graph.sources:
            self.graph.add_attribute(self._name_of(attributes.get("key", "")), content)
        elif parent == "node" and about.get("id") in self.graph.labels:
            self.graph.labels[about["id"]] = content
        elif parent == "key" and fields.is_number(content):
            self.graph.defaults[self._name_of(about["id"])] = fields.weight(content.strip())


def write(file: File, graph: Export) -> None:
    ids = escaped_ids(graph, file)
    start = ['<?xml version="1.0" encoding="UTF-8"?>']
    start.append('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">')
    if graph.weights is not None:
        start.append('<key id="weight" for="edge" attr.name="weight" attr.type="double"/>')
    start.append(f'<graph edgedefault="{"directed" if graph.directed else "undirected"}">\n')
    with writing(file) as stream:
        stream.write("\n".join(start).encode())
        stream.write(joined('<node id="', ids, '"/>\n'))
        for sources, targets, *weights in graph.columns(ids):
            end = ['"><data key="weight">', *weights, "</data></edge>\n"] if weights else ['"/>\n']
            stream.write(joined('<edge source="', sources, '" target="', targets, *end))
        stream.write(b"</graph>\n</graphml>\n")
