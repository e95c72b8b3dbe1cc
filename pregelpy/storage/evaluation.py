"""Evaluating a pyarrow expression on columns, and saying why one does not fit them."""

import re
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import acero

from pregelpy.base.errors import ParameterError, UnknownColumn
from pregelpy.storage.column_types import type_name
from pregelpy.storage.columns import Types
from pregelpy.storage.id_types.extension import IdExtension

_NO_SUCH_FIELD = re.compile(
    r"No match for FieldRef\.(?:Nested\(FieldRef\.)?Name\((.*?)\)[) ]", re.S
)
# By the words of Arrow's error: the columns at fault, and the functions that need them as they are.
_TOO_NARROW = {
    "Precision is not great enough": (pa.types.is_decimal, "add|subtract|multiply|divide|power"),
    "Integer value": (pa.types.is_integer, "divide"),
}


def check(expression: object, types: Types, parameter: str) -> None:
    """Raise unless it is a condition on columns of these types."""
    if not isinstance(expression, pc.Expression):
        example = 'pp.col("amount") > 1000'
        raise ParameterError(
            f"{parameter} must be an expression such as {example}, not {expression!r}"
        )
    try:
        kind = evaluated(expression, {name: pa.nulls(0, x) for name, x in types.items()}).type
    except pa.ArrowException as error:
        unknown = _NO_SUCH_FIELD.search(str(error))
        if unknown and unknown[1] not in types:
            raise UnknownColumn.among(unknown[1], types, parameter) from None
        problem = (
            _lacking_field(unknown[1], types) if unknown else _mismatch(problem_in(error), types)
        )
        raise ParameterError(
            f"{parameter}: {expression} does not fit the columns: {problem}"
        ) from None
    if kind not in (pa.bool_(), pa.null()):
        raise ParameterError(
            f"{parameter} must be a condition, but {expression} is {type_name(kind)}"
        )


def _lacking_field(name: str, types: Types) -> str:
    kind = getattr(types[name], "storage_type", types[name])
    return f"{name!r} has no such field, since it is {type_name(kind)}"


def _mismatch(problem: str, types: Types) -> str:
    """Arrow's own words, unless they are about a column that it cannot compare as it is."""
    for name, kind in types.items():
        if _is_pair(kind) and "struct<" in problem:
            side = kind.storage_type.field(0).name
            return f"{name} holds pairs, so name the side, as in pp.col({name!r}, {side!r}) == 1"
        if isinstance(kind, IdExtension) and kind.extension_name in problem:
            return (
                "Arrow compares such ids only by their text, as in "
                f"pp.col({name!r}).cast('string') == '(0, 1)'; subgraph() takes the ids themselves"
            )
        if kind == pa.uuid() and kind.extension_name in problem:
            return (
                "Arrow compares UUIDs only by their bytes, as in "
                f"pp.col({name!r}).cast(pyarrow.binary(16)) == uuid.bytes"
            )
    return problem


def _is_pair(kind: pa.DataType) -> bool:
    return isinstance(kind, IdExtension) and pa.types.is_struct(kind.storage_type)


def evaluated(expression: pc.Expression, columns: Mapping[str, pa.Array]) -> pa.ChunkedArray:
    """Arrow gives a constant its narrowest type, and then often finds no type for both sides.

    It refuses `amount > 1000` on decimals, and `time > 1e9` on large integers. Such columns are
    then read as floats, where that changes no answer.
    """
    columns = {name: x.storage if _is_pair(x.type) else x for name, x in columns.items()}
    remaining = dict(_TOO_NARROW)
    while True:
        try:
            return _projected(expression, columns)
        except pa.ArrowInvalid as error:
            if (words := next((x for x in remaining if x in str(error)), None)) is None:
                raise
            is_type, inexact_in_floats = remaining.pop(words)
            if re.search(rf"\b({inexact_in_floats})(_checked)?\(", str(expression)):
                raise
        columns = {name: _as_floats(x) if is_type(x.type) else x for name, x in columns.items()}


def _as_floats(column: pa.Array) -> pa.Array:
    """Or as it is, if floats cannot tell its entries apart."""
    try:
        floats = column.cast(pa.float64())
        return floats if floats.cast(column.type).equals(column) else column
    except pa.ArrowInvalid:
        return column


def problem_in(error: Exception) -> str:
    """Arrow's words, and what to write instead if the fault is a constant's type."""
    advice = "; give constants the column's type, with pyarrow.scalar(value, type)"
    return str(error).replace("large_", "") + advice * any(x in str(error) for x in _TOO_NARROW)


def _projected(expression: pc.Expression, columns: Mapping[str, pa.Array]) -> pa.ChunkedArray:
    steps = [
        acero.Declaration("table_source", acero.TableSourceNodeOptions(pa.table(columns))),
        acero.Declaration("project", acero.ProjectNodeOptions([expression])),
    ]
    return acero.Declaration.from_sequence(steps).to_table(use_threads=False).column(0)
