"""Instances of the user's classes: dataclasses, named tuples, and plain ones.

An instance has a word of flags: a bit for each field that has been assigned, and one that says
that it belongs to an attribute of the program, and so must not change.
"""

import dataclasses
import enum
import inspect
import operator
from collections.abc import Sequence
from typing import Any

from numba.core import cgutils

from pregelpy.base.fingerprint import is_library
from pregelpy.base.lowering import Value as Llvm
from pregelpy.model import kinds
from pregelpy.vertex.compiler.errors import CHANGES_SHARED, Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.functions import is_ours
from pregelpy.vertex.compiler.language.site import Site, Value, known, nothing, primitive, rule
from pregelpy.vertex.compiler.language.types import BOOL, NONE, Reference
from pregelpy.vertex.compiler.rules import enums, memory
from pregelpy.vertex.compiler.rules.members import FIELDS, call_method, member_of, method_of
from pregelpy.vertex.compiler.rules.records import items_of, record_of
from pregelpy.vertex.compiler.values import INT64

_FLAGS, _READ_ONLY, _MOST_FIELDS = "$flags", 1, 62
_HARMLESS_BASES = ("object", "Generic", "Protocol", "ABC")


def is_plain_data(cls: type) -> bool:
    return kinds.is_record_class(cls) or dataclasses.is_dataclass(cls)


def is_instance(given: types.Type) -> bool:
    """Whether it is an instance of one of the user's classes."""
    is_object = isinstance(given, Reference) and isinstance(given.cls, type)
    return is_object and not (is_ours(cls := types.class_of(given)) or is_library(cls))


def construct(site: Site, cls: Any, given: Sequence[Value], named: dict[str, Value]) -> Value:
    if cls in FIELDS:
        return record_of(site, cls, given)
    if issubclass(cls, enum.Enum):
        return site.call(enums.member_with_value, tuple(cls), *given)
    if kinds.is_record_class(cls) and "_fields" in vars(_owner_of(cls, "__new__")):
        return _named_tuple(site, cls, given, named)
    bases = (x for x in cls.__mro__ if is_library(x) and x.__name__ not in _HARMLESS_BASES)
    has_hooks = any(_owner_of(cls, name) is not object for name in ("__new__", "__getattribute__"))
    if has_hooks or any(bases) or hasattr(cls, "__del__") or inspect.isabstract(cls):
        raise Refusal(f"the class {cls.__name__} does not compile", "make it a dataclass")
    made = new_instance(site, cls)
    if initializer := method_of(made.type, "__init__"):
        site.call(initializer, made, *given, **named)
    elif given or named:
        raise Refusal(f"{cls.__name__}() takes no arguments", "check the call's arguments")
    return made


def _owner_of(cls: type, name: str) -> type:
    return next(base for base in cls.__mro__ if name in vars(base))


def _named_tuple(site: Site, cls: Any, given: Sequence[Value], named: dict[str, Value]) -> Value:
    rest = cls._fields[len(given) :]
    items = cls._field_defaults | named
    if len(given) > len(cls._fields) or named.keys() - {*rest} or {*rest} - items.keys():
        problem = f"{cls.__name__}() takes {', '.join(cls._fields)}"
        raise Refusal(problem, "check the call's arguments")
    return record_of(site, cls, [*given, *(site.value_of(items[name]) for name in rest)])


def new_instance(site: Site, cls: type) -> Value:
    made = memory.new_object(site, cls)
    if is_instance(made.type):
        memory.write_field(site, made, _FLAGS, known(0))
    return made


def _bit(owner: Value, name: str) -> Llvm:
    """The flags are the first field, so theirs is the bit `_READ_ONLY`."""
    return INT64(1 << list(memory.shape_of(owner).fields).index(name))


