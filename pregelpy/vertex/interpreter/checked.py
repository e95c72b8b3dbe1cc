"""A typed program's arithmetic in the interpreter, held to the rules of compiled code.

Each operator in the bytecode is given a check that refuses an int beyond 64 bits. Lines and
variables stay as they were, so tracebacks and debuggers see the user's own code. The ints of a
program that hashes are not bounded here, but only where they are stored, sent or added.
"""

import builtins
import dis
import functools
import operator
import sys
from collections.abc import Callable, Iterable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from bytecode import Bytecode, Instr, Label
from bytecode.instr import BinaryOp

from pregelpy.base.fingerprint import (
    closure_of,
    function_in,
    globals_of,
    is_library,
    module_attributes,
    names_in,
    names_used_by,
)
from pregelpy.base.ids import Id
from pregelpy.model.kinds import INT64_MAX, INT64_MIN, Fixed
from pregelpy.vertex.reach import Member, is_helper
from pregelpy.vertex.spec import ProgramSpec

_OPERATORS = {
    "+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod",
    "**": "pow", "<<": "lshift", ">>": "rshift", "&": "and", "|": "or", "^": "xor",
}  # fmt: skip
_NEVER_GROWING = ("&", "|", "^", ">>")
_NUMBERS = frozenset((int, float))
_DIVIDENDS = (int, float, np.number, np.ndarray)
_SYMBOLS = [symbol for _, symbol in dis._nb_ops]  # type: ignore[attr-defined]
_JUMP_IF_FALSE = "POP_JUMP_IF_FALSE" if sys.version_info >= (3, 12) else "POP_JUMP_FORWARD_IF_FALSE"
_LOAD_CLASS = ("LOAD_ATTR", (False, "__class__") if sys.version_info >= (3, 12) else "__class__")


class _Rules(NamedTuple):
    bounded: bool  # whether an int beyond 64 bits is refused
    guards_ids: bool  # whether ids are `Id`s


class _Bound:
    """Called as `self @ result`: unlike a call, that is the same bytecode in every Python."""

    def __matmul__(self, result: object) -> object:
        if type(result) is int and not INT64_MIN <= result <= INT64_MAX:
            raise OverflowError("the int does not fit in 64 bits")
        return result


_BOUND = _Bound()


class _Operator:
    """Called as `self @ (a, b)`, for an operator that needs a look at its operands."""

    def __init__(self, symbol: str, bounded: bool) -> None:
        name = _OPERATORS[symbol.removesuffix("=")]
        self.plain = getattr(operator, f"__{name}__")
        self.apply = getattr(operator, f"__i{name}__") if symbol.endswith("=") else self.plain
        self.divides = name in ("truediv", "floordiv", "mod")
        self.grows_fast = bounded and name in ("pow", "lshift")
        self.bounded = bounded

    def __matmul__(self, operands: tuple[Any, Any]) -> Any:
        a, b = operands
        if self.divides and (type(b) in _NUMBERS or np.isscalar(b)) and b == 0:  # noqa: SIM102
            if isinstance(a, _DIVIDENDS):
                raise ZeroDivisionError("division by zero")
        if type(a) is np.ndarray:  # a read-only vector is a value: `+=` makes a new one
            return (self.apply if a.flags.writeable else self.plain)(a, b)
        if self.grows_fast and isinstance(a, int) and isinstance(b, int) and b > 64:
            b = 64 + b % 2  # overflows just the same, without taking hours
        result = self.apply(a, b)
        return _BOUND @ result if type(result) is int and self.bounded else result


class _Membership:
    """A set finds no string by an id's hash, and so never compares the two."""

    def __init__(self, negated: bool) -> None:
        self.negated = negated

    def __matmul__(self, operands: tuple[Any, Any]) -> bool:
        item, container = operands
        if type(item) is Id and isinstance(container, set | frozenset | dict):
            operator.eq(item, next(iter(container), None))
        return (item in container) != self.negated


class NoVectors(list[Any]):
    """An empty inbox of vectors. Its sum is a vector, as in compiled code."""

    def __init__(self, zero: Any) -> None:
        self.zero = zero


def _sum(items: Any, start: Any = 0) -> Any:
    return items.zero + start if isinstance(items, NoVectors) else sum(items, start)


def _steps(steps: Iterable[tuple[str, Any]], original: Instr) -> list[Instr]:
    return [Instr(name, argument, location=original.location) for name, argument in steps]


def _through(checker: object, original: Instr) -> list[Instr]:
    """Replace the top of the stack by `checker @ top`."""
    steps = (("LOAD_CONST", checker), ("SWAP", 2), ("BINARY_OP", BinaryOp.MATRIX_MULTIPLY))
    return _steps(steps, original)


def _bounding(step: Instr) -> list[Instr | Label]:
    """Check the top of the stack. Only an int that overflows pays for a call."""
    done = Label()
    is_int = (("COPY", 1), _LOAD_CLASS, ("LOAD_CONST", int), ("IS_OP", 0), (_JUMP_IF_FALSE, done))
    high_bits = (("COPY", 1), ("LOAD_CONST", 63), ("BINARY_OP", BinaryOp.RSHIFT))
    overflows = (("LOAD_CONST", (0, -1)), ("CONTAINS_OP", 1), (_JUMP_IF_FALSE, done))
    return [*_steps((*is_int, *high_bits, *overflows), step), *_through(_BOUND, step), done]


