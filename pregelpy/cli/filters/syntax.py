"""A filter's text as a tree, by precedence climbing. This needs no graph."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pregelpy.cli.filters.tokens import Span, Token, tokens_of

ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = ("=", "!=", *ORDERINGS)
_OR, _AND, _NOT, _TEST, _SUM, _PRODUCT, _SIGN = range(1, 8)
_PRECEDENCE = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM}
_PRECEDENCE |= dict.fromkeys("*/%", _PRODUCT)
_PRECEDENCE |= dict.fromkeys((*COMPARISONS, "is", "not", "in", "between", "like"), _TEST)
_CONSTANTS = {"true": True, "false": False, "null": None}
_CLOSERS = {"(": ")", "[": "]"}
# Both this module and Arrow follow a tree by recursion, and Arrow has no limit of its own.
_MOST_DEPTH, _MOST_NODES = 100, 5000
# Arrow has no remainder, and the expression that stands for one repeats its operands.
_COPIES_IN_A_REMAINDER = 8
_MOST_DIGITS, _LARGEST_EXPONENT = 100, 200

Value = Fraction | str | bool | None


class Node(NamedTuple):
    #: "column", "constant", "list", "is null", or an operator as it is spelt.
    operator: str
    span: Span
    operands: tuple["Node", ...] = ()
    value: Value = None  # of a constant, or the name of a column
    depth: int = 1
    size: int = 1


def parse(flag: str, text: str) -> Node:
    parser = _Parser(tokens_of(flag, text))
    tree = parser.expression(_OR)
    if parser.next.kind != "end":
        raise parser.unexpected("an operator such as and")
    return tree


def columns_in(node: Node) -> Iterator[Node]:
    if node.operator == "column":
        yield node
    for operand in node.operands:
        yield from columns_in(operand)


def _node(operator: str, span: Span, *operands: Node) -> Node:
    depth = 1 + max(operand.depth for operand in operands)
    copies = _COPIES_IN_A_REMAINDER if operator == "%" else 2 if operator == "in" else 1
    size = 1 + copies * sum(operand.size for operand in operands)
    if depth > _MOST_DEPTH:
        raise span.error("the filter is nested too deeply")
    if size > _MOST_NODES:
        raise span.error("the filter is too long; many values fit in one list: x in (1, 2, 3)")
    return Node(operator, span, operands, None, depth, size)


def _joined(operator: str, *operands: Node) -> Node:
    return _node(operator, operands[0].span.until(operands[-1].span), *operands)


class _Parser:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens, self._depth = tokens, 0
        self.next = self._last = next(tokens)

    def _take(self) -> Token:
        self._last, self.next = self.next, next(self._tokens, self.next)
        return self._last

    @property
    def _symbol(self) -> str:
        return self.next.value if self.next.kind == "symbol" else ""

    def _accept(self, symbol: str) -> bool:
        return self._symbol == symbol and bool(self._take())

    def _require(self, symbol: str) -> None:
        if not self._accept(symbol):
            raise self.unexpected(symbol)

    def unexpected(self, wanted: str) -> Exception:
        span, hint = self.next.span, ""
        if self.next.kind == self._last.kind == "name":
            hint = "; text goes in quotes, and a name with blanks in backticks"
        elif self._last.value == "=" and self._symbol in ("<", ">"):
            hint = f"; did you mean {self._symbol}=?"
        found = "the filter ends" if self.next.kind == "end" else f"found {span.text}"
        return span.error(f"expected {wanted}, but {found}{hint}")

    def expression(self, lowest: int) -> Node:
        """As much as the operators of at least this precedence join."""
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise self.next.span.error("the filter is nested too deeply")
        left = self._operand()
        while (precedence := _PRECEDENCE.get(self._symbol, 0)) >= lowest:
            if precedence == _TEST:
                left = self._test(left)
            elif precedence in (_OR, _AND):
                operator, operands = self._symbol, [left]
                while self._accept(operator):
                    operands.append(self.expression(precedence + 1))
                left = _joined(operator, *operands)
            else:
                left = _joined(self._take().value, left, self.expression(precedence + 1))
        self._depth -= 1
        return left

    def _operand(self) -> Node:
        start = self.next.span
        if self._accept("not"):
            operand = self.expression(_NOT)
            return _node("not", start.until(operand.span), operand)
        if self._symbol in ("-", "+"):
            return _signed(self._take(), self.expression(_SIGN))
        if self._accept("("):
            inner = self.expression(_OR)
            self._require(")")
            return inner._replace(span=start.until(self._last.span))
        if self._symbol in _CONSTANTS:
            return Node("constant", start, value=_CONSTANTS[self._take().value])
        if self.next.kind == "number":
            return Node("constant", start, value=_number(self._take()))
        if self.next.kind == "text":
            return Node("constant", start, value=self._take().value)
        if self.next.kind == "name":
            return self._named(self._take())
        raise self.unexpected("a column or a value")

    def _named(self, name: Token) -> Node:
        if self._symbol == "(":
            raise name.span.error("a filter cannot call functions")
        if name.value.lower() in ("date", "time", "timestamp") and self.next.kind == "text":
            return self._operand()  # SQL says DATE '2024-01-31'.
        return Node("column", name.span, value=name.value)

    def _test(self, left: Node) -> Node:
        if self._symbol in COMPARISONS:
            return self._chain(left)
        if self._accept("is"):
            is_negated = self._accept("not")
            self._require("null")
            test = _node("is null", left.span.until(self._last.span), left)
        else:
            is_negated = self._accept("not")
            test = self._worded_test(left)
        return _node("not", test.span, test) if is_negated else test

    def _chain(self, left: Node) -> Node:
        """`a < b < c` means `a < b and b < c`."""
        links = []
        while self._symbol in COMPARISONS:
            operator, right = self._take().value, self.expression(_SUM)
            links.append(_joined(operator, left, right))
            left = right
        return _joined("and", *links) if len(links) > 1 else links[0]

    def _worded_test(self, left: Node) -> Node:
        if self._accept("in"):
            return _joined("in", left, self._list())
        if self._accept("like"):
            return _joined("like", left, self.expression(_SUM))
        if not self._accept("between"):
            raise self.unexpected("in, between or like")
        low = self.expression(_SUM)
        self._require("and")
        return _joined("and", _joined(">=", left, low), _joined("<=", left, self.expression(_SUM)))

    def _list(self) -> Node:
        """However long it is, Arrow gets it as one value."""
        if self._symbol not in _CLOSERS:
            raise self.unexpected("a list such as (1, 2, 3)")
        opener, items = self._take(), []
        while not self._accept(closer := _CLOSERS[opener.value]):
            items.append(item := self.expression(_SUM))
            if item.operator != "constant":
                quoted = f"; text needs quotes: '{item.span.text}'" * (item.operator == "column")
                raise item.span.error(f"a list holds only plain values{quoted}")
            if self._symbol != closer and not self._accept(","):
                raise self.unexpected(f"a comma or {closer}")
        return Node("list", opener.span.until(self._last.span), tuple(items))


def _signed(sign: Token, operand: Node) -> Node:
    span = sign.span.until(operand.span)
    if isinstance(operand.value, Fraction):
        return operand._replace(span=span, value=operand.value * (-1 if sign.value == "-" else 1))
    return _node(sign.value, span, Node("constant", sign.span, value=Fraction(0)), operand)


def _number(token: Token) -> Fraction:
    """Numbers stay exact until the column that they meet tells how to round them."""
    exponent = token.value.lower().partition("e")[2]
    if len(token.value) > _MOST_DIGITS or abs(int(exponent or 0)) > _LARGEST_EXPONENT:
        raise token.span.error("this number is out of range")
    return Fraction(token.value)
