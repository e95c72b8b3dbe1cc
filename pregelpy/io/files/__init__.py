"""Files on any pyarrow filesystem: finding them, opening them, and writing them whole."""

import contextlib
import errno
import fnmatch
import os
import posixpath
import re
import stat
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.fs as pafs

from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.base.threads import fit_arrow_to_cores
from pregelpy.io.files import packing, uploads

PathLike = str | os.PathLike[str]

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_WILDCARD = re.compile(r"[*?\[]")
COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd", ".zstd": "zstd", ".lz4": "lz4"}


class File(NamedTuple):
    filesystem: pafs.FileSystem
    path: str
    name: str  # for messages, as the user wrote it
    size: int = 0
    member: str | None = None  # the file that is meant, if `path` is an archive
    encoding: str | None = None  # of its text, if the user named one

    def __truediv__(self, child: str) -> "File":
        return File(self.filesystem, f"{self.path}/{child}", f"{self.name.rstrip('/')}/{child}")

    @property
    def is_local(self) -> bool:
        return isinstance(self.filesystem, pafs.LocalFileSystem)

    @property
    def suffix(self) -> str:
        """The ending of the name in lower case, not counting that of a compression."""
        stem, suffix = posixpath.splitext((self.member or self.path).lower())
        return posixpath.splitext(stem)[1] if suffix in (*COMPRESSIONS, ".xz") else suffix

    def info(self) -> pafs.FileInfo:
        with reporting(self, "read"):
            return self.filesystem.get_file_info(self.path)

    def children(self, recursive: bool = False) -> list[pafs.FileInfo]:
        selector = pafs.FileSelector(self.path, allow_not_found=True, recursive=recursive)
        with reporting(self, "read"):
            return sorted(self.filesystem.get_file_info(selector), key=lambda info: info.path)

    def compression(self) -> str | None:
        """The content decides, since a name may be wrong."""
        with reporting(self, "read"), self.filesystem.open_input_file(self.path) as file:
            return packing.packing_of(file)

    @contextlib.contextmanager
    def stream(self) -> Iterator[pa.NativeFile]:
        """The content, decompressed."""
        with (
            reporting(self, "read"),
            self.filesystem.open_input_file(self.path) as raw,
            packing.unpacked(raw, self.name, self.member) as stream,
        ):
            yield stream if stream is raw else pa.PythonFile(stream, "r")

    def seekable(self) -> pa.NativeFile:
        """The content for random access: in memory, if it had to be decompressed."""
        if not self.compression():
            return self.filesystem.open_input_file(self.path)
        with self.stream() as stream:
            return pa.BufferReader(b"".join(iter(lambda: stream.read(1 << 24), b"")))

    def head(self, size: int) -> bytes:
        with self.stream() as stream:
            return bytes(stream.read(size))


@contextlib.contextmanager
def reporting(file: File, verb: str) -> Iterator[None]:
    """Turn a failure of the file system, or of a library's parser, into a `PregelError`."""
    try:
        yield
    except PregelError:
        raise
    except (OSError, pa.ArrowException) as error:
        number = getattr(error, "errno", None)
        reason = os.strerror(number) if number else str(error)
        raise PregelError(f"cannot {verb} {file.name}: {reason}") from None


def locate(path: PathLike) -> File:
    """A local path, or a URI such as s3://bucket/key."""
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(f"expected a path, not {type(path).__name__}")
    fit_arrow_to_cores()  # before any of its readers or writers starts threads
    name = os.fspath(path)
    if not _URI.match(name):
        return File(pafs.LocalFileSystem(), os.path.abspath(os.path.expanduser(name)), name)
    shown = re.sub(r"//[^/]*@", "//", name.partition("?")[0])  # without credentials
    try:
        filesystem, inner = pafs.FileSystem.from_uri(name)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise PregelError(f"cannot open {shown}: {str(error).replace(name, shown)}") from None
    return File(filesystem, inner.rstrip("/"), shown)


