"""Graphviz's DOT: `digraph { a -> b -> {c d} [weight=2] }`.

Ports and whatever else is about drawing are skipped. The libraries that parse DOT either need
Graphviz itself or take a millisecond for an edge, so the grammar is followed here.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pregelpy.io.files import File
from pregelpy.io.limits import MAX_IMPLIED_EDGES, MAX_IMPLIED_VALUES, MAX_NESTING
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.parsing.attributes import Attributes
from pregelpy.io.text import Block, Head, read_blocks, shown
from pregelpy.storage.edge_table import EdgeTable

_GAP = r"(?:[ \t\n\f\v]++|(?://|\#)[^\n]*+|/\*.*?\*/)*+"
_QUOTED = r'"(?:[^"\\]++|\\.)*+"'
_START = re.compile(
    rf"{_GAP}(?:strict\b{_GAP})?(?:di)?graph\b{_GAP}(?:{_QUOTED}|<[^\n]*>|[\w.-]++)?{_GAP}\{{",
    re.IGNORECASE | re.DOTALL,
)
_LETTER = r"(?:\w|[^\0-\x7f])"
_TOKEN = re.compile(
    rf"""{_GAP}(?:
        (?P<sign>->|--|[][{{}};,=:+<]|\Z)
      | (?P<number>-?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?(?!\.|{_LETTER}))
      | (?P<word>(?![0-9]){_LETTER}++)
      | (?P<quoted>{_QUOTED})
      | (?P<other>.))""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_UNESCAPED = {'\\"': '"', "\\\n": ""}
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ID, _END = "an id", ""

Settings = dict[str, str]


def recognises(file: File, head: Head) -> bool:
    return _START.match(head.text.decode(errors="replace")) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    whole = Block(file, 0, b"".join(block.data for block in read_blocks(file)))
    content = whole.text()
    tokens, graph = _Tokens(content), Collector(file, options)
    try:
        directed = _Parser(tokens, graph, len(content)).parse()
    except ValueError as error:
        raise whole.error(content.count("\n", 0, tokens.position), str(error)) from None
    graph.of_edges.only_by_name.add("key")
    graph.keep_labels_of_igraph("")
    return graph.table(directed)


class _Tokens:
    """`kind` is that of the next token: a sign, a keyword, `_ID` or `_END`."""

    def __init__(self, content: str) -> None:
        self._content, self._matches = content, _TOKEN.finditer(content)
        self.kind, self._value, self.position = _END, "", 0

    def advance(self) -> str:
        """Move on by one token, and return the text of the one that is passed."""
        passed, match = self._value, next(self._matches)
        group = match.lastgroup or "sign"
        value, kind, self.position = match[group], _ID, match.start(group)
        if value == "<":
            value = self._html()
        elif group == "sign" or (group == "word" and value.lower() in _KEYWORDS):
            kind = value.lower()
        elif group == "quoted":
            value = _ESCAPE.sub(_unescaped, value[1:-1]) if "\\" in value else value[1:-1]
        elif group == "other":
            raise ValueError(self._syntax_problem())
        self.kind, self._value = kind, value
        return passed

    def _html(self) -> str:
        depth = 0
        for angle in _ANGLE.finditer(self._content, self.position):
            depth += 1 if angle[0] == "<" else -1
            if not depth:
                self._matches = _TOKEN.finditer(self._content, angle.end())
                return self._content[self.position + 1 : angle.start()]
        raise ValueError("a '<' is not closed")

    def _syntax_problem(self) -> str:
        rest = self._content[self.position : self.position + 80].partition("\n")[0]
        if rest.startswith(('"', "/*")):
            return f"a {'quote' if rest[0] == chr(34) else 'comment'} is not closed"
        return f"cannot read {shown(rest)}; an id with such characters needs quotes"

    def skip(self, kind: str) -> bool:
        if found := self.kind == kind:
            self.advance()
        return found

    def take(self, kind: str) -> str:
        if self.kind != kind:
            found = "the end: the file is cut short" if self.kind == _END else shown(self._value)
            raise ValueError(f"expected {kind if kind == _ID else repr(kind)}, found {found}")
        return self.advance()

    def take_id(self) -> str:
        pieces = [self.take(_ID)]
        while self.skip("+"):
            pieces.append(self.take(_ID))
        return "".join(pieces)


def _unescaped(escape: re.Match[str]) -> str:
    return _UNESCAPED.get(escape[0], escape[0])


def _no_defaults() -> dict[str, Settings]:
    return {"node": {}, "edge": {}}


@dataclass
class _Scope:
    """The graph or a subgraph. One that is named again goes on where it stopped."""

    parent: "_Scope | None" = None
    nodes: dict[str, None] = field(default_factory=dict)  # the graph's own are not kept here
    # The defaults by keyword, `node` or `edge`: its own, and those with the inherited ones.
    own_defaults: dict[str, Settings] = field(default_factory=_no_defaults)
    defaults: dict[str, Settings] = field(default_factory=_no_defaults)
    subgraphs: "dict[str, _Scope]" = field(default_factory=dict)
    depth: int = 0


