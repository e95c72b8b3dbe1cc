"""The attributes of `self`, and the containers among a program's globals. Both are data."""

from typing import Any

from pregelpy.base.errors import suggestion
from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler import fields, heap
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.forms import Source
from pregelpy.vertex.compiler.handles import SELF, Handle
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.language import allocation
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, primitive
from pregelpy.vertex.compiler.language.types import INT, NONE
from pregelpy.vertex.compiler.rules import lane
from pregelpy.vertex.compiler.rules.columns import with_origin
from pregelpy.vertex.compiler.values import INT64


def attribute(site: Site, name: str) -> Value | None:
    """None for a method."""
    environment = site.owner.program.environment
    if name in environment.spec.methods:
        return None
    members = environment.layout.roles[SELF]
    if name not in members and hasattr(environment.spec.program, name):
        raise Refusal(f"self.{name} is reached indirectly", f"write self.{name}")
    if name not in members:
        known: Any = [*members, *environment.spec.methods]
        problem = f"self has no attribute {name}{suggestion(name, known)}"
        raise Refusal(problem, "give it a first value in the class, such as None")
    value = lane.read(site, Handle(environment.layout, SELF), name)
    if not isinstance(cell := members[name], fields.Cell):
        return value
    number = environment.first_unpacked + list(members).index(name)
    value = site.call(environment.read_attribute, cell.declared, value, Number(number))
    is_own = name in environment.spec.attributes
    return with_origin(site, value, Source(name, True)) if is_own else value


@primitive
def program_attribute(site: Site, name: Value) -> Value:
    value = attribute(site, name.constant)
    assert value is not None
    return value


class Number(int):
    """It stays a constant, where a shared function would take an int as a variable."""


@primitive
def heap_word(site: Site, number: Value) -> Value:
    """The address of the attribute that this thread has unpacked under `number`, or 0."""
    return site.emit(INT, lambda out: out.builder.load(_word(out, number)))


@primitive
def set_heap_word(site: Site, number: Value, address: Value) -> Value:
    return site.emit(NONE, lambda out, x: out.builder.store(x, _word(out, number)), address)


def _word(out: Emitter, number: Value) -> Llvm:
    return allocation.word(out.builder, out.heap, heap.UNPACKED + number.constant)


@primitive
def swap_arenas(site: Site) -> Value:
    """Until it is called again, what would be scratch lasts as long as the attributes."""

    def generate(out: Emitter) -> None:
        for at in range(heap.ARENA_WORDS):
            places = [
                allocation.word(out.builder, out.heap, x + at)
                for x in (Arena.SCRATCH, Arena.ATTRIBUTES)
            ]
            for value, place in zip([*map(out.builder.load, places)], places[::-1], strict=True):
                out.builder.store(value, place)

    return site.emit(NONE, generate)


@primitive
def data_address(site: Site, content: Value) -> Value:
    data: bytes = content.constant
    return site.emit(INT, lambda out: out.builder.ptrtoint(out.constant_data(data), INT64))
