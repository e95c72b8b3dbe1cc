"""The one decorator for compiled functions."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from pregelpy.base.fingerprint import fingerprint
from pregelpy.base.jit.caching import use_disk_cache

F = TypeVar("F", bound=Callable[..., Any])

# Code that only compiled code calls needs no entry from Python, which halves its compile time.
INLINED = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _compiler(*settings: object) -> object:
    """Code that comes from the disk needs none of the modules that this imports."""
    from pregelpy.base.jit.pipeline import KernelCompiler

    return KernelCompiler(*settings)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, inline: bool = False, allocates: bool = True) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, inline: bool = False, allocates: bool = True) -> Any:
    """Compile a function with Numba, without the GIL, and cache it on disk.

    Indices are not checked, and integers wrap and divide as in NumPy. With `inline=True` the
    function is merged into its callers, which must be kernels too. With `allocates=False` it can
    neither make nor return an array, and counts no references: it runs and compiles faster.
    """

    def decorate(function: Any) -> Any:
        options: dict[str, Any] = INLINED if inline else {"no_cfunc_wrapper": True}
        options = options if allocates else options | {"_nrt": False}
        jit = numba.njit(nogil=True, error_model="numpy", pipeline_class=_compiler, **options)
        dispatcher = jit(function)
        use_disk_cache(dispatcher, lambda: fingerprint(dispatcher), persist=not inline)
        return dispatcher

    return decorate if function is None else decorate(function)
