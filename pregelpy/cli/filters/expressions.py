"""A filter's tree as a pyarrow expression, once the columns' types are known.

As in SQL, a test of a missing entry is neither true nor false, and keeps nothing.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.base.arrow import widened
from pregelpy.cli.filters import constants, ids
from pregelpy.cli.filters.names import unknown_name
from pregelpy.cli.filters.syntax import ORDERINGS, Node, columns_in
from pregelpy.cli.filters.tokens import spelling_of
from pregelpy.storage.id_types.extension import IdExtension

_NUMBER, _TEXT, _TRUTH, _BYTES = "a number", "text", "true or false", "bytes"
_TIME, _ZONED, _CLOCK = "a time", "a time with a zone", "a time of day"
_DURATION, _EMPTY, _ID = "a duration", "empty", "an id"
_FAMILIES = (
    (pa.types.is_integer, _NUMBER),
    (pa.types.is_floating, _NUMBER),
    (pa.types.is_decimal, _NUMBER),
    (pa.types.is_large_string, _TEXT),
    (pa.types.is_large_binary, _BYTES),
    (pa.types.is_boolean, _TRUTH),
    (lambda kind: pa.types.is_timestamp(kind) and kind.tz, _ZONED),
    (pa.types.is_timestamp, _TIME),
    (pa.types.is_date, _TIME),
    (pa.types.is_time, _CLOCK),
    (pa.types.is_duration, _DURATION),
    (pa.types.is_null, _EMPTY),
    (lambda kind: isinstance(kind, IdExtension), _ID),
)
_SPELT_AS_TEXT = (_TIME, _ZONED, _CLOCK, _BYTES)
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_EXACTLY: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
}
_OF_INTEGERS = {"+": pc.add_checked, "-": pc.subtract_checked, "*": pc.multiply_checked}
_OF_FLOATS = {"+": pc.add, "-": pc.subtract, "*": pc.multiply, "/": pc.divide}
_MOST_BITS = 1024
_DECIMAL256_DIGITS = 76


class _Term(NamedTuple):
    node: Node  # Arithmetic on constants has become a constant.
    expression: pc.Expression
    kind: pa.DataType

    @property
    def is_constant(self) -> bool:
        return self.node.operator == "constant"

    @property
    def family(self) -> str:
        return next((name for test, name in _FAMILIES if test(self.kind)), "a list or a record")

    @property
    def description(self) -> str:
        return f"{self.node.span.text} is {self.family}"

    def cast(self, kind: pa.DataType) -> pc.Expression:
        """A float may round a large integer. Any other cast is exact, or fails."""
        if kind == self.kind:
            return self.expression
        return self.expression.cast(kind, safe=not pa.types.is_floating(kind))


def expression_of(tree: Node, types: Mapping[str, pa.DataType]) -> pc.Expression:
    for column in columns_in(tree):
        if column.value not in types:
            raise unknown_name(tree, str(column.value), types)
    return _condition(_term(tree, types))


def _term(node: Node, types: Mapping[str, pa.DataType]) -> _Term:
    if node.operator == "column":
        return _column(node, types[str(node.value)])
    if node.operator == "constant":
        return _constant(node)
    if node.operator == "in":
        subject, listed = node.operands
        return _Term(node, _membership(_term(subject, types), listed.operands), pa.bool_())
    operands = [_term(operand, types) for operand in node.operands]
    if node.operator in _EXACTLY:
        return _arithmetic(node, *operands)
    return _Term(node, _test(node.operator, operands), pa.bool_())


def _column(node: Node, kind: pa.DataType) -> _Term:
    """In a type that Arrow can compare and look up."""
    stored = _Term(node, pc.field(node.value), kind)
    if kind == pa.uuid() or pa.types.is_fixed_size_binary(kind):
        stored = _Term(node, stored.cast(pa.binary(kind.byte_width)), pa.binary(kind.byte_width))
        kind = pa.large_binary()
    elif pa.types.is_decimal32(kind) or pa.types.is_decimal64(kind):
        kind = pa.decimal128(kind.precision, kind.scale)
    kind = pa.float32() if kind == pa.float16() else widened(kind)
    return _Term(node, stored.cast(kind), kind)


def _constant(node: Node) -> _Term:
    value, kind = node.value, pa.large_string() if isinstance(node.value, str) else pa.bool_()
    if value is None:
        raise node.span.error("to test for a missing entry, say `is null` or `is not null`")
    if not isinstance(value, Fraction):
        scalar = pa.scalar(value, kind)
    elif value.denominator == 1 and abs(value) < 2**63:
        scalar = pa.scalar(int(value), pa.int64())
    else:
        scalar = pa.scalar(constants.as_float(value), pa.float64())
    return _Term(node, pc.scalar(scalar), scalar.type)


def _test(name: str, operands: list[_Term]) -> pc.Expression:
    if name in ("and", "or"):
        join = pc.and_kleene if name == "and" else pc.or_kleene
        return _balanced(join, [_condition(operand) for operand in operands])
    if name == "not":
        return pc.invert(_condition(operands[0]))
    _refuse_quoted_name(operands)
    if name == "is null":
        return operands[0].expression.is_null()
    if any(operand.family == _EMPTY for operand in operands):
        return constants.UNKNOWN
    return _pattern_match(*operands) if name == "like" else _comparison(name, *operands)


def _balanced(join: Callable[..., pc.Expression], parts: Sequence[pc.Expression]) -> pc.Expression:
    if (half := len(parts) // 2) == 0:
        return parts[0]
    return join(_balanced(join, parts[:half]), _balanced(join, parts[half:]))


def _condition(term: _Term) -> pc.Expression:
    if term.family not in (_TRUTH, _EMPTY):
        hint = "for several values, say x in (a, b)" if term.is_constant else "compare it"
        raise term.node.span.error(f"{term.description}, not a condition: {hint}")
    return term.cast(pa.bool_())


def _refuse_quoted_name(operands: Sequence[_Term]) -> None:
    """In SQL, "country" = 'NL' names a column. Here it would be false for every row."""
    if all(operand.is_constant for operand in operands):
        for quoted in (operand.node for operand in operands if operand.family == _TEXT):
            name = spelling_of(str(quoted.value))
            raise quoted.span.error(f"quotes make this text; for the column, write {name}")


def _comparison(name: str, left: _Term, right: _Term) -> pc.Expression:
    if left.is_constant and not right.is_constant:
        return _comparison(_MIRRORED[name], right, left)
    if left.family == _ID and name in ("=", "!=") and right.is_constant:
        is_equal = ids.is_among(left.expression, left.kind, (right.node,))
        return is_equal if name == "=" else pc.invert(is_equal)
    if left.family == _ID:
        raise left.node.span.error("such ids can only be tested with =, != or in, against values")
    if name in ORDERINGS and (left.family, right.family) == (_TEXT, _NUMBER):
        # Quotes would be bad advice here, since '9' sorts after '10'.
        raise right.node.span.error(f"{left.description}, but {right.description}")
    _require_comparable(left, right)
    if right.is_constant:
        return constants.compared(left.expression, left.kind, name, right.node)
    if left.family == _NUMBER and left.kind != right.kind:
        kind = _common_type(left.kind, right.kind)
        return constants.FUNCTIONS[name](left.cast(kind), right.cast(kind))
    return constants.FUNCTIONS[name](left.expression, right.expression)


def _require_comparable(subject: _Term, other: _Term) -> None:
    if pa.types.is_nested(subject.kind) or isinstance(subject.kind, pa.BaseExtensionType):
        raise subject.node.span.error(f"{subject.description}, which has only the test `is null`")
    is_quoted = other.is_constant and other.family == _TEXT
    if subject.family == other.family or (is_quoted and subject.family in _SPELT_AS_TEXT):
        return
    hint = ""
    if other.is_constant and subject.family in (_TEXT, *_SPELT_AS_TEXT):
        hint = f": put it in quotes, '{other.node.span.text}'"
    elif is_quoted and subject.family in (_NUMBER, _TRUTH):
        hint = f": write {subject.family}, without quotes"
    raise other.node.span.error(f"{subject.description}, but {other.description}{hint}")


def _common_type(*kinds: pa.DataType) -> pa.DataType:
    if any(map(pa.types.is_floating, kinds)):
        return pa.float64()
    if all(pa.types.is_integer(kind) and kind != pa.uint64() for kind in kinds):
        return pa.int64()
    return pa.decimal256(_DECIMAL256_DIGITS, max(getattr(kind, "scale", 0) for kind in kinds))


def _membership(subject: _Term, listed: tuple[Node, ...]) -> pc.Expression:
    _refuse_quoted_name([subject])
    if subject.family == _EMPTY:
        return constants.UNKNOWN
    if subject.family == _ID and listed:
        return ids.is_among(subject.expression, subject.kind, listed)
    for node in {type(node.value): node for node in reversed(listed)}.values():
        _require_comparable(subject, _constant(node))
    if not listed:
        return pc.scalar(False)
    return constants.is_among(subject.expression, subject.kind, listed)


def _pattern_match(subject: _Term, pattern: _Term) -> pc.Expression:
    if subject.family != _TEXT:
        raise subject.node.span.error(f"{subject.description}, but like is for text")
    if not (pattern.is_constant and pattern.family == _TEXT):
        raise pattern.node.span.error("expected a pattern in quotes, such as 'A%'")
    return pc.match_like(subject.expression, pattern.node.value)


def _arithmetic(node: Node, left: _Term, right: _Term) -> _Term:
    """On 64-bit integers if both sides are integers and it is no division, and else on floats."""
    for side in (left, right):
        if side.family not in (_NUMBER, _EMPTY):
            raise side.node.span.error(f"{side.description}, but {node.operator} is for numbers")
    if node.operator in "/%" and right.node.value == 0:
        raise right.node.span.error("this divides by zero")
    if isinstance(left.node.value, Fraction) and isinstance(right.node.value, Fraction):
        return _folded(node, _EXACTLY[node.operator](left.node.value, right.node.value))
    inexact = [x for x in (left, right) if not (pa.types.is_integer(x.kind) or x.family == _EMPTY)]
    if node.operator == "%" and inexact:
        raise inexact[0].node.span.error("% is for integers")
    kind = pa.float64() if inexact or node.operator == "/" else pa.int64()
    function = (_OF_FLOATS if kind == pa.float64() else _OF_INTEGERS).get(node.operator, _remainder)
    return _Term(node, function(left.cast(kind), right.cast(kind)), kind)


def _folded(node: Node, value: Fraction) -> _Term:
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MOST_BITS:
        raise node.span.error("this number is out of range")
    return _constant(Node("constant", node.span, value=value))


def _remainder(dividend: pc.Expression, divisor: pc.Expression) -> pc.Expression:
    """With the divisor's sign, as in Python. By zero, it is missing."""
    zero, nothing = pa.scalar(0, pa.int64()), pa.scalar(None, pa.int64())
    quotient = pc.divide(dividend, pc.if_else(pc.equal(divisor, zero), nothing, divisor))
    rest = pc.subtract(dividend, pc.multiply(quotient, divisor))
    signs_differ = pc.less(pc.multiply(pc.sign(rest), pc.sign(divisor)), zero)
    return pc.add(rest, pc.if_else(signs_differ, divisor, zero))