class _Parser:
    """A method for each rule of the grammar. Each raises `ValueError` with the problem."""

    def __init__(self, tokens: _Tokens, graph: Collector, size: int) -> None:
        self._tokens, self._graph = tokens, graph
        self._edges_left, self._values_left = MAX_IMPLIED_EDGES + size, MAX_IMPLIED_VALUES + size
        self._strict = self._directed = False
        self._known: dict[tuple[str, str, str], int] = {}  # the edges that can be named again

    def parse(self) -> bool:
        """Returns whether the graph is directed."""
        tokens = self._tokens
        tokens.advance()
        self._strict, self._directed = tokens.skip("strict"), tokens.skip("digraph")
        if not self._directed:
            tokens.take("graph")
        if tokens.kind == _ID:
            tokens.take_id()
        self._body(_Scope())
        tokens.skip(";")
        if tokens.kind != _END:
            raise ValueError("text follows the graph: put each graph in a file of its own")
        return self._directed

    def _body(self, scope: _Scope) -> None:
        self._tokens.take("{")
        while not self._tokens.skip("}"):
            if not self._tokens.skip(";"):
                self._statement(scope)

    def _statement(self, scope: _Scope) -> None:
        tokens = self._tokens
        if tokens.kind in ("graph", "node", "edge"):
            self._defaults(scope)
            return
        first = tokens.take_id() if tokens.kind == _ID else None
        if first is not None and tokens.skip("="):
            tokens.take_id()
            return
        ends = [self._end(scope, first)]
        while tokens.kind in ("->", "--"):
            tokens.take("->" if self._directed else "--")
            ends.append(self._end(scope))
        attributes = self._attributes()
        if len(ends) > 1:
            self._add_edges(ends, scope.defaults["edge"], attributes)
        elif first is not None:
            if "name" in attributes:
                self._graph.labels[first] = attributes["name"]
            if self._graph.of_vertices.are_wanted:
                for node in ends[0]:
                    self._set(self._graph.of_vertices, node, self._needed("node", attributes))

    def _set(self, columns: Attributes, row: str | int, given: Settings) -> None:
        """A later value replaces an earlier one, and "" stands for none."""
        self._values_left -= len(given)
        if self._values_left < 0:
            many = f"over {MAX_IMPLIED_VALUES:,} values"
            raise ValueError(f"defaults and lists stand for {many}: name fewer columns to keep")
        for name, value in given.items():
            if value:
                columns.add_text(row, name, value, replaces=True)
            else:
                columns.add(row, name, None, replaces=True)

    def _needed(self, keyword: str, given: Settings) -> Settings:
        graph = self._graph
        if keyword == "node":
            return {name: x for name, x in given.items() if graph.of_vertices.wants(name)}
        return {n: x for n, x in given.items() if graph.of_edges.wants(n) or graph.may_be_weight(n)}

    def _defaults(self, scope: _Scope) -> None:
        keyword = self._tokens.advance()
        if self._tokens.kind != "[":
            raise ValueError(f"expected '[' after {keyword!r}; as an id, it needs quotes")
        given = self._attributes()
        if (keyword := keyword.lower()) != "graph":
            needed = self._needed(keyword, given)
            scope.own_defaults[keyword] |= needed
            scope.defaults[keyword] |= needed

    def _end(self, scope: _Scope, first: str | None = None) -> dict[str, None]:
        """The nodes at one end of an edge. `first` is an id that has been taken already."""
        tokens = self._tokens
        if first is None and tokens.kind in ("subgraph", "{"):
            return self._subgraph(scope)
        nodes = dict.fromkeys(self._nodes(tokens.take_id() if first is None else first))
        for node in nodes:
            if node not in self._graph.labels:
                self._graph.labels[node] = None
                if defaults := scope.defaults["node"]:
                    self._set(self._graph.of_vertices, node, defaults)
            holder = scope
            while holder.parent is not None and node not in holder.nodes:
                holder.nodes[node], holder = None, holder.parent
        return nodes

    def _nodes(self, node: str) -> Iterator[str]:
        while True:
            yield node
            while self._tokens.skip(":"):
                self._tokens.take_id()
            if not self._tokens.skip(","):
                return
            node = self._tokens.take_id()

    def _subgraph(self, parent: _Scope) -> dict[str, None]:
        tokens, scope = self._tokens, _Scope(parent, depth=parent.depth + 1)
        if scope.depth >= MAX_NESTING:
            raise ValueError(f"subgraphs are nested over {MAX_NESTING} deep")
        if tokens.skip("subgraph") and tokens.kind == _ID:
            scope = parent.subgraphs.setdefault(tokens.take_id(), scope)
        scope.defaults = {x: parent.defaults[x] | own for x, own in scope.own_defaults.items()}
        self._body(scope)
        return scope.nodes

    def _attributes(self) -> Settings:
        tokens, found = self._tokens, {}
        while tokens.skip("["):
            while not tokens.skip("]"):
                name = tokens.take_id()
                found[name] = tokens.take_id() if tokens.skip("=") else "true"
                if tokens.kind in (",", ";"):
                    tokens.advance()
        return found

    def _add_edges(self, ends: list[dict[str, None]], defaults: Settings, own: Settings) -> None:
        graph, key = self._graph, "" if self._strict else own.get("key")
        own = own and self._needed("edge", own)
        for sources, targets in itertools.pairwise(ends):
            self._edges_left -= len(sources) * len(targets)
            if self._edges_left < 0:
                many = f"over {MAX_IMPLIED_EDGES:,} edges"
                raise ValueError(f"subgraphs as ends stand for {many}: list the edges one by one")
            pairs = itertools.product(sources, targets) if sources and targets else ()
            for source, target in pairs:
                edge, given = self._edge_number(source, target, key), own
                if edge == len(graph.sources):
                    graph.add_edge(source, target, not self._directed)
                    given = defaults | own
                for name, value in given.items():
                    if value:  # Graphviz writes "" for an attribute that is not set
                        graph.add_weight(name, value, edge)
                if graph.of_edges.are_wanted:
                    self._set(graph.of_edges, edge, given)

    def _edge_number(self, source: str, target: str, key: str | None) -> int:
        """In a strict graph, or with the same `key`, a repeat names the earlier edge."""
        new = len(self._graph.sources)
        if key is None:
            return new
        if not self._directed and source > target:
            source, target = target, source
        return self._known.setdefault((source, target, key), new)
