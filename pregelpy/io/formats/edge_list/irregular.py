"""A block of a text table, line by line: whatever its quirks, and with the line of an error."""

import re
from collections.abc import Iterator

import numpy as np

from pregelpy.base.arrays import Floats
from pregelpy.io.formats.edge_list.kept_fields import KeptFields
from pregelpy.io.formats.edge_list.layout import Layout, comment_or_edge, could_be_an_edge
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables.columns import strings, text_ids
from pregelpy.io.tables.directions import Rows
from pregelpy.io.tables.vocabulary import DIRECTIONS
from pregelpy.io.text import Block, drawn, fields, shown
from pregelpy.io.text.attributes import entries, entry
from pregelpy.io.text.fields import BLANKS, index, is_integer, trimmed
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, VertexRows

_INTERACTION = re.compile(r" \([^()]*\) ")


def parse(block: Block, layout: Layout) -> Rows:
    reader = _Reader(layout)
    lines = enumerate(block.lines())
    for number, line in lines:
        try:
            reader.read(number, line, lines)
        except ValueError as error:
            raise block.error(number, str(error)) from None
    return reader.rows(block)


class KeptTexts:
    """The kept fields of some rows, and the lines that those start in."""

    def __init__(self, kept: KeptFields) -> None:
        self._kept = kept
        self._rows: list[list[str]] = []
        self.lines: list[int] = []

    def add(self, row: list[str], line: int) -> None:
        self._rows.append(row)
        self.lines.append(line)

    def columns(self, weights: Floats | None = None) -> Columns:
        texts = {
            name: strings([self._kept.text_of(row[place]) for row in self._rows])
            for name, place, _ in self._kept.columns
        }
        return Columns(texts, weights)


