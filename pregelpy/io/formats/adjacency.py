"""Adjacency lists: a vertex and its neighbours on each line, and Cytoscape's SIF."""

import functools
import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import PregelError, warn
from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.cells import joined
from pregelpy.io.output.export import Export
from pregelpy.io.parsing.repeats import has_repeats
from pregelpy.io.tables.columns import strings, text_ids
from pregelpy.io.tables.origins import Origin, with_origin
from pregelpy.io.text import Block, Head, fields, read_blocks, shown
from pregelpy.io.text.numbered import Words
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

KEEPS = ("undirected", "isolated", "parallel")
_INTERACTION = "interaction"  # Cytoscape's name for the second field of SIF
_UNDIRECTED = b"# Undirected graph\n"
_PARALLEL = b"# Parallel edges\n"
# NetworkX starts with the command, the time and the graph's name.
_BY_NETWORKX = re.compile(rb"#.*\n# GMT \w{3} \w{3} [ \d]\d [\d:]{8} \d{4}\s+#.*\n")
_TUPLE = rb"(?m)(?:^|[ \t])\((?:[^\s\"]*,[ )]|'[^'\n]*',)"
_ONLY_TUPLES = rb"(?>\(.*\)[ \t]*+\n\s*+)+"
_PIECE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^()'" \t]+|."""
_COMMENT = re.compile(rb"(?m)^[ \t]*[#%].*")
# Among numbers these only separate, as in `1: [2, 3]`.
_PUNCTUATION = b":,;[]"
_BLANKED = bytes.maketrans(_PUNCTUATION, b" " * len(_PUNCTUATION))
_NUMERIC = b"0123456789- \t\n"


def recognises(file: File, head: Head) -> bool:
    start = head.text[:4096]
    if _BY_NETWORKX.match(start):
        return True
    sample = _COMMENT.sub(b"", start)
    if sample.lstrip().startswith(b"("):
        lines = sample.lstrip().rpartition(b"\n")[0] + b"\n"
        return b") (" in lines and b", " in lines and re.fullmatch(_ONLY_TUPLES, lines) is not None
    # Rows of numbers that are too ragged to be a damaged edge list, each for a new vertex.
    if sample.translate(None, _NUMERIC) or file.suffix not in ("", ".txt"):
        return False
    rows = [row for line in sample.split(b"\n") if (row := line.split())]
    rows = rows[:-1] if len(head.text) > 4096 else rows
    widths = Counter(map(len, rows))
    ragged = len(rows) >= 5 and len(widths) >= 3 and 5 * max(widths.values()) <= 3 * len(rows)
    return ragged and len({row[0] for row in rows}) == len(rows)


def read(file: File, options: ReadOptions) -> EdgeTable:
    head = Head(file).text
    table = EdgeTable(directed=False if head.startswith(_UNDIRECTED) else None)
    sample, by_networkx = _COMMENT.sub(b"", head), _BY_NETWORKX.match(head) is not None
    is_sif = file.suffix == ".sif" or options.format == "sif"
    others = sample.translate(None, _NUMERIC + (b"" if by_networkx else _PUNCTUATION))
    numeric = not (others or is_sif or options.separator)
    split = _splitter(sample, fields.BLANKS if numeric else options.separator, is_sif, by_networkx)
    # NetworkX writes an id such as `#a` as it is, so only its own three lines are surely comments.
    by_mark = fields.is_sure_comment if by_networkx and not numeric else fields.is_marked
    is_comment = None if options.comments is False else by_mark
    table.offered_edge_columns = [_INTERACTION] * is_sif
    keeps_interactions = is_sif and options.edge_columns.wants(_INTERACTION)
    for block in read_blocks(file, options.skip_rows or 3 * by_networkx):
        if numeric:
            block = block._replace(data=_COMMENT.sub(b"", block.data).translate(_BLANKED))
        if numeric and not block.data.translate(None, _NUMERIC):
            _add_numbers(table, Words.of(block.data))
        else:
            _add_names(table, block, split, is_sif, is_comment, keeps_interactions)
    if by_networkx and not numeric:
        _warn_of_split_ids(table, file)
    if by_networkx or _PARALLEL in head[: len(_UNDIRECTED + _PARALLEL)]:
        table.multigraph = any(map(has_repeats, table.chunks))
    spelt_in = None if options.text_ids or is_sif else file
    return with_origin(table, Origin(file.name, None, spelt_in, skip_missing=options.skip_missing))


