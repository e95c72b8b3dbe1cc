"""A vertex program's types, and the members of `self` that `compute()` may need."""

import functools
import inspect
from types import FunctionType, ModuleType
from typing import Any, TypeGuard

from pregelpy.base import codec
from pregelpy.base.errors import ParameterError
from pregelpy.base.fingerprint import (
    function_in,
    is_library,
    module_attributes,
    names_in,
    referents_of,
)
from pregelpy.model import kinds, reducers
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.reducers import Reduce, Reducer
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.hashing import masks

#: A reducer, or the name of a method.
Combiner = Reducer | str
Member = FunctionType | staticmethod | property
_MISSING = object()


def is_helper(thing: object) -> TypeGuard[FunctionType]:
    """Whether `thing` is a plain function that compiles along with `compute()`."""
    return isinstance(thing, FunctionType) and not is_library(thing)


def kinds_of(program: VertexProgram) -> dict[str, Kind]:
    declared = {name: getattr(program, f"{name}_type") for name in ("value", "message", "memo")}
    return {n: UNIT if t in (None, type(None)) else kinds.kind_of(t) for n, t in declared.items()}


class ProgramSpec:
    """The key of the disk cache is needed before any code is typed, so members are found by the
    names in the bytecode. That may find more than is used, and no array is built on its word.
    A member that it misses does not compile, and the interpreter finds it on `self`."""

    def __init__(self, program: VertexProgram, seed: int = 0) -> None:
        self.program, self.seed = program, seed
        self.name = type(program).__name__
        self.kinds = kinds_of(program)
        self.value, self.message, self.memo = self.kinds.values()
        self.typed = not any(kind.holds_objects for kind in self.kinds.values())
        self.methods: dict[str, Member] = {}  # as they stand in the class
        self.attributes: dict[str, Any] = {}
        self.aggregators: dict[str, Reducer] = {}
        self.functions: set[FunctionType] = set()  # the methods' and the helpers
        self._seen: set[object] = set()
        self._visit_member("compute")
        self.combiner = self._checked_combiner()

    @functools.cached_property
    def hashes(self) -> bool:
        """Whether ints may pass 64 bits on the way, as long as those that are kept fit."""
        return any(masks(function, self.attributes.values()) for function in self.functions)

    def _checked_combiner(self) -> Combiner | None:
        combiner = self.program.combiner
        if isinstance(combiner, str) and callable(getattr(self.program, combiner, None)):
            self._visit_member(combiner)
        elif isinstance(combiner, Reduce):
            self._visit(combiner.function, ())
        elif not isinstance(combiner, Reducer | None):
            raise ParameterError(
                f"{self.name}.combiner must be a reducer such as pp.Sum(float), or the name of a "
                f"method, not {combiner!r}"
            )
        logical = isinstance(combiner, reducers.And | reducers.Or)
        adds = isinstance(combiner, reducers.Sum)
        if (logical and self.message != kinds.BOOL and not self.message.holds_objects) or (
            adds and self.message == kinds.BOOL
        ):
            name = type(combiner).__name__
            raise ParameterError(f"{self.name}: {name} cannot combine {self.message} messages")
        return combiner

    def _visit_member(self, name: str) -> None:
        if name.startswith("__") or not self._is_new(name):
            return
        member = inspect.getattr_static(self.program, name, _MISSING)
        if name not in vars(self.program) and isinstance(member, Member):
            self.methods[name] = member
            self._visit(function_in(member), ())
        elif isinstance(member, Reducer):
            if name != "combiner":
                self.aggregators[name] = member
                self._visit(getattr(member, "function", None), ())
        elif member is not _MISSING:
            self.attributes[name] = member
            self._visit(function_in(member), ())

    def _visit(self, thing: object, names: tuple[str, ...]) -> None:
        if kinds.is_record_class(thing):  # so that one can arrive before this worker sent any
            codec.register_class(thing)
        elif isinstance(thing, ModuleType) and not is_library(thing):
            if self._is_new((thing, names)):
                for attribute in module_attributes(thing, names).values():
                    self._visit(attribute, names)
        elif is_helper(thing) and thing not in self.functions:
            self._visit_function(thing)
        elif is_helper(plain := getattr(thing, "py_func", None)):  # it may be given `self`
            self._visit(plain, names)

    def _visit_function(self, function: FunctionType) -> None:
        self.functions.add(function)
        names = names_in(function.__code__)
        for name in names:
            self._visit_member(name)
        for value in referents_of(function):
            self._visit(value, names)

    def _is_new(self, key: object) -> bool:
        new = key not in self._seen
        self._seen.add(key)
        return new
