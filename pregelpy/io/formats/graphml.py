"""GraphML: `<node>` and `<edge>` elements, with `<data>` whose names `<key>` elements give."""

from pregelpy.io.files import File, writing
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export, joined
from pregelpy.io.parsing import xml_graph
from pregelpy.io.parsing.xml_graph import Attributes, XmlReader, required
from pregelpy.io.text import fields
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel")
_DIRECTED = {"true": True, "1": True, "directed": True}
_DIRECTED |= dict.fromkeys(("false", "0", "undirected", "mutual"), False)


def recognises(file: File, head: bytes) -> bool:
    return xml_graph.root_of(file, head) == "graphml"


def read(file: File, options: ReadOptions) -> EdgeTable:
    reader = _Reader(file, options)
    reader.parse()
    graph = reader.graph
    if list(graph.labels) != [f"n{at}" for at in range(len(graph.labels))]:  # igraph's numbering
        graph.labels = dict.fromkeys(graph.labels)
    return graph.table(reader.directed)


class _Reader(XmlReader):
    root = "graphml"

    def __init__(self, file: File, options: ReadOptions) -> None:
        super().__init__(file, options)
        self._keys: dict[str, str] = {}  # the name of each attribute
        self._text: list[str] | None = None
        self._directions: list[bool] = []  # of the graphs that are open

    def start(self, tag: str, attributes: Attributes, parent: str) -> None:
        if tag == "edge" and parent in ("graph", "edges") and self._directions:
            said = attributes.get("directed") or attributes.get("type", "")
            self.add_edge(attributes, _DIRECTED.get(said, self._directions[-1]))
        elif tag == "node" and parent in ("graph", "nodes"):
            self.graph.labels.setdefault(required(attributes, "id", tag))
        elif tag == "data" and parent in ("edge", "node"):
            name = self._name_of(attributes.get("key", ""))
            self._listen(self.graph.may_be_weight(name) if parent == "edge" else name == "name")
        elif tag == "key":
            key = required(attributes, "id", tag)
            self._keys[key] = attributes.get("attr.name", key)
        elif tag == "default" and parent == "key":
            key_attributes = self.open[-1][1]
            if key_attributes.get("for", "all") in ("edge", "all"):
                self._listen(self.graph.may_be_weight(self._name_of(key_attributes["id"])))
        elif tag == "graph":
            self._directions.append((attributes.get("edgedefault") or "directed") == "directed")
            if len(self._directions) == 1:
                self.start_outermost_graph(self._directions[0])
        elif tag == "hyperedge":
            raise ValueError("a hyperedge has no place in a graph")

    def _name_of(self, key: str) -> str:
        return self._keys.get(key, key)

    def _listen(self, wanted: bool) -> None:
        if wanted:
            self._text = []
            self.parser.CharacterDataHandler = self._characters

    def _characters(self, piece: str) -> None:
        if self._text is not None:
            self._text.append(piece)
            if len(self._text) > 1 and sum(map(len, self._text)) > MAX_ROW_BYTES:
                raise ValueError(f"a value is over {MAX_ROW_BYTES:,} characters long")

    def end(self, tag: str, attributes: Attributes) -> None:
        if tag == "graph":
            self._directions.pop()
        if self._text is None:
            return
        value, self._text = "".join(self._text), None
        self.parser.CharacterDataHandler = None
        parent, about = self.open[-1]
        if parent == "edge" and self.graph.sources:
            self.graph.add_attribute(self._name_of(attributes.get("key", "")), value)
        elif parent == "node" and about.get("id") in self.graph.labels:
            self.graph.labels[about["id"]] = value
        elif parent == "key" and fields.is_number(value):
            self.graph.defaults[self._name_of(about["id"])] = fields.weight(value.strip())


def write(file: File, graph: Export) -> None:
    ids = xml_graph.escaped_ids(graph, file)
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
