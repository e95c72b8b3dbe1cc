"""One line of a text table: whether it is a comment, its fields, and a number in a field."""

import functools
import math
import re
from collections.abc import Iterable, Iterator

from pregelpy.io.text import Block, shown

BLANKS = " "  # as a separator: any run of spaces and tabs
MARKS = ("#", "%")
NO_WEIGHTS = "to read no weights, say weight_column=False (--no-weights)"
SAY_DECIMAL = "say decimal=',' or decimal='.' (--decimal)"
SAY_TEXT_IDS = "say text_ids=True (--text-ids) if it is an id"
# In lower case, the missing values of R, pandas, Julia, SAS, Weka, databases and spreadsheets.
MISSING = (
    *("na", "n/a", "#n/a", "<na>", "nan", "-nan", "none", "nil", "missing", "undefined"),
    *("null", "(null)", "[null]", "<null>", "\\n", ".", "?", "-"),
)
# Without quotes, these stand for a missing id even among names.
NEVER_IDS = ("\\N", "<NA>", "NULL")

_FAILED_CELLS = ("#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_INDEX = re.compile(r"\+?0*([1-9][0-9]{0,18})")
_SURE_COMMENT = re.compile(r"[ \t]*([#%]([ \t#%]|$)|// |```)")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{} '\u00a0\u202f]\d{{3}})+(?:{}\d*)?"
_THOUSANDS = {
    ".": re.compile(_GROUPED.format(",", r"\.")),
    ",": re.compile(_GROUPED.format(".", ",")),
}
_ATTRIBUTES = re.compile(r"""\{(?=['"}])""")
_ESCAPE = re.compile(r'\\(["\\])')
# Each attempt to close a row splits all its lines again.
_MOST_ATTEMPTS = 100


class Quoted(str):
    """A field that stood between quotes, for the callers to whom that matters."""


class OpenQuote(ValueError):
    def __init__(self) -> None:
        super().__init__("a quote is not closed")


def is_missing(field: str) -> bool:
    return not field or field.lower() in MISSING


def is_integer(field: str) -> bool:
    """Whether `field` is spelt exactly as an integer is printed."""
    return _INTEGER.fullmatch(field) is not None


def index(field: str, most: int) -> int:
    """A vertex of a format that numbers them. Raises `ValueError`."""
    match = _INDEX.fullmatch(field)
    if not match or int(match[1]) > most:
        raise ValueError(f"{shown(field)} is not among the header's vertices, 1 to {most}")
    return int(match[1])


def missing_id(field: str) -> str:
    skip = "skip_missing=True (--skip-missing) to leave out such edges"
    if not field:
        return f"an id is missing; a row of totals or units must go, or say {skip}"
    return f"{field!r} stands for a missing id: say {skip}, or {SAY_TEXT_IDS}"


def missing_vertex(field: str) -> str:
    return f"{field!r} stands for a missing id: remove its row, or {SAY_TEXT_IDS}"


def is_sure_comment(line: str) -> bool:
    """Whether `line` is like `# note`, and not like `#tag`, which may be an id."""
    return _SURE_COMMENT.match(line) is not None


def is_marked(line: str) -> bool:
    """Whether `line` starts like a comment. A spreadsheet's #N/A does not count."""
    line = line.lstrip(" \t")
    return line.startswith(MARKS) and not line.startswith(_FAILED_CELLS)


@functools.cache
def _field_pattern(separator: str, escaped: bool) -> re.Pattern[str]:
    if separator == BLANKS:
        pad, end, ends = "", r"[ \t]++", r" \t"
    else:
        pad = " *+" if separator == "\t" else r"[ \t]*+"
        end = ends = re.escape(separator)
    inside = r'[^"\\]++|\\[\s\S]' if escaped else r'[^"]++|""'
    return re.compile(rf'{pad}(?:"((?:{inside})*+)"{pad}|(?!")([^{ends}]*+))(?:({end})|\Z)')


def split(
    line: str, separator: str, width: int | None = None, quoted: type[str] = str
) -> list[str]:
    """Blanks around a field are dropped, and those between its quotes are kept.

    A quote inside quotes is doubled. Where that gives no row, or not one of `width` fields, it may
    follow a backslash instead, as Spark and R write it.
    """
    if '"' not in line:
        if separator == BLANKS:
            return [field for field in line.replace("\t", " ").split(" ") if field]
        return [field.strip(" \t") for field in line.split(separator)]
    if '\\"' not in line:
        return _split_quoted(line, separator, False, quoted)
    rows, errors = [], []
    for escaped in (False, True):
        try:
            rows.append(_split_quoted(line, separator, escaped, quoted))
        except ValueError as error:
            errors.append(error)
    if not rows:
        raise next((error for error in errors if isinstance(error, OpenQuote)), errors[0])
    # The wrong reading ends a field at an escaped quote, and so finds more fields.
    return min(rows, key=lambda row: len(row) != width if width else len(row))


def _split_quoted(line: str, separator: str, escaped: bool, quoted: type[str]) -> list[str]:
    line = line.strip(" \t") if separator == BLANKS else line
    pattern, found, at = _field_pattern(separator, escaped), [], 0
    while match := pattern.match(line, at):
        inside, bare, more = match.groups()
        found.append(bare.rstrip(" \t") if inside is None else quoted(_unquoted(inside, escaped)))
        if more is None:
            return found
        at = match.end()
    rest = line[at:].lstrip(" \t")[1:]
    if '"' not in (_ESCAPE.sub("", rest) if escaped else rest.replace('""', "")):
        raise OpenQuote
    raise ValueError('text follows a closing quote; inside quotes, write "" for a quote')


def _unquoted(field: str, escaped: bool) -> str:
    """A field without a quote keeps its backslashes, as it does on a line that has no escape."""
    if not escaped:
        return field.replace('""', '"')
    return _ESCAPE.sub(r"\1", field) if '"' in field else field


def split_row(
    line: str,
    separator: str,
    later: Iterator[tuple[int, str]],
    width: int | None = None,
    quoted: type[str] = str,
) -> list[str]:
    """As `split`, but a quoted field may go on over `later` lines."""
    try:
        return split(line, separator, width, quoted)
    except OpenQuote:
        if separator == BLANKS:
            raise
    lines, attempts = [line], 0
    for _, more in later:
        lines.append(more)
        if more.count('"') % 2 or _ESCAPE.sub("", more).count('"') % 2:
            try:
                return split("\n".join(lines), separator, width, quoted)
            except OpenQuote:
                if (attempts := attempts + 1) == _MOST_ATTEMPTS:
                    break
    raise OpenQuote


def tentative_split(line: str, separator: str) -> list[str]:
    """Split without raising: a damaged line gets its error later, when it is parsed."""
    line = without_attributes(line, separator)[0]
    for attempt in (line, line + '"'):
        try:
            return split(attempt, separator)
        except ValueError:
            continue
    return [line]


def whole_rows(blocks: Iterator[Block], longest: int) -> Iterator[Block]:
    """The same text, cut so that no quoted field goes on in the next block."""
    pending: Block | None = None
    for block in blocks:
        if pending is not None:
            block, pending = pending._replace(data=pending.data + block.data), None
        if b'"' in block.data and block.data.count(b'"') % 2:
            cut = _start_of_open_row(block.data, longest)
            if cut is not None:
                lines = block.shift + block.data.count(b"\n", 0, cut)
                pending = block._replace(data=block.data[cut:], shift=lines)
                block = block._replace(data=block.data[:cut])
        yield block
    if pending is not None:
        yield pending


def _start_of_open_row(data: bytes, longest: int) -> int | None:
    end = len(data)
    while (quote := data.rfind(b'"', max(0, len(data) - longest), end)) >= 0:
        start = data.rfind(b"\n", 0, quote) + 1
        if data.count(b'"', start, end) % 2:
            return start
        end = start
    return None


def trimmed(row: list[str], width: int = 0) -> list[str]:
    """`row` without the empty fields at its end, beyond the first `width`."""
    end = len(row)
    while end > width and not row[end - 1]:
        end -= 1
    return row[:end]


def _spelt_with(decimal: str, field: str) -> float | None:
    other = "," if decimal == "." else "."
    if _THOUSANDS[decimal].fullmatch(field):
        field = re.sub(rf"[{other} '\u00a0\u202f]", "", field)
    try:
        # Python alone reads 1_0 as ten.
        return None if other in field or "_" in field else float(field.replace(",", "."))
    except ValueError:
        return None


def readings(field: str) -> dict[str, float]:
    """The number that `field` is, for each decimal mark with which it is one."""
    numbers = {decimal: _spelt_with(decimal, field) for decimal in ".,"}
    return {decimal: number for decimal, number in numbers.items() if number is not None}


def is_number(field: str) -> bool:
    """Whether `field` is a finite number, which `nan` and `inf` are not."""
    return any(map(math.isfinite, readings(field).values()))


def are_lengths(texts: Iterable[str]) -> bool:
    """Whether one is a number other than 1, so that ignoring them could change a distance."""
    return any(is_number(text) and 1 not in readings(text).values() for text in texts)


def decimal_question(field: str) -> str | None:
    """The question to ask, if `field` is another number with each decimal mark."""
    found = readings(field)
    if len(found) < 2 or not ("." in field or "," in field):
        return None
    return f"is the weight {field} {found[',']:g} or {found['.']:g}? {SAY_DECIMAL}"


def weight(field: str, decimal: str | None = ".") -> float:
    """Raises `ValueError`. Without `decimal`, a comma is read where it has only one meaning."""
    number = _spelt_with(decimal or ".", field) if decimal or "," not in field else None
    if number is None:
        found = readings(field)
        if decimal is None and len(found) == 1:
            (number,) = found.values()
        elif found and decimal is None:
            raise ValueError(decimal_question(field))
        elif found:
            problem = f"does not have the decimal mark {decimal!r}"
            raise ValueError(f"the weight {shown(field)} {problem}")
    if number is None or math.isnan(number):
        problem = f"the weight {shown(field)} is not a number" if field else "a weight is missing"
        raise ValueError(f"{problem}; {NO_WEIGHTS}")
    return number


def without_remark(row: list[str]) -> list[str]:
    """Drop a trailing comment, so that `1 2 # note` has two fields."""
    marked = (at for at in range(2, len(row)) if row[at].startswith("#"))
    return row[: next((at for at in marked if not isinstance(row[at], Quoted)), len(row))]


def without_attributes(line: str, separator: str) -> tuple[str, str | None]:
    """Cut off the dictionary that NetworkX writes as a last column."""
    start = _ATTRIBUTES.search(line) if line.rstrip().endswith("}") else None
    if start is None or line[start.start() - 1] not in (separator, " ", "\t"):
        return line, None
    return line[: start.start()].rstrip().removesuffix(separator), line[start.start() :].rstrip()
