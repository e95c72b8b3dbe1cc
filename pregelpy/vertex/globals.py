"""The globals that `compute()` reads and the master's hooks may change while the run goes on."""

import dis
from collections.abc import Iterator

from pregelpy.base.errors import Reason
from pregelpy.base.fingerprint import code_objects, names_in, names_used_by
from pregelpy.model.user_errors import reason_at
from pregelpy.vertex.reach import Reach
from pregelpy.vertex.spec import ProgramSpec

_HOOKS = ("master_compute", "when_idle", "during_superstep")
_ADVICE = "assign an attribute of self, which reaches every worker"


def masters_reach(spec: ProgramSpec) -> Reach:
    reach = Reach(spec.program)
    for hook in _HOOKS:
        reach.visit_name(hook)
    return reach


def shared_containers(spec: ProgramSpec, master: Reach) -> list[str]:
    """The names of those among `spec.constants` that the master can reach, and so change."""
    return [name for key, name in spec.constant_names.items() if key in master.constant_names]


def reassigned_globals(spec: ProgramSpec, master: Reach) -> Iterator[Reason]:
    """Compiled code would keep the value that such a name had when it was compiled."""
    read = {name for x in spec.functions for name in names_used_by(x.__code__, "LOAD_GLOBAL")}
    enclosed = {name for function in spec.functions for name in function.__code__.co_freevars}
    named = {name for function in spec.functions for name in names_in(function.__code__)}
    for function in master.functions:
        names = {"STORE_GLOBAL": read, "STORE_DEREF": enclosed & {*function.__code__.co_freevars}}
        for code in code_objects(function.__code__):
            steps = list(dis.get_instructions(code))
            for before, step in zip(steps, steps[1:], strict=False):
                is_shared = step.opname == "STORE_ATTR" and _is_class_or_module(before)
                if step.argval in (named if is_shared else names.get(step.opname, ())):
                    problem = f"the master assigns {step.argval}, which compute() reads"
                    yield reason_at(code, step.offset, problem, _ADVICE)


def _is_class_or_module(loading: dis.Instruction) -> bool:
    return loading.opname == "LOAD_GLOBAL" or loading.argval == "__class__"
