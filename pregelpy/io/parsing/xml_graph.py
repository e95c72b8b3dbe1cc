"""What GraphML and GEXF share: XML parsed by expat, in which entities are refused."""

import re
from collections.abc import Sequence
from xml.parsers import expat

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.limits import MAX_LINE_BYTES, MAX_NESTING, MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export
from pregelpy.io.output.keys import Keyed
from pregelpy.io.parsing import column_note, xml_values
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.parsing.attributes import Attributes, Parse
from pregelpy.io.text import Head, encoding_of, shown, transcoded

XmlAttributes = dict[str, str]

_CHUNK_BYTES = 1 << 22
_ROOT = re.compile(rb"<(?:!DOCTYPE )?(?:\w+:)?(graphml|gexf)[\s>]")
_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)\w+;")
_NO_ENTITIES = "XML entities are not expanded: write their text in their place"


def root_of(head: Head) -> str | None:
    """`graphml` or `gexf`, if the file is either."""
    root = _ROOT.search(head.text) if head.text.lstrip().startswith(b"<") else None
    return root[1].decode() if root else None


class XmlReader:
    """A subclass takes the elements, and raises `ValueError` with any problem."""

    root: str

    def __init__(self, file: File, options: ReadOptions) -> None:
        self.graph = Collector(file, options)
        self.keeps_columns = bool(options.edge_columns or options.vertex_columns)
        self.directed: bool | None = None  # of the outermost graph
        is_converted = file.encoding or encoding_of(file)
        self.parser = expat.ParserCreate("utf-8" if is_converted else None)
        self._text: list[str] | None = None
        self.open: list[tuple[str, XmlAttributes]] = []  # the elements around the current one
        self._file, self._has_doctype = file, False
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.ProcessingInstructionHandler = self._instruction

    def start(self, tag: str, attributes: XmlAttributes, parent: str) -> None:
        raise NotImplementedError

    def end(self, tag: str, attributes: XmlAttributes, content: str | None) -> None:
        """`content` is the element's text, if `start` called `keep_text`."""
        raise NotImplementedError

    def keep_text(self) -> None:
        self._text = pieces = list[str]()

        def add(piece: str) -> None:
            pieces.append(piece)
            if len(pieces) > 1 and sum(map(len, pieces)) > MAX_ROW_BYTES:
                raise ValueError(f"a value is over {MAX_ROW_BYTES:,} characters long")

        self.parser.CharacterDataHandler = add

    def start_outermost_graph(self, directed: bool) -> None:
        if self.directed is not None:
            raise ValueError("the file holds a second graph: put each in a file of its own")
        self.directed = directed

    def add_edge(self, attributes: XmlAttributes, directed: bool) -> None:
        source = required(attributes, "source", "edge")
        self.graph.add_edge(source, required(attributes, "target", "edge"), not directed)
        if "weight" in attributes:
            self.graph.add_weight("weight", attributes["weight"])

    def attributes_of(self, tag: str) -> Attributes:
        return self.graph.of_edges if tag == "edge" else self.graph.of_vertices

    def row_of(self, tag: str, attributes: XmlAttributes) -> str | int:
        """Of a node, or of the newest edge."""
        return len(self.graph.sources) - 1 if tag == "edge" else attributes.get("id", "")

    def value_type(self, tag: str, key: str, declared: str) -> xml_values.ValueType:
        found = xml_values.value_type(declared)
        is_encoded = found is xml_values.TEXT and key in self.attributes_of(tag).noted
        return xml_values.ENCODED_TEXT if is_encoded else found

    def declare(self, tag: str, key: str, declared: str) -> Parse | None:
        """Take the declaration of an attribute of each `node` or `edge`."""
        found = self.value_type(tag, key, declared)
        self.attributes_of(tag).declare(key, found.kind)
        return found.parse

    def parse(self) -> None:
        parser, fed, blank_lines = self.parser, 0, 0
        with transcoded(self._file) as source:
            try:
                while chunk := source.read(_CHUNK_BYTES):
                    if not fed:  # XML allows nothing before its declaration
                        blank_lines += chunk.count(b"\n", 0, len(chunk) - len(chunk.lstrip()))
                        chunk = chunk.lstrip()
                    fed += len(chunk)
                    self._feed(chunk, fed)
                parser.Parse(b"", True)
                if self.directed is None:
                    raise ValueError("there is no <graph>")
            except (expat.ExpatError, ValueError, LookupError) as error:
                is_syntax = isinstance(error, expat.ExpatError)
                problem = f"bad XML: {expat.ErrorString(parser.ErrorCode)}" if is_syntax else error
                line = parser.CurrentLineNumber + blank_lines
                raise PregelError(f"{self._file.name}, line {line}: {problem}") from None

    def _feed(self, chunk: bytes, fed: int) -> None:
        self.parser.Parse(chunk)
        # Where an outside DTD may declare them, expat drops unknown entities in silence.
        if self._has_doctype and _OWN_ENTITY.search(chunk):
            raise ValueError(_NO_ENTITIES)
        if fed - self.parser.CurrentByteIndex > MAX_LINE_BYTES:
            raise ValueError(f"a tag is over {MAX_LINE_BYTES:,} bytes long")

    def _instruction(self, target: str, content: str) -> None:
        if target == column_note.MARK:
            self.graph.take_note(content)

    def _doctype(
        self, name: str, system: str | None, public: str | None, has_declarations: bool
    ) -> None:
        self._has_doctype = True
        if has_declarations:
            raise ValueError(f"the DOCTYPE has declarations, and {_NO_ENTITIES}")

    def _start(self, tag: str, attributes: XmlAttributes) -> None:
        tag = tag.rpartition(":")[2]
        if len(self.open) >= MAX_NESTING:
            raise ValueError(f"elements are nested over {MAX_NESTING} deep")
        if self.open:
            self.start(tag, attributes, self.open[-1][0])
        elif tag != self.root:
            raise ValueError(f"expected <{self.root}>, found {shown(tag)}")
        self.open.append((tag, attributes))

    def _end(self, _: str) -> None:
        content = None
        if self._text is not None:
            content, self._text, self.parser.CharacterDataHandler = "".join(self._text), None, None
        self.end(*self.open.pop(), content)


def required(attributes: XmlAttributes, name: str, tag: str) -> str:
    if not attributes.get(name):
        raise ValueError(f"<{tag}> has no {name}")
    return attributes[name]


def note_lines(of_vertices: Sequence[Keyed], of_edges: Sequence[Keyed]) -> list[str]:
    if not of_vertices and not of_edges:
        return []
    return [f"<?{column_note.MARK} {column_note.to_json(of_vertices, of_edges)}?>"]


def escaped_ids(graph: Export, file: File) -> pa.Array:
    def escaped(name: str) -> str:
        if not name or xml_values.NOT_IN_XML.search(name):
            raise PregelError(f"cannot write {file.name}: XML cannot hold the id {name!r}")
        return name.translate(xml_values.ESCAPES)

    return graph.spelt_ids(escaped)
