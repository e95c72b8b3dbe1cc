"""Gephi's GEXF: `<nodes>` and `<edges>`, with `<attvalue>` elements that `<attribute>` names."""

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import to_arrow
from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export, joined
from pregelpy.io.parsing.xml_graph import Attributes, XmlReader, escaped_ids, required, root_of
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.directions import DIRECTIONS
from pregelpy.io.text import Head, fields
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel")


def recognises(file: File, head: Head) -> bool:
    return root_of(head) == "gexf"


def read(file: File, options: ReadOptions) -> EdgeTable:
    reader = _Reader(file, options)
    reader.parse()
    return reader.graph.table(reader.directed)


class _Reader(XmlReader):
    root = "gexf"

    def __init__(self, file: File, options: ReadOptions) -> None:
        super().__init__(file, options)
        self._weight_is_chosen = bool(options.weight_column)
        self._titles: dict[str, str] = {}  # of the edges' attributes, by id
        self._weight: float | None = None  # that an <attvalue> gave the newest edge

    def start(self, tag: str, attributes: Attributes, parent: str) -> None:
        if tag == "edge" and parent in ("edges", "graph") and self.directed is not None:
            self.add_edge(attributes, DIRECTIONS.get(attributes.get("type", ""), self.directed))
            self._weight = None
        elif tag == "node" and parent in ("nodes", "graph"):
            self.graph.labels.setdefault(required(attributes, "id", tag))
        elif tag == "attvalue" and parent == "attvalues" and self.open[-2][0] == "edge":
            self._edge_value(attributes)
        elif tag == "attribute" and self.open[-1][1].get("class") == "edge":
            key = required(attributes, "id", tag)
            self._titles[key] = attributes.get("title", key)
        elif tag == "default" and parent == "attribute":
            self.keep_text()
        elif tag == "graph":
            declared = attributes.get("defaultedgetype") or attributes.get("edgedefault")
            self.start_outermost_graph(declared == "directed")

    def end(self, tag: str, attributes: Attributes, content: str | None) -> None:
        if content and tag == "default" and self.open[-1][0] == "attribute":
            name = self._weight_name(self.open[-1][1].get("id", ""))
            if name and self.open[-2][1].get("class") == "edge" and fields.is_number(content):
                self.graph.defaults[name] = fields.weight(content.strip())

    def _weight_name(self, key: str) -> str | None:
        """The format has a place for the weight, so a `cost` or a `length` must be asked for."""
        name = self._titles.get(key, key)
        is_meant = self._weight_is_chosen or vocabulary.is_surely_weight(name)
        return name if is_meant and self.graph.may_be_weight(name) else None

    def _edge_value(self, attributes: Attributes) -> None:
        name = self._weight_name(attributes.get("for") or attributes.get("id", ""))
        if name and self.graph.sources:
            value = required(attributes, "value", "attvalue")
            weight = fields.weight(value.strip())
            if self._weight not in (None, weight):
                raise ValueError(f"the edge's weight changes over time; {fields.NO_WEIGHTS}")
            self._weight = weight
            self.graph.add_attribute(name, value)


def write(file: File, graph: Export) -> None:
    """Write version 1.2, which both Gephi and NetworkX read."""
    ids, count = escaped_ids(graph, file), 0
    start = ['<?xml version="1.0" encoding="UTF-8"?>']
    start.append('<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">')
    start.append(f'<graph defaultedgetype="{"directed" if graph.directed else "undirected"}">')
    with writing(file) as stream:
        stream.write("\n".join([*start, "<nodes>\n"]).encode())
        stream.write(joined('<node id="', ids, '" label="', ids, '"/>\n'))
        stream.write(b"</nodes>\n<edges>\n")
        for sources, targets, *weights in graph.columns(ids):
            numbers = to_arrow(np.arange(count, count := count + len(sources)))
            ends = ['" source="', sources, '" target="', targets]
            weight = ['" weight="', _doubles(weights[0])] if weights else []
            stream.write(joined('<edge id="', numbers, *ends, *weight, '"/>\n'))
        stream.write(b"</edges>\n</graph>\n</gexf>\n")


def _doubles(weights: pa.Array) -> pa.Array:
    """XML Schema spells infinity in capitals."""
    import pyarrow.compute as pc

    return pc.replace_substring(weights.cast(pa.large_string()), "inf", "INF")
