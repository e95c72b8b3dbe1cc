"""From a program to its machine code, by way of the caches in memory and on disk."""

import contextlib
import functools
import gc
import sys
import warnings
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import NamedTuple

import numba
from llvmlite.binding import ModuleRef
from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaWarning

from pregelpy.base.errors import Uncompilable
from pregelpy.base.fingerprint import fingerprint
from pregelpy.base.jit.caching import use_disk_cache
from pregelpy.model.kinds import Kind, Record
from pregelpy.vertex.compiler import delivery, fields, kernels, roles
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.errors import Refusal, summary_of
from pregelpy.vertex.compiler.folds import BUILT_IN_FOLDS
from pregelpy.vertex.compiler.handles import lane_loader
from pregelpy.vertex.compiler.keys import key_of, own_source
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.globals import reassigned_globals
from pregelpy.vertex.spec import ProgramSpec

#: It takes the address of a lane.
Kernel = Callable[[int], None]
_COMBINED = (delivery.push_combined, delivery.pull_combined)
_SEPARATE = (delivery.push_separate, delivery.pull_separate, delivery.sort_logs)
# Inference and generation recurse along the program's calls, with some ten frames for each.
_RECURSION_LIMIT = 20_000


class Code(NamedTuple):
    compute: Kernel
    push: Kernel
    pull: Kernel
    sort_logs: Kernel | None  # without a combiner
    effects: Effects
    combiner_members: frozenset[str]  # those of `self` that the combiner uses


_compiled: dict[str, Code] = {}


def compile_program(spec: ProgramSpec, placement: Placement) -> Code:
    """Raises `Uncompilable` with the reasons and the user's lines."""
    if reasons := list(reassigned_globals(spec)):
        raise Uncompilable(reasons=reasons)
    key, persist = key_of(spec, placement)
    with global_compiler_lock:
        code = _compiled.get(key) or _compile(spec, placement, key, persist)
        if persist:
            _compiled[key] = code
    return code


def _compile(spec: ProgramSpec, placement: Placement, key: str, persist: bool) -> Code:
    layout = roles.program_layout(key, spec, placement)
    combiner: type | None = type(spec.delivery_combiner) if spec.delivery_combiner else None
    sort_logs: list[Kernel] = []
    if combiner is None or combiner in BUILT_IN_FOLDS:
        push, pull, *sort_logs = _shared_delivery(spec.row_kinds["message"], combiner)
    else:  # later, the user's functions may no longer be those that the key was made from
        push, pull = (_compiled_now(_dispatcher(kernel, layout, persist)) for kernel in _COMBINED)
    combiner_members = Effects.of(layout.uses).members
    compute = _compiled_now(_dispatcher(kernels.compute_active, layout, persist))
    return Code(
        compute, push, pull, next(iter(sort_logs), None), Effects.of(layout.uses), combiner_members
    )


@functools.cache
def _shared_delivery(message: Kind, combiner: type | None) -> list[Kernel]:
    """These depend on no user's code, so programs share them. Each compiles on first use."""
    plain = _anonymous(message)
    key = fingerprint(own_source(), repr(plain), combiner and combiner.__name__)
    layout = roles.delivery_layout(key, plain, combiner)
    return [_dispatcher(kernel, layout, True) for kernel in (_COMBINED if combiner else _SEPARATE)]


def _anonymous(kind: Kind) -> Kind:
    """`kind` without the user's classes and names."""
    if isinstance(kind, Record):
        names = tuple(f"f{at}" for at in range(len(kind.fields)))
        return Record(tuple, names, tuple(map(_anonymous, kind.fields)))
    return kind


class _OptimizedWhole(codegen.JITCodeLibrary):
    """Most of a program's hundreds of functions are inlined, so none is optimised beforehand."""

    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: FunctionType) -> compiler.CompileResult:
        self.state.library = _OptimizedWhole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def _dispatcher(kernel: Kernel, layout: fields.Layout, persist: bool) -> Dispatcher:
    scope = kernel.__globals__ | {"load_lane": lane_loader(layout)}
    options = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _KernelCompiler}
    dispatcher = numba.njit(**options)(FunctionType(kernel.__code__, scope))
    # Code from the disk is not typed again, so the recorded uses are stored with it.
    key = layout.key + kernel.__name__
    use_disk_cache(dispatcher, lambda: key, persist=persist, notes=layout.uses)
    return dispatcher


@contextlib.contextmanager
def _room_for_compiling() -> Iterator[None]:
    """Compiling makes millions of objects that all stay alive, so collections only cost time."""
    limit, collects = sys.getrecursionlimit(), gc.isenabled()
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
        if collects:
            gc.enable()


def _compiled_now(dispatcher: Dispatcher) -> Kernel:
    try:
        with warnings.catch_warnings(), _room_for_compiling():
            warnings.simplefilter("ignore", NumbaWarning)
            return dispatcher.compile((numba.int64,))
    except Refusal as refusal:
        raise Uncompilable(reasons=[refusal.reason]) from None
    except (Uncompilable, MemoryError):
        raise
    except Exception as error:  # The interpreter still gives the right answer.
        raise Uncompilable(summary_of(error)) from error
