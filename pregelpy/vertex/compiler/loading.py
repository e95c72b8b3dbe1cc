"""The kernels of one layout: from the disk where they are there, and else from the compiler."""

import functools
import pickle
import threading
from collections.abc import Callable
from pathlib import Path

from pregelpy.base import machine_code
from pregelpy.base.cache import CompileClock, entry_path, read_entry, write_entry
from pregelpy.base.errors import Uncompilable
from pregelpy.base.machine_code import Loaded, ObjectCode
from pregelpy.vertex.compiler.fields import Layout

#: It takes the address of a lane.
Kernel = Callable[[int], None]
#: The workers of a process all want the same code at once, and one compile serves them.
BUILDING = threading.RLock()

_addresses: dict[Kernel, int] = {}


class Kernels:
    """A kernel's name is "module.function", in this package.

    Only compiling calls `make_layout`, so that is the place to import what needs Numba.
    """

    def __init__(self, key: str, make_layout: Callable[[], Layout], persist: bool = True) -> None:
        self._key, self._persist = key, persist
        self._layout = functools.cache(make_layout)
        self._loaded: dict[str, Kernel] = {}
        #: Of all kernels so far. Code from the disk is not typed again, so they are stored with it.
        self.uses: set[str] = set()

    def get(self, name: str) -> Kernel:
        """Raises `Uncompilable`."""
        with BUILDING, CompileClock.running():
            return self.cached(name) or self._keep(name, self._compile(name))

    def on_first_use(self, name: str) -> Kernel:
        return _Deferred(functools.partial(self.get, name))

    def cached(self, name: str) -> Kernel | None:
        """The kernel, if it can be had without Numba."""
        with BUILDING, CompileClock.running():
            path = None if name in self._loaded else self._path(name)
            if path and (stored := read_entry(path)):
                content, function, uses = pickle.loads(stored)
                if loaded := machine_code.load(ObjectCode(content, function)):
                    self.uses |= uses
                    self._keep(name, loaded)
            return self._loaded.get(name)

    def _compile(self, name: str) -> Loaded:
        from pregelpy.vertex.compiler.compiling import compile_kernel

        layout = self._layout()
        layout.uses |= self.uses
        code = compile_kernel(name, layout, self._persist)
        self.uses |= layout.uses
        if isinstance(code, Loaded):
            return code
        if path := self._path(name):
            write_entry(path, pickle.dumps((*code, self.uses)))
        if loaded := machine_code.load(code):
            return loaded
        raise Uncompilable("its code calls a function that this process lacks") from LookupError()

    def _keep(self, name: str, loaded: Loaded) -> Kernel:
        self._loaded[name], _addresses[loaded.call] = loaded
        return loaded.call

    def _path(self, name: str) -> Path | None:
        identity = (self._key, name, machine_code.toolchain())
        return entry_path(identity, ".bin") if self._persist else None


class _Deferred:
    def __init__(self, get: Callable[[], Kernel]) -> None:
        self.get = functools.cache(get)

    def __call__(self, address: int) -> None:
        return self.get()(address)


def entry_address(kernel: Kernel) -> int:
    """For a call from another kernel, which can pass the status on. See `Loaded.address`."""
    return _addresses[kernel.get() if isinstance(kernel, _Deferred) else kernel]
