"""The disk cache of machine code. Reading it does not import Numba.

An entry is one file, named by a digest of all that went into it, so it is never stale. It is
checksummed and renamed into place, so concurrent writers and damaged files cost a compile at
worst. Where no folder can be written, nothing is cached.
"""

import contextlib
import functools
import glob
import hashlib
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

_CHECKSUM_BYTES = 32
# It is part of each entry's name, since releases with other layouts of an entry share the folder.
_FORMAT = 3
_PACKAGE = Path(__file__).parents[1]


class CompileClock:
    """Seconds that this process has spent compiling or loading machine code."""

    seconds = 0.0
    _lock = threading.Lock()
    _running, _since = 0, 0.0

    @classmethod
    @contextlib.contextmanager
    def running(cls) -> Iterator[None]:
        """Time counts once, however many threads or nested compiles it passes for."""
        cls._change(1)
        try:
            yield
        finally:
            cls._change(-1)

    @classmethod
    def _change(cls, by: int) -> None:
        with cls._lock:
            now = time.perf_counter()
            cls.seconds += now - cls._since if cls._running else 0.0
            cls._running, cls._since = cls._running + by, now


@functools.cache
def digest_of_source(patterns: str) -> str:
    """Machine code depends on the files that generate it too, also between releases."""
    digest = hashlib.sha256()
    for pattern in patterns.split():
        for name in sorted(glob.glob(pattern, root_dir=_PACKAGE, recursive=True)):
            with open(os.path.join(_PACKAGE, name), "rb", buffering=0) as file:
                digest.update(file.read())
    return digest.hexdigest()


@functools.cache
def _private_temporary_folder() -> Path | None:
    """A folder under /tmp that only this user can write: entries are code, and get executed."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"pregelpy-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def cache_folder() -> Path | None:
    """$PREGELPY_CACHE_DIR, else the user's cache folder, else a temporary one."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("PREGELPY_CACHE_DIR") or Path(base, "pregelpy"))
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return _private_temporary_folder()


def entry_path(identity: object, suffix: str) -> Path | None:
    """The file for what the `repr` of `identity` describes in full."""
    name = hashlib.sha256(repr((_FORMAT, identity)).encode()).hexdigest()[:40]
    folder = cache_folder()
    return folder and folder / f"{name}{suffix}"


def read_entry(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def write_entry(path: Path, payload: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
