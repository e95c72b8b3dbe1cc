"""Keeping what a Numba dispatcher compiles in the disk cache."""

import contextlib
import gc
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from pregelpy.base.cache import CompileClock, digest_of_source, entry_path, read_entry, write_entry
from pregelpy.base.fingerprint import Opaque
from pregelpy.base.lowering import Context, Type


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
        machine = (context.codegen().magic_tuple(), sys.version, numba.__version__, np.__version__)
        identity = (key, digest_of_source("base/jit/*.py"), machine, [*map(_describe, signature)])
        if not (path := self._persist and entry_path(identity, ".bin")):
            return None
        self._paths[signature] = path
        payload = read_entry(path)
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
        # A function that stands alone has no entry that Numba could call, and is stored otherwise.
        is_callable = compiled.library.get_pointer_to_function(
            compiled.fndesc.llvm_cpython_wrapper_name
        )
        if path and is_callable and not compiled.library.has_dynamic_globals:
            with contextlib.suppress(pickle.PicklingError, TypeError):
                write_entry(path, serialize.dumps((compiled._reduce(), self._notes)))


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
        with global_compiler_lock, CompileClock.running(), _without_collections():
            return compile_signature(signature)

    dispatcher.compile = timed_compile


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Compiling makes millions of objects that mostly stay alive, so collections only cost time."""
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collects:
            if not gc.get_freeze_count():  # This makes them all old, without looking at any.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
