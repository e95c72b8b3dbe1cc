"""Which columns of a table are the source, the target and the weight."""

import logging
import math
import re
from typing import NamedTuple

from pregelpy.base.errors import PregelError
from pregelpy.io.options import COLUMN_OPTIONS, Column, ColumnChoice, ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.selection import columns_under, listed_in
from pregelpy.io.text import shown
from pregelpy.io.text.fields import is_integer, is_missing, is_number, readings

log = logging.getLogger("pregelpy.io")

# From here on a number is taken for a Unix time: 1973 in seconds.
_EARLIEST_TIMESTAMP = 10**8
_YEAR_OR_DATE = re.compile(r"(19|20)\d\d((0\d|1[012])[0-3]\d)?")
# The sample of a typed table has the name of such a type in place of the values.
_TIME = re.compile(r"\d{4}-\d\d-\d\d|timestamp\[|date(32|64)\[")
_NO_TIME = ("", "0", "0.0", "-1", "NA", "NaN", "nan", "null", "NULL", "\\N")
# A file that is sorted by time starts with the rows that have none.
_SUSPICIOUSLY_MANY = 100
SAMPLE_ROWS = 200
END_OPTIONS = "source_column= and target_column= (--source-column, --target-column)"
_SHOWN_COLUMNS = 12


class ColumnPlaces(NamedTuple):
    """The positions of an edge's columns, counted from 0."""

    source: int
    target: int
    weight: int | None


class Sample(NamedTuple):
    """The start of a table, as text."""

    origin: str  # the file, for messages
    names: list[str] | None  # None for a table without a header
    columns: list[list[str]]

    def label(self, at: int) -> str:
        return shown(self.names[at]) if self.names and self.names[at] else f"column {at + 1}"

    def listing(self, places: list[int] | None = None) -> str:
        places = list(range(len(self.columns))) if places is None else places
        more = ", ..." * (len(places) > _SHOWN_COLUMNS)
        return ", ".join(map(self.label, places[:_SHOWN_COLUMNS])) + more

    def ask_for_ends(self) -> str:
        return f"which of {self.listing()} are the source and the target? Say {END_OPTIONS}"

    def position(self, column: Column, option: str) -> int:
        """Names match in any case. A number is a name if there is such a name."""
        names = self.names or []
        for spelt in (names, [name.strip().lower() for name in names]):
            for wanted in (column, str(column).lower()) if isinstance(column, str) else ():
                if wanted in spelt:
                    return spelt.index(wanted)
        if str(column).isdecimal() and 1 <= int(column) <= len(self.columns):
            return int(column) - 1
        have = self.listing() if names else f"numbered 1 to {len(self.columns)}"
        raise PregelError(f"{self.origin}: {option} is {column!r}, but the columns are {have}")

    def chosen_ends(self, options: ReadOptions) -> list[int | None]:
        """The positions of the source and the target, where the user has given them."""
        ends = zip(options.columns[:2], COLUMN_OPTIONS, strict=False)
        return [None if end is None else self.position(end, option) for end, option in ends]

    def direction_column(self) -> int | None:
        """Gephi's column that says of each edge whether it is directed."""
        for at, name in enumerate(self.names or ()):
            fitting = [
                value.lower() in vocabulary.DIRECTIONS for value in self.columns[at] if value
            ]
            if name.lower() in ("type", "direction") and 2 * sum(fitting) > len(fitting):
                return at
        return None

    def family(self, at: int) -> str:
        values = [value for value in self.columns[at] if value]
        if all(map(is_integer, values)):
            return "integers"
        return "numbers" if all(map(is_number, values)) else "text"


