"""Between the engine's columns, which hold Python objects for some kinds, and rows."""

from collections.abc import Iterable, Sequence
from typing import Any

from pregelpy.base.arrays import Column
from pregelpy.base.errors import Reason, Uncompilable
from pregelpy.model.kinds import Kind
from pregelpy.model.rows import Misfit, Rows

_ADVICE = "convert it, or declare the type that it has"


def rows_of(kind: Kind, values: Sequence[Any] | Column | Rows, what: str) -> Rows:
    if isinstance(values, Rows):
        return values
    if not kind.holds_objects:
        return Rows(kind, kind.to_array(values) if isinstance(values, list) else values)  # type: ignore[arg-type]
    try:
        return Rows.of(kind, values)
    except Misfit as misfit:
        raise Uncompilable(reasons=[Reason(problem=f"{what}: {misfit}", advice=_ADVICE)]) from None


def column_of(kind: Kind, array: Column, owners: Iterable[object] = ()) -> Column:
    return kind.to_array(Rows(kind, array, owners).to_objects()) if kind.holds_objects else array
