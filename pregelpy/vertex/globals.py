"""The globals that `compute()` reads and the master's hooks may change while the run goes on."""

import dataclasses
import dis
import functools
import sys
from collections import deque
from collections.abc import Iterator
from operator import length_hint
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.copying import copied, is_unchanged
from pregelpy.base.errors import Reason
from pregelpy.base.fingerprint import (
    code_objects,
    is_library,
    names_in,
    names_used_by,
    referents_of,
)
from pregelpy.model.user_errors import is_users_file, reason_at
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


def assigns_globals(reach: Reach) -> bool:
    """Code is cached by the globals that it reads, so such a master's would never be used again."""
    stores = (x for function in reach.functions for x in _shared_stores(function.__code__))
    return any(how != "STORE_ATTR" for _, _, how, _ in stores)


@functools.lru_cache(maxsize=4096)
def _shared_stores(code: CodeType) -> list[tuple[int, int, str, str]]:
    """For each: the place of the nested code, the offset, the instruction and the name."""
    stores = []
    for place, part in enumerate(code_objects(code)):
        steps = list(dis.get_instructions(part))
        for at, step in enumerate(steps):
            is_enclosing = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            is_shared = step.opname == "STORE_ATTR" and _is_shared(_owner_in(steps, at), code)
            if is_enclosing or is_shared or step.opname == "STORE_GLOBAL":
                stores.append((place, step.offset, step.opname, step.argval))
    return stores


def _owner_in(steps: list[dis.Instruction], at: int) -> dis.Instruction:
    """The instruction that gives the object whose attribute is stored. `+=` reads it earlier."""
    if steps[at - 1].opname != "SWAP":
        return steps[at - 1]
    reads = (x for x in range(at - 1, 1, -1) if steps[x].argval == steps[at].argval)
    return steps[next((x for x in reads if steps[x - 1].opname == "COPY"), at + 1) - 2]


def _is_shared(owner: dis.Instruction, code: CodeType) -> bool:
    """Whether it may be a class or a module. A call may be `type(self)`."""
    is_enclosing = owner.opname == "LOAD_DEREF" and owner.argval in code.co_freevars
    return is_enclosing or owner.opname in ("LOAD_GLOBAL", "CALL") or owner.argval == "__class__"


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
        self._contents = [(x, copied(x)) for x in (*shared, *_attributes_of_instances(master))]
        self._attributes = [
            (owner, name, vars(owner)[name])
            for function in master.functions
            for owner in referents_of(function)
            for name in names_used_by(function.__code__, "STORE_ATTR")
            if isinstance(owner, type | ModuleType) and name in vars(owner)
        ]

    def restore(self) -> None:
        for scope, name, value in self._names:
            scope[name] = value
        for owner, name, value in self._attributes:
            setattr(owner, name, value)
        for container, before in self._contents:
            if not is_unchanged(container, before):
                _refill(container, before)


def _attributes_of_instances(master: Reach) -> list[dict[str, object]]:
    """Of those of the user's own classes."""
    named = (x for function in master.functions for x in referents_of(function))
    own = (x for x in named if not (is_library(type(x)) or isinstance(x, type)))
    return [vars(x) for x in own if hasattr(x, "__dict__") and is_users_file(_file_of(x))]


def _file_of(instance: object) -> str:
    return getattr(sys.modules.get(type(instance).__module__), "__file__", None) or ""


def _refill(container: Any, content: Any) -> None:
    if isinstance(container, list | np.ndarray):
        container[:] = content
    elif isinstance(container, set | dict | deque):
        container.clear()
        (container.extend if isinstance(container, deque) else container.update)(content)
    else:
        for field in dataclasses.fields(container):
            object.__setattr__(container, field.name, getattr(content, field.name))
