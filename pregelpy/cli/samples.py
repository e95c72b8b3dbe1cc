"""The first rows of a large input, as files that the ordinary readers take."""

import itertools
import os
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from pregelpy.io import files, formats
from pregelpy.io.files import File, sources
from pregelpy.io.folders import Member
from pregelpy.io.formats import arrow_ipc, parquet
from pregelpy.io.formats.edge_list import matrices
from pregelpy.io.formats.edge_list.first_rows import read_first_rows
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import tables
from pregelpy.io.text import fields, read_blocks

_TYPED_TABLES, _TEXT_TABLES = ("parquet", "arrow"), ("csv", "tsv", "edge-list", "konect")
#: The formats of which the first rows can be read alone.
TABLES = _TYPED_TABLES + _TEXT_TABLES
#: Reading this much twice takes no time that anyone would notice.
SMALL_BYTES = 1 << 20
_SAMPLE_ROWS, _SAMPLE_BLOCKS, _SAMPLED_PARTS = 10_000, 2, 4


class Sample(NamedTuple):
    members: list[Member]
    is_partial: bool  # The rest may have other columns, or other types.


def sample_of(members: list[Member], folder: str) -> Sample:
    """The shortened files are written to `folder`."""
    members = [member for member in members if member.file.size]
    chosen = list(_first_parts(members))
    each = [_sample_of_file(x, os.path.join(folder, str(n))) for n, x in enumerate(chosen)]
    is_partial = len(chosen) < len(members) or any(sample.is_partial for sample in each)
    return Sample([member for sample in each for member in sample.members], is_partial)


def _first_parts(members: list[Member]) -> Iterator[Member]:
    """A folder may have thousands of parts. Those under one header are parts of one table."""
    for _, parts in itertools.groupby(members, lambda x: (x.options.names, x.holds_vertices)):
        yield from itertools.islice(parts, _SAMPLED_PARTS)


def _sample_of_file(member: Member, path: str) -> Sample:
    file, options = sources.entered(member.file), member.options
    format = formats.format_of(file, ReadOptions() if member.holds_vertices else options)
    copy = files.locate(path + file.suffix)
    if format in _TYPED_TABLES and file.size > SMALL_BYTES:
        write = tables.write_parquet if format == "parquet" else tables.write_arrow
        write(copy, [_first_rows(file, format)])
    elif format in _TEXT_TABLES and (text := _start_of_long_text(file)):
        if not member.holds_vertices and matrices.detect(read_first_rows(file, options), options):
            return Sample([], False)  # A matrix has no columns to keep, and cannot be cut.
        with files.writing(copy) as stream:
            stream.write(text)
    else:
        return Sample([member], False)
    copy = copy._replace(name=file.name, size=copy.info().size)
    return Sample([member._replace(file=copy)], format in _TEXT_TABLES)


def _start_of_long_text(file: File) -> bytes | None:
    blocks = fields.whole_rows(read_blocks(file, 0, MAX_ROW_BYTES), MAX_ROW_BYTES)
    start = b"".join(block.data for block in itertools.islice(blocks, _SAMPLE_BLOCKS))
    return start if any(block.data for block in blocks) else None


def _first_rows(file: File, format: str) -> pa.Table:
    if format == "arrow":
        with arrow_ipc.open_batches(file) as batches:
            return pa.Table.from_batches([next(batches)[:_SAMPLE_ROWS]])
    with parquet.open_file(file) as table:
        batches = itertools.islice(table.iter_batches(_SAMPLE_ROWS), 1)
        return pa.Table.from_batches(batches, table.schema_arrow)
