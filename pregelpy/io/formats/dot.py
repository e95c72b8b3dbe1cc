"""Graphviz's DOT: `digraph { a -> b -> {c d} [weight=2] }`.

Ports and whatever else is about drawing are skipped. The libraries that parse DOT either need
Graphviz itself or take a millisecond for an edge, so the grammar is followed here.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pregelpy.io.files import File
from pregelpy.io.limits import MAX_IMPLIED_EDGES, MAX_NESTING
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing.attributed import Collector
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

Attributes = dict[str, str]


def recognises(file: File, head: Head) -> bool:
    return _START.match(head.text.decode(errors="replace")) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    whole = Block(file, 0, b"".join(block.data for block in read_blocks(file)))
    content = whole.text()
    tokens, graph = _Tokens(content), Collector(file, options)
    try:
        directed = _Parser(tokens, graph, MAX_IMPLIED_EDGES + len(content)).parse()
    except ValueError as error:
        raise whole.error(content.count("\n", 0, tokens.position), str(error)) from None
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


@dataclass
class _Scope:
    """The graph or a subgraph. One that is named again goes on where it stopped."""

    parent: "_Scope | None" = None
    nodes: dict[str, None] = field(default_factory=dict)  # the graph's own are not kept here
    own_defaults: Attributes = field(default_factory=dict)
    defaults: Attributes = field(default_factory=dict)  # of edges, with the inherited ones
    subgraphs: "dict[str, _Scope]" = field(default_factory=dict)
    depth: int = 0


class _Parser:
    """A method for each rule of the grammar. Each raises `ValueError` with the problem."""

    def __init__(self, tokens: _Tokens, graph: Collector, most_edges: int) -> None:
        self._tokens, self._graph, self._edges_left = tokens, graph, most_edges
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
            self._add_edges(ends, scope.defaults, attributes)
        elif first is not None and "name" in attributes:
            self._graph.labels[first] = attributes["name"]

    def _defaults(self, scope: _Scope) -> None:
        keyword = self._tokens.advance()
        if self._tokens.kind != "[":
            raise ValueError(f"expected '[' after {keyword!r}; as an id, it needs quotes")
        given = self._attributes()
        if keyword.lower() == "edge":
            weights = {name: x for name, x in given.items() if self._graph.may_be_weight(name)}
            scope.own_defaults |= weights
            scope.defaults |= weights

    def _end(self, scope: _Scope, first: str | None = None) -> dict[str, None]:
        """The nodes at one end of an edge. `first` is an id that has been taken already."""
        tokens = self._tokens
        if first is None and tokens.kind in ("subgraph", "{"):
            return self._subgraph(scope)
        nodes = dict.fromkeys(self._nodes(tokens.take_id() if first is None else first))
        for node in nodes:
            self._graph.labels.setdefault(node)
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
        scope.defaults = parent.defaults | scope.own_defaults
        self._body(scope)
        return scope.nodes

    def _attributes(self) -> Attributes:
        tokens, found = self._tokens, {}
        while tokens.skip("["):
            while not tokens.skip("]"):
                name = tokens.take_id()
                found[name] = tokens.take_id() if tokens.skip("=") else "true"
                if tokens.kind in (",", ";"):
                    tokens.advance()
        return found

    def _add_edges(
        self, ends: list[dict[str, None]], defaults: Attributes, own: Attributes
    ) -> None:
        graph, key = self._graph, "" if self._strict else own.get("key")
        own = {name: value for name, value in own.items() if graph.may_be_weight(name)}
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
                        graph.add_attribute(name, value, edge)

    def _edge_number(self, source: str, target: str, key: str | None) -> int:
        """In a strict graph, or with the same `key`, a repeat names the earlier edge."""
        new = len(self._graph.sources)
        if key is None:
            return new
        if not self._directed and source > target:
            source, target = target, source
        return self._known.setdefault((source, target, key), new)
