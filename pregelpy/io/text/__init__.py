"""Text files in blocks of whole lines, in UTF-8 with plain line feeds."""

import codecs
import contextlib
import functools
import io
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from pregelpy.base.errors import PregelError, warn
from pregelpy.io.files import File, reporting
from pregelpy.io.limits import MAX_LINE_BYTES

# A block is small enough to stay in the cache between the passes over a block.
_BLOCK_BYTES = 1 << 20
_HEAD_BYTES = 1 << 16
# A byte-order mark shows these encodings, or else the zero bytes of two Latin letters do.
_WIDE_ENCODINGS = {
    re.compile(rb"\xff\xfe\0\0|\0\0\xfe\xff"): "utf-32",
    re.compile(rb"\xff\xfe|\xfe\xff"): "utf-16",
    re.compile(rb"([\t-~]\0){2}"): "utf-16-le",
    re.compile(rb"(\0[\t-~]){2}"): "utf-16-be",
}
_SAY_ENCODING = "name its encoding with encoding= (--encoding)"


class Block(NamedTuple):
    """Whole lines of a file. Its line number is counted only when an error needs it."""

    file: File
    offset: int
    data: bytes
    shift: int = 0  # lines from `offset` to the first one of `data`

    def place(self, line: int) -> str:
        """The file and the number in it of the block's `line`, which is counted from 0."""
        before = sum(block.data.count(b"\n") for block in _raw_blocks(self.file, 0, self.offset))
        return f"{self.file.name}, line {before + self.shift + line + 1}"

    def locator(self, lines: Sequence[int]) -> Callable[[int], str]:
        """Gives the place of a row, from the `lines` of all rows. It does not hold the data."""
        bare = self._replace(data=b"")
        return lambda row: bare.place(lines[row])

    def error(self, line: int, problem: str) -> PregelError:
        return PregelError(f"{self.place(line)}: {problem}")

    def error_at(self, position: int, problem: str) -> PregelError:
        """An error in the line that holds `data[position]`."""
        return self.error(self.data.count(b"\n", 0, position), problem)

    def lines(self) -> list[str]:
        return self.text().split("\n")

    def text(self) -> str:
        if b"\0" in self.data:
            raise self.error_at(self.data.index(b"\0"), "this is not text: it holds a NUL byte")
        return self.data.decode()


class Head:
    """The first bytes of a file, from which its format is recognised."""

    def __init__(self, file: File) -> None:
        self._encoding, self.raw = file.encoding, file.head(_HEAD_BYTES)
        self.is_all = len(self.raw) < _HEAD_BYTES

    @functools.cached_property
    def text(self) -> bytes:
        """The bytes in UTF-8, with plain line feeds. What cannot be decoded is replaced."""
        head = self.raw
        if encoding := self._encoding or _wide_encoding(head):
            head = head.decode(encoding, "replace").encode()
        return head.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")


class Lines:
    """A file's lines. As a context, it reports a `ValueError` as an error in the current line."""

    def __init__(self, file: File, skip: int = 0, longest: int = MAX_LINE_BYTES) -> None:
        self._blocks = read_blocks(file, skip, longest)
        self.block, self.number = Block(file, 0, b""), 0

    def __iter__(self) -> Iterator[str]:
        for block in self._blocks:
            # The lines are split one at a time, since some callers want only the first few.
            for number, line in enumerate(io.StringIO(block.text(), newline="\n")):
                self.block, self.number = block, number
                yield line.removesuffix("\n")

    def error(self, problem: str) -> PregelError:
        return self.block.error(self.number, problem)

    def __enter__(self) -> "Lines":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, ValueError):
            raise self.error(str(error)) from None


def _wide_encoding(start: bytes) -> str | None:
    return next((name for mark, name in _WIDE_ENCODINGS.items() if mark.match(start)), None)


def encoding_of(file: File) -> str | None:
    """The encoding that `file` must be converted from; None if it may be UTF-8."""
    if file.encoding is None:
        return _wide_encoding(file.head(4))
    return None if codecs.lookup(file.encoding).name.startswith("utf-8") else file.encoding


def can_be_split(file: File) -> bool:
    return not file.compression() and not encoding_of(file)


