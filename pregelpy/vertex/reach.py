"""What a program's methods can reach, going by the names in their bytecode."""

import dataclasses
import enum
import functools
import itertools
from collections import deque
from collections.abc import Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeGuard

import numpy as np

from pregelpy.base import codec
from pregelpy.base.fingerprint import (
    code_objects,
    function_in,
    instructions_in,
    is_library,
    module_attributes,
    names_in,
    referents_of,
    without_cache,
)
from pregelpy.model import kinds
from pregelpy.model.program import Program
from pregelpy.model.reducers import Reducer
from pregelpy.model.vertex_program import running_vertex

Member = FunctionType | staticmethod | classmethod | property
MISSING = object()
_CONTAINERS = (list, dict, set, frozenset, deque)
# A longer container holds data, and not the names of columns.
_MOST_PARTS = 1000
# Compiled code never calls these, and some hold state that would spoil the key of the cache.
_NEVER_CALLED = (
    "__annotate__ __annotate_func__ __class_getitem__ __getnewargs__ __getstate__ "
    "__init_subclass__ __new__ __replace__ __setstate__ __subclasshook__"
)


def is_helper(thing: object) -> TypeGuard[FunctionType]:
    """Whether `thing` is a plain function that compiles along with `compute()`."""
    return isinstance(thing, FunctionType) and not is_library(thing) and thing is not running_vertex


def is_table(thing: object) -> TypeGuard[np.ndarray]:
    """Whether it is an array that compiled code can read where it lies."""
    return isinstance(thing, np.ndarray) and thing.dtype.kind in "biuf" and thing.ndim > 0


def functions_in(member: object) -> list[Any]:
    return [member.fget, member.fset] if isinstance(member, property) else [function_in(member)]


def member_of(program: Program, name: str) -> Any:
    """As it stands in the instance or the class, or `MISSING`."""
    for owner in (program, *type(program).__mro__):
        if name in (scope := vars(owner)):
            return scope[name]
    return MISSING


