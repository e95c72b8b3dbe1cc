"""Uploading a file to an object store, where it appears whole or not at all.

pyarrow completes an upload when its stream is closed, and also when it is merely dropped, and
Python cannot reach the stream's `Abort()`. An incomplete stream is therefore not closed or freed.
"""

import contextlib
import ctypes
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import BinaryIO

import pyarrow as pa
import pyarrow.fs as pafs

_S3, _GCS, _AZURE = "s3", "gcs", "abfs"
# One part of 10 MiB for each of the eight threads on which pyarrow uploads.
_BLOCK_BYTES = 80 << 20


def is_object_store(filesystem: pafs.FileSystem) -> bool:
    return filesystem.type_name in (_S3, _GCS, _AZURE)


def upload(source: BinaryIO, filesystem: pafs.FileSystem, path: str) -> None:
    """It runs on a thread of its own, since Ctrl-C on this one could drop the stream anywhere."""
    interrupted = threading.Event()
    with ThreadPoolExecutor(1, "pregelpy-upload") as pool:
        try:
            pool.submit(_copy, source, filesystem, path, interrupted).result()
        finally:
            interrupted.set()


def _copy(
    source: BinaryIO, filesystem: pafs.FileSystem, path: str, interrupted: threading.Event
) -> None:
    stream = filesystem.open_output_stream(path, None)
    try:
        while block := source.read(_BLOCK_BYTES):
            stream.write(block)
            if filesystem.type_name == _S3:  # On Azure, a flush publishes a partial file.
                stream.flush()  # On a slow network, the whole file would pile up in memory.
            if interrupted.is_set():
                raise InterruptedError
        stream.close()
    except BaseException:
        _abandon(stream)
        if filesystem.type_name == _AZURE:  # Azure creates an empty file on opening.
            with contextlib.suppress(OSError):
                filesystem.delete_file(path)
        raise


def _abandon(stream: pa.NativeFile) -> None:
    """Keep the stream from ever being freed, even when the interpreter exits."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(stream))
