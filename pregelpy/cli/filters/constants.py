"""Comparing a column with constants, exactly, in the column's own type.

Arrow would cast both sides to a common type, which rounds large integers, and fails for a date that
the column's unit cannot hold. Integers, decimals and times are all whole numbers of some step, so a
constant is counted in those steps and rounded to the side that keeps the comparison's meaning.
"""

import datetime
import math
import re
import sys
import uuid
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.cli.filters.syntax import Node

FUNCTIONS = {
    "=": pc.equal,
    "!=": pc.not_equal,
    "<": pc.less,
    "<=": pc.less_equal,
    ">": pc.greater,
    ">=": pc.greater_equal,
}
UNKNOWN = pc.scalar(pa.scalar(None, pa.bool_()))
_STEPS_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SECONDS_IN_A_DAY = 86_400
_EPOCH = datetime.datetime(1970, 1, 1)
_FRACTION_OF_A_SECOND = re.compile(r"(?<=:\d\d:\d\d)[.,](\d{1,30})")


def compared(column: pc.Expression, kind: pa.DataType, operator: str, node: Node) -> pc.Expression:
    if not _has_steps(kind):
        return FUNCTIONS[operator](column, pa.scalar(_plain(node, kind), kind))
    steps = _in_steps(node, kind)
    bound = math.ceil(steps) if operator in ("<", ">=") else math.floor(steps)
    if operator in ("=", "!=") and not _can_hold(kind, steps):
        return if_known(column, pc.scalar(operator == "!="))
    if not _can_hold(kind, bound):
        return if_known(column, pc.scalar((bound > 0) == (operator in ("<", "<="))))
    return FUNCTIONS[operator](column, _array_of([bound], kind)[0])


def is_among(column: pc.Expression, kind: pa.DataType, nodes: tuple[Node, ...]) -> pc.Expression:
    if _has_steps(kind):
        steps = (_in_steps(node, kind) for node in nodes)
        values = _array_of([int(x) for x in steps if _can_hold(kind, x)], kind)
    else:
        plain = [_plain(node, kind) for node in nodes]
        # Arrow looks floats up by their bits, in which the two zeros differ.
        values = pa.array(plain + [-0.0] * (pa.types.is_floating(kind) and 0 in plain), kind)
    return if_known(column, column.isin(values))


def as_float(number: Fraction) -> float:
    if abs(number) > sys.float_info.max:
        return math.inf if number > 0 else -math.inf
    return float(number)


def if_known(column: pc.Expression, answer: pc.Expression) -> pc.Expression:
    """Of a missing entry nothing is known, not even that it differs."""
    return pc.if_else(column.is_valid(), answer, UNKNOWN)


def _plain(node: Node, kind: pa.DataType) -> object:
    if isinstance(node.value, Fraction):
        return as_float(node.value)
    if not (isinstance(node.value, str) and pa.types.is_large_binary(kind)):
        return node.value
    try:
        is_hex = node.value.startswith("0x")
        return bytes.fromhex(node.value[2:]) if is_hex else uuid.UUID(node.value).bytes
    except ValueError:
        raise node.span.error("expected a UUID, or bytes such as '0x1f'") from None


def _has_steps(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_temporal(kind)


def _can_hold(kind: pa.DataType, steps: Fraction | int) -> bool:
    if steps.denominator != 1:
        return False
    if pa.types.is_decimal(kind):
        return abs(steps) < 10**kind.precision
    lowest = 0 if pa.types.is_unsigned_integer(kind) else -(2 ** (kind.bit_width - 1))
    return lowest <= steps < lowest + 2**kind.bit_width


def _array_of(steps: list[int], kind: pa.DataType) -> pa.Array:
    is_signed = not pa.types.is_unsigned_integer(kind)
    content = b"".join(x.to_bytes(kind.byte_width, sys.byteorder, signed=is_signed) for x in steps)
    aligned = np.frombuffer(content, np.uint8).copy()
    return pa.Array.from_buffers(kind, len(steps), [None, pa.py_buffer(aligned)])


def _in_steps(node: Node, kind: pa.DataType) -> Fraction:
    if isinstance(node.value, Fraction):
        return node.value * Fraction(10) ** getattr(kind, "scale", 0)
    seconds = _seconds(node, kind)
    if pa.types.is_date32(kind):
        return seconds / _SECONDS_IN_A_DAY
    return seconds * _STEPS_IN_A_SECOND[getattr(kind, "unit", "ms")]


def _seconds(node: Node, kind: pa.DataType) -> Fraction:
    """Since 1970, or for a time of day since midnight. Python alone would drop nanoseconds."""
    text = str(node.value).strip()
    digits = match[1] if (match := _FRACTION_OF_A_SECOND.search(text)) else "0"
    text = _FRACTION_OF_A_SECOND.sub("", text, count=1)
    if pa.types.is_time(kind):
        text, example = f"1970-01-01 {text}", "a time of day such as '14:30'"
    else:
        text += {4: "-01-01", 7: "-01"}.get(len(text), "")
        example = "a time such as '2024-01-31' or '2024-01-31 14:30:00'"
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        raise node.span.error(f"expected {example}") from None
    since = moment.replace(tzinfo=None) - _EPOCH - _offset(moment, node, kind)
    return Fraction(since // datetime.timedelta.resolution, 10**6) + Fraction(f"0.{digits}")


def _offset(moment: datetime.datetime, node: Node, kind: pa.DataType) -> datetime.timedelta:
    """From UTC. A time without a zone is in the column's, as in pandas."""
    if getattr(kind, "tz", None) is None:
        if moment.tzinfo is not None:
            raise node.span.error("this time has a zone, but the column's have none: leave it out")
        return datetime.timedelta()
    zone = moment.tzinfo or pa.lib.string_to_tzinfo(kind.tz)
    early, late = (moment.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
    if early != late:
        raise node.span.error(f"the clocks in {kind.tz} change then: add an offset such as +01:00")
    return early or datetime.timedelta()
