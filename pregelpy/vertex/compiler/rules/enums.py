"""The members of an enum, of which compiled code holds the place in the class."""

import enum
from collections.abc import Callable, Sequence

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, primitive
from pregelpy.vertex.compiler.language.types import INT, Constant, Member


def is_member(given: types.Type) -> bool:
    return isinstance(types.widened(given), Member)


def picked(site: Site, place: Value, options: Sequence[Value]) -> Value:
    """The option at `place`, which is within their range."""
    if not options:
        site.bail("an index is out of range")
    joined = types.join_all(option.type for option in options)

    def generate(out: Emitter, at: Llvm, *values: Llvm) -> Llvm:
        def cast(value: Llvm, option: Value) -> Callable[[], Llvm]:
            return lambda: out.cast(value, option.type, joined)

        return out.switch(at, out.type_of(joined), list(enumerate(map(cast, values, options))))

    return site.emit(joined, generate, site.widened(place), *options)


def is_data_of_member(cls: type[enum.Enum], name: str) -> bool:
    return name in ("name", "value") or name in vars(next(iter(cls)))


def attribute_of_member(site: Site, member: Value, name: str) -> Value:
    if isinstance(member.type, Constant):
        return site.value_of(getattr(member.constant, name))
    options = [site.value_of(getattr(x, name)) for x in types.class_of(member.type)]
    return picked(site, member, options)


def without_enum(site: Site, value: Value) -> Value:
    """An `IntEnum` or a `StrEnum` acts as its value."""
    acts_as_value = is_member(value.type) and issubclass(
        types.class_of(value.type), int | str | float
    )
    return attribute_of_member(site, value, "value") if acts_as_value else value


@primitive
def text_of_member(site: Site, member: Value, conversion: Value) -> Value:
    texts = [site.value_of(conversion.constant(x)) for x in types.class_of(member.type)]
    return picked(site, place_of(site, member), texts)


@primitive
def place_of(site: Site, member: Value) -> Value:
    return site.emit(INT, lambda _, x: x, site.widened(member))


def member_at(site: Site, cls: type[enum.Enum], place: Value) -> Value:
    return site.emit(Member(cls), lambda _, x: x, place)


def member_with_value(members: tuple[enum.Enum, ...], value: object) -> enum.Enum:
    for member in members:
        if member.value == value:
            return member
    raise ValueError("no member of the enum has this value")


def member_named(members: tuple[enum.Enum, ...], name: str) -> enum.Enum:
    for member in members:
        if member.name == name:
            return member
    raise KeyError("no member of the enum has this name")
