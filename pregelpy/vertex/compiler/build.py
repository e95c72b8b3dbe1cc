"""From a program to its machine code, by way of the caches in memory and on disk."""

import functools
import hashlib
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaWarning

from pregelpy.base.cache import use_disk_cache
from pregelpy.base.errors import Uncompilable
from pregelpy.base.fingerprint import Opaque, fingerprint, function_in
from pregelpy.model import reducers
from pregelpy.model.kinds import Kind, Record
from pregelpy.vertex.compiler import delivery, fields, kernels, roles
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.errors import diagnosis_of
from pregelpy.vertex.compiler.folds import BUILT_IN_FOLDS
from pregelpy.vertex.compiler.handles import lane_loader
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.spec import ProgramSpec

#: It takes the address of a lane.
Kernel = Callable[[int], None]
_COMBINED = (delivery.push_combined, delivery.pull_combined)
_SEPARATE = (delivery.push_separate, delivery.pull_separate)


class Code(NamedTuple):
    compute: Kernel
    push: Kernel
    pull: Kernel
    effects: Effects
    combiner_members: frozenset[str]  # those of `self` that the combiner uses


# By key: the code, or why there is none. Finding that out takes as long as compiling.
_compiled: dict[str, Code | str] = {}


def compile_program(spec: ProgramSpec, placement: Placement) -> Code:
    """Raises `Uncompilable` with the user's line and the reason."""
    key, persist = _key(spec, placement)
    with global_compiler_lock:
        if key not in _compiled:
            try:
                _compiled[key] = _compile(spec, placement, key, persist)
            except Uncompilable as error:
                _compiled[key] = str(error)
        outcome = _compiled[key] if persist else _compiled.pop(key)
    if isinstance(outcome, str):
        raise Uncompilable(outcome)
    return outcome


@functools.cache
def _own_source() -> str:
    """Generated code depends on the compiler too, also between releases."""
    here = Path(__file__).parent
    others = ("vertex/state.py", "model/kinds.py", "base/intrinsics.py")
    files = [*sorted(here.glob("*.py")), *(here.parents[1] / name for name in others)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _digestible(thing: object) -> object:
    """A kind, a field or a reducer as things that `fingerprint` knows."""
    if isinstance(thing, Record):
        return thing.cls, [_digestible(member) for member in thing.fields]
    if isinstance(thing, Kind):
        return repr(thing)
    if isinstance(thing, reducers.Reducer):
        return (
            type(thing).__name__ if type(thing) in BUILT_IN_FOLDS else reducers.function_of(thing)
        )
    if isinstance(thing, fields.Constant):
        return thing.value
    return [type(thing).__name__, *map(_digestible, thing)] if isinstance(thing, tuple) else thing


def _key(spec: ProgramSpec, placement: Placement) -> tuple[str, bool]:
    """The program's key, and whether it would be the same in another process."""
    methods = sorted(spec.methods.items())
    tables = (spec.kinds, placement.attributes, placement.aggregators, spec.aggregators)
    try:
        return fingerprint(
            _own_source(),
            _digestible(spec.combiner),
            [(name, type(member).__name__, function_in(member)) for name, member in methods],
            [[(name, _digestible(table[name])) for name in sorted(table)] for table in tables],
        ), True
    except Opaque:
        return os.urandom(16).hex(), False


def _compile(spec: ProgramSpec, placement: Placement, key: str, persist: bool) -> Code:
    layout = roles.program_layout(key, spec, placement)
    combiner: type | None = None if spec.combiner is None else type(spec.combiner)
    if combiner is None or combiner in BUILT_IN_FOLDS:
        push, pull = _shared_delivery(spec.message, combiner)
    else:  # later, the user's functions may no longer be those that the key was made from
        push, pull = (_compiled_now(_dispatcher(kernel, layout, persist)) for kernel in _COMBINED)
    combiner_members = Effects.of(layout.uses).members
    compute = _compiled_now(_dispatcher(kernels.compute_active, layout, persist))
    return Code(compute, push, pull, Effects.of(layout.uses), combiner_members)


@functools.cache
def _shared_delivery(message: Kind, combiner: type | None) -> list[Kernel]:
    """These depend on no user's code, so programs share them. Each compiles on first use."""
    plain = _anonymous(message)
    key = fingerprint(_own_source(), repr(plain), combiner and combiner.__name__)
    layout = roles.delivery_layout(key, plain, combiner)
    return [_dispatcher(kernel, layout, True) for kernel in (_COMBINED if combiner else _SEPARATE)]


def _anonymous(kind: Kind) -> Kind:
    """`kind` without the user's classes and names."""
    if isinstance(kind, Record):
        names = tuple(f"f{at}" for at in range(len(kind.fields)))
        return Record(tuple, names, tuple(map(_anonymous, kind.fields)))
    return kind


def _dispatcher(kernel: Kernel, layout: fields.Layout, persist: bool) -> Dispatcher:
    scope = kernel.__globals__ | {"load_lane": lane_loader(layout)}
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True)(FunctionType(kernel.__code__, scope))
    # Code from the disk is not typed again, so the recorded uses are stored with it.
    key = layout.key + kernel.__name__
    use_disk_cache(dispatcher, lambda: key, persist=persist, notes=layout.uses)
    return dispatcher


def _compiled_now(dispatcher: Dispatcher) -> Kernel:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaWarning)
            return dispatcher.compile((numba.int64,))
    except Exception as error:
        raise Uncompilable(diagnosis_of(error)) from error
