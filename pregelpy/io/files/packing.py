"""The content of compressed files and of archives, within a limit on how far it may expand."""

import contextlib
import io
import posixpath
import re
import zlib
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.io.limits import check_expansion

if TYPE_CHECKING:
    import tarfile
    import zipfile

_MAGIC_BYTES = 262
_MAGIC = {
    re.compile(rb"\x1f\x8b"): "gzip",
    re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"): "bz2",
    re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"): "zstd",
    re.compile(rb"\x04\x22\x4d\x18"): "lz4",
    re.compile(rb"\xfd7zXZ\0"): "xz",
    re.compile(rb"PK(\x03\x04|\x05\x06)"): "zip",
    re.compile(rb"(?s).{257}ustar"): "tar",
}
# What Network Repository, KONECT, SuiteSparse and macOS put in an archive beside the graph.
_BESIDE_THE_GRAPH = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e)[^/]*$|(meta|ent|rel)\.[^/]*$)"
    r"|_(nodename|coord|label)\.\w+$",
    re.IGNORECASE,
)
_STEP_BYTES = 1 << 22
_SUSPECT_EXPANSION = 30


def packing_of(raw: pa.NativeFile) -> str | None:
    """The compression or the kind of archive, as the first bytes show it."""
    start = raw.read_at(min(_MAGIC_BYTES, raw.size()), 0)
    return next((name for magic, name in _MAGIC.items() if magic.match(start)), None)


class _Limited(io.RawIOBase):
    """Compares output with input as it goes, so that a bomb is refused at its start."""

    def __init__(self, stream: IO[bytes], packed: pa.NativeFile, name: str) -> None:
        self._stream, self._packed, self._name = stream, packed, name
        self._first = packed.tell()
        self._unpacked = 0

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        left = 1 << 62 if size is None or size < 0 else size
        pieces = []
        while left and (piece := self._stream.read(min(left, _STEP_BYTES))):
            pieces.append(piece)
            left -= len(piece)
            self._unpacked += len(piece)
            check_expansion(self._name, self._unpacked, self._packed.tell() - self._first)
        return b"".join(pieces)


@contextlib.contextmanager
def unpacked(raw: pa.NativeFile, name: str, member: str | None) -> Iterator[pa.NativeFile]:
    """A stream of what `raw` holds. Of an archive, that is `member`, or its one data file."""
    packing = packing_of(raw)
    raw.seek(0)
    if packing is None:
        yield raw
        return
    with _damage_reported(name), contextlib.ExitStack() as stack:
        if packing == "zip":
            archive = stack.enter_context(_zip(raw))
            stream: pa.NativeFile = archive.open(member or only_member(_files_in(archive), name))
        else:
            stream = _decompressed(raw, packing)
        stream = _Limited(stream, raw, name)
        if packing != "zip" and member is not None:
            entries = stack.enter_context(_tar(stream))
            stream = next(entries.extractfile(e) for e in entries if e.name == member and e.isreg())
        yield stream


def refuse_bomb(raw: pa.NativeFile, name: str, member: str | None) -> None:
    """Decompress a suspect file without parsing it, which reaches the limit much sooner."""
    with unpacked(raw, name, member) as stream:
        size = 0
        while stream is not raw and (more := len(stream.read(_STEP_BYTES))):
            size += more
            if size < _SUSPECT_EXPANSION * raw.tell():
                return


def members(raw: pa.NativeFile, name: str) -> list[str] | None:
    """The files in an archive; None if `raw` is no archive."""
    packing = packing_of(raw)
    if packing == "zip":
        with _damage_reported(name), _zip(raw) as archive:
            return _files_in(archive)
    if packing != "tar" and not re.search(r"\.(tar\.\w+|tgz)$", name.lower()):
        return None
    with _damage_reported(name), unpacked(raw, name, None) as stream, _tar(stream) as entries:
        return [entry.name for entry in entries if entry.isreg() and not entry.issparse()]


def only_member(names: list[str], archive: str) -> str:
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise PregelError(f"{archive} is a workbook or a document: save its sheet as CSV")
    data = [name for name in names if not _BESIDE_THE_GRAPH.search(name)]
    if not data:
        raise PregelError(f"{archive} holds no data file")
    if len(data) > 1:
        shown = ", ".join(data[:5]) + ", ..." * (len(data) > 5)
        example = posixpath.join(archive, data[0])
        raise PregelError(f"{archive} holds several files ({shown}): name one, as in {example}")
    return data[0]


def _decompressed(raw: pa.NativeFile, packing: str) -> pa.NativeFile:
    if packing == "xz":
        import lzma

        return lzma.open(raw)
    return raw if packing == "tar" else pa.CompressedInputStream(raw, packing)


def _zip(raw: pa.NativeFile) -> "zipfile.ZipFile":
    import zipfile

    archive = zipfile.ZipFile(raw)
    for entry in archive.infolist():
        # Python inflates the other methods without a bound on one step's output.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("only zip's usual method, deflate, is read: unpack it first")
        if entry.flag_bits & 1:
            raise zipfile.BadZipFile("it is encrypted")
    return archive


def _files_in(archive: "zipfile.ZipFile") -> list[str]:
    return [name for name in archive.namelist() if not name.endswith("/")]


def _tar(stream: IO[bytes]) -> "tarfile.TarFile":
    import tarfile

    return tarfile.open(fileobj=stream, mode="r|")


@contextlib.contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, NotImplementedError, zlib.error) as error:
        raise PregelError(f"cannot read {name}: it is damaged or cut short ({error})") from None
    except Exception as error:  # Comparing names spares a gzip file these imports.
        if type(error).__module__ not in ("zipfile", "tarfile", "_lzma"):
            raise
        raise PregelError(f"cannot read {name}: {error}") from None
