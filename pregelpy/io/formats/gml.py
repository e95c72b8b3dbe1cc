"""GML: nested lists of keys and values, `graph [ node [ id 1 ] edge [ source 1 target 1 ] ]`."""

import re
from collections.abc import Hashable

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, writing
from pregelpy.io.limits import MAX_NESTING, MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import losses
from pregelpy.io.output.cells import joined
from pregelpy.io.output.export import Export
from pregelpy.io.output.keys import TAKEN_BY_NETWORKX, keyed
from pregelpy.io.parsing import column_note, gml_values
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.parsing.attributes import Attributes
from pregelpy.io.parsing.gml_values import text_of
from pregelpy.io.text import Head, fields, read_blocks, shown
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel", *losses.COLUMNS)
_START = re.compile(rb'(?:\s++|#[^\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|\S++)){0,99}+graph\s*\[')
_TOKEN = re.compile(r'"[^"]*+"|[\[\]]|#[^\n]*+|[^\s\[\]"]++|"')
_KEY = re.compile(r"[^\W\d][\w.-]*")
# igraph and NetworKit write parallel edges without NetworkX's key `multigraph`.
_BY_A_MULTIGRAPH_LIBRARY = re.compile(
    rb'Creator "igraph|graph \[\n(  directed 1\n)?  node \[\n    id \d+\n  \]\n'
)
_NOTE = f"# {column_note.MARK} "
_DRAWING = ("graphics", "LabelGraphics", "edgeAnchor")


def recognises(file: File, head: Head) -> bool:
    return _START.match(head.text) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    head = Head(file).text
    reader = _Reader(Collector(file, options), _BY_A_MULTIGRAPH_LIBRARY.match(head) is not None)
    for block in fields.whole_rows(read_blocks(file), MAX_ROW_BYTES):
        content = block.text()
        for token in _TOKEN.finditer(content):
            try:
                reader.take(token[0])
            except ValueError as error:
                raise block.error(content.count("\n", 0, token.start()), str(error)) from None
    try:
        return reader.table()
    except ValueError as error:
        raise PregelError(f"{file.name}: {error}") from None


class _Reader:
    """Raises `ValueError` with the problem."""

    def __init__(self, graph: Collector, means_repeats: bool) -> None:
        self._graph = graph
        self._path: list[str] = []  # the keys of the lists that are open
        self._key: str | None = None  # that waits for its value
        self._entries: dict[str, str] = {}  # of the node or edge that is open
        self._keeps_columns = graph.of_vertices.are_wanted or graph.of_edges.are_wanted
        # For columns, the open node or edge with all its values, and the lists that are open in it.
        self._records: list[gml_values.Record] = []
        self._directed: bool | None = None
        self._multigraph: bool | None = None
        self._means_repeats = means_repeats  # unless the key `multigraph` says otherwise

    def take(self, token: str) -> None:
        key, self._key = self._key, None
        if token[0] == "#" and (key is None or len(token) == 1 or token[1] == " "):
            self._key = key
            if token.startswith(_NOTE + "{"):
                self._graph.take_note(token.removeprefix(_NOTE))
        elif token == '"':
            raise ValueError("a quote is not closed")
        elif key is None and token == "]" and self._path:
            self._close()
        elif key is None:
            if not _KEY.fullmatch(token):
                raise ValueError(f"expected a key, found {shown(token)}")
            self._key = token
        elif token == "[":
            self._open(key)
        elif token == "]":
            raise ValueError(f"{shown(key)} has no value")
        elif len(self._path) >= 2:
            if len(self._path) == 2:
                self._entries.setdefault(key, text_of(token))
            if self._keeps_columns:
                self._records[-1].setdefault(key, []).append(token)
        elif self._path == ["graph"] and key == "directed":
            if text_of(token).lower() not in ("0", "1", "false", "true"):
                raise ValueError(f"directed must be 0 or 1, not {shown(token)}")
            self._directed = text_of(token).lower() in ("1", "true")
        elif self._path == ["graph"] and key == "multigraph":
            self._multigraph = text_of(token).lower() not in ("0", "false")

    def _open(self, key: str) -> None:
        self._path.append(key)
        if len(self._path) > MAX_NESTING:
            raise ValueError(f"lists are nested over {MAX_NESTING} deep")
        if self._path == ["graph"]:
            if self._directed is not None:
                raise ValueError("the file holds a second graph: put each in a file of its own")
            self._directed = False
        elif len(self._path) == 2:
            self._entries = {}
        if self._keeps_columns and len(self._path) >= 2:
            record: gml_values.Record = {}
            if self._records:
                self._records[-1].setdefault(key, []).append(record)
            self._records.append(record)

    def _close(self) -> None:
        entries, graph = self._entries, self._graph
        record = self._records.pop() if self._records else None
        if self._path == ["graph", "node"]:
            if (node := self._required("id")) in graph.labels:
                raise ValueError(f"a second node has the id {shown(node)}")
            name = None if "name" in graph.of_vertices.noted else entries.get("name")
            graph.labels[node] = entries.get("label") or name
            if record:
                _add_values(graph.of_vertices, node, record, ("id",))
        elif self._path == ["graph", "edge"]:
            graph.add_edge(self._required("source"), self._required("target"), False)
            self._means_repeats |= "id" in entries or "key" in entries
            for name, value in entries.items():
                graph.add_weight(name, value)
            if record:
                _add_values(graph.of_edges, len(graph.sources) - 1, record, ("source", "target"))
        self._path.pop()

    def _required(self, key: str) -> str:
        if not self._entries.get(key):
            raise ValueError(f"the {self._path[-1]} that ends here has no {key}")
        return self._entries[key]

    def table(self) -> EdgeTable:
        graph = self._graph
        if self._path or self._key:
            raise ValueError("the file is cut short: a list is not closed, or a key has no value")
        if self._directed is None:
            raise ValueError("there is no 'graph [ ... ]'")
        if undeclared := {*graph.sources, *graph.targets} - graph.labels.keys():
            raise ValueError(f"an edge names {shown(min(undeclared))}, and no node has that id")
        graph.undirected = []
        graph.keeps_repeats = self._means_repeats if self._multigraph is None else self._multigraph
        for columns in (graph.of_vertices, graph.of_edges):
            columns.only_by_name.update(_DRAWING)
            columns.revise(gml_values.made_alike)
        if self._multigraph:  # NetworkX numbers the edges between two vertices.
            graph.of_edges.only_by_name.add("key")
        return graph.table(self._directed)


