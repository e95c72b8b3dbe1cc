"""Choosing the specialization that a call runs.

A function that makes objects is typed for each call, so that two lists from `sorted` can have
different items. Any other is shared by all calls with the same types, which keeps the code small.
"""

import typing
from collections.abc import Hashable, Sequence

from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.functions import Function
from pregelpy.vertex.compiler.language.inference import Edge, Specialization, TypedBlock
from pregelpy.vertex.compiler.language.site import Site, Value
from pregelpy.vertex.library.marks import shared

# The runtime's functions nest as deep as the values that they work on. One of the user's may be
# among its own callers once without recursion, as a function that applies another is.
_MOST_NESTED, _MOST_NESTED_OF_USER = 8, 1


def specialized(
    site: Site, function: Function, arguments: Sequence[Value]
) -> tuple[Specialization, Edge]:
    block = typing.cast(TypedBlock, site.owner)
    _refuse_recursion(block.specialization, function)
    always_shared = function.is_marked(shared)
    arguments = list(map(site.widened, arguments)) if always_shared else arguments
    families = function, *(_family_of(value.type) for value in arguments)
    exact, program = (function, *(value.type for value in arguments)), block.program
    own: list[Specialization] = site.kept(families, list)
    callee = own[0] if own else program.shared.get(exact)
    if is_new := callee is None:
        callee = Specialization(program, function, block)
    edge = callee.edge_from_caller(arguments)
    callee.settle()
    if is_new and callee.makes_objects and not always_shared:
        own.append(callee)
    elif is_new:
        callee.is_shared, program.shared[exact] = True, callee
    block.specialization.makes_objects |= not callee.is_shared
    return callee, edge


def _refuse_recursion(caller: Specialization, function: Function) -> None:
    most = _MOST_NESTED if function.is_ours else _MOST_NESTED_OF_USER
    if (*caller.callers, caller.function).count(function) > most:
        name = function.code.co_name
        problem = "a value contains itself" if function.is_ours else f"{name}() is recursive"
        raise Refusal(problem, "write a loop, with a list for its stack")


def _family_of(given: types.Type) -> Hashable:
    """The arguments of one call are joined over the passes, unless they differ in this."""
    if isinstance(given, types.Record):
        return given.cls, tuple(map(_family_of, given.items))
    return types.family(given)


def structure_of(callee: Specialization) -> Hashable:
    """Shared specializations that differ only in where objects were made have the same code."""
    if not callee.is_shared or callee.flow.is_generator:
        return callee
    inputs = (variable.type for variable in callee.entry.inputs.values())
    return callee.function, *(_structure(given, ()) for given in (*inputs, callee.result.type))


def _structure(given: types.Type, within: tuple[types.Shape, ...]) -> Hashable:
    match given:
        case types.Record(cls=cls, items=parts):
            return cls, *(_structure(part, within) for part in parts)
        case types.Union(members=parts):
            return types.Union, *(_structure(part, within) for part in parts)
        case types.Run(cls=cls, item=item, origin=origin):
            return types.Run, cls, origin, _structure(item, within)
        case types.Reference(shape=shape) if shape.root in within:
            return within.index(shape.root)
        case types.Reference(cls=cls, shape=shape):
            fields = shape.fields.items()
            inner = (*within, shape.root)
            return types.Reference, cls, *((name, _structure(x.type, inner)) for name, x in fields)
    return given
