"""The machine code of a batch of supersteps: the loop, and the master's turn."""

import copy
import io
import logging
from typing import NamedTuple

from pregelpy.base.errors import Uncompilable
from pregelpy.base.fingerprint import fingerprint, referents_of
from pregelpy.model import reducers
from pregelpy.model.kinds import UNIT
from pregelpy.model.master import Master
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.compiler.build import shared_kernels
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.fields import Layout
from pregelpy.vertex.compiler.keys import key_of
from pregelpy.vertex.compiler.loading import Kernel, Kernels
from pregelpy.vertex.compiler.master_placement import TURN_ENDS, MasterPlacement
from pregelpy.vertex.spec import MasterSpec

# A run compiles these once it has had so many supersteps in Python. Code that no later run can
# use must pay for itself in this one.
COMPILED_AFTER, COMPILED_FOR_ONE_RUN_AFTER = 1000, 50_000


class Turn(NamedTuple):
    kernel: Kernel
    effects: Effects


_turns: dict[str, Turn | None] = {}


def loop_kernel(run_singly: int) -> Kernel | None:
    kernels = shared_kernels(UNIT, None)
    return _kernel(kernels, "supersteps.run_supersteps", run_singly >= COMPILED_AFTER)


def turn_of(spec: MasterSpec, placement: MasterPlacement, run_singly: int) -> Turn | None:
    named = copy.copy(spec)
    named.constant_names = spec.constant_names | _known_by_name(spec)
    key, persist = key_of(named, placement)
    key = fingerprint(key, placement.outline)
    if key in _turns:
        return _turns[key]

    def make_layout() -> Layout:
        from pregelpy.vertex.compiler.roles import master_layout

        return master_layout(key, spec, placement)

    kernels = Kernels(key, make_layout, persist)
    pays = run_singly >= (COMPILED_AFTER if persist else COMPILED_FOR_ONE_RUN_AFTER)
    if (kernel := _kernel(kernels, "supersteps.take_turn", pays)) is None:
        return None
    turn = Turn(kernel, Effects.of(kernels.uses)) if TURN_ENDS in kernels.uses else None
    if persist:
        _turns[key] = turn
    return turn


def _known_by_name(spec: MasterSpec) -> dict[int, str]:
    """By `id`: what cannot be digested, and has no content that a compiled turn could depend on."""
    things = (x for function in spec.functions for x in referents_of(function))
    outlets = [x for x in things if isinstance(x, logging.Logger | io.IOBase)]
    classes = [Master, VertexProgram, *(x for x in vars(reducers).values() if isinstance(x, type))]
    return {id(x): repr(x) for x in classes} | {id(x): f"a {type(x)}" for x in outlets}


def _kernel(kernels: Kernels, name: str, compiles: bool) -> Kernel | None:
    try:
        return kernels.get(name) if compiles else kernels.cached(name)
    except Uncompilable:  # The supersteps go on one by one, with the same result.
        return None
