"""The lane's groups and fields, for the runtime."""

from types import MethodType

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler import fields, handles
from pregelpy.vertex.compiler.handles import LANE, Handle
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, known, nothing, primitive
from pregelpy.vertex.compiler.language.types import INT, NONE
from pregelpy.vertex.compiler.rules.native_values import our_type
from pregelpy.vertex.compiler.rules.records import record_of
from pregelpy.vertex.compiler.values import INT64


@primitive
def the_lane(site: Site) -> Value:
    return known(Handle(site.owner.program.environment.layout, LANE))


@primitive
def note_use(site: Site, use: Value) -> Value:
    """For an effect that no field of the lane stands for."""
    site.owner.program.environment.layout.uses.add(use.constant)
    return nothing()


@primitive
def kind_named(site: Site, name: Value) -> Value:
    """The program's "value", "message" or "memo" type, as it is stored."""
    return known(site.owner.program.environment.spec.stored_kinds[name.constant])


def read(site: Site, handle: Handle, name: str) -> Value:
    match field := handle.field(name):
        case fields.Child():
            return known(handle.as_role(field.role))
        case fields.Constant():
            return site.value_of(field.value)
        case fields.Method():
            return record_of(site, MethodType, [known(field.function), known(handle)])
    return site.emit(
        our_type(handles.type_of_field(handle, name)),
        lambda out: handles.read_field(out.context, out.builder, handle, out.lane, name),
    )


def write(site: Site, handle: Handle, name: str, value: Value) -> Value:
    handle.field(name)
    handle.layout.uses.add(f"{handle.role}.{name}=")

    def generate(out: Emitter, stored: Llvm) -> None:
        handles.write_field(out.builder, handle, out.lane, name, stored)

    return site.emit(NONE, generate, site.widened(value))


@primitive
def address_in(site: Site, pointer: Value, at: Value) -> Value:
    def generate(out: Emitter, base: Llvm, at: Llvm) -> Llvm:
        return out.builder.ptrtoint(pointer.numba.element(out.builder, base, at), INT64)

    return site.emit(INT, generate, pointer, site.widened(at))
