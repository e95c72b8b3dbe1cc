"""The disk cache of machine code.

An entry is one file, named by a digest of all that went into it, so it is never stale. It is
checksummed and renamed into place, so concurrent writers and damaged files cost a compile at
worst. Where no folder can be written, nothing is cached.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import FunctionType

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from pregelpy.base.fingerprint import Opaque
from pregelpy.base.lowering import Context, Type

_CHECKSUM_BYTES = 32
# It is part of each entry's name, since releases with other layouts of an entry share the folder.
_FORMAT = 2


class CompileClock:
    """Seconds that this process has spent compiling or loading machine code."""

    seconds = 0.0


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


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def _write(path: Path, payload: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _describe(numba_type: Type) -> str:
    """A type's name, with the field names that Numba leaves out of a named tuple's."""
    fields = getattr(numba_type, "fields", "")
    members = numba_type if isinstance(numba_type, numba.types.BaseTuple) else ()
    return f"{numba_type}{fields}{[_describe(member) for member in members]}"


class _DiskCache(caching.NullCache):
    """Takes the place of a dispatcher's own cache, which only watches one source file."""

    def __init__(
        self, function: FunctionType, key: Callable[[], str], persist: bool, notes: set[str]
    ) -> None:
        self._function = function
        self._name = function.__qualname__
        self._key = key
        self._persist = persist
        self._notes = notes
        self._paths: dict[tuple[Type, ...], Path] = {}

    def load_overload(
        self, signature: tuple[Type, ...], context: Context
    ) -> compiler.CompileResult | None:
        try:
            key = self._key()
        except Opaque:
            return None
        # Symbols are linked by name across all loaded code, so unlike code needs unlike names.
        self._function.__qualname__ = f"{self._name}_{key[:12]}"
        folder = cache_folder() if self._persist else None
        if folder is None:
            return None
        machine = (context.codegen().magic_tuple(), sys.version, numba.__version__, np.__version__)
        identity = repr((_FORMAT, key, machine, [_describe(argument) for argument in signature]))
        path = folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:40]}.bin"
        self._paths[signature] = path
        payload = _read(path)
        if payload is None:
            return None
        rtsys.initialize(context)
        try:
            parts, notes = pickle.loads(payload)
            compiled = compiler.CompileResult._rebuild(context, *parts)
        except (ImportError, AttributeError):  # it names a module that this process lacks
            return None
        self._notes |= notes
        return compiled

    def save_overload(self, signature: tuple[Type, ...], compiled: compiler.CompileResult) -> None:
        path = self._paths.pop(signature, None)
        if path and not compiled.library.has_dynamic_globals:
            with contextlib.suppress(pickle.PicklingError, TypeError):
                _write(path, serialize.dumps((compiled._reduce(), self._notes)))


def use_disk_cache(
    dispatcher: Dispatcher,
    key: Callable[[], str],
    *,
    persist: bool = True,
    notes: set[str] | None = None,
) -> None:
    """Cache `dispatcher`'s code under `key()`, and count its compile time.

    What compiling adds to `notes` is stored with the code, and added again when that is loaded.
    """
    notes = set() if notes is None else notes
    dispatcher._cache = _DiskCache(dispatcher.py_func, key, persist, notes)
    compile_signature = dispatcher.compile

    def timed_compile(signature: tuple[Type, ...]) -> object:
        with global_compiler_lock:
            before, started = CompileClock.seconds, time.perf_counter()
            try:
                return compile_signature(signature)
            finally:  # assigned, not added, so that nested compiles count once
                CompileClock.seconds = before + time.perf_counter() - started

    dispatcher.compile = timed_compile