def expand(place: File) -> list[File]:
    """The file itself, the files in a folder, or those that a glob matches."""
    info = place.info()
    if info.is_file:
        return [place._replace(size=info.size)]
    if info.type == pafs.FileType.Unknown:
        raise PregelError(f"cannot read {place.name}: it is not a regular file")
    root, pattern = place, None
    if info.type != pafs.FileType.Directory:
        wildcard = _WILDCARD.search(place.path)
        if not wildcard:
            raise PregelError(f"cannot read {place.name}: no such file or folder")
        cut = place.path.rfind("/", 0, wildcard.start())
        pattern = place.path[cut + 1 :].split("/")
        root = File(place.filesystem, place.path[:cut], place.path[:cut])
    found = []
    for child in root.children(recursive=pattern is None or len(pattern) > 1):
        steps = child.path[len(root.path) :].strip("/").split("/")
        # Hadoop and Spark leave _SUCCESS and .crc files beside their parts.
        hidden = any(step.startswith(("_", ".")) for step in steps)
        if child.is_file and not hidden and (pattern is None or _matches(steps, pattern)):
            found.append((root / "/".join(steps))._replace(size=child.size))
    if not found:
        raise PregelError(f"cannot read {place.name}: no file is there")
    return found


def _matches(steps: list[str], pattern: list[str]) -> bool:
    if not pattern or not steps:
        return not pattern and not steps
    if pattern[0] == "**":
        return _matches(steps, pattern[1:]) or _matches(steps[1:], pattern)
    return fnmatch.fnmatchcase(steps[0], pattern[0]) and _matches(steps[1:], pattern[1:])


def draft_of(file: File) -> File:
    """A hidden temporary file in the same folder as `file`."""
    folder, base = posixpath.split(file.path)
    return file._replace(path=f"{folder}/.{base[:100]}.{os.urandom(4).hex()}.tmp")


@contextlib.contextmanager
def writing(file: File) -> Iterator[pa.NativeFile]:
    """A stream whose content appears under `file`'s name, whole, only if the block succeeds."""
    compression = COMPRESSIONS.get(posixpath.splitext(file.path.lower())[1])
    if file.is_local and _is_device(file.path):
        # To open standard output afresh would empty the file that it is appended to.
        target = os.dup(1) if file.path == "/dev/stdout" else file.path
        with reporting(file, "write"), open(target, "wb") as device:
            yield device
        return
    publish = _uploaded if uploads.is_object_store(file.filesystem) else _renamed
    with reporting(file, "write"), publish(file, compression) as stream:
        yield stream


@contextlib.contextmanager
def _renamed(file: File, compression: str | None) -> Iterator[pa.NativeFile]:
    if file.is_local:  # A symbolic link is followed, not replaced.
        file = file._replace(path=os.path.realpath(file.path))
    draft = draft_of(file)
    try:
        with file.filesystem.open_output_stream(draft.path, compression) as stream:
            yield stream
        flush(draft)
        file.filesystem.move(draft.path, file.path)
    except BaseException:
        with contextlib.suppress(OSError):
            file.filesystem.delete_file(draft.path)
        raise


@contextlib.contextmanager
def _uploaded(file: File, compression: str | None) -> Iterator[pa.NativeFile]:
    """The content waits on the local disk, since closing the store's stream would publish it."""
    with tempfile.TemporaryFile() as content:
        try:
            with (
                open(content.fileno(), "wb", closefd=False) as sink,
                pa.output_stream(sink, compression) as stream,
            ):
                yield stream
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            raise PregelError(
                f"cannot write {file.name}: it is gathered in {tempfile.gettempdir()} before its "
                "upload, and that disk is full; set TMPDIR to a larger one"
            ) from None
        content.seek(0)
        uploads.upload(content, file.filesystem, file.path)


def _is_device(path: str) -> bool:
    """Whether `path` is /dev/stdout, a pipe or the like, which must not be replaced."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return path.startswith("/dev/std") or not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def flush(file: File) -> None:
    """Wait until a local file, or the names in a local folder, are on the disk."""
    if file.is_local:
        descriptor = os.open(file.path, os.O_RDONLY if os.path.isdir(file.path) else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