def choose_columns(
    sample: Sample, options: ReadOptions, ends: tuple[int, int] | None = None
) -> ColumnPlaces:
    """A format that fixes the columns of the source and the target gives them as `ends`."""
    source, target = ends = ends or _ends(sample, options)
    used = (source, target, sample.direction_column())
    others = [at for at in range(len(sample.columns)) if at not in used]
    kept = _kept_places(sample, options.edge_columns)
    if options.weight_column is False:
        weight = None
    elif options.weight_column is not None:
        weight = sample.position(options.weight_column, "weight_column")
        if weight in (source, target):
            raise PregelError(f"{sample.origin}: {sample.label(weight)} is an end, not a weight")
    elif sample.names is None or vocabulary.are_generic(sample.names):
        weight = _unnamed_weight(sample, others, max(source, target), kept)
        weight = None if weight in kept and _would_be_refused(sample, weight, ends) else weight
    else:
        fitting = [at for at in others if not (at in kept and _would_be_refused(sample, at, ends))]
        weight = _named_weight(sample, sample.names, fitting, kept)
    if sample.names or others:
        notes = [f"edges go from {sample.label(source)} to {sample.label(target)}"]
        notes += [] if weight is None else [f"weights are {sample.label(weight)}"]
        unused = (at for at in others if at != weight and at not in kept)
        if ignored := [at for at in unused if any(sample.columns[at])]:
            notes.append(f"ignored: {sample.listing(ignored)}")
        log.info("%s: %s", sample.origin, "; ".join(notes))
    return ColumnPlaces(source, target, weight)


def _kept_places(sample: Sample, choice: ColumnChoice) -> list[int]:
    columns = columns_under(sample.names, len(sample.columns), choice) if choice else []
    return [column.place for column in columns if choice.wants(column.name)]


def _ends(sample: Sample, options: ReadOptions) -> tuple[int, int]:
    if len(sample.columns) < 2:
        raise PregelError(f"{sample.origin}: an edge needs two columns, a source and a target")
    source, target = sample.chosen_ends(options)
    if source is None or target is None:
        guess = _guessed_ends(sample, options)
        if {source, target} - {None, *guess} and not vocabulary.named_ends(sample.names or []):
            raise PregelError(
                f"{sample.origin}: one end does not tell the other: say {END_OPTIONS}"
            )
        if source is None and target is None:
            return guess
        # One end that is given takes its place in the pair, or turns the pair round.
        if source is None:
            source = guess[1] if guess[0] == target else guess[0]
        else:
            target = guess[0] if guess[1] == source else guess[1]
    if source is None or target is None or source == target:
        raise PregelError(f"{sample.origin}: the source and the target must be different columns")
    return source, target


def _guessed_ends(sample: Sample, options: ReadOptions) -> tuple[int, int]:
    names, places = sample.names, list(range(len(sample.columns)))
    if names and (ends := vocabulary.named_ends(names)):
        return ends
    if options.weight_column not in (None, False):
        places.remove(sample.position(options.weight_column, "weight_column"))
    if names is None or vocabulary.are_generic(names):
        places = [at for at in places if not (names and vocabulary.is_index(names[at]))]
        sure = len(places) >= 2 and not _are_triples(sample, places)
    elif ends := vocabulary.hinted_ends(names) or vocabulary.trading_ends(names):
        return ends
    else:
        places = [at for at in places if not vocabulary.is_no_end(names[at])]
        asked = _surely_kept(sample, names, options.edge_columns)
        if len(others := [at for at in places if at not in asked]) >= 2:
            places = others
        if options.bipartite and _starts_with_sides(sample, names, places):
            return places[0], places[1]
        families = [sample.family(at) for at in places]
        sure = len(places) == 2 or (len(places) > 2 and families.count(families[0]) == 2)
        # A column that is named as one end says that the other is missing, or not where it seems.
        if any(vocabulary.is_an_end(name) for name in names):
            sure = len(names) == 2 == len(places) and vocabulary.is_a_source(names[0])
        sure = sure and (len(places) == 2 or families[0] == families[1] != "numbers")
    if not sure:
        raise PregelError(f"{sample.origin}: {sample.ask_for_ends()}")
    return places[0], places[1]


def _starts_with_sides(sample: Sample, names: list[str], places: list[int]) -> bool:
    """Two sides need not have one type of id, so only a name can speak against the first two."""
    first, later = places[:2], places[2:]
    return len(first) == 2 and not (
        any(vocabulary.is_an_end(name) for name in names)
        or any(vocabulary.is_an_attribute(names[at]) for at in first)
        or any(sample.family(at) == "numbers" for at in first)
        or any(vocabulary.names_a_vertex_table(names[at]) for at in later)
        or (later and vocabulary.words(names[first[0]]) == ["id"])
    )


