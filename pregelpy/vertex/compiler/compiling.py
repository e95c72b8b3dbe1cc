"""Having Numba compile a kernel for a layout. A warm start imports none of this."""

import contextlib
import importlib
import sys
import warnings
from collections.abc import Iterator
from types import FunctionType

import numba
from numba.core import compiler
from numba.core.errors import NumbaWarning

from pregelpy.base.errors import Uncompilable
from pregelpy.base.jit.caching import use_disk_cache
from pregelpy.base.jit.pipeline import import_numpy_support
from pregelpy.base.jit.standalone import StandaloneLibrary
from pregelpy.base.machine_code import Loaded, ObjectCode
from pregelpy.vertex.compiler.errors import Refusal, summary_of
from pregelpy.vertex.compiler.fields import Layout
from pregelpy.vertex.compiler.handles import lane_loader

# Inference and generation recurse along the program's calls, with some ten frames for each.
_RECURSION_LIMIT = 20_000


class _KernelCompiler(compiler.Compiler):
    def __init__(self, *settings: object) -> None:
        import_numpy_support()
        super().__init__(*settings)

    def compile_extra(self, function: FunctionType) -> compiler.CompileResult:
        self.state.library = StandaloneLibrary(self.state, function.__qualname__)
        return super().compile_extra(function)


def compile_kernel(name: str, layout: Layout, persist: bool) -> ObjectCode | Loaded:
    """Code that needs Numba's runtime comes back loaded, and has its own entry in the cache.

    An `Uncompilable` has a cause if that was an accident, and none if the code was refused.
    """
    module, _, function = name.partition(".")
    kernel = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    scope = kernel.__globals__ | {"load_lane": lane_loader(layout)}
    options = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _KernelCompiler}
    dispatcher = numba.njit(**options)(FunctionType(kernel.__code__, scope))
    use_disk_cache(dispatcher, lambda: layout.key + name, persist=persist, notes=layout.uses)
    try:
        with warnings.catch_warnings(), _room_for_recursion():
            warnings.simplefilter("ignore", NumbaWarning)
            call = dispatcher.compile((numba.int64,))
    except Refusal as refusal:
        raise Uncompilable(reasons=[refusal.reason]) from None
    except (Uncompilable, MemoryError):
        raise
    except Exception as error:  # The interpreter still gives the right answer.
        raise Uncompilable(summary_of(error)) from error
    (result,) = dispatcher.overloads.values()
    if isinstance(result.library, StandaloneLibrary) and (code := result.library.object_code()):
        return code
    return Loaded(call, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@contextlib.contextmanager
def _room_for_recursion() -> Iterator[None]:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
