"""A digest of everything that a function's machine code depends on.

Numba freezes globals, closures and callees into the code, so a cache key must cover them all.
The digest is taken from live objects and bytecode, not from source files: it notices a global
that was rebound, and works where there is no source (`python -c`, a notebook).
"""

import dis
import enum
import functools
import hashlib
import sys
import typing
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Their versions are in every cache key, so their functions are known by name alone.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "numba", "llvmlite"}
_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.generic)
_CACHED = type(functools.cache(len))
_COMMON_ATOMS = frozenset((type(None), bool, int, str))


class Opaque(Exception):
    """The code refers to an object whose content cannot be digested."""


def is_library(thing: object) -> bool:
    """Whether a module, function or class belongs to Python, NumPy or Numba."""
    home = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    return isinstance(home, str) and home.partition(".")[0] in _LIBRARIES


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """`code` and the comprehensions, lambdas and functions nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


@functools.lru_cache(maxsize=4096)
def names_in(code: CodeType) -> tuple[str, ...]:
    """Every global and attribute name that `code` mentions."""
    return tuple(sorted({name for part in code_objects(code) for name in part.co_names}))


@functools.lru_cache(maxsize=64)
def instructions_in(code: CodeType) -> tuple[dis.Instruction, ...]:
    """With those of nested code. A run asks several questions of each function's bytecode."""
    return tuple(step for part in code_objects(code) for step in dis.get_instructions(part))


@functools.lru_cache(maxsize=4096)
def names_used_by(code: CodeType, opname: str) -> tuple[str, ...]:
    """The names on which `code` runs the instruction `opname`."""
    return tuple(sorted({step.argval for step in instructions_in(code) if step.opname == opname}))


def globals_of(function: FunctionType) -> dict[str, object]:
    """The globals that `function` reads, by name."""
    scope = function.__globals__
    names = names_used_by(function.__code__, "LOAD_GLOBAL")
    return {name: scope[name] for name in names if name in scope}


def closure_of(function: FunctionType) -> list[object]:
    """The values that `function` closes over; None for one that is not bound yet."""
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:
            values.append(None)
    return values


def referents_of(function: FunctionType) -> list[object]:
    return [*globals_of(function).values(), *closure_of(function)]


def function_in(member: object) -> Any:
    """The function behind a method, a static method or a property."""
    return member.fget if isinstance(member, property) else getattr(member, "__func__", member)


def without_cache(thing: Any) -> Any:
    """The function behind `functools.cache`, which compiled code simply calls each time."""
    return thing.__wrapped__ if type(thing) is _CACHED else thing


def module_attributes(module: ModuleType, names: tuple[str, ...]) -> dict[str, object]:
    """Those of `names` that could be attributes read from `module`."""
    return {name: getattr(module, name) for name in names if hasattr(module, name)}


def fingerprint(*things: object, known: Mapping[int, str] | None = None) -> str:
    """Digest `things` and all that they refer to. Raises `Opaque` where that cannot be done.

    `known` has names, by `id`, for objects that the caller accounts for in another way.
    """
    digest = _Digest(known or {})
    digest.add(things, ())
    return digest.state.hexdigest()[:32]


