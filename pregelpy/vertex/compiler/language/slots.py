"""Objects that need no allocation, because at most one from their site is alive at a time.

Each has a slot on the stack of the first function. Where all that touches a slot is inlined, LLVM
keeps its fields in registers, so an iterator, a generator or a small dataclass costs nothing.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.language.allocation import POINTER
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.inference import Specialization, TypedBlock
from pregelpy.vertex.compiler.language.types import Record, Reference, Run, Type, Union
from pregelpy.vertex.compiler.values import INT64
from pregelpy.vertex.library.marks import outlined


def room_for(out: Emitter, block: Any, made: Reference, layout: ir.Type) -> Llvm:
    """For an object that a step of `block` makes."""
    if not _is_alone(block, made):
        return out.allocate(out.size_of(layout))
    out.unit.slots.append(layout)
    return _slot(out, len(out.unit.slots))


def call_state(out: Emitter) -> Llvm:
    return _slot(out, 0)


def _slot(out: Emitter, number: int) -> Llvm:
    return out.builder.load(out.element(POINTER, out.slots, INT64(number)))


def make_slots(out: Emitter, state: ir.Type) -> Llvm:
    """The table of their addresses, once all the functions have been generated."""
    builder, layouts = out.builder, [state, *out.unit.slots]
    table = builder.bitcast(
        cgutils.alloca_once(builder, ir.ArrayType(POINTER, len(layouts))), POINTER
    )
    for number, layout in enumerate(layouts):
        with builder.goto_entry_block():
            slot = builder.alloca(layout)
        builder.store(builder.bitcast(slot, POINTER), out.element(POINTER, table, INT64(number)))
    return table


def _is_alone(block: TypedBlock, made: Reference) -> bool:
    """An earlier object can only be alive if a loop around the site carries it to its next turn."""
    is_repeated = False
    while True:
        function = block.specialization
        if function.is_shared or function.function.is_marked(outlined):
            return False
        if _is_in_loop(block):
            is_repeated = True
            if any(_holds(variable.type, made) for variable in block.inputs.values()):
                return False
        if function.flow.is_generator and not _generator_keeps(function, made):
            return False
        if function.called_from is None:
            state = Reference(None, block.program.call_state)
            return not (is_repeated and _holds(state, made))
        block = function.called_from


def _generator_keeps(generator: Specialization, made: Reference) -> bool:
    """Whether it has one frame at a time, and yields nothing that holds the object."""
    assert generator.called_from is not None
    is_single = _is_alone(generator.called_from, generator.frame)
    return is_single and not _holds(generator.result.type, made)


def _is_in_loop(block: TypedBlock) -> bool:
    blocks = block.specialization.flow.blocks
    reached = list(block.source.exit.targets)
    for label in reached:
        reached += [target for target in blocks[label].exit.targets if target not in reached]
    return block.label in reached


def _holds(holder: Type, made: Reference) -> bool:
    pending, seen = [holder], set()
    while pending:
        if (part := pending.pop()) == made:
            return True
        if not isinstance(part, Reference) or part.shape.root not in seen:
            seen.add(part.shape.root if isinstance(part, Reference) else None)
            pending += _parts_of(part)
    return False


def _parts_of(holder: Type) -> Iterator[Type]:
    match holder:
        case Record(items=parts) | Union(members=parts):
            yield from parts
        case Run(item=item):
            yield item
        case Reference(cls=Specialization() as generator):
            yield generator.result.type
            yield from (
                x.type for block in generator.blocks.values() for x in block.inputs.values()
            )
        case Reference(shape=shape):
            yield from (variable.type for variable in shape.fields.values())
