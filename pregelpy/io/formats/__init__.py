"""The graph formats, and the choice among them.

A format is a module with `read(file, options)`. It may also have:

- `recognises(file, head)`, if the first bytes tell it, which counts for more than the name;
- `parts(file, options, size)`, callables that each read about `size` bytes, perhaps elsewhere;
- `write(file, graph)`, and `KEEPS`: which of "undirected", "weights", "isolated", "values" and
  "parallel" (edges) read back.
"""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from pregelpy.base.errors import ParameterError, warn
from pregelpy.io import unread
from pregelpy.io.files import File, sources
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export
from pregelpy.io.tables.choice import log
from pregelpy.storage.edge_table import EdgeTable


class Format(NamedTuple):
    reader: str  # a module of this package
    suffixes: str
    writer: str | None = ""  # the same module unless named; None if there is none
    clues: bytes = b""  # its module is not even imported for a head that has none of these bytes
    is_guessed: bool = False  # its content may be an edge list's, so any other sign counts for more


# Asked in this order.
FORMATS = {
    "parquet": Format("parquet", ".parquet .pq"),
    "arrow": Format("arrow_ipc", ".arrow .feather .arrows .ipc"),
    "matrix-market": Format("matrix_market", ".mtx .mm", clues=b"%"),
    "konect": Format("konect", ".konect", clues=b"%"),
    "graphml": Format("graphml", ".graphml .xml", clues=b"<"),
    "gexf": Format("gexf", ".gexf", clues=b"<"),
    "gml": Format("gml", ".gml", clues=b"["),
    "dot": Format("dot", ".dot .gv", None, clues=b"{"),
    "pajek": Format("pajek", ".net .pajek .paj", clues=b"*"),
    "vna": Format("vna", ".vna", None, clues=b"*"),
    "giraph": Format("giraph", ".giraph .jsonl .json", clues=b"["),
    "node-link": Format("node_link", "", clues=b"{"),
    "json": Format("json_edges", ".ndjson", None, clues=b"{["),
    "multiline-adjacency": Format("multiline_adjacency", "", None, clues=b"{"),
    "dimacs-binary": Format("dimacs_binary", "", None),
    "dimacs": Format("dimacs", ".gr .clq .col .dimacs", "dimacs_writer"),
    "metis": Format("metis", ".graph .metis .mgraph", is_guessed=True),
    "graphalytics": Format("graphalytics", ".e .v"),
    "adjacency": Format("adjacency", ".adj .adjlist"),
    "sif": Format("adjacency", ".sif", None),
    "tgf": Format("tgf", ".tgf", None, is_guessed=True),
    "lgl": Format("lgl", ".lgl", None, clues=b"#", is_guessed=True),
    "snap": Format("snap", "", None, clues=b"p", is_guessed=True),
    "csv": Format("edge_list", ".csv"),
    "tsv": Format("edge_list", ".tsv"),
    "edge-list": Format("edge_list", ".txt .edges .edgelist .el"),
}
_SEPARATORS = {"csv": ",", "tsv": "\t"}
# Either name reads a file of either kind.
_XML = ("graphml", "gexf")
_HEAD_BYTES = 1 << 16

Part = Callable[[], EdgeTable]


def _module(name: str) -> Any:
    return import_module(f"{__name__}.{name}")


def _by_suffix(file: File) -> str | None:
    return next((name for name, f in FORMATS.items() if file.suffix in f.suffixes.split()), None)


def _format_of(file: File, options: ReadOptions) -> str:
    if options.format is not None and options.format not in _XML:
        return _known(options.format, list(FORMATS))
    head, named = file.head(_HEAD_BYTES), options.format or _by_suffix(file)
    # Options about rows and columns say that the user means a table.
    for_a_table = options._replace(weight_column=None, directed=None) != ReadOptions()
    may_guess = (named is None or file.suffix == ".txt") and not for_a_table
    for name in _XML if options.format else FORMATS:
        format = FORMATS[name]
        has_clue = not format.clues or any(clue in head for clue in format.clues)
        if has_clue and (may_guess or not format.is_guessed):
            recognises = getattr(_module(format.reader), "recognises", None)
            if recognises and recognises(file, head):
                return name
    named = named or "edge-list"
    unread.refuse_if_known(file, head, is_table=FORMATS[named].reader == "edge_list")
    return named


def _known(name: str, known: list[str]) -> str:
    if name not in known:
        raise ParameterError(f"format must be one of {', '.join(known)}, not {name!r}")
    return name


def _reader(file: File, options: ReadOptions) -> Any:
    name = _format_of(file, options)
    # The user should hear of a format that may have been told from an edge list by guessing.
    is_guessed = name == "adjacency" or FORMATS[name].is_guessed
    (log.info if is_guessed else log.debug)("%s: read as %s", file.name, name)
    return _module(FORMATS[name].reader)


def read(file: File, options: ReadOptions) -> EdgeTable:
    file = sources.entered(file)
    table: EdgeTable = _reader(file, options).read(file, options)
    return table


def parts_of(file: File, options: ReadOptions, size: int) -> list[Part]:
    """Ways to read the pieces of a file, each of about `size` bytes if its format allows."""
    file = sources.entered(file)
    reader = _reader(file, options)
    if hasattr(reader, "parts"):
        return list(reader.parts(file, options, size))
    return [functools.partial(reader.read, file, options)]


def written_as(file: File, format: str | None) -> str:
    """The format to write `file` in."""
    writable = [name for name, known in FORMATS.items() if known.writer is not None]
    name = format or (_by_suffix(file) if file.suffix else "edge-list")
    if file.path.lower().endswith((".xz", ".zip")):
        raise ParameterError(f"cannot write {file.name}: compress it as .gz, .bz2 or .zst")
    if format is None and name not in writable:
        endings = ", ".join(s for name in writable for s in FORMATS[name].suffixes.split()[:1])
        raise ParameterError(f"cannot write {file.name}: end it in {endings}, or name a format")
    return _known(name or "", writable)


def _writer(name: str) -> Any:
    return _module(FORMATS[name].writer or FORMATS[name].reader)


def keeps_parallel_edges(format: str) -> bool:
    """Whether an edge that is written twice reads back as two, without being asked to."""
    return "parallel" in _writer(format).KEEPS


def write(file: File, graph: Export, format: str | None = None) -> None:
    """Warns of what the format cannot hold."""
    name = written_as(file, format)
    writer = _writer(name)
    writer.write(file, graph, *_SEPARATORS.get(name, ()))
    isolated = 0 if "isolated" in writer.KEEPS else graph.num_isolated()
    losses = {
        "isolated": isolated and f"its {isolated:,} vertices without an edge",
        "weights": graph.weights is not None and "its weights",
        "values": graph.values is not None and "its vertices' values",
        "undirected": not graph.directed and "that it is undirected (each edge is there both ways)",
    }
    if lost := [loss for what, loss in losses.items() if loss and what not in writer.KEEPS]:
        message = f"{file.name}: the {name} format cannot keep {' or '.join(lost)}"
        warn(message)
