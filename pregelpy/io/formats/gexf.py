"""Gephi's GEXF: `<nodes>` and `<edges>`, with `<attvalue>` elements that `<attribute>` names."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import to_arrow
from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import losses
from pregelpy.io.output.cells import is_text, joined, optional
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
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.directions import DIRECTIONS
from pregelpy.io.text import Head, fields
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel", *losses.COLUMNS)
_ELEMENTS = ("node", "edge")
# What an element may have in its own tag, with the type of each.
_IN_THE_TAG = {"label": "string", "kind": "string"} | dict.fromkeys(
    ("weight", "pid", "start", "end", "timestamp"), ""
)
_MULTIGRAPH_KEY = "networkx_key"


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
        self._columns: dict[tuple[str, str], tuple[str, Parse | None]] = {}  # by element and id
        self.graph.of_edges.only_by_name.add(_MULTIGRAPH_KEY)
        self._weight: float | None = None  # that an <attvalue> gave the newest edge

    def start(self, tag: str, attributes: XmlAttributes, parent: str) -> None:
        if tag == "edge" and parent in ("edges", "graph") and self.directed is not None:
            self.add_edge(attributes, DIRECTIONS.get(attributes.get("type", ""), self.directed))
            self._weight = None
            if self.keeps_columns:
                self._add_from_tag(tag, attributes)
        elif tag == "node" and parent in ("nodes", "graph"):
            self.graph.labels.setdefault(required(attributes, "id", tag))
            if self.keeps_columns:
                self._add_from_tag(tag, attributes)
        elif tag == "attvalue" and parent == "attvalues":
            if self.open[-2][0] == "edge":
                self._add_weight(attributes)
            if self.keeps_columns and self.open[-2][0] in _ELEMENTS:
                self._add_value(*self.open[-2], attributes)
        elif tag == "attribute" and self.open[-1][1].get("class") in _ELEMENTS:
            self._declare(self.open[-1][1]["class"], attributes)
        elif tag == "default" and parent == "attribute":
            self.keep_text()
        elif tag == "graph":
            declared = attributes.get("defaultedgetype") or attributes.get("edgedefault")
            self.start_outermost_graph(declared == "directed")

    def end(self, tag: str, attributes: XmlAttributes, content: str | None) -> None:
        if content and tag == "default" and self.open[-1][0] == "attribute":
            self._add_default(
                self.open[-2][1].get("class"), self.open[-1][1].get("id", ""), content
            )

    def _declare(self, element: str, about: XmlAttributes) -> None:
        key = required(about, "id", "attribute") if element == "edge" else about.get("id", "")
        title = about.get("title", key)
        if element == "edge":
            self._titles[key] = title
        self._columns[element, key] = title, self.declare(element, title, about.get("type", ""))

    def _add_default(self, element: str | None, key: str, content: str) -> None:
        if element == "edge" and (name := self._weight_name(key)) and fields.is_number(content):
            self.graph.defaults[name] = fields.weight(content.strip())
        if element in _ELEMENTS:
            title, parse = self._columns[element, key]
            self.attributes_of(element).add_default(title, content, parse)

    def _add_from_tag(self, element: str, about: XmlAttributes) -> None:
        """A declared attribute of the same name counts for more."""
        columns, row = self.attributes_of(element), self.row_of(element, about)
        for name, text in about.items():
            if name in _IN_THE_TAG and not columns.is_declared(name):
                columns.add_text(
                    row, name, text, self.value_type(element, name, _IN_THE_TAG[name]).parse
                )

    def _add_value(self, element: str, about: XmlAttributes, value: XmlAttributes) -> None:
        key = value.get("for") or value.get("id", "")
        title, parse = self._columns.get((element, key), (key, None))
        if "value" in value:
            row = self.row_of(element, about)
            self.attributes_of(element).add_text(row, title, value["value"], parse)

    def _weight_name(self, key: str) -> str | None:
        """The format has a place for the weight, so a `cost` or a `length` must be asked for."""
        name = self._titles.get(key, key)
        is_meant = self._weight_is_chosen or vocabulary.is_surely_weight(name)
        return name if is_meant and self.graph.may_be_weight(name) else None

    def _add_weight(self, attributes: XmlAttributes) -> None:
        name = self._weight_name(attributes.get("for") or attributes.get("id", ""))
        if name and self.graph.sources:
            value = required(attributes, "value", "attvalue")
            weight = fields.weight(value.strip())
            if self._weight not in (None, weight):
                raise ValueError(f"the edge's weight changes over time; {fields.NO_WEIGHTS}")
            self._weight = weight
            self.graph.add_weight(name, value)


def write(file: File, graph: Export) -> None:
    """Write version 1.2, which both Gephi and NetworkX read."""
    ids = escaped_ids(graph, file)
    of_vertices = _keyed(graph.vertex_columns, "vertex", ("id", *TAKEN_BY_NETWORKX))
    reserved = ("id", "key", _MULTIGRAPH_KEY, *graph.reserved_for_edges(), *TAKEN_BY_NETWORKX)
    of_edges = _keyed(graph.edge_columns, "edge", reserved)
    start = ['<?xml version="1.0" encoding="UTF-8"?>']
    start.append('<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">')
    start += note_lines(of_vertices, of_edges)
    start.append(f'<graph defaultedgetype="{"directed" if graph.directed else "undirected"}">')
    start += [*_declarations("node", of_vertices), *_declarations("edge", of_edges)]
    has_labels = any(key == "label" for key, *_ in of_vertices)
    with writing(file) as stream:
        stream.write("\n".join([*start, "<nodes>\n"]).encode())
        for at in graph.vertex_chunks():
            label = [] if has_labels else ['" label="', ids[at]]
            stream.write(joined('<node id="', ids[at], *label, *_end("node", of_vertices, at)))
        stream.write(b"</nodes>\n<edges>\n")
        for at, (sources, targets, *weights) in graph.edge_chunks(ids):
            numbers = to_arrow(np.arange(at.start, at.stop))
            ends = ['" source="', sources, '" target="', targets]
            weight = ['" weight="', _doubles(weights[0])] if weights else []
            stream.write(joined('<edge id="', numbers, *ends, *weight, *_end("edge", of_edges, at)))
        stream.write(b"</edges>\n</graph>\n</gexf>\n")


def _keyed(columns: Mapping[str, pa.Array], element: str, reserved: tuple[str, ...]) -> list[Keyed]:
    """A column of text that is called `label` becomes the format's own label."""
    if "label" in columns and not is_text(columns["label"].type):
        reserved += ("label",)
    return keyed(columns, element, reserved, xml_values.encoded)


def _declarations(element: str, columns: list[Keyed]) -> list[str]:
    lines = [
        f'<attribute id="{number}" title="{key.translate(xml_values.ESCAPES)}" '
        f'type="{xml_values.declared_type(column.type)}"/>'
        for number, (key, _, column) in enumerate(columns)
        if key != "label"
    ]
    return lines and [f'<attributes class="{element}">', *lines, "</attributes>"]


def _end(element: str, columns: list[Keyed], at: slice) -> list[str | pa.Array]:
    """An element from the quote that closes the last of its usual attributes."""
    tag: list[str | pa.Array] = ['"']
    values = []
    for number, (key, _, column) in enumerate(columns):
        spelt = xml_values.spelt(column[at], "INF")
        if key == "label":
            tag.append(optional(' label="', spelt, '"'))
        else:
            values.append(optional(f'<attvalue for="{number}" value="', spelt, '"/>'))
    if not values:
        return [*tag, "/>\n"]
    return [*tag, "><attvalues>", *values, f"</attvalues></{element}>\n"]


def _doubles(weights: pa.Array) -> pa.Array:
    """XML Schema spells infinity in capitals."""
    import pyarrow.compute as pc

    return pc.replace_substring(weights.cast(pa.large_string()), "inf", "INF")