def read_blocks(
    file: File, skip: int = 0, longest: int = MAX_LINE_BYTES, start: int = 0, end: int | None = None
) -> Iterator[Block]:
    """The lines that begin in the byte range from `start` to `end`, less the first `skip`."""
    for block in _raw_blocks(file, start, end, longest):
        block = block if block.data.isascii() else _in_utf8(_without_marks(block))
        *skipped, rest = block.data.split(b"\n", skip)
        if len(skipped) == skip:
            yield block._replace(data=rest, shift=skip)
        skip -= len(skipped)


def shown(text: str | bytes) -> str:
    """A piece of a file, for a message."""
    start = text[:80].decode(errors="replace") if isinstance(text, bytes) else text[:80]
    return repr(start.strip()) + "..." * (len(text) > 80)


def _without_marks(block: Block) -> Block:
    """A byte-order mark may start any line, since files that were joined bring one each."""
    data = block.data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return block._replace(data=data)


def _in_utf8(block: Block) -> Block:
    """Text that is not UTF-8 is read as Windows-1252, unless some of it is UTF-8."""
    try:
        block.data.decode()
    except UnicodeDecodeError as error:
        position = error.start
    else:
        return block
    if b"\0" in block.data:
        block.text()
    try:
        if block.file.encoding is None and block.data.decode(errors="ignore").isascii():
            converted = block.data.decode("cp1252").encode()
            guess = f"{block.file.name} is not UTF-8, and was read as Windows-1252"
            warn(f"{guess}; if it is not, {_SAY_ENCODING}")
            return block._replace(data=converted)
    except UnicodeDecodeError:
        pass
    raise block.error_at(position, f"this line is not UTF-8 text: correct it, or {_SAY_ENCODING}")


def _raw_blocks(
    file: File, start: int, end: int | None, longest: int = MAX_LINE_BYTES
) -> Iterator[Block]:
    if start:
        with reporting(file, "read"), file.filesystem.open_input_file(file.path) as source:
            source.seek(start - 1)
            yield from _cut(file, source, start - 1, end, longest, skip_line=True)
        return
    with transcoded(file) as source:
        yield from _cut(file, source, 0, end, longest, skip_line=False)


@contextlib.contextmanager
def transcoded(file: File) -> Iterator[pa.NativeFile]:
    """The content, converted to UTF-8 if it has an `encoding_of`."""
    encoding = encoding_of(file)
    with file.stream() as source:
        try:
            yield pa.transcoding_input_stream(source, encoding, "utf-8") if encoding else source
        except UnicodeError as error:
            problem = f"is damaged, or is not {encoding} text ({getattr(error, 'reason', error)})"
            raise PregelError(f"{file.name} {problem}: {_SAY_ENCODING}") from None


def _line_end(data: bytes, start: int) -> int:
    """The position after the first line break from `start` on; -1 if none is complete."""
    feed = data.find(b"\n", start)
    ret = data.find(b"\r", start, len(data) - 1 if feed < 0 else max(feed - 1, 0))
    found = ret if ret >= 0 else feed
    return found + 1 if found >= 0 else -1


def _cut(
    file: File, source: pa.NativeFile, offset: int, end: int | None, longest: int, skip_line: bool
) -> Iterator[Block]:
    data = b""
    while end is None or offset < end:
        # Reading as much again as is held keeps the cost of a long line linear.
        more = source.read(max(_BLOCK_BYTES, min(len(data), longest + 1 - len(data))))
        data += more
        # A carriage return at the very end may be half of a line break.
        feed = data.rfind(b"\n")
        size = max(feed, data.rfind(b"\r", feed + 1, -1)) + 1 if more else len(data)
        if len(data) > longest and not 0 < _line_end(data, 0) <= longest:
            raise Block(file, offset, b"").error(0, f"the line is over {longest:,} bytes long")
        if end is not None and offset + size > end:
            size = last if (last := _line_end(data, end - offset - 1)) > 0 else size
        if size:
            first = (_line_end(data[: size + 1], 0) % (size + 1)) if skip_line else 0
            text = data[first:size]
            if b"\r" in text:
                text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield Block(file, offset + first, text)
            data, offset, skip_line = data[size:], offset + size, False
        if not more:
            return
