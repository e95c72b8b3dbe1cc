"""Reading and assigning attributes."""

import dataclasses
import enum
from collections import Counter
from collections.abc import Sequence
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

from pregelpy.base.errors import suggestion
from pregelpy.base.fingerprint import is_library
from pregelpy.model import kinds
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.handles import SELF, Handle
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.functions import is_ours
from pregelpy.vertex.compiler.language.site import (
    RULES,
    Site,
    Value,
    constant_in,
    known,
    nothing,
    primitive,
    rule,
)
from pregelpy.vertex.compiler.language.types import NONE, Constant, Record, Reference
from pregelpy.vertex.compiler.rules import enums, instances, lane, master, memory, native, program
from pregelpy.vertex.compiler.rules.members import FIELDS, member_of, method_of
from pregelpy.vertex.compiler.rules.native_values import numba_type
from pregelpy.vertex.compiler.rules.records import item_of, items_of, record_of
from pregelpy.vertex.library.registry import FUNCTIONS, MISSING


@rule(getattr, splits=True)
def _get_attribute(site: Site, owner: Value, named: Value, default: Value | None = None) -> Value:
    name, given = constant_in(named, "the attribute's name"), owner.type
    if default:
        has_it = _has_attribute(site, owner, named)
        return site.branch(
            has_it, lambda site: _get_attribute(site, owner, named), lambda _: default
        )
    if name == "__class__":
        return site.call(type, owner)
    if isinstance(given, Constant) and (found := _of_constant(site, given.value, name)):
        return found
    if isinstance(given, Record) and given.cls is super:
        cls, this = items_of(site, owner)
        return site.split(lambda site, one: _of_later_class(site, one, cls.constant, name), this)
    _require_visible(site, owner, name)
    if enums.is_member(given) and enums.is_data_of_member(types.class_of(given), name):
        return enums.attribute_of_member(site, owner, name)
    if isinstance(given, Record):
        fields = FIELDS.get(given.cls) or getattr(given.cls, "__match_args__", ())
        if name in fields:
            return item_of(site, owner, fields.index(name))
    if isinstance(given, Reference):
        return _of_object(site, owner, name)
    return _of_class(site, owner, types.class_of(given).__mro__, name)


def _of_later_class(site: Site, this: Value, after: type, name: str) -> Value:
    classes = _class_for_super(this).__mro__
    _require_visible(site, this, name)
    if after not in classes:
        site.bail("super() is given an instance of another class")
    return _of_class(site, this, classes[classes.index(after) + 1 :], name)


def _class_for_super(this: Value) -> type:
    value = this.constant
    return value if isinstance(value, type) else types.class_of(this.type)


@primitive
def attribute_for_user(site: Site, owner: Value, named: Value) -> Value:
    """For the runtime, where it is the user who names the attribute."""

    def read(site: Site, owner: Value) -> Value:
        _require_in_python(owner, constant_in(named, "the attribute's name"))
        return _get_attribute(site, owner, named)

    return site.split(read, owner)


def _require_visible(site: Site, owner: Value, name: str) -> None:
    if not site.owner.function.is_ours:
        _require_in_python(owner, name)


def _require_in_python(owner: Value, name: str) -> None:
    """The runtime's own members check nothing, so users get only those that Python's class has."""
    cls = _class_for_super(owner)
    if not (is_ours(cls) or _is_built_in(cls)):
        return
    shown = getattr(cls, "shown_like", cls)
    is_shown = hasattr(shown, name) or (cls is dict and hasattr(Counter, name))
    if not is_shown or (is_ours(shown) and name.startswith("_") and not name.endswith("__")):
        raise _no_attribute(owner, name)


def _is_built_in(cls: type) -> bool:
    return is_library(cls) or issubclass(cls, tuple)


def _no_attribute(owner: Value, name: str) -> Refusal:
    cls = types.class_of(owner.type)
    shown = getattr(cls, "shown_as", cls.__name__)
    if hasattr(cls, name) and not is_ours(cls):
        return Refusal(f"{shown}.{name} does not compile", "write it out with a loop")
    public = [x for x in dir(getattr(cls, "shown_like", cls)) if not x.startswith("_")]
    return Refusal(f"{shown} has no attribute {name}{suggestion(name, public)}", "correct the name")


def _of_constant(site: Site, owner: Any, name: str) -> Value | None:
    """None for what is found as it is on any other value."""
    if owner is None:
        site.bail(f"None has no attribute {name}")
    if isinstance(owner, Handle):
        return lane.read(site, owner, name)
    if owner is site.owner.program.environment.spec.program:
        return program.attribute(site, name)
    if isinstance(owner, ModuleType):
        if not hasattr(owner, name):
            site.bail(f"a module has no attribute {name}")
        return site.value_of(getattr(owner, name))
    if isinstance(owner, type):
        return _of_type(site, owner, name)
    is_engines = is_ours(type(owner)) or isinstance(owner, kinds.Kind)
    if is_engines and site.owner.function.is_ours:
        is_data = name in vars(owner) or isinstance(owner, kinds.Kind | enum.Enum)
        return site.value_of(getattr(owner, name)) if is_data else None
    if is_engines or types.widened(Constant(owner)) != Constant(owner):
        return None
    if is_library(type(owner)) and numba_type(Constant(owner)):
        return native.native_attribute(site, known(owner), name)
    problem = f"compiled code cannot read the attributes of a shared {type(owner).__name__}"
    raise Refusal(problem, "use v.random, a dataclass, or a parameter of the program")