def _surely_kept(sample: Sample, names: list[str], choice: ColumnChoice) -> list[int]:
    """The columns that the user lists, and times if the user wants all. They are no ends."""
    return [
        at
        for at, (name, values) in enumerate(zip(names, sample.columns, strict=True))
        if name in listed_in(choice) or (choice.everything and any(map(_TIME.match, values)))
    ]


def _are_triples(sample: Sample, places: list[int]) -> bool:
    """Whether rows look like `alice knows bob` or `0 alice bob`, with the target third."""
    if len(places) < 3 or sample.family(places[1]) != "text":
        return False
    first, second, third = (set(sample.columns[at]) for at in places[:3])
    is_numbered = counts_rows(sample.columns[places[0]]) and bool(second & third)
    return is_numbered or (bool(first & third) and not second & (first | third))


def counts_rows(values: list[str]) -> bool:
    """Whether these are row numbers, from 0 as in pandas or from 1 as in R."""
    counted = (values == [str(first + n) for n in range(len(values))] for first in (0, 1))
    return len(values) > 1 and any(counted)


def looks_like_times(values: list[str]) -> bool:
    def is_time(value: str) -> bool:
        number = readings(value).get(".", 0.0)
        return _EARLIEST_TIMESTAMP <= number < 2**63 or bool(_YEAR_OR_DATE.fullmatch(value))

    known = [value for value in values if value not in _NO_TIME]
    # A lone 2000 among zeros is far more often a cost than a year.
    if len(set(known)) > 2 or not any(map(_YEAR_OR_DATE.fullmatch, known)):
        values = known
    return 10 * sum(map(is_time, values)) >= 9 * len(values) > 0


def _would_be_refused(sample: Sample, at: int, ends: tuple[int, int]) -> bool:
    """Whether the first rows show that a column is no weight. One called so may only have gaps."""
    rows = zip(sample.columns[at], *(sample.columns[end] for end in ends), strict=True)
    values = [value for value, *ids in rows if not any(map(is_missing, ids))]
    fitting = [x == "bool" or not all(map(math.isnan, readings(x).values())) for x in values]
    is_called_so = sample.names and vocabulary.words(sample.names[at]) == ["weight"]
    return not all(fitting) and not (is_called_so and any(fitting))


def _named_weight(
    sample: Sample, names: list[str], others: list[int], kept: list[int]
) -> int | None:
    ranks = {at: rank for at in others if (rank := vocabulary.weight_rank(names[at])) is not None}
    for at in sorted(ranks, key=ranks.__getitem__):
        values = sample.columns[at]
        if vocabulary.is_surely_weight(names[at]):
            return at
        if any(map(is_number, values)):
            if not looks_like_times(values):
                return at
            if at not in kept:
                raise _ambiguous_weight(sample, at, f"{sample.label(at)} looks like a timestamp")
    return None


def _unnamed_weight(
    sample: Sample, others: list[int], last_end: int, kept: list[int]
) -> int | None:
    """A lone third column of numbers. Under a header of numbers, an unclear one is ignored."""
    others = [at for at in others if not (sample.names and vocabulary.is_index(sample.names[at]))]
    numeric = [at for at in others if any(map(is_number, sample.columns[at]))]
    if not numeric:
        return None
    label, values = sample.label(numeric[0]), sample.columns[numeric[0]]
    if numeric != others[:1] or numeric[0] < last_end:
        problem = "no header names the weight"
    elif looks_like_times(values):
        problem = f"{label} looks like a timestamp"
    elif sample.names is None and len(values) >= _SUSPICIOUSLY_MANY and {*values} == {"0"}:
        problem = f"{label} starts with nothing but zeros, as unknown times do"
    else:
        return numeric[0]
    if sample.names is None and numeric[0] not in kept:
        raise _ambiguous_weight(sample, numeric[0], problem)
    return None


def _ambiguous_weight(sample: Sample, at: int, problem: str) -> PregelError:
    return PregelError(
        f"{sample.origin}: {problem}. Say weight_column={at + 1} (--weight-column {at + 1}) to "
        "read it as the weight, or weight_column=False (--no-weights)"
    )
