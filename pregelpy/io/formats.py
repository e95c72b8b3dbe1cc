"""The graph formats, and the choice among them.

A format is a module with `read(file, options)`. It may also have:

- `recognises(file, head)`, if the first bytes tell it, which counts for more than the name;
- `parts(file, options, size)`, callables that each read about `size` bytes, perhaps elsewhere;
- `write(file, graph)`, and `KEEPS`: which of "undirected", "weights", "isolated" and "values" do.
"""

import functools
import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from pregelpy.base.errors import ParameterError, PregelError, warn
from pregelpy.io import sources, text
from pregelpy.io.choice import log
from pregelpy.io.export import Export
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.storage.edge_table import EdgeTable


class Format(NamedTuple):
    reader: str  # a module under `pregelpy.io`
    suffixes: str
    writer: str | None = ""  # the same module unless named; None if there is none


# Asked in this order.
FORMATS = {
    "parquet": Format("parquet", ".parquet .pq"),
    "arrow": Format("arrow_ipc", ".arrow .feather .arrows .ipc"),
    "matrix-market": Format("matrix_market", ".mtx .mm"),
    "konect": Format("konect", ".konect"),
    "graphml": Format("graphml", ".graphml .xml"),
    "gexf": Format("graphml", ".gexf", None),
    "gml": Format("gml", ".gml"),
    "pajek": Format("pajek", ".net .pajek .paj"),
    "giraph": Format("giraph", ".giraph .jsonl .json"),
    "dimacs-binary": Format("dimacs_binary", "", None),
    "dimacs": Format("dimacs", ".gr .clq .col .dimacs", "dimacs_writer"),
    "metis": Format("metis", ".graph .metis .mgraph"),
    "graphalytics": Format("graphalytics", ".e .v"),
    "adjacency": Format("adjacency", ".adj .adjlist"),
    "sif": Format("adjacency", ".sif", None),
    "csv": Format("edge_list", ".csv"),
    "tsv": Format("edge_list", ".tsv"),
    "edge-list": Format("edge_list", ".txt .edges .edgelist .el"),
}
_SEPARATORS = {"csv": ",", "tsv": "\t"}
# What would otherwise pass for an edge list, with nonsense for ids.
_NOT_GRAPHS = {
    rb"\s*<(!doctype html|html|head|\?xml)\b": "is a web page or other XML, not a graph",
    rb"version https://git-lfs": "is a Git LFS pointer: fetch the file itself with `git lfs pull`",
    rb'\s*(\[\s*)?\{\s*"': "is JSON, of which only Giraph's vertex lines are read",
    rb"\s*(strict\s+)?(di)?graph\b[^\n]{0,80}\{": "is in Graphviz's DOT, which is not read",
    rb"(Weighted)?AdjacencyGraph\n": "is in Ligra's format, which is not read",
    rb"nodedef>": "is in GDF, which is not read: export it as GraphML or CSV",
    rb"t # \d+": "is a database of graphs: read it with pp.read_graphs (pregelpy run gspan)",
}
_HEAD_BYTES = 1 << 16

Part = Callable[[], EdgeTable]


def _module(name: str) -> Any:
    return import_module(f"pregelpy.io.{name}")


def _by_suffix(file: File) -> str | None:
    return next((name for name, f in FORMATS.items() if file.suffix in f.suffixes.split()), None)


def _format_of(file: File, options: ReadOptions) -> str:
    if options.format is not None:
        return _known(options.format, list(FORMATS))
    head = file.head(_HEAD_BYTES)
    for name, format in FORMATS.items():
        recognises = getattr(_module(format.reader), "recognises", None)
        if recognises and recognises(file, head):
            return name
    start = text.as_utf8(head[:1024], file.encoding)
    for mark, problem in _NOT_GRAPHS.items():
        if re.match(mark, start, re.IGNORECASE):
            raise PregelError(f"{file.name} {problem}")
    return _by_suffix(file) or "edge-list"


def _known(name: str, known: list[str]) -> str:
    if name not in known:
        raise ParameterError(f"format must be one of {', '.join(known)}, not {name!r}")
    return name


def _reader(file: File, options: ReadOptions) -> Any:
    name = _format_of(file, options)
    # Lists of neighbours are told from an edge list by guessing, so the user should hear of it.
    (log.info if name == "adjacency" else log.debug)("%s: read as %s", file.name, name)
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
        endings = ", ".join(FORMATS[name].suffixes.split()[0] for name in writable)
        raise ParameterError(f"cannot write {file.name}: end it in {endings}, or name a format")
    return _known(name or "", writable)


def write(file: File, graph: Export, format: str | None = None) -> None:
    """Warns of what the format cannot hold."""
    name = written_as(file, format)
    writer = _module(FORMATS[name].writer or FORMATS[name].reader)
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