class _Digest:
    def __init__(self, known: Mapping[int, str]) -> None:
        self.known = known
        self.state = hashlib.sha256()
        self.seen: dict[object, int] = {}

    def write(self, *parts: object) -> None:
        self.state.update(repr(parts).encode())

    def first_visit(self, key: object) -> bool:
        new = key not in self.seen
        self.write("ref", self.seen.setdefault(key, len(self.seen)))
        return new

    def add(self, thing: Any, names: tuple[str, ...]) -> None:
        """`names` are those that the referring code mentions: what it may read from a module."""
        if type(thing) in _COMMON_ATOMS:
            self.write(thing)
        elif id(thing) in self.known:
            self.write("known", self.known[id(thing)])
        elif type(thing) is object or type(thing).__module__ == "dataclasses":  # a sentinel
            self.first_visit(thing)
        elif isinstance(thing, enum.Enum):
            self.add((type(thing), thing.name), names)
        elif isinstance(thing, _ATOMS):
            self.write(type(thing).__name__, thing)
        elif isinstance(thing, tuple | list):
            self.add_sequence(thing, names)
        elif isinstance(thing, frozenset):
            self.write("set", sorted(map(repr, thing)))
        elif isinstance(thing, np.ndarray | np.dtype):
            self.add_array(thing)
        elif isinstance(thing, CodeType):
            self.write(thing.co_code, thing.co_names, thing.co_varnames, thing.co_freevars)
            self.write(thing.co_argcount, thing.co_posonlyargcount, thing.co_kwonlyargcount)
            self.write(thing.co_flags, thing.co_exceptiontable)
            self.add(thing.co_consts, ())
        elif isinstance(thing, ModuleType):
            self.add_module(thing, names)
        elif isinstance(thing, type):
            self.add_class(thing)
        elif typing.get_origin(thing):
            self.add((typing.get_origin(thing), typing.get_args(thing)), names)
        else:
            self.add_callable(thing)

    def add_sequence(
        self, items: tuple[object, ...] | list[object], names: tuple[str, ...]
    ) -> None:
        if type(items) not in (tuple, list):
            self.add(type(items), names)
        if _COMMON_ATOMS.issuperset(map(type, items)):
            return self.write("atoms", type(items).__name__, *items)
        self.write("sequence", type(items).__name__, len(items))
        for item in items:
            self.add(item, names)

    def add_array(self, thing: np.ndarray | np.dtype) -> None:
        if isinstance(thing, np.dtype):
            self.write(thing)
        else:
            self.write(thing.dtype, thing.shape, thing.strides)
            self.state.update(thing.tobytes())

    def add_module(self, module: ModuleType, names: tuple[str, ...]) -> None:
        self.write(module.__name__)
        if not is_library(module) and self.first_visit((module, names)):
            self.add(list(module_attributes(module, names).items()), names)

    def add_class(self, cls: type) -> None:
        self.write(cls.__module__, cls.__qualname__)
        if issubclass(cls, enum.Enum):
            self.add([(member.name, member.value) for member in cls], ())
        elif hasattr(cls, "_fields"):
            self.add((cls._fields, list(getattr(cls, "_field_defaults", {}).items())), ())
        elif not (is_library(cls) or issubclass(cls, BaseException)):
            raise Opaque(f"the class {cls.__qualname__}")

    def add_callable(self, thing: Any) -> None:
        thing = without_cache(thing)
        if hasattr(thing, "py_func"):  # jitted
            self.write(sorted(map(str, thing.targetoptions.items())), thing.locals)
            self.add(thing.py_func, ())
        elif hasattr(thing, "_defn"):  # an intrinsic
            self.add(thing._defn, ())
        elif isinstance(thing, FunctionType) and not is_library(thing):
            self.add_function(thing)
        elif type(thing).__module__.startswith("numba.core.types"):
            self.write(str(thing))
        elif isinstance(thing, np.ufunc) or (callable(thing) and _is_library_callable(thing)):
            self.write(getattr(thing, "__module__", ""), thing.__name__)
        else:
            raise Opaque(f"an object of type {type(thing).__name__}")

    def add_function(self, function: FunctionType) -> None:
        if self.first_visit(function):
            code = function.__code__
            reads = list(globals_of(function).items())
            defaults = function.__defaults__, list((function.__kwdefaults__ or {}).items())
            self.add((code, defaults, closure_of(function), reads), names_in(code))


def _is_library_callable(thing: Any) -> bool:
    bound_to = getattr(thing, "__self__", None)
    return hasattr(thing, "__name__") and (is_library(thing) or is_library(type(bound_to)))
