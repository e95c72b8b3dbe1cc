"""The typed values of GraphML and GEXF, from text and to it."""

import functools
import json
import re
from typing import NamedTuple

import pyarrow as pa

from pregelpy.io.output import cells
from pregelpy.io.parsing.attributes import Parse

NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
ESCAPES = str.maketrans({c: f"&#{ord(c)};" for c in '&<>"\t\n\r'})
# As in Office Open XML, `_x0001_` stands for a character that XML forbids, and `_x005F_` for the
# underscore of text that looks like such a code.
_CODE = r"x(000[0-8BCEF]|001[0-9A-F]|FFF[EF]|005F)"
_TO_ENCODE = re.compile(rf"{NOT_IN_XML.pattern}|_(?={_CODE})")
_ENCODED = re.compile(rf"_{_CODE}_")
_BOOLS = {"true": True, "1": True, "false": False, "0": False}
_LIST_ITEM = re.compile(
    r"""\s*+(?:"((?:[^"\\]|\\.)*+)"|'((?:[^'\\]|\\.)*+)'|([^,]*+))\s*+(?:,|\Z)"""
)


class ValueType(NamedTuple):
    kind: pa.DataType
    parse: Parse | None  # None where the file does not say


def _boolean(text: str) -> bool | None:
    word = text.strip().lower()
    if word and word not in _BOOLS:
        raise ValueError("is neither true nor false")
    return _BOOLS.get(word)


def _real(text: str) -> float | None:
    try:
        # Python alone reads 1_0 as ten.
        return float(text.replace("_", "?")) if text.strip() else None
    except ValueError:
        raise ValueError("is not a number") from None


def _integer(text: str) -> float | None:
    """NetworkX declares the type of a GEXF attribute's first value, and a fraction may follow."""
    try:
        return int(text.replace("_", "?"))
    except ValueError:
        return _real(text)


def _decoded(text: str) -> str:
    return _ENCODED.sub(lambda code: chr(int(code[1], 16)), text)


UNTYPED = ValueType(pa.null(), None)
TEXT = ValueType(cells.TEXT, str)
#: Text that pregelpy wrote.
ENCODED_TEXT = ValueType(cells.TEXT, _decoded)
_TYPES = {
    "boolean": ValueType(pa.bool_(), _boolean),
    **dict.fromkeys(
        ("byte", "short", "int", "integer", "long", "biginteger"), ValueType(pa.int64(), _integer)
    ),
    **dict.fromkeys(("float", "double", "bigdecimal"), ValueType(pa.float64(), _real)),
    **dict.fromkeys(("", "date"), UNTYPED),
}


def value_type(declared: str) -> ValueType:
    """GEXF's lists are called `liststring`, `listinteger` and so on."""
    item = _TYPES.get(declared.lower().removeprefix("list"), TEXT)
    if not declared.lower().startswith("list"):
        return item
    item = item if item.parse else TEXT
    return ValueType(pa.large_list(item.kind), functools.partial(_list, item.parse or str))


def _list(parse: Parse, text: str) -> list[object]:
    """GEXF 1.2 has `a|b`, GEXF 1.3 and Gephi `[a, b]`, and Neo4j has JSON."""
    text = text.strip()
    if text in ("", "[]", "<empty>"):
        return []
    if not (text.startswith("[") and text.endswith("]")):
        return [parse(item.strip()) for item in re.split(r"\|" if "|" in text else "[,;]", text)]
    try:
        items = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError):
        items = [_item(match) for match in _LIST_ITEM.finditer(text[1:-1]) if match[0]]
    return [x if x is None else parse(x if isinstance(x, str) else json.dumps(x)) for x in items]


def _item(match: re.Match[str]) -> str | None:
    if match[3] is None:
        return re.sub(r"\\(.)", r"\1", match[1] or match[2] or "")
    return None if match[3].strip() == "null" else match[3].strip()


def declared_type(kind: pa.DataType) -> str:
    """Both formats have these four. Anything else is written as text."""
    if cells.is_number(kind):
        return "long" if pa.types.is_integer(kind) else "double"
    return "boolean" if pa.types.is_boolean(kind) else "string"


def encoded(text: str) -> str:
    """With only the characters that XML allows."""
    return _TO_ENCODE.sub(lambda character: f"_x{ord(character[0]):04X}_", text)


def spelt(column: pa.Array, infinity: str) -> pa.Array:
    """The entries as they stand in a tag or between two. Nulls stay."""
    texts = cells.texts(column)
    if pa.types.is_floating(column.type):
        return cells.with_words(texts, nan="NaN", infinity=infinity)
    if cells.has_own_spelling(column.type):
        return texts
    return cells.respelt(texts, lambda text: encoded(text).translate(ESCAPES))
