"""The values of GML, from tokens and to them. A key that is repeated has a list, as in NetworkX."""

import html.entities
import json
import re
from typing import Any

import pyarrow as pa

from pregelpy.io.output import cells

#: The tokens, and the nested records, under each key.
Record = dict[str, list["str | Record"]]

_REFERENCE = re.compile(r"&(?:#(\d{1,7})|#x([0-9a-fA-F]{1,6})|\w{2,8});")
_UNSAFE = re.compile(r'[^ -~]|[&"]')
# igraph knows these two, but no numbered references.
_NAMED = {"&": "&amp;", '"': "&quot;"}
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_REAL = re.compile(r"[+-]?(([0-9]++\.?[0-9]*+|\.[0-9]++)(e[+-]?[0-9]++)?|inf|nan)", re.IGNORECASE)
# NetworkX puts this before the item of a list of one, and spells a list of none as text.
_LIST_START = "_networkx_list_start"
_EMPTY_LISTS = ("[]", "()")
# GML's integers have 32 bits, so NetworkX puts larger ones in quotes.
_QUOTED_FROM = 2**31


def text_of(token: str) -> str:
    return _REFERENCE.sub(_character, token[1:-1]) if token[0] == '"' else token


def _character(reference: re.Match[str]) -> str:
    if not reference.lastindex:
        return html.entities.html5.get(reference[0][1:], reference[0])
    code = int(reference[1]) if reference[1] else int(reference[2], 16)
    return chr(code) if code < 0xD800 or 0xDFFF < code <= 0x10FFFF else reference[0]


def value_of(given: list[str | Record], as_text: bool = False) -> object:
    """What one key has in a record. With `as_text`, numbers stay as they are spelt."""
    values = [_single(item, as_text) for item in given]
    if len(values) == 1:
        return values[0]
    return values[1:] if values[0] == _LIST_START else values


def _single(item: str | Record, as_text: bool) -> object:
    if isinstance(item, dict):
        return {key: value_of(given, as_text) for key, given in item.items()}
    if not as_text and _REAL.fullmatch(item):
        return int(item) if _INTEGER.fullmatch(item) else float(item)
    return text_of(item)


def made_alike(values: list[Any]) -> list[Any]:
    """Among lists a lone value is a list too, and among numbers a quoted large integer is one."""
    classes = set(map(type, values))
    if list in classes:
        lists = [x if type(x) is list else [] if x in _EMPTY_LISTS else [x] for x in values]
        items = iter(made_alike([item for x in lists for item in x]))
        return [[next(items) for _ in x] for x in lists]
    if classes == {dict}:
        fields = {key: [x[key] for x in values if key in x] for key in set().union(*values)}
        alike = {key: iter(made_alike(entries)) for key, entries in fields.items()}
        return [{key: next(alike[key]) for key in x} for x in values]
    if str in classes and classes & {int, float}:
        return [int(x) if _is_large_integer(x) else x for x in values]
    return values


def _is_large_integer(value: object) -> bool:
    is_integer = isinstance(value, str) and _INTEGER.fullmatch(value)
    return bool(is_integer) and abs(int(str(value))) >= _QUOTED_FROM


def as_key(name: str) -> str:
    """A key has ASCII letters, digits and underscores, and starts with a letter."""
    key = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return key if key[:1].isalpha() else f"x{key}"


def escaped(text: str) -> str:
    return _UNSAFE.sub(lambda c: f"&#{ord(c[0])};", text)


def _quoted(text: str) -> str:
    return '"' + _UNSAFE.sub(lambda c: _NAMED.get(c[0]) or f"&#{ord(c[0])};", text) + '"'


def pairs(key: str, column: pa.Array) -> pa.Array:
    """For each entry, ` KEY VALUE`, or nothing if it is missing."""
    if cells.is_list(column.type) and not pa.types.is_nested(column.type.value_type):
        return _repeated(key, column)
    return cells.optional(f" {key} ", _tokens(column))


def _tokens(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return cells.with_words(cells.texts(column), nan="NAN", infinity="INF")
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column
    return cells.respelt(cells.texts(column), _quoted)


def _repeated(key: str, lists: pa.Array) -> pa.Array:
    """A list that is empty, or has a missing item, is written as JSON."""
    tokens = iter(_tokens(lists.flatten()).cast(cells.TEXT).to_pylist())
    start, rows = _quoted(_LIST_START), []
    for items in cells.json_values(lists):
        spelt = [next(tokens) for _ in items or ()]
        if items is not None and (not items or None in items):
            spelt = [_quoted(json.dumps(items))]
        elif len(spelt) == 1 or spelt[:1] == [start]:
            spelt.insert(0, start)
        rows.append("".join(f" {key} {token}" for token in spelt))
    return pa.array(rows, cells.TEXT)
