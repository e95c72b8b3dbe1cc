"""A block of a text table with integer ids and columns of numbers, parsed by compiled code."""

import math
import sys
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Floats
from pregelpy.base.arrow import plain_values, to_arrow
from pregelpy.base.kernel import kernel
from pregelpy.io.formats.edge_list.digits import FAILED, Text, read_float, read_integer, read_number
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.tables.directions import Rows
from pregelpy.io.text.kinds import Kind
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, narrowed

U = np.uint64
_FEED, _TAB, _SPACE, _QUOTE, _HASH, _PERCENT = b'\n\t "#%'
_ABSENT, _INTEGER, _FLOAT = map(int, (Kind.ABSENT, Kind.INTEGER, Kind.FLOAT))
_FOR_PYTHON = len(Kind)  # in place of the kind of a float that is too close to call
# A block that has another word among its numbers is left to pyarrow.
_USUAL_MARKS = ("NA", "N/A", "NaN", "nan", "null", "None")
_NUMERIC = (None, pa.int64(), pa.float64())


class _Shape(NamedTuple):
    separator: int
    num_fields: int
    source: int
    target: int
    weight: int


class _Kept(NamedTuple):
    """The numbers in the kept fields. The arrays of values have a row for each column."""

    slots: NDArray[np.int64]  # the column of each field, or FAILED
    marks: NDArray[np.uint64]  # what stands for a missing number, as the bytes of a word
    mark_kinds: NDArray[np.uint8]
    integers: NDArray[np.int64]  # also the span of a float that Python must read
    floats: Floats  # the same memory
    kinds: NDArray[np.uint8]
    censuses: NDArray[np.int64]


class _Found(NamedTuple):
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    weights: Floats  # NaN where Python must read the field
    spans: NDArray[np.int32]  # of those fields


def parse(data: bytes, layout: Layout) -> Rows | None:
    """Returns None if the block must be parsed line by line."""
    is_plain = layout.decimal != "," and layout.direction_column is None
    if not is_plain or sys.byteorder != "little" or layout.separator in "+-.eE0123456789":
        return None
    if layout.kept.quoted or any(x.type not in _NUMERIC for x in layout.kept.columns):
        return None
    padded = data + b"\n" * 9
    size, (source, target, weight) = len(data), layout.columns
    text = Text(np.frombuffer(padded, np.uint8), np.ndarray(size + 2, U, padded, strides=(1,)))
    weight_place = -1 if weight is None else weight
    shape = _Shape(ord(layout.separator), layout.num_fields, source, target, weight_place)
    most = size // 4 + 1
    ends = np.empty((2, most), np.int64)
    found = _Found(ends[0], ends[1], np.empty(most), np.empty((most, 2), np.int32))
    kept = _room_for(layout, size)
    rows = _scan(text, size, shape, found, kept if layout.kept else None)
    if rows == FAILED:
        return None
    arrays = {x.name: _column(data, kept, at, rows) for at, x in enumerate(layout.kept.columns)}
    weights = None
    if as_kept := [arrays[x.name] for x in layout.kept.columns if x.place == weight]:
        if as_kept[0].null_count:
            return None
        weights = plain_values(as_kept[0]).astype(float) if rows else np.empty(0)
    elif weight is not None:
        weights = _weights(data, found, rows)
    sources, targets = (_own(narrowed(ids[:rows])) for ids in found[:2])
    censuses = dict(zip(arrays, kept.censuses, strict=True))
    return Rows(EdgeChunk(sources, targets, Columns(arrays, weights)), censuses=censuses)


def _weights(data: bytes, found: _Found, rows: int) -> Floats:
    weights = found.weights[:rows].copy()
    for row in np.flatnonzero(np.isnan(weights)).tolist():
        weights[row] = float(data[slice(*found.spans[row])])
    return weights


