"""Giraph's JSON vertex lines: `[ID, VALUE, [[TARGET, WEIGHT], ...]]`."""

import json
import re
from collections.abc import Iterable

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, writing
from pregelpy.io.limits import MAX_NESTING
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.cells import joined
from pregelpy.io.output.export import Export
from pregelpy.io.output.for_json import for_json
from pregelpy.io.parsing import json_text
from pregelpy.io.tables.columns import strings, values_from
from pregelpy.io.text import Head, Lines, fields, shown
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn
from pregelpy.storage.id_types import as_text

KEEPS = ("weights", "isolated", "values")
_START = re.compile(rb'(?:\s++|(?://|#|```)[^\n]*+){0,99}+\[\s*(?:-?[\d.]+|"[^"\n]*")\s*,[^\n]*\[')
_FORM = "[ID, VALUE, [[TARGET, WEIGHT], ...]]"


def recognises(file: File, head: Head) -> bool:
    return _START.match(head.text) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    values: dict[int | str, object] = {}
    sources: list[int | str] = []
    targets: list[int | str] = []
    weights: list[float] = []
    with Lines(file) as lines:
        for line in lines:
            if not line.strip() or fields.is_sure_comment(line):
                continue
            vertex, value, edges = _parse(line)
            if vertex in values:
                raise ValueError(f"vertex {vertex!r} has a second line")
            values[vertex] = value
            sources += [vertex] * len(edges)
            targets += [_id(edge[0]) for edge in edges]
            if options.weight_column is not False:
                weights += [_weight(edge[1]) for edge in edges]
    kept = None if options.weight_column is False or not sources else np.array(weights, float)
    chunk = EdgeChunk.weighted(_column(sources), _column(targets), kept)
    return EdgeTable([chunk], _column(list(values)), _values(list(values.values())))


def _parse(line: str) -> tuple[int | str, object, list[list[object]]]:
    try:
        record = json.loads(line)
    except json.JSONDecodeError as error:
        where = f"{error.msg} in column {error.colno}"
        raise ValueError(f"expected one {_FORM} on each line, found bad JSON: {where}") from None
    except RecursionError:
        raise ValueError(json_text.TOO_DEEP) from None
    edges = record[2] if isinstance(record, list) and len(record) == 3 else None
    if not isinstance(edges, list) or not all(type(e) is list and len(e) == 2 for e in edges):
        raise ValueError(f"expected one {_FORM} on each line, found {shown(line)}")
    may_be_deep = isinstance(record[1], list | dict) and len(line) > 2 * MAX_NESTING
    if may_be_deep and json_text.is_too_deep(line.encode()):
        raise ValueError(json_text.TOO_DEEP)
    return _id(record[0]), record[1], edges


def _id(value: object) -> int | str:
    if type(value) is int and -(2**63) <= value < 2**63:
        return value
    if type(value) is str and value.encode():
        return value
    raise ValueError(f"an id must be a 64-bit integer or a string, not {_spelt(value)}")


def _weight(value: object) -> float:
    if not (type(value) is int or type(value) is float) or value != value:
        raise ValueError(f"the weight {_spelt(value)} is not a number; {fields.NO_WEIGHTS}")
    try:
        return float(value)
    except OverflowError as error:
        raise ValueError(error) from None


def _spelt(value: object) -> str:
    return "a list or an object" if isinstance(value, list | dict) else json.dumps(value)[:80]


def _column(ids: list[int | str]) -> IdColumn:
    if any(type(vertex) is str for vertex in ids):
        return strings([str(vertex) for vertex in ids])
    return np.array(ids, np.int64)


def _values(values: list[object]) -> Column | None:
    """Java writes the double 1.0 as 1, so beside a fraction whole numbers are floats too."""
    kinds = {type(value) for value in values}
    if kinds == {int, float} and all(abs(x) <= 2**53 for x in values if type(x) is int):
        return np.array(values, float)
    return None if kinds <= {type(None)} else values_from(values)


def write(file: File, graph: Export) -> None:
    """An undirected edge is listed at both its ends."""
    ids = json_text.quoted_ids(graph, file)
    with writing(file) as stream:
        for at, rows in graph.with_weights().both_ways().rows(ids, ["[", ",", "]"], ","):
            values = "0" if graph.values is None else strings([_json(x) for x in graph.values[at]])
            stream.write(joined("[", ids[at], ",", values, ",[", rows, "]]\n"))


def _json(value: object) -> str:
    def plain(other: object) -> object:
        return list(other) if isinstance(other, Iterable) else as_text(other)

    try:
        return json.dumps(for_json(value), default=plain, separators=(",", ":"))
    except RecursionError:
        raise PregelError("a value is nested too deep for JSON; to_dict() has it") from None