def _add_values(
    columns: Attributes, row: Hashable, record: gml_values.Record, ids: tuple[str, ...]
) -> None:
    for key, given in record.items():
        if key not in ids and columns.wants(key):
            columns.add(row, key, gml_values.value_of(given, as_text=columns.has_type_for(key)))


def write(file: File, graph: Export) -> None:
    """Ids become labels, as NetworkX has it: GML's own ids are small integers."""
    labels = graph.spelt_ids(gml_values.escaped)
    numbers = to_arrow(np.arange(len(labels)))
    reserved: tuple[str, ...] = ("id", "label", *TAKEN_BY_NETWORKX)
    of_vertices = keyed(graph.vertex_columns, "vertex", reserved, gml_values.as_key)
    reserved = ("source", "target", *graph.reserved_for_edges(), *TAKEN_BY_NETWORKX)
    of_edges = keyed(graph.edge_columns, "edge", reserved, gml_values.as_key)
    with writing(file) as stream:
        stream.write(f"graph [\n  directed {int(graph.directed)}\n".encode())
        stream.write(b"  multigraph 1\n" if graph.has_parallel_edges() else b"")
        if of_vertices or of_edges:
            stream.write(f"{_NOTE}{column_note.to_json(of_vertices, of_edges)}\n".encode())
        for at in graph.vertex_chunks():
            values = [gml_values.pairs(key, column[at]) for key, _, column in of_vertices]
            label = [' label "', labels[at], '"']
            stream.write(joined("  node [ id ", numbers[at], *label, *values, " ]\n"))
        for at, (sources, targets, *weights) in graph.edge_chunks(numbers):
            values = [" weight ", _reals(weights[0])] if weights else []
            values += [gml_values.pairs(key, column[at]) for key, _, column in of_edges]
            stream.write(joined("  edge [ source ", sources, " target ", targets, *values, " ]\n"))
        stream.write(b"]\n")


def _reals(weights: pa.Array) -> pa.Array:
    """GML's grammar wants a point before an exponent, and NetworkX wants INF in capitals."""
    import pyarrow.compute as pc

    spelt = pc.replace_substring_regex(weights.cast(pa.large_string()), r"^(-?\d)e", r"\1.0e")
    return pc.replace_substring(spelt, "inf", "INF")
