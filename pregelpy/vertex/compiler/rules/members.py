"""Finding a method or an attribute in a class. A built-in class has those of the runtime."""

import inspect
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, TypeGuard, TypeVar

from pregelpy.base.fingerprint import is_library
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import RULES, Site, Value, known, primitive
from pregelpy.vertex.library.registry import FUNCTIONS, METHODS, MISSING

C = TypeVar("C", bound=type)
F = TypeVar("F", bound=Callable[..., object])
#: The names of the items of each class whose instances are records, but not tuples.
FIELDS: dict[object, tuple[str, ...]] = {slice: ("start", "stop", "step")}


def implements(*classes: type) -> Callable[[C], C]:
    """The decorated class's members, with those that it inherits, are those of `classes`."""

    def register(namespace: C) -> C:
        for base in namespace.__mro__[:-1]:
            for name, member in vars(base).items():
                if isinstance(member, FunctionType | property | staticmethod | classmethod):
                    for cls in classes:
                        METHODS.setdefault((cls, name), member)
        return namespace

    return register


def in_registers(*classes: type) -> Callable[[C], C]:
    """The class's instances, or those of `classes`, are records of its annotated fields."""

    def register(namespace: C) -> C:
        fields = tuple(x for base in namespace.__mro__[::-1] for x in inspect.get_annotations(base))
        FIELDS.update(dict.fromkeys(classes or [namespace], fields))
        return implements(*classes)(namespace)

    return register


def overrides(original: object) -> Callable[[F], F]:
    """For a function of the runtime that goes before the library's own for `original`."""

    def register(function: F) -> F:
        RULES[original] = lambda site, /, *given, **named: site.call(function, *given, **named)
        return function

    return register


def member_of(classes: Sequence[type], name: str) -> Any:
    """The first in these classes, or `MISSING`."""
    for cls in classes:
        if (cls, name) in METHODS:
            return METHODS[cls, name]
        if name in vars(cls):
            return vars(cls)[name]
    return MISSING


def method_of(given: types.Type, name: str) -> FunctionType | None:
    """One that is written in Python, and so can be compiled."""
    found = member_of(types.class_of(given).__mro__, name)
    return found if is_compilable(found) else None


def is_compilable(function: object) -> TypeGuard[FunctionType]:
    if not isinstance(function, FunctionType):
        return False
    is_derived_comparison = function.__code__.co_qualname.partition("_from_")[1] != ""
    return function in FUNCTIONS or not is_library(function) or is_derived_comparison


@primitive
def defines(site: Site, value: Value, name: Value) -> Value:
    return known(method_of(value.type, name.constant) is not None)


def call_method(site: Site, owner: Value, name: str, *arguments: object) -> Value:
    if method := method_of(owner.type, name):
        return site.call(method, owner, *arguments)
    if owner.type == types.NONE:
        site.bail(f"None has no {name}")
    what = types.name_of(owner.type)
    raise Refusal(f"{name.strip('_')} of a {what} does not compile", "check the value's type")
