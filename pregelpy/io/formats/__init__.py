"""The graph formats, and the choice among them.

A format is a module of this package and a line in `FORMATS`. The module is a `Reader`, and may
also be a `Recogniser`, a `Splitter` and a `Writer`. It is imported only when it is needed.
"""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, Protocol, cast, runtime_checkable

from pregelpy.base.errors import ParameterError, UnknownColumn
from pregelpy.io import unread
from pregelpy.io.files import File, sources
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import losses
from pregelpy.io.output.export import Export
from pregelpy.io.output.losses import Feature
from pregelpy.io.tables.choice import log
from pregelpy.io.text import Head
from pregelpy.storage.edge_table import EdgeTable

Part = Callable[[], EdgeTable]


class Reader(Protocol):
    def read(self, file: File, options: ReadOptions) -> EdgeTable: ...


@runtime_checkable
class Recogniser(Protocol):
    def recognises(self, file: File, head: Head) -> bool:
        """Whether the first bytes show this format. They count for more than the file's name."""


@runtime_checkable
class Splitter(Protocol):
    def parts(self, file: File, options: ReadOptions, size: int) -> list[Part]:
        """Functions that each read about `size` bytes, perhaps on another worker."""


class Writer(Protocol):
    #: What reads back from a file in this format.
    KEEPS: tuple[Feature, ...]

    def write(self, file: File, graph: Export) -> None: ...


class Format(NamedTuple):
    module: str
    suffixes: str
    is_written: bool = True
    clues: bytes = b""  # The module is not imported for a head that has none of these bytes.
    is_guessed: bool = False  # It may look like an edge list, so any other sign counts for more.
    separator: str = " "
    has_columns: bool = False  # Although it is no table, its edges may have named data.

    @property
    def is_table(self) -> bool:
        return self.module in ("edge_list", "parquet", "arrow_ipc", "json_edges")

    def reader(self) -> Reader:
        return cast(Reader, import_module(f"{__name__}.{self.module}"))

    def writer(self) -> Writer:
        return cast(Writer, self.reader())


# Formats are asked to recognise a file in this order.
FORMATS = {
    "parquet": Format("parquet", ".parquet .pq"),
    "arrow": Format("arrow_ipc", ".arrow .feather .arrows .ipc"),
    "matrix-market": Format("matrix_market", ".mtx .mm", clues=b"%"),
    "konect": Format("konect", ".konect", clues=b"%"),
    "graphml": Format("graphml", ".graphml .xml", clues=b"<", has_columns=True),
    "gexf": Format("gexf", ".gexf", clues=b"<", has_columns=True),
    "gml": Format("gml", ".gml", clues=b"[", has_columns=True),
    "dot": Format("dot", ".dot .gv", is_written=False, clues=b"{", has_columns=True),
    "pajek": Format("pajek", ".net .pajek .paj", clues=b"*"),
    "vna": Format("vna", ".vna", is_written=False, clues=b"*", has_columns=True),
    "giraph": Format("giraph", ".giraph .jsonl .json", clues=b"["),
    "node-link": Format("node_link", "", clues=b"{", has_columns=True),
    "json": Format("json_edges", ".ndjson", is_written=False, clues=b"{["),
    "multiline-adjacency": Format(
        "multiline_adjacency", "", is_written=False, clues=b"{", has_columns=True
    ),
    "dimacs": Format("dimacs", ".gr .clq .col .dimacs"),
    "dimacs-binary": Format("dimacs", "", is_written=False),
    "metis": Format("metis", ".graph .metis .mgraph", is_guessed=True),
    "graphalytics": Format("graphalytics", ".e .v"),
    "adjacency": Format("adjacency", ".adj .adjlist"),
    "sif": Format("adjacency", ".sif", is_written=False, has_columns=True),
    "tgf": Format("tgf", ".tgf", is_written=False, is_guessed=True, has_columns=True),
    "lgl": Format("lgl", ".lgl", is_written=False, clues=b"#", is_guessed=True),
    "snap": Format("snap", "", is_written=False, clues=b"p", is_guessed=True),
    "csv": Format("edge_list", ".csv", separator=","),
    "tsv": Format("edge_list", ".tsv", separator="\t"),
    "edge-list": Format("edge_list", ".txt .edges .edgelist .el"),
}
# Either name reads a file of either kind.
_XML = ("graphml", "gexf")


