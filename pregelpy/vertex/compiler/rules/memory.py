"""Objects, buffers and runs: the primitives on which the runtime builds its containers.

None of them checks an index, so the user's code cannot reach them.
"""

import operator

from numba.core import cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.language import slots, types
from pregelpy.vertex.compiler.language.allocation import POINTER
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, constant_in, known, primitive
from pregelpy.vertex.compiler.language.types import INT, NONE, Reference, Run, Shape, Type
from pregelpy.vertex.compiler.rules.records import record_of
from pregelpy.vertex.compiler.values import INT64

ITEM = "item"
# No machine holds more items, and the size of so many cannot overflow.
_MOST_ITEMS = 1 << 44


class Buffer:
    """The class of the address of an array of items."""


class CallState:
    """The class of what lasts for one call of `compute()`."""


def shape_of(value: Value) -> Shape:
    assert isinstance(value.type, Reference), value.type
    return value.type.shape


def _new_shape(site: Site, cls: object) -> Shape:
    site.owner.specialization.makes_objects = True
    return site.kept(cls, Shape)


def new_object(site: Site, cls: object) -> Value:
    """Its fields hold anything until they are assigned."""
    made, block = Reference(cls, _new_shape(site, cls)), site.owner
    return site.emit(made, lambda out: slots.room_for(out, block, made, out.struct_of(made.shape)))


@primitive
def new(site: Site, cls: Value) -> Value:
    return new_object(site, constant_in(cls, "the class"))


@primitive
def record(site: Site, cls: Value, *items: Value) -> Value:
    return record_of(site, constant_in(cls, "the class"), items)


@primitive
def call_state(site: Site) -> Value:
    return site.emit(Reference(CallState, site.owner.program.call_state), slots.call_state)


@primitive
def is_like(site: Site, value: Value, other: Value) -> Value:
    """Whether the two may be the same object, as far as their types tell."""
    return known(isinstance(value.type, Reference) and value.type in types.members_of(other.type))


def read_field(site: Site, owner: Value, name: str) -> Value:
    shape = shape_of(owner)
    stored = site.read(shape.field(name))
    return site.emit(stored, lambda out, x: out.builder.load(out.field(shape, x, name)), owner)


def write_field(site: Site, owner: Value, name: str, value: Value) -> Value:
    shape = shape_of(owner)
    shape.store(name, value.type)

    def generate(out: Emitter, base: Llvm, stored: Llvm) -> None:
        wanted = shape.fields[name].type
        out.builder.store(out.cast(stored, value.type, wanted), out.field(shape, base, name))

    return site.emit(NONE, generate, owner, value)


def item_type(out: Emitter, buffer: Value) -> object:
    return out.type_of(final_item(buffer))


def final_item(buffer: Value) -> Type:
    """It is final only once code is generated."""
    return shape_of(buffer).field(ITEM).type


@primitive
def new_buffer(site: Site) -> Value:
    """It has no room, but gives a type to those that are made like it."""
    return site.emit(Reference(Buffer, _new_shape(site, Buffer)), lambda _: POINTER(None))


@primitive
def buffer_like(site: Site, buffer: Value, count: Value) -> Value:
    def generate(out: Emitter, count: Llvm) -> Llvm:
        too_many = out.builder.icmp_unsigned(">", count, INT64(_MOST_ITEMS))
        out.bail_if(too_many, "memory ran out", MemoryError)
        return out.allocate(out.size_of(item_type(out, buffer), count))

    return site.emit(buffer.type, generate, site.widened(count))


@primitive
def moved(site: Site, buffer: Value, count: Value) -> Value:
    """The buffer that starts so many items later."""

    def generate(out: Emitter, base: Llvm, count: Llvm) -> Llvm:
        return out.builder.bitcast(out.element(item_type(out, buffer), base, count), POINTER)

    return site.emit(buffer.type, generate, buffer, site.widened(count))


@primitive
def copy_items(site: Site, target: Value, source: Value, count: Value) -> Value:
    """The two may overlap."""
    shape_of(target).unify(shape_of(source))

    def generate(out: Emitter, to: Llvm, origin: Llvm, count: Llvm) -> None:
        size = out.size_of(item_type(out, target), count)
        cgutils.raw_memmove(out.builder, to, origin, size, 1)

    return site.emit(NONE, generate, target, source, site.widened(count))


def read_item(site: Site, buffer: Value, at: Value) -> Value:
    stored = site.read(shape_of(buffer).field(ITEM))

    def generate(out: Emitter, base: Llvm, at: Llvm) -> Llvm:
        return out.builder.load(out.element(out.type_of(stored), base, at))

    return site.emit(stored, generate, buffer, site.call(operator.index, site.widened(at)))


def write_item(site: Site, buffer: Value, at: Value, value: Value) -> Value:
    shape_of(buffer).store(ITEM, value.type)

    def generate(out: Emitter, base: Llvm, at: Llvm, item: Llvm) -> None:
        stored = out.cast(item, value.type, final_item(buffer))
        out.builder.store(stored, out.element(item_type(out, buffer), base, at))

    return site.emit(NONE, generate, buffer, site.call(operator.index, site.widened(at)), value)


@primitive
def run_of(site: Site, cls: Value, buffer: Value, length: Value) -> Value:
    """Nothing may change the buffer afterwards. That of a text holds its units."""
    made = constant_in(cls, "the class")
    if made is not tuple:
        shape_of(buffer).store(ITEM, (types.STR if made is str else types.BYTES).item)
    run = Run(made, site.read(shape_of(buffer).field(ITEM)))
    return site.emit(run, Emitter.struct, buffer, site.widened(length))


def as_run(site: Site, value: Value) -> Value:
    if isinstance(value.type, types.Record):
        return site.cast(value, Run(tuple, types.item_type(value.type)))
    return site.widened(value)


@primitive
def length_of_run(site: Site, run: Value) -> Value:
    return site.emit(INT, lambda out, x: out.builder.extract_value(x, 1), as_run(site, run))


@primitive
def buffer_of_run(site: Site, run: Value) -> Value:
    """For reading only, and never to be joined with another buffer."""
    run = as_run(site, run)
    stored = types.item_type(run.type)
    shape: Shape = site.kept(stored, Shape)
    shape.store(ITEM, stored)
    return site.emit(Reference(Buffer, shape), lambda out, x: out.builder.extract_value(x, 0), run)


@primitive
def address_of(site: Site, buffer: Value) -> Value:
    return site.emit(INT, lambda out, x: out.builder.ptrtoint(x, INT64), buffer)


@primitive
def buffer_at(site: Site, like: Value, address: Value) -> Value:
    return site.emit(like.type, lambda out, x: out.builder.inttoptr(x, POINTER), address)
