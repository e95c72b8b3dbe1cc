"""Which of a function's captured variables need a cell.

Most are never assigned once a closure has them. Those are copied into it, which allocates nothing
and lets each assignment have a type of its own.
"""

import dis
from collections.abc import Sequence
from types import CodeType

from pregelpy.base.fingerprint import code_objects, names_used_by

_COMPREHENSIONS = ("<listcomp>", "<setcomp>", "<dictcomp>")
_ASSIGNING = ("STORE_DEREF", "DELETE_DEREF")


def copied_variables(code: CodeType, instructions: Sequence[dis.Instruction]) -> set[str]:
    nested = [(x.offset, x.argval) for x in instructions if isinstance(x.argval, CodeType)]
    loops = [(x.argval, x.offset) for x in instructions if x.opcode in dis.hasjrel]
    loops = [(start, end) for start, end in loops if start <= end]
    copied = set()
    for name in code.co_cellvars:
        users = [(offset, inner) for offset, inner in nested if name in inner.co_freevars]
        if any(name in names_used_by(inner, how) for _, inner in users for how in _ASSIGNING):
            continue
        captures = [offset for offset, inner in users if not _ends_at_once(inner)]
        stores = [x.offset for x in instructions if x.opname in _ASSIGNING and x.argval == name]
        if not (captures and stores) or max(stores) < _earliest_reached(min(captures), loops):
            copied.add(name)
    return copied


def _ends_at_once(code: CodeType) -> bool:
    return all(part.co_name in _COMPREHENSIONS for part in code_objects(code))


def _earliest_reached(offset: int, loops: list[tuple[int, int]]) -> int:
    while earlier := [start for start, end in loops if start < offset <= end]:
        offset = min(earlier)
    return offset
