"""NetDraw's VNA: tables under `*node data`, `*tie data` and their `properties`, with headers."""

import re
from collections.abc import Iterable, Sequence

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.parsing.attributes import Attributes
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import SAMPLE_ROWS, Sample, choose_columns
from pregelpy.io.text import Head, Lines, fields, shown
from pregelpy.storage.edge_table import EdgeTable

_SECTION = re.compile(r'\s*+"?\*(node|tie)[ \t]++(data|properties)\b', re.IGNORECASE)
_FIELD = re.compile(r'"([^"]*+)"|([^\s,"][^\s,]*+)|"')


def recognises(file: File, head: Head) -> bool:
    return _SECTION.match(head.text[:1024].decode(errors="replace")) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    graph = Collector(file, options)
    sections = _sections(file)
    for name in ("node data", "node properties"):
        graph.labels |= dict.fromkeys(row[0] for row in sections.get(name, [])[1:])
    if graph.of_vertices.are_wanted:
        _add_vertex_values(graph.of_vertices, sections, file)
    # The properties are about drawing the same ties.
    names, *ties = sections.get("tie data") or sections.get("tie properties") or [[]]
    for source, target, *_ in ties:
        graph.add_edge(source, target, False)
    weight = _weight_column(file, names, ties, options) if ties and "tie data" in sections else None
    if weight is not None:
        graph.add_unnamed_weights([row[weight] for row in ties])
        if names[weight].lower() == "weight":
            graph.of_edges.only_by_name.add(names[weight])
    if graph.of_edges.are_wanted:
        _add_values(graph.of_edges, names[2:], ((n, x[2:]) for n, x in enumerate(ties)), file)
    return graph.table(None)


def _add_vertex_values(
    columns: Attributes, sections: dict[str, list[list[str]]], file: File
) -> None:
    """The properties are about drawing, so they are kept only by name."""
    names, *rows = sections.get("node data") or [[]]
    _add_values(columns, names[1:], ((row[0], row[1:]) for row in rows), file)
    header, *rows = sections.get("node properties") or [[]]
    drawing = [None if name in names else name for name in header[1:]]
    columns.only_by_name.update(filter(None, drawing))
    _add_values(columns, drawing, ((row[0], row[1:]) for row in rows), file)


def _add_values(
    columns: Attributes,
    names: Sequence[str | None],
    rows: Iterable[tuple[str | int, list[str]]],
    file: File,
) -> None:
    kept = [(at, name) for at, name in enumerate(names) if name and columns.wants(name)]
    for row, texts in rows:
        try:
            for at, name in kept:
                if at < len(texts):
                    columns.add_text(row, name, texts[at])
        except ValueError as error:
            place = f"node {shown(row)}" if isinstance(row, str) else f"edge {row + 1}"
            raise PregelError(f"{file.name}, {place}: {error}") from None


def _sections(file: File) -> dict[str, list[list[str]]]:
    """The rows of each, of which the first is the header."""
    sections: dict[str, list[list[str]]] = {}
    name = ""
    with Lines(file) as lines:
        for line in lines:
            if start := _SECTION.match(line):
                if (name := f"{start[1]} {start[2]}".lower()) in sections:
                    raise ValueError(f"there is a second section '*{name}'")
                sections[name] = []
            elif row := _fields(line):
                _check(row, name, sections.get(name, []), line)
                sections[name].append(row)
    return sections


def _fields(line: str) -> list[str]:
    found = list(_FIELD.finditer(line))
    if any(match[0] == '"' for match in found):
        raise fields.OpenQuote
    return [match[2] or match[1] for match in found]


def _check(row: list[str], section: str, earlier: list[list[str]], line: str) -> None:
    ends = ["from", "to"] if section.startswith("tie") else ["id"]
    if not section or line.startswith("*"):
        raise ValueError(f"expected '*node data' or '*tie data', found {shown(line)}")
    if not earlier and [name.lower() for name in row[: len(ends)]] != ends:
        raise ValueError(f"expected a header that starts {' '.join(ends)!r}, found {shown(line)}")
    if not all(row[: len(ends)]):
        raise ValueError("an id is missing")
    if earlier and (width := len(earlier[0])) != len(row) and (len(ends) > 1 or len(row) > width):
        raise ValueError(f"expected {width} fields, found {len(row)}; one with blanks needs quotes")


def _weight_column(
    file: File, names: list[str], ties: list[list[str]], options: ReadOptions
) -> int | None:
    """Each further column is a relation's strength, so a lone column of numbers is the weight."""
    columns = [list(column) for column in zip(*ties[:SAMPLE_ROWS], strict=True)]
    sample = Sample(file.name, names, columns)
    numeric = [at for at in range(2, len(names)) if any(map(fields.is_number, columns[at]))]
    numeric = [at for at in numeric if not vocabulary.is_time(names[at])]
    is_named = any(vocabulary.weight_rank(name) is not None for name in names)
    if options.weight_column is None and numeric and not is_named:
        strengths = [at for at in numeric if names[at].lower() == "strength"] or numeric
        if len(strengths) > 1:
            if all(options.edge_columns.wants(names[at]) for at in strengths):
                return None
            advice = f"Say weight_column= (--weight-column); {fields.NO_WEIGHTS}"
            question = f"which of {sample.listing(numeric)} is the weight?"
            raise PregelError(f"{file.name}: {question} {advice}")
        options = options._replace(weight_column=strengths[0] + 1)
    return choose_columns(sample, options, ends=(0, 1)).weight
