"""What pregelpy notes in GraphML, GEXF, GML and JSON about the columns that it writes there.

These formats have few types, and some names are not free in them. The note gives each column's own
name and type, in a place that other programs skip. It is JSON:

    {"version": 1, "vertex": {"vertex_id": ["id", "int32"]}, "edge": {"ns": ["ns", ["int64"]]}}

A list's type is `[ITEM]`, a map's `[KEY, ITEM]` and a record's `{NAME: TYPE}`.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from pregelpy.io.output import cells
from pregelpy.io.output.keys import Keyed

#: What marks the note in each format.
MARK = "pregelpy"
_VERSION = 1
_ZONED = re.compile(r"timestamp\[(\w+), tz=(.+)\]")
_DECIMAL = re.compile(r"decimal(32|64|128|256)\((\d+), (-?\d+)\)")


class Noted(NamedTuple):
    name: str
    kind: pa.DataType


class Note(NamedTuple):
    """The columns by their keys in the file."""

    vertex: Mapping[str, Noted]
    edge: Mapping[str, Noted]


def to_json(of_vertices: Sequence[Keyed], of_edges: Sequence[Keyed]) -> str:
    """One line of ASCII, with nothing in it that would end an XML instruction or a GML string."""
    vertex, edge = (
        {key: [name, _description(column.type)] for key, name, column in columns}
        for columns in (of_vertices, of_edges)
    )
    spelt = json.dumps({"version": _VERSION, "vertex": vertex, "edge": edge})
    return re.sub(r"\\.|>", lambda x: {'\\"': "\\u0022", ">": "\\u003e"}.get(x[0], x[0]), spelt)


def from_json(note: Any) -> Note:
    """`note` is the text, or what it parses to. Raises `ValueError`."""
    try:
        note = json.loads(note) if isinstance(note, str) else note
        if note["version"] == _VERSION:
            return Note(_columns(note["vertex"]), _columns(note["edge"]))
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise ValueError(f"the note '{MARK}' on the columns is damaged: remove it") from None
    raise ValueError(f"another pregelpy wrote this file, in version {note['version']!r}")


def _columns(described: dict[str, Any]) -> dict[str, Noted]:
    columns = {key: Noted(name, _type(kind)) for key, (name, kind) in described.items()}
    if len({column.name.encode() for column in columns.values()}) < len(columns):
        raise ValueError
    return columns


def _description(kind: pa.DataType) -> object:
    if pa.types.is_struct(kind):
        return {field.name: _description(field.type) for field in kind}
    if pa.types.is_map(kind):
        return [_description(kind.key_type), _description(kind.item_type)]
    if cells.is_list(kind):
        return [_description(kind.value_type)]
    if kind == pa.uuid():
        return "uuid"
    if isinstance(kind, pa.BaseExtensionType):
        return _description(kind.storage_type)
    if pa.types.is_dictionary(kind):
        return _description(kind.value_type)
    if "binary" in str(kind) and not pa.types.is_nested(kind):
        return "binary"
    return str(kind) if cells.has_own_spelling(kind) else "string"


def _type(description: Any) -> pa.DataType:
    if isinstance(description, dict):
        return pa.struct({name: _type(kind) for name, kind in description.items()})
    if isinstance(description, list):
        return (pa.map_ if len(description) == 2 else pa.large_list)(*map(_type, description))
    if zoned := _ZONED.fullmatch(description):
        return pa.timestamp(zoned[1], zoned[2])
    if decimal := _DECIMAL.fullmatch(description):
        return getattr(pa, f"decimal{decimal[1]}")(int(decimal[2]), int(decimal[3]))
    own = {"uuid": pa.uuid(), "string": cells.TEXT, "binary": pa.large_binary()}
    return own.get(description) or pa.type_for_alias(description)