def has_attribute(site: Site, owner: Value, name: str) -> Value:
    if site.read(memory.shape_of(owner).field(name)) is types.NEVER:
        return known(False)

    def generate(out: Emitter, flags: Llvm) -> Llvm:
        return cgutils.is_not_null(out.builder, out.builder.and_(flags, _bit(owner, name)))

    return site.emit(BOOL, generate, memory.read_field(site, owner, _FLAGS))


def read_attribute(site: Site, owner: Value, name: str) -> Value:
    return site.branch(
        has_attribute(site, owner, name),
        lambda site: memory.read_field(site, owner, name),
        lambda site: site.bail(f"an instance has no attribute {name}"),
    )


def write_attribute(site: Site, owner: Value, name: str, value: Value) -> Value:
    cls, shape = types.class_of(owner.type), memory.shape_of(owner)
    if not (cls.__dictoffset__ or hasattr(cls, name)):
        site.bail(f"an instance has no slot {name}")
    site.read(shape.field(name))
    if len(shape.fields) > _MOST_FIELDS:
        raise Refusal(f"{cls.__name__} has over {_MOST_FIELDS} attributes", "group some of them")

    def generate(out: Emitter, base: Llvm) -> None:
        builder, place = out.builder, out.field(shape, base, _FLAGS)
        flags = builder.load(place)
        is_read_only = cgutils.is_not_null(builder, builder.and_(flags, INT64(_READ_ONLY)))
        out.bail_if(is_read_only, CHANGES_SHARED)
        builder.store(builder.or_(flags, _bit(owner, name)), place)

    site.emit(NONE, generate, owner)
    return memory.write_field(site, owner, name, value)


def make_read_only(site: Site, owner: Value) -> None:
    flags = site.call(operator.or_, memory.read_field(site, owner, _FLAGS), _READ_ONLY)
    memory.write_field(site, owner, _FLAGS, flags)


def attribute_names(site: Site, owner: Value) -> list[str]:
    fields = memory.shape_of(owner).fields_read_by(site.owner)
    return [name for name, x in fields.items() if name != _FLAGS and x.type is not types.NEVER]


@primitive
def replace_in_tuple(site: Site, given: Value, /, **changes: Value) -> Value:
    cls = types.class_of(given.type)
    fields = dict(zip(cls._fields, items_of(site, given), strict=True))
    return _named_tuple(site, cls, [], fields | changes)


@rule(dataclasses.replace, splits=True)
def _replace(site: Site, given: Value, /, **changes: Value) -> Value:
    cls = types.class_of(given.type)
    if not dataclasses.is_dataclass(cls):
        return call_method(site, given, "__replace__")
    kept = [x.name for x in dataclasses.fields(cls) if x.init and x.name not in changes]
    return site.call(cls, **{name: site.call(getattr, given, name) for name in kept}, **changes)


@primitive
def shown_fields(site: Site, given: Value) -> Value:
    """The names in the `repr` that `dataclass` or `NamedTuple` generates. None for any other."""
    cls = types.class_of(given.type)
    own = member_of(cls.__mro__, "__repr__")
    if kinds.is_record_class(cls) and is_library(own):
        return site.value_of(cls._fields)
    if not (hasattr(own, "__wrapped__") and cls.__name__ == cls.__qualname__):
        return nothing()
    return site.value_of(tuple(field.name for field in dataclasses.fields(cls) if field.repr))


@primitive
def is_object(site: Site, given: Value) -> Value:
    return known(is_instance(given.type))


@primitive
def rebuilt(site: Site, given: Value, convert: Value) -> Value:
    """An instance or a tuple of known length, with `convert` applied to each of its parts."""
    cls = types.class_of(given.type)
    if not is_instance(given.type):
        return record_of(site, cls, [site.call(convert, item) for item in items_of(site, given)])
    made = new_instance(site, cls)
    for name in attribute_names(site, given):
        write_attribute(site, made, name, site.call(convert, read_attribute(site, given, name)))
    return made


@rule(object.__init__)
def _initialize_object(site: Site, _: Value) -> Value:
    return nothing()