def _of_type(site: Site, cls: type, name: str) -> Value:
    _require_visible(site, known(cls), name)
    if name in ("__name__", "__members__") or name in getattr(cls, "__members__", ()):
        return site.value_of(getattr(cls, name))
    if (replacement := FUNCTIONS.get(f"{cls.__name__}.{name}")) and is_library(cls):
        return known(replacement)
    found = member_of(cls.__mro__, name)
    if found is MISSING:
        site.bail(f"a class has no attribute {name}")
    if name == "_make" and kinds.is_record_class(cls):
        found = classmethod(_make_named_tuple)
    if isinstance(found, classmethod):
        return record_of(site, MethodType, [known(found.__func__), known(cls)])
    return site.value_of(found.__func__ if isinstance(found, staticmethod) else found)


def _make_named_tuple(cls: Any, items: Any) -> Any:
    return cls(*items)


def _of_object(site: Site, owner: Value, name: str) -> Value:
    cls = types.class_of(owner.type)
    found = member_of(cls.__mro__, name)
    is_field = found is MISSING or isinstance(found, MemberDescriptorType)
    if not instances.is_instance(owner.type):
        if is_field and site.owner.function.is_ours:
            return memory.read_field(site, owner, name)
        return _of_class(site, owner, cls.__mro__, name)
    if is_field or (dataclasses.is_dataclass(cls) and name in kinds.field_names(cls)):
        return instances.read_attribute(site, owner, name)
    if isinstance(found, property):
        return _of_class(site, owner, cls.__mro__, name)
    return site.branch(
        instances.has_attribute(site, owner, name),
        lambda site: memory.read_field(site, owner, name),
        lambda site: _of_class(site, owner, cls.__mro__, name),
    )


def _of_class(site: Site, owner: Value, classes: Sequence[type], name: str) -> Value:
    found = member_of(classes, name)
    if name == "_replace" and kinds.is_record_class(classes[0]):
        found = instances.replace_in_tuple
    if isinstance(found, property):
        return site.call(found.fget, owner)
    if isinstance(found, staticmethod):
        return known(found.__func__)
    if isinstance(found, classmethod):
        return record_of(site, MethodType, [known(found.__func__), known(_class_for_super(owner))])
    if isinstance(found, FunctionType) or (callable(found) and found in RULES and name[0] == "_"):
        return record_of(site, MethodType, [known(found), owner])
    if found is not MISSING and not hasattr(type(found), "__get__"):
        return site.value_of(found)
    if isinstance(types.widened(owner.type), types.Native):
        return native.native_attribute(site, site.widened(owner), name)
    raise _no_attribute(owner, name)


@rule(hasattr, splits=True)
def _has_attribute(site: Site, owner: Value, named: Value) -> Value:
    name = constant_in(named, "the attribute's name")
    environment = site.owner.program.environment
    if owner.constant is environment.spec.program:  # The master may assign it later.
        environment.layout.uses.add(f"{SELF}.{name}")
    if isinstance(owner.type, Constant):
        return known(hasattr(owner.constant, name))
    cls = types.class_of(owner.type)
    is_of_class = not isinstance(getattr(cls, name, MISSING), MemberDescriptorType)
    if instances.is_instance(owner.type) and not (hasattr(cls, name) and is_of_class):
        return instances.has_attribute(site, owner, name)
    return known(hasattr(cls, name))


@rule(setattr)
def _set_attribute(site: Site, owner: Value, named: Value, value: Value) -> Value:
    def assign(site: Site, owner: Value) -> Value:
        if instances.is_instance(owner.type) and (hook := method_of(owner.type, "__setattr__")):
            return site.call(hook, owner, named, value)
        return _assign(site, owner, named, value)

    return site.split(assign, owner)


@rule(object.__setattr__)
def _assign(site: Site, owner: Value, named: Value, value: Value) -> Value:
    name, given = constant_in(named, "the attribute's name"), owner.type
    if isinstance(given, Constant) and isinstance(given.value, Handle):
        return lane.write(site, given.value, name, value)
    if given == NONE:
        site.bail(f"None has no attribute {name}")
    found = member_of(types.class_of(given).__mro__, name)
    is_program = given == Constant(site.owner.program.environment.spec.program)
    if is_program and site.owner.program.environment.is_master:
        return master.assign(site, name, value)
    if isinstance(found, property) and found.fset and not is_program:
        site.call(found.fset, owner, value)
        return nothing()
    if instances.is_instance(given) and not isinstance(found, property):
        return instances.write_attribute(site, owner, name, value)
    if isinstance(given, Reference) and site.owner.function.is_ours:
        return memory.write_field(site, owner, name, value)
    advice = "add to an aggregator, or use v.memo" if is_program else "make a new value"
    raise Refusal(f"compiled code cannot assign .{name}", advice)


@rule(super, splits=True)
def _super(site: Site, cls: Value, this: Value) -> Value:
    return record_of(site, super, [cls, this])
