"""Files that are not read. Each is named, since it might pass for an edge list of nonsense."""

import re

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.text import Head

_INSTEAD = "write the graph as GraphML or as an edge list"


def _format(name: str, reader: str) -> str:
    return f"is in {name}, which is not read: open it with {reader}, and {_INSTEAD}"


def _drawing(kind: str) -> str:
    return f"is {kind}, not a graph's data: {_INSTEAD}"


_GRAPH6 = _format("graph6 or sparse6", "NetworkX")
_PROBLEMS = {
    rb"(?s)\s*(<\?xml.*)?<svg\b": _drawing("an SVG drawing"),
    rb"(?i)\s*<(!doctype html|html|head|\?xml)\b": "is a web page or other XML, not a graph",
    rb"\s*\\(documentclass|begin\{)": _drawing("a LaTeX drawing"),
    rb"\xe2\x95[\x99\x9f]|\+-- ": _drawing("NetworkX's network text, a drawing"),
    rb"\x89PNG|%PDF-|%!PS|\xff\xd8\xff": _drawing("a picture"),
    rb"version https://git-lfs": "is a Git LFS pointer: fetch the file itself with `git lfs pull`",
    rb"t # \d+": "is a database of graphs: read it with pp.read_graphs (pregelpy run gspan)",
    rb"(?i)nodedef>": _format("GDF", "Gephi"),
    rb"(Weighted)?AdjacencyGraph\n": f"is in Ligra's format, which is not read: {_INSTEAD}",
    rb"(#.*\n|\s)*+LEDA\.GRAPH": f"is in LEDA's format, which is not read: {_INSTEAD}",
    rb"(?i)\s*dl[\s,]+n\s*=": _format("UCINET's DL", "Gephi"),
    rb"\s*\(tlp ": _format("Tulip's format", "Gephi"),
    rb">>(di)?(graph|sparse)6<<|[:&][?-~]+\n?\Z": _GRAPH6,
    rb"nkbg\d{3}": _format("NetworKit's binary format", "NetworKit"),
    rb"\xe2\x9b\xbe gt": _format("graph-tool's binary format", "graph-tool"),
    rb"MATLAB \d\.\d MAT-file": _format("MATLAB's format", "scipy.io.loadmat"),
    rb"\x93NUMPY": _format("NumPy's format", "numpy.load"),
    rb"\x80[\x02-\x05]|c(copy_reg|igraph)\n": (
        f"is a pickle, which is not read since it can run code: load it yourself, and {_INSTEAD}"
    ),
}
_OTHER_TABLES = {
    rb"(?s)ORC(\n?[\x00-\x08\x0b-\x1f]|.{0,60}\x00)": "an ORC file",
    rb"(RD[XA][23]\n)?X\n\x00\x00\x00[\x02\x03]": "a file of R's objects",
    rb"\x89HDF\n": "an HDF5 file",
    rb"<stata_dta>|[f-s][\x01\x02]\x01\x00": "a Stata file",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"PGCOPY\n\xff": "PostgreSQL's binary COPY",
    rb"Obj\x01": "an Avro file",
    rb"\xd0\xcf\x11\xe0": "a workbook or a document",
    rb"(?i:\s*<(table|tr)[\s>])": "an HTML table",
    rb"INSERT INTO |CREATE TABLE |PRAGMA foreign_keys|BEGIN TRANSACTION;": "a script in SQL",
    rb"-\[ RECORD 1 \]|\*+ 1\. row \*+|( *\w+ = [^\n]*\n){2,}\n": (
        "a list of records with one field on each line"
    ),
    rb"[^\n\x00]*\x1f[^\n\x00]*\x1e": "a table with ASCII's unit and record separators",
}
_INSTEAD_OF_A_TABLE = (
    "save the table as CSV or Parquet, or load it as a data frame for Graph.from_pandas. If it is "
    "an edge list, say format='edge-list' (--format)"
)


def refuse_if_known(file: File, head: Head, is_table: bool) -> None:
    """`is_table` says that the file would otherwise be read as an edge list."""
    start = head.text[:1024]
    if start[:1].isdigit() and b"\0" not in start and b"\x1f" not in start:
        return  # This spares most edge lists the time to compile the patterns.
    problem = _first_match(_PROBLEMS, start)
    if problem is None and is_table and (kind := _first_match(_OTHER_TABLES, start)):
        problem = f"is {kind}: {_INSTEAD_OF_A_TABLE}"
    if problem is None and start and (file.suffix in (".g6", ".s6", ".d6") or _is_graph6(start)):
        problem = _GRAPH6
    if problem is None and b"\0" in start.partition(b"\n")[0]:
        problem = f"is binary (line 1 holds a NUL byte), in a format that is not read: {_INSTEAD}"
    if problem is not None:
        raise PregelError(f"{file.name} {problem}")


def _first_match(patterns: dict[bytes, str], start: bytes) -> str | None:
    return next((found for pattern, found in patterns.items() if re.match(pattern, start)), None)


def _is_graph6(start: bytes) -> bool:
    """Without its optional header: the number of vertices, then six pairs to a character."""
    line = start.partition(b"\n")[0]
    size = line[0] - ord("?") if line else 0
    pairs = size * (size - 1) // 2
    is_coded = all(ord("?") <= code <= ord("~") for code in start.replace(b"\n", b""))
    return size > 1 and is_coded and len(line) == 1 + (pairs + 5) // 6
