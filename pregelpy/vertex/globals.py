"""The globals that `compute()` reads and the master's hooks may change while the run goes on."""

import dataclasses
import dis
import functools
import itertools
from collections import deque
from collections.abc import Iterator
from operator import length_hint
from types import CodeType
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.copying import copied, is_unchanged
from pregelpy.base.errors import Reason
from pregelpy.base.fingerprint import code_objects, names_in, names_used_by
from pregelpy.model.user_errors import reason_at
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.reach import Reach, is_table
from pregelpy.vertex.spec import ProgramSpec

_HOOKS = ("master_compute", "when_idle", "during_superstep")
_SMALL_BYTES = 1024
_ADVICE = "assign an attribute of self, which reaches every worker"


def masters_reach(program: VertexProgram) -> Reach:
    """A shipped job changes no global, and a run should not pay for finding that out."""
    reach = Reach(program)
    for hook in () if type(program).__module__.startswith("pregelpy.") else _HOOKS:
        reach.visit_name(hook)
    return reach


def changeable(spec: ProgramSpec) -> set[str]:
    """The containers of `compute()` that may change in place between supersteps.

    Each is compared in every superstep, so a large one counts only if the master can reach it.
    """
    of_class = {n: x for n, x in spec.attributes.items() if n not in vars(spec.program)}
    found = {n: x for n, x in (spec.constants | of_class).items() if _can_change(x)}
    if not (large := {name for name, x in found.items() if not _is_small(x)}):
        return set(found)
    master = masters_reach(spec.program)
    reached = {*map(id, master.constants.values()), *map(id, master.attributes.values())}
    return {name for name, x in found.items() if name not in large or id(x) in reached}


def _can_change(value: object) -> bool:
    """Compiled code reads a contiguous array where it lies, and so sees its changes."""
    if isinstance(value, np.ndarray):
        return not value.flags.c_contiguous
    return isinstance(value, list | set | dict | deque) or dataclasses.is_dataclass(type(value))


def _is_small(value: object) -> bool:
    try:
        return length_hint(value) <= _SMALL_BYTES and len(codec.pack(value)) <= _SMALL_BYTES
    except codec.CannotTravel:
        return False


def reassigned_globals(spec: ProgramSpec) -> Iterator[Reason]:
    """Compiled code would keep the value that such a name had when it was compiled."""
    for function in masters_reach(spec.program).functions:
        for place, offset, how, name in _shared_stores(function.__code__):
            if any(name in _names_read(reader.__code__, how) for reader in spec.functions):
                code = list(code_objects(function.__code__))[place]
                problem = f"the master assigns {name}, which compute() reads"
                yield reason_at(code, offset, problem, _ADVICE)


@functools.lru_cache(maxsize=4096)
def _shared_stores(code: CodeType) -> list[tuple[int, int, str, str]]:
    """For each: the place of the nested code, the offset, the instruction and the name."""
    return [
        (place, step.offset, step.opname, step.argval)
        for place, part in enumerate(code_objects(code))
        for before, step in itertools.pairwise(dis.get_instructions(part))
        if step.opname == "STORE_GLOBAL"
        or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars)
        or (step.opname == "STORE_ATTR" and _is_class_or_module(before))
    ]


def _is_class_or_module(loading: dis.Instruction) -> bool:
    return loading.opname == "LOAD_GLOBAL" or loading.argval == "__class__"


def _names_read(code: CodeType, stored_by: str) -> tuple[str, ...]:
    if stored_by == "STORE_GLOBAL":
        return names_used_by(code, "LOAD_GLOBAL")
    return code.co_freevars if stored_by == "STORE_DEREF" else names_in(code)


class Snapshot:
    """The globals that the master's hooks can change, so that a run can start again from them."""

    def __init__(self, program: VertexProgram) -> None:
        master = masters_reach(program)
        self._names = [
            (x.__globals__, name, x.__globals__[name])
            for x in master.functions
            for name in names_used_by(x.__code__, "STORE_GLOBAL")
            if name in x.__globals__
        ]
        of_class = (x for name, x in master.attributes.items() if name not in vars(program))
        shared = (
            x for x in (*master.constants.values(), *of_class) if _can_change(x) or is_table(x)
        )
        self._contents = [(x, copied(x)) for x in shared]

    def restore(self) -> None:
        for scope, name, value in self._names:
            scope[name] = value
        for container, before in self._contents:
            if not is_unchanged(container, before):
                _refill(container, before)


def _refill(container: Any, content: Any) -> None:
    if isinstance(container, list | np.ndarray):
        container[:] = content
    elif isinstance(container, set | dict | deque):
        container.clear()
        (container.extend if isinstance(container, deque) else container.update)(content)
    else:
        for field in dataclasses.fields(container):
            object.__setattr__(container, field.name, getattr(content, field.name))
