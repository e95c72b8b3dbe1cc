"""Whether a job may yield a graph, before it has run and whether or not it compiles.

A pipeline is checked when it is made, and `result.graph` must not depend on whether this input
led to a change. So this reads bytecode. Where it errs, `yields_graph` corrects it, and a change
that did happen always counts. No array is built on its word.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType

from pregelpy.base import fingerprint

_MUTATORS = ("add_edge", "remove_edge", "add_vertex", "remove")
_CALLS = ("PRECALL", "CALL")


def may_yield_graph(job: object) -> bool:
    functions = list(_functions_of(job))
    bases = {cls.__module__ for cls in type(job).__mro__}
    if "pregelpy.model.vertex_program" not in bases:
        names = (name for x in functions for name in fingerprint.names_in(x.__code__))
        return not {"select", "select_arcs", "set_graph"}.isdisjoint(names)
    hooks = (getattr(type(job), name) for name in ("result_vertices", "result_order"))
    selects = any(not hook.__module__.startswith("pregelpy.model.") for hook in hooks)
    return selects or may_mutate(functions)


def may_mutate(functions: Iterable[FunctionType]) -> bool:
    """Whether one of them calls a method of `v` that changes the graph, or assigns a weight."""
    return any(map(_mutates, (function.__code__ for function in functions)))


@functools.lru_cache(maxsize=4096)
def _mutates(code: CodeType) -> bool:
    steps = fingerprint.instructions_in(code)
    uses_getattr = "getattr" in fingerprint.names_in(code)
    for step, following in itertools.pairwise(step for step in steps if step.opname != "NOP"):
        if step.opname == "STORE_ATTR" and step.argval == "weight":
            return True
        if step.opname == "LOAD_CONST" and uses_getattr and step.argval in _MUTATORS:
            return True
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _MUTATORS:
            # `v.remove()` takes no argument, and the `remove` of a list or a set takes one.
            is_called = step.opname == "LOAD_METHOD" or "self" in step.argrepr
            if not (step.argval == "remove" and is_called and following.opname not in _CALLS):
                return True
    return False


def _functions_of(job: object) -> Iterator[FunctionType]:
    """Its methods, and the helpers that they can reach."""
    pending = [member for owner in (job, *type(job).__mro__) for member in vars(owner).values()]
    seen: set[FunctionType] = set()
    while pending:
        member = pending.pop()
        is_wrapped = isinstance(member, property | staticmethod | classmethod)
        function = fingerprint.function_in(member) if is_wrapped else member
        if type(function).__module__.startswith("numba."):  # jitted by the user
            function = getattr(function, "py_func", None)
        if not isinstance(function, FunctionType) or function in seen or _is_given(function):
            continue
        seen.add(function)
        yield function
        names = fingerprint.names_in(function.__code__)
        for value in fingerprint.referents_of(function):
            is_module = isinstance(value, ModuleType)
            pending += [vars(value).get(name) for name in names] if is_module else [value]


def _is_given(function: FunctionType) -> bool:
    """Whether it is a library's or the runtime's own, and no part of a job."""
    home = function.__module__ or ""
    of_a_job = home.startswith(("pregelpy.algorithms", "pregelpy.patterns"))
    return fingerprint.is_library(function) or (home.startswith("pregelpy.") and not of_a_job)
