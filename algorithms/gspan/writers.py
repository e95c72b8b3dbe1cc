"""Files of patterns, written batch by batch."""

import contextlib
import os
from collections.abc import Iterator
from typing import IO, NamedTuple, Protocol

import pyarrow as pa

import pregelpy as pp

from .pattern import Legend
from .records import Batch
from .table import TableBuilder
from .text import GSPAN, JSON_LINES, Formatter, Style

_STYLES = {".txt": GSPAN, ".gspan": GSPAN, "": GSPAN, ".jsonl": JSON_LINES, ".parquet": None}
_COMPRESSIONS = (".gz", ".bz2", ".zst", ".lz4")
_TAIL_BYTES = 256
_ROW_GROUP_BYTES = 1 << 24


class Bookmark(NamedTuple):
    """How far a file was written. Checkpoints store it."""

    patterns: int = 0
    size: int = 0
    tail: bytes = b""  # It shows whether a file is still the same.


class Writer(Protocol):
    bookmark: Bookmark

    def write(self, batch: Batch) -> None: ...
    def mark_incomplete(self, reason: str) -> None: ...


def path_of(path: object) -> str:
    """Check that patterns could be written under this name."""
    if not isinstance(path, str | os.PathLike):
        raise pp.ParameterError(f"the output must be a path, not {path!r}")
    _style_for(os.fsdecode(path))
    return os.fsdecode(path)


def _style_for(path: str) -> Style | None:
    """None stands for Parquet."""
    stem, suffix = os.path.splitext(path.partition("?")[0].lower() if "://" in path else path)
    if compressed := suffix.lower() in _COMPRESSIONS:
        suffix = os.path.splitext(stem)[1]
    style = _STYLES.get(suffix.lower(), False)
    if style is False or (compressed and not style) or path[-1:] in "/" or os.path.isdir(path):
        raise pp.ParameterError(
            f"cannot write patterns to {_shown(path)}: name a .txt or .gspan file for gSpan text, "
            "or a .jsonl or .parquet file"
        )
    return style  # type: ignore[return-value]


def _shown(path: str) -> str:
    """A URI may hold credentials."""
    scheme, is_uri, rest = path.partition("://")
    return f"{scheme}://{rest.partition('?')[0].rpartition('@')[2]}" if is_uri else path


@contextlib.contextmanager
def reporting(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise pp.PregelError(f"cannot write {_shown(path)}: {error.strerror or error}") from None


def _cannot_resume(path: str, start: Bookmark) -> pp.PregelError:
    return pp.PregelError(
        f"cannot resume: the {start.patterns:,} patterns from before the checkpoint cannot be "
        f"taken from {_shown(path)}; delete the checkpoint to start again"
    )


def _is_plain_file(path: str) -> bool:
    special = path.startswith("/dev/") or (os.path.exists(path) and not os.path.isfile(path))
    return not (special or "://" in path or path.lower().endswith(_COMPRESSIONS))


@contextlib.contextmanager
def writing(
    path: str, legend: Legend, most_edges: int, start: Bookmark | None = None
) -> Iterator[Writer]:
    """Without `start`, the file appears whole or not at all. With it, plain text grows in place."""
    path, style = os.path.expanduser(path), _style_for(path)
    formatter = style and Formatter(style, legend, most_edges)
    in_place = style and start is not None and _is_plain_file(path)
    start = start or Bookmark()
    if style and start.patterns and not in_place:
        raise pp.PregelError(
            "cannot resume: text can be continued only in a local, uncompressed file, which "
            f"{_shown(path)} is not; delete the checkpoint, and name such a file or Parquet"
        )
    with reporting(path), _reopened(path, start) if in_place else pp.open_output(path) as stream:
        if style and formatter:
            yield TextWriter(stream, formatter, style.note, start)
        else:
            with contextlib.closing(ParquetWriter(stream, legend)) as writer:
                writer.copy_from(path, start)
                yield writer


@contextlib.contextmanager
def _reopened(path: str, start: Bookmark) -> Iterator[IO[bytes]]:
    if start.patterns and not os.path.exists(path):
        raise _cannot_resume(path, start)
    with open(path, "r+b" if start.patterns else "wb") as stream:
        if start.patterns:
            stream.seek(start.size - len(start.tail))
            if stream.read(len(start.tail)) != start.tail:
                raise _cannot_resume(path, start)
            stream.truncate(start.size)
        yield stream


class TextWriter:
    def __init__(self, stream: IO[bytes], formatter: Formatter, note: str, start: Bookmark) -> None:
        self._stream, self._formatter, self._note = stream, formatter, note
        self.bookmark = start

    def write(self, batch: Batch) -> None:
        number, size, tail = self.bookmark
        for chunk in self._formatter.chunks(batch.words, number):
            self._stream.write(chunk)
            size, tail = size + len(chunk), bytes(chunk[-_TAIL_BYTES:])
        self._stream.flush()
        self.bookmark = Bookmark(number + batch.length, size, tail)

    def mark_incomplete(self, reason: str) -> None:
        self._stream.write(self._note.format(reason).encode())


class ParquetWriter:
    def __init__(self, stream: IO[bytes], legend: Legend) -> None:
        import pyarrow.parquet as pq

        self._builder = TableBuilder(legend)
        self._file = pq.ParquetWriter(stream, self._builder.empty.schema)
        self._waiting: list[pa.Table] = []
        self.bookmark = Bookmark()

    def copy_from(self, path: str, start: Bookmark) -> None:
        """Parquet cannot be appended to, so a resumed run writes the earlier rows again."""
        import pyarrow.parquet as pq

        if not start.patterns:
            return
        with contextlib.suppress(OSError, pa.ArrowException), pq.ParquetFile(path) as old:
            same_columns = old.schema_arrow.equals(self._file.schema)
            for group in range(old.num_row_groups if same_columns else 0):
                if missing := start.patterns - self.bookmark.patterns:
                    self._add(old.read_row_group(group).slice(0, missing).cast(self._file.schema))
        if self.bookmark != start:
            raise _cannot_resume(path, start)

    def write(self, batch: Batch) -> None:
        self._add(self._builder.table(batch, self.bookmark.patterns))

    def mark_incomplete(self, reason: str) -> None:
        self._file.add_key_value_metadata({"incomplete": reason})

    def close(self) -> None:
        with self._file:
            self._flush()

    def _add(self, table: pa.Table) -> None:
        last_row = repr(table.slice(len(table) - 1).to_pylist()).encode()
        self.bookmark = Bookmark(self.bookmark.patterns + len(table), 0, last_row[:_TAIL_BYTES])
        self._waiting.append(table)
        if sum(table.nbytes for table in self._waiting) >= _ROW_GROUP_BYTES:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            self._file.write_table(pa.concat_tables(self._waiting))
            self._waiting = []
