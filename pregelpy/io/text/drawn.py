"""Tables that are drawn with lines: Markdown, and what the shells of databases print."""

import re

_STROKES = r"-=\u2500\u2501\u2550"
_JOINTS = r"+|:,; \t\u2502-\u254f\u2551-\u257f"
_RULE = re.compile(rf"[{_JOINTS}]*+(?:[{_STROKES}]++[{_JOINTS}]*+){{2,}}+")
_TWO_STROKES = re.compile(rf"[{_STROKES}]{{2}}|:-|-:|\|-\|")
_BARS = str.maketrans("\u2502\u2503\u2551", "|||")
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)|\d+ rows? (in set( \(.*\))?|selected\.)")


def is_rule(line: str) -> bool:
    """A line across two or more columns."""
    return bool(_RULE.fullmatch(line) and _TWO_STROKES.search(line))


def is_row_count(line: str) -> bool:
    return " row" in line and _ROW_COUNT.fullmatch(line.strip()) is not None


def content(line: str) -> str:
    """`line` without its frame; nothing if it is a rule."""
    if is_rule(line) or is_row_count(line):
        return ""
    line = line if line.isascii() else line.translate(_BARS)
    return line[1:].rstrip().removesuffix("|") if line.startswith("|") else line
