"""Which of a table's columns are kept, under which names and in which types."""

import datetime
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.errors import ParameterError, PregelError, UnknownColumn
from pregelpy.io.options import ColumnChoice
from pregelpy.io.tables import vocabulary

_USERS_TYPES: tuple[tuple[tuple[type, ...], pa.DataType], ...] = (
    ((str,), pa.large_string()),
    ((bool, np.bool_), pa.bool_()),
    ((int, np.signedinteger), pa.int64()),
    ((float, np.floating), pa.float64()),
    ((datetime.datetime, np.datetime64), pa.timestamp("us")),
    ((datetime.date,), pa.date32()),
)
_NEO4J_TYPES = {
    **dict.fromkeys(("int", "long", "short", "byte"), pa.int64()),
    **dict.fromkeys(("float", "double"), pa.float64()),
    **dict.fromkeys(
        ("string", "char", "point", "duration", "time", "localtime"), pa.large_string()
    ),
    **dict.fromkeys(("datetime", "localdatetime"), pa.timestamp("us")),
    "boolean": pa.bool_(),
    "date": pa.date32(),
}
_NEO4J_FIELD = re.compile(r"(.*?):(\w+)(\[\])?(?:\{.*\})?")
NEO4J_ID = re.compile(r":(START_|END_)?ID\b")


class KeptColumn(NamedTuple):
    name: str
    place: int  # among the table's columns, counted from 0
    type: pa.DataType | None = None  # as the user or the header declares it


class Selection(NamedTuple):
    kept: tuple[KeptColumn, ...] = ()
    offered: tuple[str, ...] = ()  # the names that could have been kept


def arrow_type(kind: type | None, name: str) -> pa.DataType | None:
    """Of a type that the user gave for a column."""
    if kind is None:
        return None
    for classes, found in _USERS_TYPES:
        if issubclass(kind, classes):
            return found
    raise ParameterError(
        f"the type of the column {name!r} must be str, int, float, bool, date or datetime, not "
        f"{kind.__name__}"
    )


def listed_in(choice: ColumnChoice) -> set[str]:
    """The names that the user wrote, whether or not they must exist."""
    return {*choice.names, *choice.if_present}


def columns_under(
    header: Sequence[str] | None, width: int, choice: ColumnChoice
) -> list[KeptColumn]:
    """Every column as it would be kept. One without a name is called after its position."""
    names = list(header or [""] * width)
    is_neo4j = any(map(NEO4J_ID.search, names))
    columns = []
    for at, name in enumerate(names):
        position = str(at + 1)
        unnamed = position if position in listed_in(choice) else f"column{position}"
        column = KeptColumn(name or unnamed, at)
        columns.append(_as_neo4j_declares(column, names) if is_neo4j else column)
    return columns


def _as_neo4j_declares(column: KeptColumn, header: list[str]) -> KeptColumn:
    if not (field := _NEO4J_FIELD.fullmatch(column.name)):
        # Neo4j takes it for text. Only a header that types nothing may just be careless.
        fields = filter(None, map(_NEO4J_FIELD.fullmatch, header))
        has_types = any(other[2].lower() in _NEO4J_TYPES for other in fields)
        return column._replace(type=pa.large_string() if has_types else None)
    name, declared = field[1], field[2].lower()
    if declared in ("label", "type"):
        others = header[: column.place] + header[column.place + 1 :]
        is_taken = (name or declared) in (other.partition(":")[0] for other in others)
        return KeptColumn(
            column.name if is_taken else name or declared, column.place, pa.large_string()
        )
    if (kind := _NEO4J_TYPES.get(declared)) is None:
        return column
    if field[3]:  # Each list of times would get a unit and a zone of its own.
        kind = pa.large_list(pa.large_string() if pa.types.is_timestamp(kind) else kind)
    return KeptColumn(name, column.place, kind)


def select(
    origin: str,
    header: Sequence[str] | None,
    width: int,
    choice: ColumnChoice,
    ids: Collection[int],
    *,
    weight: int | None = None,
    direction: int | None = None,
    within: range | None = None,
) -> Selection:
    """`ids`, `weight` and `direction` are places. Only the columns `within` a range may be kept."""
    if not choice:
        return Selection()
    columns, listed = columns_under(header, width, choice), listed_in(choice)
    usable = [x for x in columns if x.place not in ids and (within is None or x.place in within)]
    offered = [column.name for column in usable]
    for name in (columns[at].name for at in ids):
        if name in choice.names and name not in offered:
            error = UnknownColumn.among(name, offered, origin)
            error.args = (f"{origin}: the column {name!r} holds ids, which are always kept",)
            raise error
    wanted = [
        column
        for column in usable
        if column.name in listed or _is_data(column, header, weight, direction)
    ]
    names, types, kept = [column.name for column in wanted], dict(choice.types), []
    for name in choice.among(offered, origin):
        if names.count(name) > 1:
            raise PregelError(f"{origin}: two columns are called {name!r}; rename one to keep it")
        if name in names:
            column = wanted[names.index(name)]
            kept.append(column._replace(type=arrow_type(types.get(name), name) or column.type))
    return Selection(tuple(kept), tuple(offered))


def _is_data(
    column: KeptColumn, header: Sequence[str] | None, weight: int | None, direction: int | None
) -> bool:
    """Whether `True` keeps this column. Row numbers would make every repeated row an edge."""
    if header is None:
        return column.place != weight
    spelt = header[column.place]
    if column.place == weight and column.name.lower() == "weight":
        return False
    counts_rows = vocabulary.is_index(spelt) and spelt.lower() != "index"
    is_ignored = spelt.endswith(":IGNORE") or (counts_rows and (bool(spelt) or not column.place))
    return column.place != direction and not is_ignored


def as_optional(choice: ColumnChoice) -> ColumnChoice:
    """For one of several parts, any of which may lack a column that another has."""
    return choice._replace(names=(), if_present=(*choice.names, *choice.if_present))
