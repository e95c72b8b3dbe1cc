"""The kept columns of a parsed range of text, before the whole input gives them their types."""

import bisect
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence

import pyarrow as pa

from pregelpy.io.formats.edge_list import irregular
from pregelpy.io.formats.edge_list.kept_fields import KeptFields
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.formats.edge_list.ranges import Range
from pregelpy.io.options import ColumnChoice
from pregelpy.io.tables.directions import Rows
from pregelpy.io.tables.origins import TextColumns
from pregelpy.io.tables.records import RecordColumns
from pregelpy.io.tables.selection import as_optional, select
from pregelpy.io.text.kinds import Census, empty_census
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeTable


def censuses_of(columns: Mapping[str, pa.Array]) -> dict[str, Census]:
    from pregelpy.io.tables.census import census_of

    return {name: census_of(texts) for name, texts in columns.items()}


def text_columns(
    argument: str, kept: KeptFields, blocks: Sequence[Mapping[str, Census]]
) -> TextColumns:
    """`blocks` has the censuses of each block."""
    censuses = {
        name: sum((block[name] for block in blocks), empty_census()) for name, *_ in kept.columns
    }
    declared = {name: kind for name, _, kind in kept.columns if kind is not None}
    return TextColumns(argument, censuses, declared, kept.quoted, kept.decimal, kept.has_commas)


def of_edges(rows: Range, parsed: list[Rows], as_text: Callable[[], EdgeTable]) -> TextColumns:
    found = text_columns("edge_columns", rows.layout.kept, [part.censuses or {} for part in parsed])
    return found._replace(as_text=as_text, place_of=functools.partial(_place_of, rows))


def with_attributes(
    parsed: list[Rows], layout: Layout, choice: ColumnChoice, origin: str
) -> tuple[list[Rows], list[str]]:
    """Make columns of the entries of NetworkX's dictionaries. Returns all their keys too."""
    records = RecordColumns(choice.wants)
    for part in parsed:
        records.add_records(part.attributes)
    starts = [0, *itertools.accumulate(len(part.attributes) for part in parsed)]

    def locate(row: int) -> str:
        at = bisect.bisect(starts, row, hi=len(parsed)) - 1
        return within(row - starts[at]) if (within := parsed[at].locate) else origin

    keys = records.offered
    weight = keys.index(layout.attribute) if layout.attribute in keys else None
    found = select(origin, keys, len(keys), as_optional(choice), (), weight=weight)
    columns = Columns({x.name: records.column(keys[x.place], x, locate) for x in found.kept})
    joined = []
    for part, ends in zip(parsed, itertools.pairwise(starts), strict=True):
        arrays = {**part.edges.columns, **columns.take(slice(*ends))}
        joined.append(
            part._replace(edges=part.edges._replace(columns=Columns(arrays, part.edges.weights)))
        )
    return joined, list(found.offered)


def _place_of(rows: Range, name: str, text: str) -> str:
    """The quick parsers count no lines, so the field is looked for again."""
    start = text.partition('"')[0].partition("\\")[0].encode()  # The rest may be escaped.
    for block in rows.blocks():
        if start in block.data:
            parsed = irregular.parse(block, rows.layout)
            if parsed.locate and text in (texts := parsed.edges.columns[name].to_pylist()):
                return parsed.locate(texts.index(text))
    return rows.file.name
