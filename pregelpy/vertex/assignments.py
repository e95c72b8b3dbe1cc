"""Where a program's code assigns `v.value` or `v.memo`."""

import dis

from pregelpy.base.fingerprint import code_objects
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