def _room_for(layout: Layout, size: int) -> _Kept:
    places = [column.place for column in layout.kept.columns]
    slots = np.full(layout.num_fields, FAILED)
    slots[places] = range(len(places))
    marks = dict.fromkeys(_USUAL_MARKS, Kind.MISSING) | dict.fromkeys(layout.kept.absent, _ABSENT)
    words = np.array([int.from_bytes(mark.encode(), "little") for mark in marks], U)
    # A row has two digits, and a byte after each field.
    values = np.empty((len(places), size // (layout.num_fields + 2) + 2), np.int64)
    kinds, censuses = np.empty(values.shape, np.uint8), np.zeros((len(places), len(Kind)), np.int64)
    mark_kinds = np.array(list(marks.values()), np.uint8)
    return _Kept(slots, words, mark_kinds, values, values.view(np.float64), kinds, censuses)


def _column(data: bytes, kept: _Kept, slot: int, rows: int) -> pa.Array:
    census, kinds, integers = (
        kept.censuses[slot],
        kept.kinds[slot, :rows],
        kept.integers[slot, :rows],
    )
    if census[_ABSENT] == rows:
        return pa.nulls(rows)
    missing = kinds < _INTEGER if census[:_INTEGER].any() else None
    if not census[_FLOAT:].any():
        return to_arrow(integers.copy(), missing)
    floats = kept.floats[slot, :rows].copy()
    if census[:_FLOAT].any():
        np.copyto(floats, integers, where=kinds < _FLOAT)
    for row in np.flatnonzero(kinds == _FOR_PYTHON).tolist():
        floats[row] = float(data[slice(*divmod(int(integers[row]), 1 << 32))])
    return to_arrow(floats, missing)


def _own(ids: Column) -> Column:
    return ids if ids.base is None else ids.copy()


@kernel(inline=True, allocates=False)
def _skip_blanks(text: Text, at: int, separator: int) -> int:
    while text.codes[U(at)] == _SPACE or (text.codes[U(at)] == _TAB and separator != _TAB):
        at += 1
    return at


@kernel(inline=True, allocates=False)
def _skip_field(text: Text, start: int, separator: int) -> int:
    """Fails for what may start a quoted field or a comment."""
    at, code = start, text.codes[U(start)]
    while code != separator and code != _FEED and not (code == _TAB and separator == _SPACE):
        if code in (_QUOTE, _HASH, _PERCENT) or code == 0:
            return FAILED
        at += 1
        code = text.codes[U(at)]
    return FAILED if at == start and separator == _SPACE else at


@kernel(inline=True, allocates=False)
def _next_field(text: Text, end: int, separator: int) -> int:
    """From the end of one field to the start of the next."""
    at = _skip_blanks(text, end, separator)
    if separator == _SPACE:
        return at if at > end else FAILED
    return _skip_blanks(text, at + 1, separator) if text.codes[U(at)] == separator else FAILED


@kernel(allocates=False)
def _read_mark(text: Text, start: int, separator: int, kept: _Kept) -> tuple[int, int]:
    """Returns where a missing number ends, and its kind."""
    end = _skip_field(text, start, separator)
    if end != FAILED and end - start < 8:
        word = text.words[U(start)] & ((U(1) << U(8 * (end - start))) - U(1))
        for at in range(len(kept.marks)):
            if word == kept.marks[at]:
                return end, int(np.int64(kept.mark_kinds[at]))
    return FAILED, FAILED


@kernel(inline=True, allocates=False)
def _read_kept(text: Text, start: int, separator: int, kept: _Kept, slot: int, row: int) -> int:
    """Store a number and its kind. Returns where the field ends."""
    end, kind, integer, number = read_number(text, start)
    if end == FAILED:
        end, kind = _read_mark(text, start, separator, kept)
    if kind == FAILED:
        return FAILED
    kept.censuses[U(slot), U(kind)] += 1
    if math.isnan(number):
        kind, integer = _FOR_PYTHON, start << 32 | end
    kept.kinds[U(slot), U(row)] = kind
    if _FLOAT <= kind < _FOR_PYTHON:
        kept.floats[U(slot), U(row)] = number
    else:
        kept.integers[U(slot), U(row)] = integer
    return end


@kernel(allocates=False)
def _scan(text: Text, size: int, shape: _Shape, found: _Found, kept: _Kept | None) -> int:
    """The number of rows, if every line is a plain row or blank.

    Without kept columns Numba compiles it apart, which keeps that loop small.
    """
    at, rows = 0, 0
    while at < size:
        at = _skip_blanks(text, at, shape.separator)
        if text.codes[U(at)] != _FEED:
            for field in range(shape.num_fields):
                start = _next_field(text, at, shape.separator) if field else at
                if start == FAILED:
                    return FAILED
                if field == shape.source:
                    at, found.sources[U(rows)] = read_integer(text, start)
                elif field == shape.target:
                    at, found.targets[U(rows)] = read_integer(text, start)
                elif kept is not None and kept.slots[U(field)] != FAILED:
                    at = _read_kept(text, start, shape.separator, kept, kept.slots[U(field)], rows)
                elif field == shape.weight:
                    at, found.weights[U(rows)] = read_float(text, start)
                    found.spans[U(rows), 0], found.spans[U(rows), 1] = start, at
                else:
                    at = _skip_field(text, start, shape.separator)
                if at == FAILED:
                    return FAILED
            at, rows = _skip_blanks(text, at, shape.separator), rows + 1
            if text.codes[U(at)] != _FEED:
                return FAILED
        at += 1
    return rows
