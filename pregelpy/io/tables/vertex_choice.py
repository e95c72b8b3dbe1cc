"""Which columns of a table of vertices are the id, the starting value and the user's own."""

import itertools
from typing import NamedTuple

from pregelpy.base.errors import PregelError
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import Sample, log
from pregelpy.io.tables.origins import Origin
from pregelpy.io.tables.selection import Selection, listed_in, select

_ID_NAMES = ("id", "vertexid", "nodeid", "vertex", "node")
EXPECTED_COLUMNS = "expected a column called id, and perhaps one called value"


class VertexPlan(NamedTuple):
    """How to read a table of vertices. It serves for all the table's parts."""

    origin: Origin
    ids: int
    value: int | None
    selection: Selection = Selection()

    @property
    def wanted(self) -> list[int]:
        places = (self.ids, self.value, *(column.place for column in self.selection.kept))
        return [at for at in dict.fromkeys(places) if at is not None]


def is_wide(options: ReadOptions) -> bool:
    """Whether a table of vertices may have any columns, and call its ids anything."""
    return bool(options.vertex_columns or options.bipartite)


def id_and_value(names: list[str]) -> tuple[int, int | None] | None:
    """Where a plain list of vertices has the id and the value."""
    return named_id_and_value(names) or {1: (0, None), 2: (0, 1)}.get(len(names))


def table_id_and_value(names: list[str]) -> tuple[int, int | None] | None:
    """As `id_and_value`, but a wider table may also start with a column such as `account`."""
    if (places := id_and_value(names)) or not starts_with_ids(names):
        return places
    return 0, _plain(names).index("value") if "value" in _plain(names) else None


def starts_with_ids(names: list[str]) -> bool:
    """Whether the names alone tell so, as they would if columns were kept."""
    if not names or not vocabulary.names_a_vertex_table(names[0]):
        return False
    return vocabulary.names_a_key(names[0]) or not any(map(vocabulary.names_a_key, names))


def named_id_and_value(names: list[str]) -> tuple[int, int | None] | None:
    """The places of the id and the value, if the id is named. Gephi's label is no value."""
    plain = _plain(names)
    ids = named_id(names, (*_ID_NAMES, "name"))
    if ids is None:
        return None
    if "value" in plain:
        return ids, plain.index("value")
    is_pair = len(names) == 2 and plain[1 - ids] not in ("", "label", "name")
    return ids, 1 - ids if is_pair else None


def _plain(names: list[str]) -> list[str]:
    return ["".join(vocabulary.words(x.rpartition(":")[2] if ":ID" in x else x)) for x in names]


def named_id(names: list[str], known: tuple[str, ...] = _ID_NAMES) -> int | None:
    plain = _plain(names)
    marked = (at for at, name in enumerate(names) if ":ID" in name)
    named = (plain.index(name) for name in known if name in plain)
    return next(itertools.chain(marked, named), None)


def plan_for(
    sample: Sample, options: ReadOptions, with_values: bool = True, ids: int | None = None
) -> VertexPlan:
    """`ids` is the place of the ids, if the table itself marks it."""
    names = sample.names or []
    if not is_wide(options):
        if (places := table_id_and_value(names)) is None:
            raise PregelError(f"{sample.origin}: {EXPECTED_COLUMNS}")
        return VertexPlan(Origin(sample.origin, id_names=(names[places[0]],)), *places)
    if ids is None and not with_values and len(names) == 1 and named_id(names) is None:
        raise PregelError(f"{sample.origin}: expected a column called id beside {sample.label(0)}")
    if ids is None:
        ids = _id_column(sample, names, options) if names else 0
    values = [at for at, name in enumerate(_plain(names)) if name == "value" and at != ids]
    kept = select(sample.origin, sample.names, len(sample.columns), options.vertex_columns, [ids])
    origin = Origin(sample.origin, id_names=(names[ids] if names else "id",))
    return VertexPlan(origin, ids, values[0] if values and with_values else None, kept)


def _id_column(sample: Sample, names: list[str], options: ReadOptions) -> int:
    if (named := named_id(names)) is not None:
        return named
    ends = [at for at, name in enumerate(names) if name.lower() in options.column_names]
    if options.bipartite and not ends:  # The loader refuses a name that is no side's.
        ends = [at for at, name in enumerate(names) if vocabulary.names_a_vertex_table(name)]
    found = (
        ends if len(ends) == 1 else _likely_ids(sample, names, listed_in(options.vertex_columns))
    )
    if len(found) != 1:
        raise PregelError(
            f"{sample.origin}: which of {sample.listing(found or None)} holds the vertices' ids? "
            "Call that column id, or list all the others in vertex_columns"
        )
    log.info("%s: the ids of the vertices are %s", sample.origin, sample.label(found[0]))
    return found[0]


def _likely_ids(sample: Sample, names: list[str], listed: set[str]) -> list[int]:
    """A table starts with its key, unless a later column is called like one and might be it."""
    named = [at for at, name in enumerate(names) if not vocabulary.is_index(name)]
    places = [at for at in named or range(len(names)) if names[at] not in listed]
    if not places:
        return []
    first = places[0]
    if vocabulary.names_a_key(names[first]) and first == min(named, default=first):
        return [first]
    keys = [at for at in places if vocabulary.names_a_key(names[at])]
    usual = keys or [at for at in places if at != first and names[at].lower() == "name"]
    is_noun = vocabulary.names_a_vertex_table(names[first])
    is_likely = is_noun or _looks_like_ids(sample, first) or (len(places) == 1 < len(names))
    if is_noun and (not keys or len(places) == 1):
        return [first]
    likely = sorted({*usual, *[first] * is_likely})
    return [at for at in likely if _decides_the_row(sample, at)] or likely


def _looks_like_ids(sample: Sample, at: int) -> bool:
    """Without a name to go by, they are text or count up from 0 or 1, and no usual attribute."""
    values, name = sample.columns[at], sample.names[at] if sample.names else ""
    if vocabulary.is_an_attribute(name) or not _decides_the_row(sample, at):
        return False
    if sample.family(at) == "integers" and all(values):
        numbers = [*map(int, values)]
        return numbers == sorted(numbers) and min(numbers, default=0) in (0, 1)
    return sample.family(at) == "text"


def _decides_the_row(sample: Sample, at: int) -> bool:
    """Whether each row has an entry here, and rows that have the same entry are the same."""
    values = sample.columns[at]
    return all(values) and len(set(values)) == len(set(zip(*sample.columns, strict=True)))
