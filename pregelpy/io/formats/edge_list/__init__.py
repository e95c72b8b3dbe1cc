"""Text edge lists and CSV.

Each block of lines goes to the quickest parser that is sure of it: a compiled scanner for large
files of integers, pyarrow for other regular text, and Python for the rest and for every error.
All three give the same edges and columns. Ids are integers only where that alters none: `007`
stays text.
"""

import functools
import sys
from collections.abc import Callable

import pyarrow as pa

from pregelpy.base.errors import warn
from pregelpy.base.threads import stream_threads
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list import irregular, matrices, regular, untyped
from pregelpy.io.formats.edge_list.first_rows import read_first_rows
from pregelpy.io.formats.edge_list.layout import Layout, layout_of
from pregelpy.io.formats.edge_list.ranges import Range, ranges_of
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import losses, tables
from pregelpy.io.output.export import Export
from pregelpy.io.tables.choice import log
from pregelpy.io.tables.columns import as_strings
from pregelpy.io.tables.directions import Rows, table_of
from pregelpy.io.tables.origins import Origin
from pregelpy.io.text import Block, Lines, fields, shown
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "edge columns")
# Below this, loading the compiled scanner takes longer than it saves.
SCANNED_FROM_BYTES = 1 << 24
# Most of that time is Numba's start, which a process with kernels has already paid.
_SCANNED_BESIDE_KERNELS = 1 << 19


def read(file: File, options: ReadOptions) -> EdgeTable:
    return parts(file, options, file.size + 1)[0]()


def parts(file: File, options: ReadOptions, size: int) -> list[Callable[[], EdgeTable]]:
    start = read_first_rows(file, options)
    if grid := matrices.detect(start, options):
        return [functools.partial(matrices.read, file, grid, options)]
    layout = layout_of(file, start, options)
    return [EdgeTable] if layout is None else parts_as(file, layout, options, size)


def parts_as(
    file: File, layout: Layout, options: ReadOptions, size: int
) -> list[Callable[[], EdgeTable]]:
    return [functools.partial(read_range, rows, options) for rows in ranges_of(file, layout, size)]


def read_range(rows: Range, options: ReadOptions, scans_columns: bool = True) -> EdgeTable:
    file, layout = rows.file, rows.layout
    parsed = list(stream_threads(functools.partial(_parse, layout, scans_columns), rows.blocks()))
    if any(part.guessed_comma for part in parsed):
        _refuse_unclear_points(file, layout)
    offered = list(layout.kept.offered)
    if layout.keeps_attributes:
        parsed, keys = untyped.with_attributes(parsed, layout, options.edge_columns, file.name)
        offered += keys
    table = table_of(parsed, layout.directed, options, _origin(rows, parsed, options))
    table.offered_edge_columns, table.offered_vertex_columns = offered, layout.kept_of_nodes.offered
    if options.text_ids:
        from pregelpy.storage.dictionary import map_ids

        map_ids(table, as_strings)
    elif scans_columns:
        _log_why_ids_are_text(table, file)
    return table


def _origin(rows: Range, parsed: list[Rows], options: ReadOptions) -> Origin | None:
    layout, waiting = rows.layout, []
    if layout.kept:
        as_text = functools.partial(read_range, rows, options, scans_columns=False)
        waiting.append(untyped.of_edges(rows, parsed, as_text))
    if layout.kept_of_nodes:
        nodes = [untyped.censuses_of(part.nodes.columns) for part in parsed if part.nodes]
        waiting.append(untyped.text_columns("vertex_columns", layout.kept_of_nodes, nodes))
    start = rows.start if rows.start or rows.end is not None else None
    return layout.origin and layout.origin._replace(start=start, text_columns=tuple(waiting))


def _refuse_unclear_points(file: File, layout: Layout) -> None:
    """Beside a `1,5`, a `1.234` anywhere in the file may be a thousand times what was read."""
    at = layout.columns.weight or 0
    for line in (lines := Lines(file, layout.skip_lines, MAX_ROW_BYTES)):
        if "." in line and not fields.is_sure_comment(line):
            weight = "".join(fields.tentative_split(line, layout.separator)[at : at + 1])
            if question := fields.decimal_question(weight):
                raise lines.error(question)


def _log_why_ids_are_text(table: EdgeTable, file: File) -> None:
    """One `x` or `1,000` among integers makes every id a string."""
    ids = next((ids for ids in table.id_columns() if isinstance(ids, pa.Array)), None)
    first = [] if ids is None else ids[:100].to_pylist()
    if ids is not None and 2 * sum(map(fields.is_integer, first)) > len(first):
        odd = next((x for x in ids.to_pylist() if not fields.is_integer(x)), "")
        # What becomes of `2.0` and `NA` is known only when the whole input has been read.
        if odd and not (odd.lower() in fields.MISSING or odd.endswith(".0") or "e+" in odd):
            log.info("%s: ids are strings, since %s is no plain integer", file.name, shown(odd))


def _parse(layout: Layout, scans_columns: bool, block: Block) -> Rows:
    rows = None
    source, target, _ = layout.columns
    is_plain = layout.attribute is None and layout.node_column is None and not layout.is_drawn
    if is_plain and source != target:
        size = max(block.file.size, block.offset)
        if layout.integer_ids and scans_columns and _is_worth_scanning(size):
            from pregelpy.io.formats.edge_list import scanner

            rows = scanner.parse(block.data, layout)
        rows = rows or regular.parse(block.data, layout)
    if rows is None or not _is_in_bounds(rows, layout):
        rows = irregular.parse(block, layout)
    if layout.kept and rows.censuses is None:
        return rows._replace(censuses=untyped.censuses_of(rows.edges.columns))
    return rows


def _is_worth_scanning(size: int) -> bool:
    has_kernels = "pregelpy.base.kernel" in sys.modules
    return size >= SCANNED_FROM_BYTES or (has_kernels and size >= _SCANNED_BESIDE_KERNELS)


def _is_in_bounds(rows: Rows, layout: Layout) -> bool:
    return layout.bounds is None or all(
        hasattr(ids, "dtype") and ids.min(initial=1) >= 1 and int(ids.max(initial=0)) <= most
        for ids, most in zip(rows.edges[:2], layout.bounds, strict=True)
    )


def write(file: File, graph: Export) -> None:
    """A comment says that a graph is undirected; in a spreadsheet, Gephi's column does."""
    separator, kept = graph.separator, graph.kept_in_a_table()
    if graph.has_text_ids:
        _warn_of_odd_ids(file, graph.ids, r"^$|[\r\n]" if separator == " " else r"^$|\r")
        losses.warn_of_numbers_as_names(file, kept)
    title = "# Undirected graph\n" if not graph.directed and separator == " " else ""
    parts = graph.tables(says_direction=not graph.directed and not title)
    tables.write_text(file, parts, separator, graph.raw, title, kept)


def _warn_of_odd_ids(file: File, ids: pa.Array, pattern: str) -> None:
    import pyarrow.compute as pc

    from pregelpy.io.checks.spelling import need_text_ids

    if need_text_ids(ids):
        warn(f"{file.name}: its ids look like numbers; read it with text_ids=True (--text-ids)")
    if len(odd := ids.filter(pc.match_substring_regex(ids, pattern))):
        warn(f"{file.name}: the id {odd[0].as_py()!r} will not read back; Parquet keeps any id")