class _Reader:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._sources: list[str] = []
        self._targets: list[str] = []
        self._weights: list[float] = []
        self._weighted = layout.columns.weight is not None
        self._undirected: list[bool] = []
        self._lone_ends: tuple[list[str], list[str]] = [], []
        self._nodes: list[str] = []
        self._guessed_comma = False
        self._of_edges, self._of_nodes = KeptTexts(layout.kept), KeptTexts(layout.kept_of_nodes)
        self._keeps = bool(layout.kept or layout.kept_of_nodes or layout.keeps_attributes)
        self._attributes: list[dict[str, object]] = []

    def rows(self, block: Block) -> Rows:
        columns = self._of_edges.columns(np.array(self._weights, float) if self._weighted else None)
        nodes = None
        if self._layout.node_column is not None:
            locate = block.locator(self._of_nodes.lines)
            nodes = VertexRows(text_ids(self._nodes), self._of_nodes.columns(), locate)
        return Rows(
            EdgeChunk(text_ids(self._sources), text_ids(self._targets), columns),
            np.array(self._undirected, bool),
            tuple(map(text_ids, self._lone_ends)) if any(self._lone_ends) else (),
            self._guessed_comma,
            locate=block.locator(self._of_edges.lines),
            attributes=self._attributes,
            nodes=nodes,
        )

    def read(self, number: int, line: str, later: Iterator[tuple[int, str]]) -> None:
        """Raises `ValueError` with the problem."""
        layout, attributes = self._layout, None
        line = drawn.content(line) if layout.is_drawn else line
        if self._is_skipped(line):
            return
        if layout.attribute is not None:
            line, attributes = fields.without_attributes(line, layout.separator)
        row = self._split(line, later)
        if not any(row):
            return
        if len(row) != layout.num_fields:
            if layout.comments != "none" and fields.is_marked(line):
                return
            raise ValueError(self._wrong_count(row, line))
        source, target, weight = layout.columns
        if layout.node_column is not None and row[layout.node_column] and not row[source]:
            self._nodes.append(row[layout.node_column])
            if self._keeps:
                self._of_nodes.add(row, number)
            return
        ends = _unpacked(row[source]) if source == target else [row[source], row[target]]
        for end in ends if layout.is_drawn else ():
            drawn.check_whole(end)
        if not self._are_known(ends, line, None if weight is None else row[weight]):
            return
        self._add_ends(*ends)
        self._add_weight(row, attributes)
        if layout.direction_column is not None:
            self._undirected.append(_is_undirected(row[layout.direction_column]))
        if self._keeps:
            self._of_edges.add(row, number)
        if layout.keeps_attributes:
            self._attributes.append(entries(attributes or "{}"))

    def _add_weight(self, row: list[str], attributes: str | None) -> None:
        layout, weight = self._layout, self._layout.columns.weight
        if weight is not None:
            self._weights.append(fields.weight(row[weight], layout.decimal))
            self._guessed_comma |= layout.decimal is None and "," in row[weight]
        elif layout.attribute:
            stated = attributes and entry(attributes, layout.attribute)
            self._weights.append(fields.weight(stated) if stated else 1.0)
            self._weighted |= bool(stated)

    def _is_skipped(self, line: str) -> bool:
        layout = self._layout
        if not line.strip(" \t") or line == layout.header or drawn.is_row_count(line):
            return True
        if layout.comments != "none" and fields.is_sure_comment(line):
            return True
        if layout.comments != "all" or not fields.is_marked(line):
            return False
        if layout.checks_comments:
            words = fields.tentative_split(line, layout.separator)
            if could_be_an_edge(words, layout.num_fields, ReadOptions()):
                raise ValueError(comment_or_edge(line))
        return True

    def _split(self, line: str, later: Iterator[tuple[int, str]]) -> list[str]:
        layout = self._layout
        quoted = fields.Quoted if self._keeps or '"#' in line else str
        row = fields.split_row(line, layout.separator, later, layout.num_fields, quoted)
        if layout.separator == BLANKS and layout.comments == "all" and "#" in line:
            row = fields.without_remark(row)
        if len(row) == layout.num_fields:
            return row
        row = trimmed(row, layout.num_fields)
        if layout.separator == "\t" and layout.integer_ids and len(row) != layout.num_fields:
            # Among numbers, spaces do as well as tabs.
            loose = fields.without_remark(line.split())
            return loose if all(map(fields.is_number, loose)) else row
        return row

    def _wrong_count(self, row: list[str], line: str) -> str:
        layout = self._layout
        problem = f"expected {layout.num_fields} fields, found {len(row)}: {shown(line)}"
        if layout.separator == "," and len(row) > layout.num_fields:
            problem += "; a field that holds a comma needs quotes"
        if layout.origin and not self._sources[1:] and len(row) > layout.num_fields:
            problem += (
                "; if the first row holds counts, or too few names, say skip_rows=1 (--skip-rows 1)"
                " and, if need be, source_column= and target_column="
            )
        is_bare = layout.header is None and layout.bounds is None and layout.separator != ","
        if is_bare and all(map(is_integer, row)):
            return f"{problem}; for lists of neighbours, say format='adjacency' (--format)"
        return problem

    def _are_known(self, ends: list[str], line: str, weight: str | None) -> bool:
        """The other end of an edge that is skipped is still a vertex."""
        never = self._layout.never_ids
        if self._layout.skip_missing and weight is not None and fields.is_missing(weight):
            never += tuple(filter(fields.is_missing, ends))  # An outer join leaves both unknown.
        if all(ends) and ends[0] not in never and ends[1] not in never:
            return True
        missing = [end for end in ends if not end or (end in never and f'"{end}"' not in line)]
        if missing and not self._layout.skip_missing:
            raise ValueError(fields.missing_id(missing[0]))
        for lone, end in zip(self._lone_ends, ends, strict=True) if missing else ():
            lone += [] if end in missing else [end]
        return not missing

    def _add_ends(self, source: str, target: str) -> None:
        if bounds := self._layout.bounds:
            source, target = str(index(source, bounds[0])), str(index(target, bounds[1]))
        self._sources.append(source)
        self._targets.append(target)


def _unpacked(name: str) -> list[str]:
    ends = _INTERACTION.split(name)
    if len(ends) != 2:
        raise ValueError(f"expected 'SOURCE (INTERACTION) TARGET', found {shown(name)}")
    return ends


def _is_undirected(word: str) -> bool:
    if word and word.lower() not in DIRECTIONS:
        raise ValueError(f"expected Directed or Undirected, found {shown(word)}")
    return not DIRECTIONS.get(word.lower(), True)
