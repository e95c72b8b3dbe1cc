"""What a table's reader notes beside its edges, for the checks that need the whole input."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import ColumnPlaces, Sample
from pregelpy.io.text.fields import are_lengths, is_integer
from pregelpy.io.text.kinds import Census
from pregelpy.storage.edge_table import EdgeTable


class Shape(NamedTuple):
    """What the files of one input must agree in. None agrees with anything."""

    weighted: bool
    places: str | None = None  # the number of columns, and which are used
    ends: str | None = None  # the ends' names; "" for the usual ones
    has_header: bool = True
    integer_targets: bool | None = None  # beside integer sources

    def fits(self, other: "Shape") -> bool:
        def agree(mine: object, theirs: object) -> bool:
            return mine is None or theirs is None or mine == theirs

        if self.weighted != other.weighted:
            return False
        if self.has_header and other.has_header:
            return agree(self.ends, other.ends)
        same_places = agree(self.places, other.places)
        return same_places and agree(self.integer_targets, other.integer_targets)


class TextColumns(NamedTuple):
    """The kept columns of a part of a text table, whose types the whole input decides."""

    argument: str  # edge_columns or vertex_columns
    censuses: dict[str, Census]
    declared: dict[str, pa.DataType]
    quoted: tuple[str, ...]  # the columns that their quotes show to be text
    decimal: str | None  # as the user gave it
    has_commas: bool  # Some column of the first rows has decimal commas.
    # Only edges have these: the part read again with every column as text, and a field's place.
    as_text: Callable[[], EdgeTable] | None = None
    place_of: Callable[[str, str], str] = "{}: {}".format


class Origin(NamedTuple):
    name: str
    shape: Shape | None = None
    spelt_in: File | None = None  # the text whose spelling decides what type the ids have
    separator: str = " "
    id_places: tuple[int, ...] = ()  # among a row's fields; if there are none, all fields are ids
    skip_missing: bool = False
    spaces: tuple[str, str] = ("", "")  # Neo4j's id spaces of the sources and of the targets
    counted_rows: int | None = None  # the file has so many if its first row holds counts
    start: int | None = None  # in the file, if other parts hold the rest of it
    ignored_weight: str | None = None  # see `Graph.ignored_weight`
    id_names: tuple[str, ...] = ()  # of the two ends' columns, or of a vertex table's one
    bipartite: bool = False  # a source and a target are different vertices, whatever their ids
    turned: int = 0  # So many chunks at the end repeat undirected edges with their ends swapped.
    text_columns: tuple[TextColumns, ...] = ()


_UNKNOWN = Origin("")


@dataclass
class _TableWithOrigin(EdgeTable):
    origin: Origin = _UNKNOWN


def with_origin(table: EdgeTable, origin: Origin | None) -> EdgeTable:
    return table if origin is None else _TableWithOrigin(**vars(table), origin=origin)


def origin_of(table: EdgeTable) -> Origin:
    return table.origin if isinstance(table, _TableWithOrigin) else _UNKNOWN


def origin_from(sample: Sample, columns: ColumnPlaces, options: ReadOptions) -> Origin:
    source, target = (sample.names[at] if sample.names else "" for at in columns[:2])
    spaces = vocabulary.id_space(source), vocabulary.id_space(target)
    if any(spaces):  # Neo4j puts the ids of a column that names no space into one of their own.
        spaces = spaces[0] or "global", spaces[1] or "global"
    origin = Origin(sample.origin, _shape(sample, columns, options), spaces=spaces)
    origin = origin._replace(id_names=_end_names(source, target), bipartite=options.bipartite)
    may_ignore = columns.weight is None and options.weight_column is None
    return origin._replace(ignored_weight=_length_in(sample, columns)) if may_ignore else origin


def _end_names(source: str, target: str) -> tuple[str, str]:
    return (source, target) if source and target and source != target else ("source", "target")


def _length_in(sample: Sample, columns: ColumnPlaces) -> str | None:
    others = ((at, name) for at, name in enumerate(sample.names or ()) if at not in columns)
    lengths = ((at, name) for at, name in others if vocabulary.may_be_length(name))
    return next((name for at, name in lengths if are_lengths(sample.columns[at])), None)


def _shape(sample: Sample, columns: ColumnPlaces, options: ReadOptions) -> Shape:
    weighted = columns.weight is not None
    if options.source_column is not None and options.target_column is not None:
        return Shape(weighted)
    places, integer_targets = f"{len(sample.columns)} {columns}", _integer_targets(sample, columns)
    if sample.names is None or vocabulary.are_generic(sample.names):
        return Shape(weighted, places, None, False, integer_targets)
    names = [sample.names[at] for at in columns[:2]]
    is_usual = vocabulary.named_ends(sample.names) or vocabulary.share_a_stem(names)
    ends = "" if is_usual else " ".join(names).lower()
    return Shape(weighted, places, ends, True, integer_targets)


def _integer_targets(sample: Sample, columns: ColumnPlaces) -> bool | None:
    """Whether integer sources have integer targets; False if the rows look like vertices."""
    sources, targets = (sample.columns[at] for at in columns[:2])
    if not sources or not all(map(is_integer, sources)):
        return None
    whole = [is_integer(target.removesuffix(".0")) for target in targets]
    if all(whole):
        return True
    return False if not any(whole) and len(set(sources)) == len(sources) > 2 else None
