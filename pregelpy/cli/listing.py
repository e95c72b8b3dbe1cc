"""The columns that `pregelpy info` lists.

Keeping columns changes which repeated edges are merged, and takes time. So the graph is read
without them, and they are read apart: of a large table, from its first rows.
"""

import contextlib
import functools
import io
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import IO, NamedTuple

from pregelpy.api import saved
from pregelpy.api.exports import export_of
from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.handle import load
from pregelpy.base.errors import PregelError
from pregelpy.cli import samples
from pregelpy.cli.display import column_types_of
from pregelpy.cli.options import Reading
from pregelpy.cli.reading import read
from pregelpy.engine.local import DRIVER
from pregelpy.io import files, folders, formats
from pregelpy.io.files import File, sources
from pregelpy.io.folders import Member
from pregelpy.io.formats import vertices
from pregelpy.io.options import ColumnChoice, ReadOptions
from pregelpy.io.tables.selection import as_optional
from pregelpy.storage.edge_table import EdgeTable

_OPTIONS = ("edge_columns", "vertex_columns")
_CHANGING_OPTIONS = {*_OPTIONS, "where_edge", "where_vertex"}
# To find the column that cannot be read takes several more readings.
_MOST_PROBED_BYTES = 1 << 23


class Listing(NamedTuple):
    #: For each of `edge_columns` and `vertex_columns`, the columns' types by name.
    types: dict[str, dict[str, str]]
    notes: list[str]


def read_and_list(path: str, reading: Reading) -> tuple[Graph, Listing]:
    if not sources.is_stream(path) and saved.is_saved(files.locate(path)):
        return (graph := read(path, reading)), Listing(column_types_of(handle_of(graph)), [])
    options = ReadOptions(
        **{name: reading[name] for name in ReadOptions._fields if name in reading}
    )
    choices = (as_optional(getattr(options, name))._replace(everything=True) for name in _OPTIONS)
    options = options.checked().with_columns(*choices)
    with contextlib.ExitStack() as stack:
        source, found = _opened(stack, path, reading.get("encoding"))
        members = folders.members(found, options)
        if "vertices" in reading:
            again, listed = _opened(stack, reading["vertices"], reading.get("encoding"))
            reading = reading | {"vertices": again}
            members += [Member(file, options, True) for file in listed]
        if read_once := _read_large_document(path, reading, members):
            return read_once, Listing(column_types_of(handle_of(read_once)), [])
        graph = read(source, reading)
        with _quietly():
            return graph, _listing_of(members, stack.enter_context(tempfile.TemporaryDirectory()))


def _opened(
    stack: contextlib.ExitStack, path: str, encoding: str | None
) -> tuple[str | IO[bytes], list[File]]:
    """The files, and what to give `read_graph`: for a pipe, the copy that was made of it."""
    found = stack.enter_context(sources.opened(path, encoding))
    if not sources.is_stream(path):
        return path, found
    copy = stack.enter_context(io.FileIO(found[0].path))
    copy.name = path
    return copy, found


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """The second reading would repeat the notes and warnings of the first."""
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)


def _read_large_document(path: str, reading: Reading, members: list[Member]) -> Graph | None:
    """A file such as GraphML has no first rows. It is read once, if that changes no count."""
    (file, options, _), *others = members
    is_plain = not (others or sources.is_stream(path) or reading.keys() & _CHANGING_OPTIONS)
    if not is_plain or file.size <= samples.SMALL_BYTES:
        return None
    with contextlib.suppress(PregelError):
        if formats.format_of(sources.entered(file), options) not in samples.TABLES:
            graph = read(path, reading | dict.fromkeys(_OPTIONS, ColumnChoice(everything=True)))
            may_differ = graph.edge_columns and not handle_of(graph).info.multigraph
            if not (may_differ and export_of(handle_of(graph)).has_parallel_edges()):
                return graph
    return None


def _listing_of(members: list[Member], folder: str) -> Listing:
    try:
        sample = samples.sample_of(members, folder)
        listing = _listing_in(sample.members) if sample.members else _nothing()
    except PregelError as error:
        return _nothing(f"no columns are listed: {error}")
    if sample.is_partial and any(listing.types.values()):
        listing.notes.append("the columns and their types are those of the first rows")
    return listing


def _nothing(*notes: str) -> Listing:
    return Listing({option: {} for option in _OPTIONS}, list(notes))


def _listing_in(members: list[Member]) -> Listing:
    try:
        return Listing(_types_in(members, [getattr(members[0].options, x) for x in _OPTIONS]), [])
    except PregelError:
        if sum(member.file.size for member in members) > _MOST_PROBED_BYTES:
            raise
    listing = _nothing()
    # With a name that no column has, the readers say which they have, and read none of them.
    probe = [ColumnChoice(if_present=("\0",))] * len(_OPTIONS)
    read = [part() for part in _parts(members, probe)]
    for option in _OPTIONS:
        offered = (name for table in read for name in getattr(table, f"offered_{option}"))
        _add_readable(listing, members, option, list(dict.fromkeys(offered)))
    return listing


def _add_readable(
    listing: Listing, members: list[Member], option: str, names: Sequence[str]
) -> None:
    """Finds the columns that cannot be read by halving, since a table may have hundreds."""
    choice = ColumnChoice(if_present=tuple(names), types=getattr(members[0].options, option).types)
    choices = [choice if other == option else ColumnChoice() for other in _OPTIONS]
    try:
        listing.types[option] |= _types_in(members, choices)[option] if names else {}
    except PregelError as error:
        if len(names) > 1:
            _add_readable(listing, members, option, names[: len(names) // 2])
            _add_readable(listing, members, option, names[len(names) // 2 :])
        else:
            listing.types[option][names[0]] = "mixed" if "mixed" in str(error) else "unreadable"
            listing.notes.extend({str(error)} - {*listing.notes})


def _types_in(members: list[Member], choices: Sequence[ColumnChoice]) -> dict[str, dict[str, str]]:
    return column_types_of(load(DRIVER, [_parts(members, choices)], True, True))


def _parts(members: list[Member], choices: Sequence[ColumnChoice]) -> list[Callable[[], EdgeTable]]:
    return [
        functools.partial(
            vertices.read if holds_vertices else formats.read, file, options.with_columns(*choices)
        )
        for file, options, holds_vertices in members
    ]