def _rewritten(step: Any, rules: _Rules) -> list[Any]:
    name = getattr(step, "name", None)
    symbol = _SYMBOLS[step.arg] if name == "BINARY_OP" else ""
    if symbol in ("+", "-", "*") or name == "UNARY_NEGATIVE":
        return [step, *_bounding(step)] if rules.bounded else [step]
    if symbol.removesuffix("=") in _OPERATORS and symbol not in _NEVER_GROWING:
        checker: object = _Operator(symbol, rules.bounded)
    elif name == "CONTAINS_OP" and rules.guards_ids:
        checker = _Membership(bool(step.arg))
    else:
        if name == "LOAD_CONST" and isinstance(step.arg, CodeType):
            step.arg = _checked_code(step.arg, step.arg.co_filename, rules)
        return [step]
    return [Instr("BUILD_TUPLE", 2, location=step.location), *_through(checker, step)]


@functools.lru_cache(maxsize=1024)
def _checked_code(code: CodeType, _file: str, rules: _Rules) -> CodeType:
    """Code objects from different files can be equal, hence the file in the cache's key."""
    steps = Bytecode.from_code(code)
    steps[:] = [new for step in steps for new in _rewritten(step, rules)]
    return steps.to_code()


class _Jitted(NamedTuple):
    """A helper that the user jitted. Numba cannot take the interpreter's `v` or `self`."""

    dispatcher: Callable[..., object]
    plain: FunctionType

    def __call__(self, *arguments: object, **named: object) -> object:
        import numba

        try:
            numba.typeof((*arguments, *named.values()))
        except ValueError:
            return self.plain(*arguments, **named)
        return self.dispatcher(*arguments, **named)


class _CheckedModule(ModuleType):
    def __getattr__(self, name: str) -> object:
        return getattr(self.__wrapped__, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.__wrapped__, name, value)


class Checker:
    """Makes checked copies of a program's functions. Installed libraries keep their big ints."""

    def __init__(self, spec: ProgramSpec, guards_ids: bool) -> None:
        self._packages = {cls.__module__.partition(".")[0] for cls in type(spec.program).__mro__}
        self._made: dict[Any, object] = {}
        self._rules = _Rules(not spec.hashes, guards_ids)
        self._sums_vectors = isinstance(spec.message, Fixed)
        members = {name: self._member(member) for name, member in spec.methods.items()}
        # The same instance, seen through a class whose methods are checked.
        cls = type(spec.name, (type(spec.program),), {})
        for name in [name for name in vars(cls) if not name.startswith("__")]:
            delattr(cls, name)  # what `__init_subclass__` put there
        for name, member in members.items():
            setattr(cls, name, member)
        self.program: Any = object.__new__(cls)
        object.__setattr__(self.program, "__dict__", vars(spec.program))

    def _member(self, member: Member) -> Member:
        function = self.checked(function_in(member))
        if isinstance(member, property):
            return member.getter(function)
        return (
            type(member)(function) if isinstance(member, staticmethod | classmethod) else function
        )

    def _is_ours(self, module: str) -> bool:
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        return module.partition(".")[0] in self._packages or "site-packages" not in file

    def checked(self, thing: Any, names: tuple[str, ...] = ()) -> Any:
        if is_helper(getattr(thing, "py_func", None)):
            return _Jitted(thing, thing.py_func)
        if is_helper(thing) and self._is_ours(thing.__module__ or ""):
            return self._made.get(thing) or self._function(thing)
        if (
            isinstance(thing, ModuleType)
            and not is_library(thing)
            and self._is_ours(thing.__name__)
        ):
            return self._made.get((thing, names)) or self._module(thing, names)
        return thing

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> ModuleType:
        copy = self._made[module, names] = _CheckedModule(module.__name__)
        vars(copy)["__wrapped__"] = module
        vars(copy).update(self._replacements(module_attributes(module, names), names))
        return copy

    def _replacements(self, scope: dict[Any, object], names: tuple[str, ...]) -> dict[Any, object]:
        checked = {name: self.checked(value, names) for name, value in scope.items()}
        return {name: value for name, value in checked.items() if value is not scope[name]}

    def _function(self, function: FunctionType) -> FunctionType:
        code, names = function.__code__, names_in(function.__code__)
        self._made[function] = function  # a recursive call stays unchecked
        scope = function.__globals__
        helpers = self._replacements(globals_of(function), names)
        if self._sums_vectors and "sum" in names and "sum" not in scope:
            helpers["sum"] = _sum
        if helpers and not names_used_by(code, "STORE_GLOBAL"):
            # A built-in function would otherwise be found only after a KeyError, which is slow.
            built_in = {
                x: vars(builtins)[x] for x in vars(builtins).keys() & names if x not in scope
            }
            scope = _Overlay(scope, built_in | helpers)
        enclosed = self._replacements(dict(enumerate(closure_of(function))), names)
        cells = enumerate(function.__closure__ or ())
        closure = tuple(CellType(enclosed[at]) if at in enclosed else cell for at, cell in cells)
        checked = _checked_code(code, code.co_filename, self._rules)
        copy = FunctionType(checked, scope, function.__name__, function.__defaults__, closure)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._made[function] = copy
        return copy


class _Overlay(dict[str, object]):
    """A module's globals, with its helpers replaced."""

    def __init__(self, scope: dict[str, object], helpers: dict[str, object]) -> None:
        super().__init__({name: x for name, x in scope.items() if name.startswith("__")} | helpers)
        self._scope = scope

    def __missing__(self, name: str) -> object:
        return self._scope[name]
