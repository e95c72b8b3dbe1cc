"""Tables that are drawn with lines: Markdown, and what the shells of databases print."""

import itertools
import re

_STROKES = r"-=\u2500\u2501\u2550"
_JOINTS = r"+|:,; \t\u2502-\u254f\u2551-\u257f"
_RULE = re.compile(rf"[{_JOINTS}]*+(?:[{_STROKES}]++[{_JOINTS}]*+){{2,}}+")
_TWO_STROKES = re.compile(rf"[{_STROKES}]{{2}}|:-|-:|\|-\|")
_BARS = str.maketrans("\u2502\u2503\u2551", "|||")
_FRAME = re.compile(r"[+|\u2500-\u257f]")
_UNDERLINE = re.compile(r"[-,; \t]*---[-,; \t]*|[= ]*===[= ]*")
_WORD = re.compile(r"[^,; \t]+")
# Programs cut a long value short, leave out rows, or mark that a value goes on in the next line.
_ABRIDGED = re.compile(r"(\.\.\.|\u2026|^\u00b7|\s\+)$")
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)|\d+ rows? (in set( \(.*\))?|selected\.)")


def is_rule(line: str) -> bool:
    """A line across two or more columns."""
    return bool(_RULE.fullmatch(line) and _TWO_STROKES.search(line))


def rules_among(lines: list[str]) -> list[int]:
    """The positions of the rules. Dashes between a table's own separators may be ids instead."""
    return [
        at
        for at, line in enumerate(lines)
        if is_rule(line) and (_FRAME.search(line) or _is_underline(lines, at))
    ]


def _is_underline(lines: list[str], at: int) -> bool:
    line = lines[at]
    if not at:
        return line in lines[1:]
    are_names = all(any(map(str.isalpha, word)) for word in _WORD.findall(lines[at - 1]))
    is_as_long = len(line.rstrip()) >= len(lines[at - 1].strip())
    return are_names and is_as_long and _UNDERLINE.fullmatch(line) is not None


def has_plain_layout(lines: list[str]) -> bool:
    """Whether the rules set off at most one header row, or else every row."""
    parts = (list(part) for is_a_rule, part in itertools.groupby(lines, is_rule) if not is_a_rule)
    sizes = [len(part) for part in parts if "|" in part[-1].translate(_BARS)]
    is_polars = lines[0].startswith("shape: (")
    return not is_polars and (len(sizes) < 2 or sizes[:-1] == [1] or max(sizes) == 1)


def check_whole(field: str) -> None:
    """Raises `ValueError` for an id that was abridged for display."""
    if _ABRIDGED.search(field):
        raise ValueError(f"{field!r} is only part of a printed value: export the table as CSV")


def is_row_count(line: str) -> bool:
    return " row" in line and _ROW_COUNT.fullmatch(line.strip()) is not None


def content(line: str) -> str:
    """`line` without its frame; nothing if it is a rule."""
    if is_rule(line) or is_row_count(line):
        return ""
    line = line if line.isascii() else line.translate(_BARS)
    return line[1:].rstrip().removesuffix("|") if line.startswith("|") else line