def _splitter(
    sample: bytes, separator: str | None, is_sif: bool, by_networkx: bool
) -> Callable[[str], list[str]]:
    by_blanks = separator in (None, fields.BLANKS) and not is_sif and b"\t" not in sample
    if by_blanks and b"(" in sample and re.search(_TUPLE, re.sub(rb'"[^"\n]*"', b"", sample)):
        return _split_beside_tuples
    separator = separator or _guess_separator(sample, is_sif)
    if by_networkx:  # which quotes nothing
        return (
            str.split if separator == fields.BLANKS else functools.partial(str.split, sep=separator)
        )
    return functools.partial(_split_at, separator)


def _split_at(separator: str, line: str) -> list[str]:
    row = fields.split(line, separator)
    if row and row[0].endswith(":") and not line.lstrip().startswith('"'):
        raise ValueError("is the colon part of the id? If so quote it, else drop it")
    return row


def _split_beside_tuples(line: str) -> list[str]:
    """A tuple such as `(0, 1)` is one id, spelt as it stands."""
    ids, depth = [""], 0
    for piece in re.findall(_PIECE, line):
        depth += (piece == "(") - (piece == ")")
        if depth or piece not in (" ", "\t"):
            ids[-1] += piece
        else:
            ids.append("")
    if depth:
        raise ValueError("the brackets of a tuple do not match")
    return list(filter(None, ids))


def _warn_of_split_ids(table: EdgeTable, file: File) -> None:
    """NetworkX gives each vertex one line, and does not quote an id that holds a blank."""
    lines = Counter(str(name) for ids in table.more_vertices for name in ids.tolist())
    for name in (*lines, *(str(x) for chunk in table.chunks for x in chunk.targets.tolist())):
        if lines[name] != 1:
            problem = f"{shown(name)} starts {lines[name]} lines, so it may be a part of an id"
            advice = "if ids hold blanks, write the list with tabs between them, or as GraphML"
            warn(f"{file.name}: {problem}; {advice}")
            return


def _guess_separator(sample: bytes, is_sif: bool) -> str:
    sample = re.sub(rb'"[^"\n]*"', b"", sample)
    if b"\t" in sample:
        return "\t"
    lines = [line for line in sample.split(b"\n") if len(re.split(rb"[ ,;]+", line.strip())) > 1]
    for mark in () if is_sif or not lines else (b";", b","):
        if all(mark in line for line in lines):
            return mark.decode()
    return fields.BLANKS


def _add_numbers(table: EdgeTable, words: Words) -> None:
    places = words.places()
    heads, neighbours = np.flatnonzero(places == 0), np.flatnonzero(places)
    sources, targets, vertices = (
        text_ids(words.text.take(to_arrow(at)))
        for at in (neighbours - places[neighbours], neighbours, heads)
    )
    table.chunks.append(EdgeChunk(sources, targets))
    table.more_vertices.append(vertices)


def _add_names(
    table: EdgeTable,
    block: Block,
    split: Callable[[str], list[str]],
    is_sif: bool,
    is_comment: Callable[[str], bool] | None,
    keeps_interactions: bool,
) -> None:
    interactions: list[str] = []
    heads: list[str] = []
    sources: list[str] = []
    targets: list[str] = []
    for number, line in enumerate(block.lines()):
        if is_comment and is_comment(line):
            continue
        try:
            row = fields.trimmed(split(line))
            if row and not all(row):
                raise ValueError("an id is missing")
            if is_sif and len(row) == 2:
                raise ValueError("expected 'SOURCE INTERACTION TARGET ...', found two fields")
        except ValueError as error:
            raise block.error(number, str(error)) from None
        if row:
            heads.append(row[0])
            targets += row[1 + is_sif :]
            sources += row[:1] * (len(targets) - len(sources))
            if keeps_interactions:
                interactions += row[1:2] * (len(targets) - len(interactions))
    columns = Columns({_INTERACTION: strings(interactions)} if keeps_interactions else {})
    table.chunks.append(EdgeChunk(text_ids(sources), text_ids(targets), columns))
    table.more_vertices.append(text_ids(heads))


def write(file: File, graph: Export) -> None:
    ids = graph.spelt_ids(lambda name: _quoted(name, file))
    with writing(file) as stream:
        stream.write(b"" if graph.directed else _UNDIRECTED)
        stream.write(_PARALLEL if graph.has_parallel_edges() else b"")
        for at, rows in graph.rows(ids, [" ", ""], ""):
            stream.write(joined(ids[at], rows, "\n"))


def _quoted(name: str, file: File) -> str:
    if not name or re.search("[\n\r]", name):
        raise PregelError(f"cannot write {file.name}: its lines cannot hold the id {name!r}")
    plain = not re.search(r'[\s":,;\[\]]|^[#%]', name)
    return name if plain else '"' + name.replace('"', '""') + '"'
