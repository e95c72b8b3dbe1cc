"""From a program to its machine code, by way of the caches in memory and on disk."""

import functools
from typing import NamedTuple

from pregelpy.base.errors import Uncompilable
from pregelpy.base.fingerprint import fingerprint
from pregelpy.model import reducers
from pregelpy.model.kinds import Kind, Record
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.fields import Layout
from pregelpy.vertex.compiler.keys import key_of, own_source
from pregelpy.vertex.compiler.loading import BUILDING, Kernels
from pregelpy.vertex.compiler.loading import Kernel as Kernel
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.compiler.refused import remembered_refusal
from pregelpy.vertex.globals import reassigned_globals
from pregelpy.vertex.spec import ProgramSpec

_COMBINED = ("delivery.push_combined", "delivery.pull_combined")
_SEPARATE = ("delivery.push_separate", "delivery.pull_separate", "delivery.sort_logs")
_OPEN_REDUCERS = (reducers.Reducer, reducers.KeyedReducer, reducers.Reduce)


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
    with BUILDING:
        if not persist:
            return _compile(spec, placement, key, persist)
        if key not in _compiled:
            with remembered_refusal(key, spec):
                _compiled[key] = _compile(spec, placement, key, persist)
        return _compiled[key]


def _compile(spec: ProgramSpec, placement: Placement, key: str, persist: bool) -> Code:
    def make_layout() -> Layout:
        from pregelpy.vertex.compiler.roles import program_layout

        return program_layout(key, spec, placement)

    own = Kernels(key, make_layout, persist)
    combiner: type | None = type(spec.delivery_combiner) if spec.delivery_combiner else None
    if combiner is None or _is_built_in(combiner):
        shared = shared_kernels(spec.row_kinds["message"], combiner)
        push, pull, *sort_logs = map(shared.on_first_use, _COMBINED if combiner else _SEPARATE)
    else:  # later, the user's functions may no longer be those that the key was made from
        push, pull, *sort_logs = map(own.get, _COMBINED)
    combiner_members = Effects.of(own.uses).members
    compute = own.get("kernels.compute_active")
    return Code(
        compute, push, pull, next(iter(sort_logs), None), Effects.of(own.uses), combiner_members
    )


def _is_built_in(combiner: type) -> bool:
    """Whether `folds.py` has it. That module imports Numba."""
    return combiner.__module__ == reducers.__name__ and combiner not in _OPEN_REDUCERS


@functools.cache
def shared_kernels(message: Kind, combiner: type | None) -> Kernels:
    """These depend on no user's code, so programs share them."""
    plain = _anonymous(message)
    key = fingerprint(own_source(), repr(plain), combiner and combiner.__name__)

    def make_layout() -> Layout:
        from pregelpy.vertex.compiler.roles import delivery_layout

        return delivery_layout(key, plain, combiner)

    return Kernels(key, make_layout)


def _anonymous(kind: Kind) -> Kind:
    """`kind` without the user's classes and names."""
    if isinstance(kind, Record):
        names = tuple(f"f{at}" for at in range(len(kind.fields)))
        return Record(tuple, names, tuple(map(_anonymous, kind.fields)))
    return kind
