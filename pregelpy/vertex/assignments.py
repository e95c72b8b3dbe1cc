"""Where a program's code assigns `v.value` or `v.memo`."""

import dis

from pregelpy.base.errors import Reason
from pregelpy.base.fingerprint import code_objects
from pregelpy.model.user_errors import reason_at
from pregelpy.vertex.spec import ProgramSpec

#: The `id` of a code object, and the offset of an instruction in it.
Site = tuple[int, int]


def assignments_to(name: str, spec: ProgramSpec) -> set[Site]:
    """An attribute of that name on any other object counts too."""
    return {
        (id(code), step.offset)
        for function in spec.functions
        for code in code_objects(function.__code__)
        for step in dis.get_instructions(code)
        if step.opname == "STORE_ATTR" and step.argval == name
    }


def placed_in_compute(spec: ProgramSpec, reason: Reason) -> Reason:
    """A value is stored after `compute()` has returned, so what goes wrong then has no line.

    It gets that of the variable's last assignment, or else the first line of `compute()`.
    """
    if reason.file or not spec.codes:
        return reason
    codes = {id(code): code for code in spec.codes}
    sites = assignments_to("memo" if "v.memo" in reason.problem else "value", spec)
    key, offset = max(sites, key=lambda x: (codes[x[0]].co_firstlineno, x[1]), default=(0, 0))
    return reason_at(codes.get(key, spec.codes[0]), offset, reason.problem, reason.advice)
