"""What a program's declared types alone tell: that it cannot compile, or cannot run at all."""

import collections
import dataclasses
import datetime
import enum
import inspect
import re
import types
import typing
from collections import abc
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pregelpy.base.errors import PregelError, Reason
from pregelpy.base.fingerprint import is_library, names_in
from pregelpy.model import infer_kinds, kinds
from pregelpy.model.kinds import ANYTHING, Annotation
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.assignments import assignments_to
from pregelpy.vertex.spec import ProgramSpec, kinds_of

_ANY_TYPE = "name the type that it holds, such as int, list[float], str | None or a dataclass"
_WITH_ITEMS: dict[object, str] = {
    list: "list[int]",
    set: "set[int]",
    frozenset: "frozenset[int]",
    tuple: "tuple[int, float] or tuple[int, ...]",
    dict: "dict[int, float]",
    collections.deque: "deque[int]",
    collections.Counter: "Counter[int]",
    collections.defaultdict: "defaultdict[int, float]",
}
# The first of these that a class derives from tells what to write in its place.
_SUBSTITUTES: tuple[tuple[Any, str], ...] = (
    (np.ndarray, "pp.Vector[float, 8] for a fixed length, or list[float]"),
    (enum.Flag, "an int, or a frozenset of the members of a plain Enum"),
    (datetime.date, "np.datetime64"),
    (datetime.timedelta, "np.timedelta64"),
    (complex, "tuple[float, float]"),
    (bytearray, "bytes or list[int]"),
    (abc.Mapping, "a dict such as dict[int, float], or a dataclass"),
    (abc.Set, "a set such as set[int]"),
    (abc.Iterable, "a list such as list[int]"),
)


class _Fault(NamedTuple):
    problem: str
    advice: str


def reasons_against(program: VertexProgram) -> list[Reason]:
    """A reason for each part of a declared type that has no layout."""
    if isinstance(program.value_type, TypeVar) and isinstance(program.message_type, TypeVar):
        base = next(x for x in type(program).__mro__ if vars(x).get("__parameters__"))
        example = f"{base.__name__}[{', '.join('float' for _ in vars(base)['__parameters__'])}]"
        advice = f"name the types of its values and messages, as in {example}"
        return [Reason(*_place_of(type(program), "class "), "it has no type arguments", advice)]
    reasons = []
    for name in (name for name, kind in kinds_of(program).items() if kind == ANYTHING):
        declared = getattr(program, f"{name}_type")
        for problem, advice in dict.fromkeys(_faults(declared, ())):
            said = f"its {name} type is {_shown(declared)}, and {problem}"
            reasons.append(Reason(*_declaration(program, name), said, advice))
    return reasons


def asks_for_interpreter(program: VertexProgram) -> bool:
    """Whether it leaves a type open on purpose, so that being interpreted is no surprise."""
    declared = (program.value_type, program.message_type, program.memo_type)
    return any(x is object or isinstance(x, TypeVar) for x in declared)


def require_travel(program: VertexProgram) -> None:
    """Refuse a declared class that cannot travel, if the program is sure to need it to."""
    for name in kinds_of(program):
        declared = getattr(program, f"{name}_type")
        if _is_plain_class(declared) and _must_travel(name, ProgramSpec(program)):
            problem = f"its {name} type {declared.__name__} cannot travel between workers"
            reason = Reason(*_declaration(program, name), problem, _substitute(declared))
            raise PregelError(f"{type(program).__name__}: {reason}")


def _is_plain_class(cls: Annotation) -> bool:
    """One with subclasses may stand for dataclasses, and an abstract one for anything."""
    if not isinstance(cls, type) or is_library(cls) or type.__subclasses__(cls):
        return False
    has_fields = dataclasses.is_dataclass(cls) or kinds.is_record_class(cls)
    return type(cls) is type and not has_fields


def _must_travel(name: str, spec: ProgramSpec) -> bool:
    """With a second assignment, a variable may hold something else by the time it is needed."""
    if name != "message":
        return len(assignments_to(name, spec)) == 1
    return any({"send", "send_to_neighbors"} & {*names_in(x.__code__)} for x in spec.functions)


