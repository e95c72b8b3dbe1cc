"""A filter's text as tokens, and errors that point into it."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple, cast

from pregelpy.base.errors import ParameterError
from pregelpy.cli.streams import printable

Kind = Literal["number", "text", "name", "symbol", "end"]

_TOKEN = re.compile(
    r"""
    (?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9:.]*)?)
    | (?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.])
    | (?P<word>[^\W\d]\w*)
    | (?P<text>'(?:[^']|'')*+'|"(?:[^"]|"")*+")
    | (?P<name>`(?:[^`]|``)*+`)
    | (?P<symbol>==|!=|<>|<=|>=|&&|\|\||[-+*/%=<>&|~!()\[\],])
    | (?P<other>\w[\w.]*|\S)
    """,
    re.VERBOSE,
)
_KEYWORDS = {"and", "or", "not", "in", "is", "between", "like", "null", "none", "true", "false"}
_SYNONYMS = {"==": "=", "<>": "!=", "none": "null", "~": "not", "!": "not"}
_SYNONYMS |= {"&": "and", "&&": "and", "|": "or", "||": "or"}
_CHARACTERS_AROUND = 40


class Span(NamedTuple):
    """A stretch of a filter's text."""

    flag: str
    whole: str
    start: int
    end: int

    @property
    def text(self) -> str:
        """For a message, so a long one is cut."""
        text = self.whole[self.start : self.end]
        return text[:_CHARACTERS_AROUND] + "..." * (len(text) > _CHARACTERS_AROUND)

    def until(self, last: "Span") -> "Span":
        return self._replace(end=last.end)

    def error(self, problem: str) -> ParameterError:
        from rich.cells import cell_len

        first, end = max(0, self.start - _CHARACTERS_AROUND), self.start + 2 * _CHARACTERS_AROUND
        before = "..." * (first > 0) + _on_one_line(self.whole[first : self.start])
        rest = _on_one_line(self.whole[self.start : end]) + "..." * (end < len(self.whole))
        width = cell_len(_on_one_line(self.whole[self.start : min(self.end, end)]))
        marks = " " * cell_len(before) + "^" * max(1, width)
        return ParameterError(f"{self.flag}: {_on_one_line(problem)}\n  {before}{rest}\n  {marks}")


def _on_one_line(text: str) -> str:
    return printable(re.sub(r"[\t\n]", " ", text))


class Token(NamedTuple):
    kind: Kind  # Keywords count as symbols.
    value: str  # without quotes, and in the first spelling of its synonyms
    span: Span


def tokens_of(flag: str, text: str) -> Iterator[Token]:
    if odd := re.search("[\ud800-\udfff]", text):
        shown = re.sub("[\ud800-\udfff]", "?", text)
        raise Span(flag, shown, *odd.span()).error("this is not text in the terminal's encoding")
    for match in _TOKEN.finditer(text):
        yield _token(match.lastgroup or "", match[0], Span(flag, text, *match.span()))
    yield Token("end", "", Span(flag, text, len(text), len(text)))


def _token(group: str, spelt: str, span: Span) -> Token:
    if group == "date":  # It would pass for a subtraction.
        raise span.error(f"a date needs quotes: '{span.text}'")
    if group == "other":
        raise span.error(_why_unreadable(span.text))
    if group in ("text", "name"):
        return Token(cast(Kind, group), spelt[1:-1].replace(spelt[0] * 2, spelt[0]), span)
    if group == "symbol" or spelt.lower() in _KEYWORDS:
        return Token("symbol", _SYNONYMS.get(spelt.lower(), spelt.lower()), span)
    return Token("number" if group == "number" else "name", spelt, span)


def _why_unreadable(text: str) -> str:
    if text in "'\"`":
        return "this quote is not closed"
    what = "is not a number" if text[0].isdigit() else "has no meaning here"
    return f"{text} {what}; text goes in quotes, and an unusual column's name in backticks"


def spelling_of(name: str) -> str:
    """A column's name as a filter must spell it."""
    is_plain = re.fullmatch(r"[^\W\d]\w*", name) and name.lower() not in _KEYWORDS
    return name if is_plain else f"`{name.replace('`', '``')}`"
