"""The types of the columns that are kept from text, on which the whole input decides."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.io.tables import text_types
from pregelpy.io.tables.columns import BadValue
from pregelpy.io.tables.origins import TextColumns, origin_of
from pregelpy.io.tables.text_types import Reading
from pregelpy.io.text.kinds import Census, Kind
from pregelpy.storage.collective import Group, share
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeTable


class _Evidence(NamedTuple):
    """What some parts of the input show of one column."""

    argument: str
    name: str
    origin: str
    census: Census
    is_quoted: bool
    beside_commas: bool

    def __or__(self, other: "_Evidence") -> "_Evidence":
        return self._replace(
            census=self.census + other.census,
            is_quoted=self.is_quoted or other.is_quoted,
            beside_commas=self.beside_commas or other.beside_commas,
        )


_Columns = dict[tuple[str, str], _Evidence]  # by their argument and their name


def settle(group: Group, tables: list[EdgeTable]) -> None:
    """Every worker calls it with its own parts, whose columns of text are replaced."""
    waiting = [(table, texts) for table in tables for texts in origin_of(table).text_columns]
    mine = _joined([x for table, texts in waiting for x in _evidence(table, texts)])
    everyone: list[list[Any]] = share(group, [tuple(evidence) for evidence in mine.values()])
    whole = _joined([_Evidence(*fields) for part in everyone for fields in part])
    problem, doubts = "", set()
    try:
        for table, texts in waiting:
            readings = {name: _reading(whole, texts, name) for name in texts.censuses}
            doubts |= {(texts.argument, name, x.doubt) for name, x in readings.items() if x.doubt}
            (_type_edges if texts.as_text else _type_vertices)(table, texts, readings)
    except PregelError as error:
        problem = str(error)
    problems, all_doubts = zip(*share(group, (problem, sorted(doubts))), strict=True)
    if first := next(filter(None, problems), None):  # Shares are in the order of the input.
        raise PregelError(first)
    for argument, name, doubt in sorted(set().union(*all_doubts)) if group.index == 0 else ():
        text_types.warn_of(doubt, whole[argument, name].origin, name, argument)


def _evidence(table: EdgeTable, texts: TextColumns) -> list[_Evidence]:
    origin = origin_of(table).name
    return [
        _Evidence(texts.argument, name, origin, census, name in texts.quoted, texts.has_commas)
        for name, census in texts.censuses.items()
    ]


def _joined(parts: list[_Evidence]) -> _Columns:
    columns: _Columns = {}
    for part in parts:
        key = part.argument, part.name
        columns[key] = columns[key] | part if key in columns else part
    return columns


def _reading(whole: _Columns, texts: TextColumns, name: str) -> Reading:
    evidence = whole[texts.argument, name]
    wanted = texts.declared.get(name, pa.large_string() if evidence.is_quoted else None)
    return text_types.reading_for(evidence.census, wanted, texts.decimal, evidence.beside_commas)


def _type_edges(table: EdgeTable, texts: TextColumns, readings: dict[str, Reading]) -> None:
    are_usable = (
        _is_usable(chunk.columns[name], texts.censuses[name], reading)
        for name, reading in readings.items()
        for chunk in table.chunks
    )
    if texts.as_text and not all(are_usable):
        table.chunks = texts.as_text().chunks
    for at, chunk in enumerate(table.chunks):
        typed = _typed(chunk.columns, readings, texts.argument, texts.place_of)
        table.chunks[at] = chunk._replace(columns=typed)


def _is_usable(column: pa.Array, census: Census, reading: Reading) -> bool:
    """The compiled scanner gives numbers, which will not do where their spelling counts."""
    if column.type in (pa.large_string(), pa.null()):
        return True
    if column.type == pa.int64():
        return reading.type in (pa.int64(), pa.float64())
    has_points = census[Kind.POINT] or census[Kind.UNCLEAR_POINT]
    return reading.type == pa.float64() and (reading.decimal == "." or not has_points)


def _type_vertices(table: EdgeTable, texts: TextColumns, readings: dict[str, Reading]) -> None:
    for at, rows in enumerate(table.vertex_rows):

        def place_of(name: str, text: str, at: int = at) -> str:
            rows = table.vertex_rows[at]
            return rows.locate(rows.columns[name].to_pylist().index(text))

        typed = _typed(rows.columns, readings, texts.argument, place_of)
        table.vertex_rows[at] = rows._replace(columns=typed)


def _typed(
    columns: Columns,
    readings: dict[str, Reading],
    argument: str,
    place_of: Callable[[str, str], str],
) -> Columns:
    arrays = dict(columns)
    for name, reading in readings.items():
        try:
            arrays[name] = text_types.converted(columns[name], reading)
        except BadValue as bad:
            problem = text_types.problem_with(bad.problem, reading, name, argument)
            raise PregelError(f"{place_of(name, bad.problem)}: {problem}") from None
    return Columns(arrays, columns.weights)