def _faults(annotation: Annotation, within: tuple[Annotation, ...]) -> Iterator[_Fault]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    cls, shown = origin or annotation, _shown(annotation)
    named = getattr(annotation, "__supertype__", None) or getattr(annotation, "__value__", None)
    if cls in within:
        advice = "keep the parts in a list, and let them refer to each other by their places in it"
        yield _Fault(f"{shown} contains itself", advice)
    elif (
        annotation in (None, type(None), ...) or infer_kinds.kind_of(annotation, within) != ANYTHING
    ):
        return
    elif origin is typing.Annotated or named:
        yield from _faults(named or arguments[0], (*within, annotation))
    elif annotation in (object, Any) or isinstance(annotation, TypeVar):
        yield _Fault(f"{shown} could be anything", _ANY_TYPE)
    elif isinstance(annotation, str | typing.ForwardRef):
        yield _Fault(f"{shown} is only a name in quotes", "write the type without quotes")
    elif kinds.is_record_class(cls) or dataclasses.is_dataclass(cls):
        yield from _faults_of_fields(cls, arguments, (*within, cls))
    elif cls in (*_WITH_ITEMS, typing.Union, types.UnionType):
        found = [fault for part in arguments for fault in _faults(part, within)]
        advice = f"give the types of its items, as in {_WITH_ITEMS.get(cls)}"
        yield from found or [_Fault(f"{shown} does not say what it holds", advice)]
    else:
        yield _Fault(f"compiled code has no layout for {shown}", _substitute(cls))


def _faults_of_fields(
    cls: type, arguments: tuple[Annotation, ...], within: tuple[Annotation, ...]
) -> Iterator[_Fault]:
    try:
        hints = typing.get_type_hints(cls, include_extras=True)
    except NameError as error:
        if error.name == cls.__name__:
            yield from _faults(cls, within)
        else:
            problem = f"the field types of {cls.__name__} cannot be read ({error})"
            yield _Fault(problem, "define the classes that they name at the top level of a module")
        return
    bound = dict(zip(getattr(cls, "__parameters__", ()), arguments, strict=False))
    if not (names := kinds.field_names(cls)):
        yield _Fault(f"{cls.__name__} has no fields", "use None, or a dataclass")
    for name in names:
        for problem, advice in _faults(
            infer_kinds.substituted(hints.get(name, object), bound), within
        ):
            yield _Fault(f"in {cls.__name__}.{name}, {problem}", advice)


def _substitute(cls: Annotation) -> str:
    if isinstance(cls, type):
        for base, substitute in _SUBSTITUTES:
            if issubclass(cls, base):
                return f"use {substitute}"
        if not is_library(cls):
            return f"make {cls.__name__} a @dataclass, with a type for each field"
    return "use numbers, str, bytes, enums, or dataclasses and containers of these"


def _shown(annotation: Annotation) -> str:
    """As it is written, without the names of modules."""
    text = annotation.__name__ if isinstance(annotation, type) else repr(annotation)
    return re.sub(r"(?:\w+\.|<locals>\.)+(?=[\w<])|~", "", text)


def _declaration(program: VertexProgram, name: str) -> tuple[str | None, int | None, str]:
    owner = next(cls for cls in type(program).__mro__ if f"{name}_type" in vars(cls))
    owner = type(program) if f"{name}_type" in vars(program) else owner
    return _place_of(owner, f"{name}_type", f"self.{name}_type", "class ")


def _place_of(cls: type, *beginnings: str) -> tuple[str | None, int | None, str]:
    """The file, number and text of the line of `cls` that has the first of `beginnings`."""
    try:
        (lines, first), file = inspect.getsourcelines(cls), inspect.getsourcefile(cls)
    except (OSError, TypeError):  # In a notebook, only functions know where they are from.
        methods = (x for x in vars(cls).values() if isinstance(x, types.FunctionType))
        code = next((x.__code__ for x in methods if x.__module__ == cls.__module__), None)
        return (code.co_filename, code.co_firstlineno, "") if code else (None, None, "")
    texts = [line.strip() for line in lines]
    found = (at for start in beginnings for at, text in enumerate(texts) if text.startswith(start))
    at = next(found, 0)
    return file, first + at, texts[at]
