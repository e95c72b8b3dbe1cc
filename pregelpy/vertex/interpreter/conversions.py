"""`Kind.coerce` with short cuts for the usual values, and with errors that say what was wrong."""

from collections.abc import Callable
from typing import Any

from pregelpy.base.ids import Id
from pregelpy.model import kinds
from pregelpy.model.kinds import INT64_MAX, INT64_MIN, Kind

Converter = Callable[[Any], Any]


def converter(kind: Kind, what: str) -> Converter:
    """`what` names the value in an error."""

    def convert(value: Any) -> Any:
        try:
            return kind.coerce(value)
        except (TypeError, OverflowError) as error:
            raise type(error)(f"{what}: {error}") from None

    def convert_int(value: Any) -> Any:
        if type(value) is int and INT64_MIN <= value <= INT64_MAX:
            return value
        return int(value) if type(value) is Id else convert(value)

    def convert_float(value: Any) -> Any:
        return float(value) if type(value) is int and abs(value) <= INT64_MAX else convert(value)

    if isinstance(kind, kinds.Record) and all(isinstance(x, kinds.Scalar) for x in kind.fields):
        return _record_converter(kind, convert)
    if kind in (kinds.INT, kinds.ID):
        return convert_int
    return convert_float if kind == kinds.FLOAT else convert


def _record_converter(kind: Any, convert: Converter) -> Converter:
    cls, classes = kind.cls, [field.cls for field in kind.fields]
    ints = [at for at, field in enumerate(classes) if field is int]

    def convert_record(value: Any) -> Any:
        if type(value) is not cls or [*map(type, value)] != classes:
            return convert(value)
        for at in ints:
            if not INT64_MIN <= value[at] <= INT64_MAX:
                return convert(value)
        return value

    return convert_record


def exact_class(kind: Kind) -> type | None:
    """The class of which every instance is of this kind as it stands, if there is one."""
    return kind.cls if isinstance(kind, kinds.Scalar) and kind.cls is not int else None


def as_id(value: object, what: str) -> int:
    if isinstance(value, str):
        raise TypeError(f"{what} is a number such as v.id, not the string {value!r}")
    if type(value) in (int, Id) and INT64_MIN <= value <= INT64_MAX:  # type: ignore[operator]
        return int(value)  # type: ignore[call-overload]
    return int(converter(kinds.INT, what)(value))


_as_float = converter(kinds.FLOAT, "the weight")


def as_weight(value: object) -> float:
    weight = _as_float(value)
    if weight != weight:
        raise ValueError("the weight is NaN")
    return float(weight)
