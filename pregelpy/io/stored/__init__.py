"""Stored state: NumPy arrays and plain values in one Arrow IPC file, and manifests of such parts.

A part has one row. Its first column is msgpack; each further one holds the bytes of an array that
the msgpack refers to, so that it can be memory-mapped. A manifest is msgpack behind its SHA-256,
and holds the entry of each part. Nothing is parsed before its checksum has been compared.
"""

import contextlib
import hashlib
import os
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base import codec
from pregelpy.base.arrays import Bytes
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, flush, reporting, writing
from pregelpy.io.stored import schemas

MANIFEST = "manifest.msgpack"
_DIGEST_BYTES = 32
_READ_BYTES = 1 << 24


class Damaged(PregelError):
    """A stored file is missing, cut short or altered."""


class PartEntry(NamedTuple):
    """A manifest's record of a part. It is stored as a map."""

    name: str  # relative to the manifest's folder
    size: int
    crc32: int  # of the whole file


class _ChecksumStream:
    """A stream that counts and checksums what is written through it."""

    closed = False

    def __init__(self, stream: pa.NativeFile) -> None:
        self._stream, self.size, self.crc32 = stream, 0, 0

    def write(self, content: bytes | pa.Buffer) -> None:
        self._stream.write(content)
        self.size, self.crc32 = self.size + len(content), zlib.crc32(content, self.crc32)


def write_part(folder: File, name: str, state: object) -> PartEntry:
    """A part needs no temporary name, since it counts only once a manifest lists it."""
    arrays: list[Bytes] = []
    blobs = [np.frombuffer(codec.pack(state, arrays), np.uint8), *arrays]
    names = ["state", *map(str, range(len(arrays)))]
    batch, file = pa.RecordBatch.from_arrays([_cell(blob) for blob in blobs], names), folder / name
    with reporting(file, "write"):
        with file.filesystem.open_output_stream(file.path, None) as stream:
            summed = _ChecksumStream(stream)
            with pa.ipc.new_file(pa.PythonFile(summed, "w"), batch.schema) as writer:
                writer.write_batch(batch)
        flush(file)
    return PartEntry(name, summed.size, summed.crc32)


def _cell(blob: Bytes) -> pa.Array:
    ends = pa.py_buffer(np.array([0, len(blob)], np.int64))
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, ends, pa.py_buffer(blob)])


@contextlib.contextmanager
def _opened(folder: File, entry: PartEntry, mapped: bool = False) -> Iterator[pa.NativeFile]:
    """A failure of the file system does not raise `Damaged`, since the file may be sound."""
    file = folder / entry.name
    info = file.info()
    if not info.is_file or info.size != entry.size:
        problem = f"has {info.size:,} bytes, not {entry.size:,}" if info.is_file else "is missing"
        raise Damaged(f"{file.name} is damaged: it {problem}")
    opener = pa.memory_map if mapped and file.is_local else file.filesystem.open_input_file
    with reporting(file, "read"), opener(file.path) as source:
        yield source


def _compare(folder: File, entry: PartEntry, crc32: int) -> None:
    if crc32 != entry.crc32:
        raise Damaged(f"{(folder / entry.name).name} is damaged: its checksum does not match")


def check_part(folder: File, entry: PartEntry) -> None:
    """Raise `Damaged` if the part is damaged, without holding all of it in memory."""
    crc32 = 0
    with _opened(folder, entry) as source:
        while block := source.read(min(_READ_BYTES, entry.size)):
            crc32 = zlib.crc32(block, crc32)
    _compare(folder, entry, crc32)


def map_part(folder: File, entry: PartEntry) -> pa.Buffer:
    """The content, for `state_in`. A local file is not read until then."""
    with _opened(folder, entry, mapped=True) as source:
        return source.read_buffer()


def read_part(folder: File, entry: PartEntry) -> Any:
    """The state, with writable arrays that do not need the file."""
    with _opened(folder, entry) as source:
        content = np.empty(entry.size, np.uint8)
        source.readinto(content)
    return state_in(content.data, folder, entry)


def state_in(content: memoryview | pa.Buffer, folder: File, entry: PartEntry) -> Any:
    """The state's large arrays are views of `content`."""
    _compare(folder, entry, zlib.crc32(content))
    whole, buffer = np.frombuffer(content, np.uint8), pa.py_buffer(content)
    try:
        batch = pa.ipc.open_file(buffer).get_batch(0)
        batch.validate(full=True)
        if batch.num_rows != 1 or {*batch.schema.types} != {pa.large_binary()}:
            raise ValueError("it is not one row of bytes")
        blobs = []
        for _, ends, data in (column.buffers() for column in batch.columns):
            start = data.address - buffer.address
            blobs.append(whole[start : start + np.frombuffer(ends, np.int64, 2)[1]])
        return codec.unpack(blobs[0].tobytes(), blobs[1:])
    except (OSError, pa.ArrowException, ValueError, IndexError, codec.Undecodable) as error:
        raise Damaged(f"{(folder / entry.name).name} is damaged: {error}") from None


def require(content: object, schema: dict[str, object], file: str) -> None:
    if key := schemas.misfit(content, schema):
        raise Damaged(f"{file} is damaged: its entry {key!r} is missing or malformed")


def has_manifest(folder: File) -> bool:
    return bool((folder / MANIFEST).info().is_file)


def write_manifest(folder: File, format: str, version: int, content: Mapping[str, object]) -> None:
    """Write atomically. Afterwards the manifest and its folder's entries survive a power cut."""
    body = codec.pack({"format": format, "version": version, **content})
    with writing(folder / MANIFEST) as stream:
        stream.write(hashlib.sha256(body).digest() + body)
    with contextlib.suppress(OSError):  # not every file system can flush a folder
        flush(folder)
        flush(folder._replace(path=os.path.dirname(folder.path)))


def read_manifest(folder: File, format: str, version: int) -> dict[str, Any]:
    file = folder / MANIFEST
    with reporting(file, "read"), file.filesystem.open_input_stream(file.path, None) as stream:
        digest, body = stream.read(_DIGEST_BYTES), stream.read()
    if hashlib.sha256(body).digest() != digest:
        raise Damaged(f"{file.name} is damaged: its checksum does not match")
    try:
        manifest: dict[str, Any] = codec.unpack(body)
    except codec.Undecodable as error:
        raise Damaged(f"{file.name} is damaged: {error}") from None
    require(manifest, schemas.ANY_MANIFEST, file.name)
    if manifest["format"] != format:
        raise PregelError(f"{file.name} belongs to a {manifest['format']}, not to a {format}")
    if manifest["version"] > version:
        raise PregelError(
            f"{file.name} has format version {manifest['version']}, and this pregelpy reads up to "
            f"{version}: upgrade pregelpy"
        )
    require(manifest, schemas.MANIFESTS[format], file.name)
    return manifest