class Reach:
    """It may find more than is used. Its order is the same in every process."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.methods: dict[str, Member] = {}  # as they stand in the class
        self.attributes: dict[str, Any] = {}
        self.aggregators: dict[str, Reducer] = {}
        self.functions: dict[FunctionType, None] = {}  # the methods' and the helpers
        self.classes: dict[type, dict[str, object]] = {}  # each with the members that are named
        #: The containers, arrays and dataclass instances among the globals and the constants.
        self.constants: dict[str, Any] = {}
        self.constant_names: dict[int, str] = {}  # by their `id`
        self._names: dict[str, None] = {}
        self._named: list[object] = []  # the globals, defaults and class constants, of any type
        self._seen: set[object] = set()

    @property
    def codes(self) -> list[CodeType]:
        return [code for function in self.functions for code in code_objects(function.__code__)]

    @property
    def literals(self) -> set[str]:
        """The texts that compiled code takes as constants, and those in containers beside them."""
        codes = (function.__code__ for function in self.functions)
        return _texts_among(
            [*(x for code in codes for x in constants_loaded_by(code)), *self._named]
        )

    @property
    def texts(self) -> set[str]:
        """The literals, and the texts that attributes hold."""
        return self.literals | _texts_among(list(self.attributes.values()))

    def visit_name(self, name: str) -> None:
        """Whatever has an attribute of this name may be asked for it."""
        if name in self._names:
            return
        self._names[name] = None
        if not name.startswith("__"):
            self._visit_member(name)
        for cls in list(self.classes):
            self._visit_in_class(cls, name)

    def _visit_member(self, name: str) -> None:
        member = member_of(self.program, name)
        if name not in vars(self.program) and isinstance(member, Member):
            self.methods[name] = member
            self.visit(functions_in(member), ())
            if isinstance(member, classmethod):
                self.visit(type(self.program), ())
        elif isinstance(member, Reducer):
            if name != "combiner":
                self.aggregators[name] = member
                self.visit(getattr(member, "function", None), ())
        elif member is not MISSING:
            self.attributes[name] = member
            parts = member if isinstance(member, tuple) else [member]
            self.visit([function_in(part) for part in parts if callable(part)], ())

    def visit(self, thing: object, names: tuple[str, ...]) -> None:
        """A list that is given here stands for its items. `names` may be read from a module."""
        for part in thing if type(thing) is list else [thing]:
            self._visit(part, names)

    def _visit(self, thing: Any, names: tuple[str, ...]) -> None:
        self._named.append(thing)
        if thing is None or type(thing) in (int, float, str):
            return
        if isinstance(thing := without_cache(thing), tuple):
            self.visit([type(thing), *thing], names)
        elif isinstance(thing, type):
            self._visit_class(thing)
        elif isinstance(thing, _CONTAINERS) or dataclasses.is_dataclass(thing) or is_table(thing):
            name = self.constant_names.setdefault(id(thing), f"<constant {len(self.constants)}>")
            self.constants[name] = thing
        elif isinstance(thing, enum.Enum):
            self._visit_class(type(thing))
        elif isinstance(thing, ModuleType) and not is_library(thing):
            if (thing, names) not in self._seen:
                self._seen.add((thing, names))
                self.visit(list(module_attributes(thing, names).values()), names)
        elif is_helper(thing) and thing not in self.functions:
            self._visit_function(thing)
        elif is_helper(plain := getattr(thing, "py_func", None)):  # It may be given `self`.
            self._visit(plain, names)

    def _visit_function(self, function: FunctionType) -> None:
        self.functions[function] = None
        names = names_in(function.__code__)
        texts, constants = _constants_in(function.__code__)
        # A name in quotes may be given to `getattr`, and those of a class pattern are constants.
        for name in (*names, *texts):
            self.visit_name(name)
        if {"type", "__class__"} & {*names}:
            self._visit_class(type(self.program))
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        self.visit([*referents_of(function), *defaults, *constants], names)

    def _visit_class(self, cls: type) -> None:
        if cls in self.classes or is_library(cls) or cls.__module__.startswith("pregelpy.model."):
            return
        self.classes[cls] = {}
        codec.register_class(cls)  # so that an instance can arrive before this worker sent any
        self.visit(list(cls.__bases__), ())
        special = () if issubclass(cls, Program) else _special_methods(cls)
        for name in (*special, *self._names):
            self._visit_in_class(cls, name)
        if issubclass(cls, enum.Enum):
            self.visit([member.value for member in cls], ())
        for name in getattr(cls, "__match_args__", ()):
            self.visit_name(name)

    def _visit_in_class(self, cls: type, name: str) -> None:
        if (member := vars(cls).get(name, MISSING)) is MISSING:
            return
        is_data = not isinstance(member, Member) and not hasattr(type(member), "__get__")
        is_own = not isinstance(member, Reducer | enum.Enum)
        if is_own and (is_data or isinstance(member, Member)) and name not in self.classes[cls]:
            self.classes[cls][name] = member
            self.visit(functions_in(member), ())

    def visit_kind(self, kind: kinds.Kind) -> None:
        """The methods of the classes of values can be called without the class being named."""
        self.visit(getattr(kind, "cls", None), ())
        for part in kinds.parts_of(kind):
            self.visit_kind(part)


def _texts_among(things: list[object]) -> set[str]:
    things += [x for thing in things for x in _first_parts(thing)]
    return {str.__str__(thing) for thing in things if isinstance(thing, str)}


def _first_parts(thing: object) -> Iterable[object]:
    if dataclasses.is_dataclass(type(thing)):
        return getattr(thing, "__dict__", {}).values()
    if isinstance(thing, dict):
        return itertools.islice(itertools.chain.from_iterable(thing.items()), _MOST_PARTS)
    return itertools.islice(thing, _MOST_PARTS) if isinstance(thing, (tuple, *_CONTAINERS)) else ()


@functools.lru_cache(maxsize=4096)
def constants_loaded_by(code: CodeType) -> tuple[object, ...]:
    """That leaves out docstrings and the names of keyword arguments."""
    return tuple(
        step.argval
        for step, following in itertools.pairwise(instructions_in(code))
        if step.opname == "LOAD_CONST" and following.opname != "CALL_KW"
    )


def _constants_in(code: CodeType) -> tuple[list[str], list[frozenset[object]]]:
    """The texts that could be names, and the sets."""
    constants = (item for part in code_objects(code) for item in part.co_consts)
    flat = [x for item in constants for x in (item if isinstance(item, tuple) else [item])]
    texts = [x for x in flat if isinstance(x, str) and x.isidentifier()]
    return texts, [x for x in flat if isinstance(x, frozenset)]


def _special_methods(cls: type) -> list[str]:
    """Operators call these without naming them. A generated `__repr__` does not compile."""
    own = {name: x for name, x in vars(cls).items() if is_helper(x) and name.startswith("__")}
    is_generated = hasattr(own.get("__repr__"), "__wrapped__")
    return sorted(own.keys() - {*_NEVER_CALLED.split(), *["__repr__"] * is_generated})