def _by_suffix(file: File) -> str | None:
    return next((name for name, f in FORMATS.items() if file.suffix in f.suffixes.split()), None)


def format_of(file: File, options: ReadOptions) -> str:
    if options.format is not None and options.format not in _XML:
        return _known(options.format, list(FORMATS))
    head, named = Head(file), options.format or _by_suffix(file)
    # Options about rows and columns show that the user means a table.
    about_rows = options.without_columns()._replace(weight_column=None, directed=None)
    for_a_table = about_rows != ReadOptions()
    may_guess = (named is None or file.suffix == ".txt") and not for_a_table
    for name in _XML if options.format else FORMATS:
        format = FORMATS[name]
        has_clue = not format.clues or any(clue in head.raw for clue in format.clues)
        if has_clue and (may_guess or not format.is_guessed):
            reader = format.reader()
            if isinstance(reader, Recogniser) and reader.recognises(file, head):
                return name
    named = named or "edge-list"
    unread.refuse_if_known(file, head, is_table=FORMATS[named].module == "edge_list")
    return named


def _known(name: str, known: list[str]) -> str:
    if name not in known:
        raise ParameterError(f"format must be one of {', '.join(known)}, not {name!r}")
    return name


def _reader(file: File, options: ReadOptions) -> Reader:
    name = format_of(file, options)
    # The user should hear of a format that may have been told from an edge list by guessing.
    is_guessed = name == "adjacency" or FORMATS[name].is_guessed
    (log.info if is_guessed else log.debug)("%s: read as %s", file.name, name)
    if not FORMATS[name].is_table:
        _refuse_options_for_tables(file, name, options)
    return FORMATS[name].reader()


def _refuse_options_for_tables(file: File, name: str, options: ReadOptions) -> None:
    """Vertex columns may come from another file, so the loader looks for those."""
    if options.bipartite:
        problem = "bipartite=True (--bipartite) is for tables, with a column for each side"
        raise ParameterError(f"{file.name} is in the {name} format, and {problem}")
    if options.edge_columns.names and not FORMATS[name].has_columns:
        missing = f"there is no edge column {options.edge_columns.names[0]!r}"
        raise UnknownColumn(f"{file.name}: {missing}; the {name} format has no columns")


def read(file: File, options: ReadOptions) -> EdgeTable:
    file = sources.entered(file)
    return _reader(file, options).read(file, options)


def parts_of(file: File, options: ReadOptions, size: int) -> list[Part]:
    """Ways to read the pieces of a file, each of about `size` bytes if its format allows."""
    file = sources.entered(file)
    reader = _reader(file, options)
    if isinstance(reader, Splitter):
        return reader.parts(file, options, size)
    return [functools.partial(reader.read, file, options)]


def written_as(file: File, format: str | None) -> str:
    """The format to write `file` in."""
    writable = [name for name, known in FORMATS.items() if known.is_written]
    name = format or (_by_suffix(file) if file.suffix else "edge-list")
    if file.path.lower().endswith((".xz", ".zip")):
        raise ParameterError(f"cannot write {file.name}: compress it as .gz, .bz2 or .zst")
    if format is None and name not in writable:
        endings = ", ".join(s for name in writable for s in FORMATS[name].suffixes.split()[:1])
        raise ParameterError(f"cannot write {file.name}: end it in {endings}, or name a format")
    return _known(name or "", writable)


def keeps_parallel_edges(format: str) -> bool:
    """Whether an edge that is written twice reads back as two, without being asked to."""
    return "parallel" in FORMATS[format].writer().KEEPS


def write(file: File, graph: Export, format: str | None = None) -> None:
    """Warns of what the format cannot hold."""
    name = written_as(file, format)
    writer = FORMATS[name].writer()
    writer.write(file, graph._replace(separator=FORMATS[name].separator))
    losses.warn_of_losses(file, graph, name, writer.KEEPS)
    if FORMATS[name].is_table:
        losses.warn_of_false_weights(file, graph)
