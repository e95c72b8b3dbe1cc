"""Following `v`, its edges and texts through a program's code, to see what is subscripted by what.

It walks the compiler's flow graphs, but needs no types, and so no Numba. Where paths with unlike
values meet, the value is unknown.
"""

import builtins
import enum
import inspect
import operator
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from pregelpy.base.fingerprint import closure_of, function_in, is_library, without_cache
from pregelpy.model.vertex_program import VertexProgram, running_vertex
from pregelpy.vertex.abstract_values import (
    DATA,
    EDGE,
    UNDECIDED,
    UNKNOWN,
    VERTEX,
    Each,
    Function,
    Instance,
    Known,
    Super,
    Thing,
    Tuple,
    Value,
    holds_columns,
    item_of,
    items_of,
)
from pregelpy.vertex.compiler.language.decoding import flow_of
from pregelpy.vertex.compiler.language.flow import (
    Block,
    Ending,
    Flow,
    Literal,
    Missing,
    Operand,
    Operation,
)
from pregelpy.vertex.reach import is_helper

#: What is subscripted, and the text, or None for a computed one. `UNDECIDED` is `v` or an edge
#: in code that may not run.
Subscript = tuple[Thing, str | None]


class Findings(NamedTuple):
    subscripts: set[Subscript]
    #: Whether `v` or an edge went where it was not followed, so that it may be what is `UNKNOWN`.
    has_lost_track: bool
    followed: set[CodeType]

    def read_from(self, owner: Thing) -> set[str]:
        return {text for of, text in self.subscripts if of is owner and text is not None}

    def possible_names(self, texts: Set[str]) -> set[str]:
        """A computed name may be any of `texts`."""
        found = (text for of, text in self.subscripts if of is not UNKNOWN or self.has_lost_track)
        return {name for text in found for name in (texts if text is None else [text])}


@dataclass
class _Outcome:
    result: Value | None = None  # None until a return is reached
    subscripts: set[Subscript] = field(default_factory=set)
    is_doubtful: bool = False


_SAME_VALUE = (Operation.COPY, Operation.READ, Operation.CAPTURED, Operation.READ_CELL)
_SAME_ITEMS = (Operation.START_LOOP, Operation.ADVANCE, iter, list, tuple, reversed, sorted)
_ONE_ITEM = (Operation.ITEM, next, min, max)
_TESTS = (
    bool, len, isinstance, operator.not_, operator.is_, operator.is_not, operator.contains,
    operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge,
)  # fmt: skip
_TESTS_OF_CLASS = (isinstance, hasattr, type, Operation.MATCH_CLASS)
_KEEPING_NOTHING = (*_TESTS, *_TESTS_OF_CLASS, Operation.HAS_ITEM, getattr, operator.getitem, map)
_DICTS = (Operation.DICT, dict, Counter, defaultdict)
_ADDING = ("append", "extend", "insert")
_CONSTANTS = (str, int, float, type(None), enum.Enum, type)
# Calls are followed to this depth, which also ends a recursion.
_DEEPEST = 24


def subscripts_in(program: VertexProgram, changing: Set[str], undecided: Set[str]) -> Findings:
    """The attributes and globals with these names may not keep the values that they have now."""
    walk = _Walk(program, dict.fromkeys(undecided, UNDECIDED) | dict.fromkeys(changing, UNKNOWN))
    outcome = _Outcome()
    walk.call(outcome, walk.attribute(Known(program), "compute"), [VERTEX, DATA], {})
    return Findings(outcome.subscripts, walk.has_lost_track, walk.followed)


def _is_among(thing: object, options: Iterable[object]) -> bool:
    return any(thing is option for option in options)


def _is_constant(thing: object) -> bool:
    return all(map(_is_constant, thing)) if type(thing) is tuple else isinstance(thing, _CONSTANTS)


def _by_position(code: CodeType, last: Sequence[Value]) -> tuple[tuple[str, Value], ...]:
    return tuple(zip(code.co_varnames[: code.co_argcount][::-1], last[::-1], strict=False))


class _Walk:
    def __init__(self, program: VertexProgram, unsettled: Mapping[str, Value]) -> None:
        self._program, self._unsettled = program, unsettled
        self._outcomes: dict[Hashable, _Outcome] = {}
        self._depth = 0
        self.has_lost_track, self.followed = False, set[CodeType]()

    def _lose(self, values: Iterable[Value | None]) -> None:
        self.has_lost_track |= any(map(holds_columns, values))

    def _joined(self, a: Value | None, b: Value) -> Value:
        if a is None or a == b:
            return b
        self._lose([a, b])
        return UNDECIDED if UNDECIDED in (a, b) else UNKNOWN

    def _named(self, name: str, value: object) -> Value:
        return self._unsettled.get(name) or Known(value)

    def _function(self, thing: object, *bound: Value) -> Value:
        plain = without_cache(getattr(thing, "py_func", thing))
        if not is_helper(plain):
            return Known(thing)
        code = plain.__code__
        cells = tuple(map(self._named, code.co_freevars, closure_of(plain)))
        by_name = ((name, Known(x)) for name, x in (plain.__kwdefaults__ or {}).items())
        defaults = *_by_position(code, [*map(Known, plain.__defaults__ or ())]), *by_name
        return Function(code, plain, cells, defaults, bound)

    def attribute(self, owner: Value, name: str) -> Value:
        match owner:
            case Thing.VERTEX:
                return Each(EDGE) if name in ("edges", "in_edges") else DATA
            case Thing.EDGE | Thing.DATA:
                return DATA
            case Super(after=after, this=Known(value=this)) if isinstance(this, after):
                classes = type(this).__mro__
                return self._member(owner.this, classes[classes.index(after) + 1 :], name)
            case Instance(cls=cls):
                found = self._member(owner, cls.__mro__, name)
                return found if isinstance(found, Function) else UNKNOWN
            case Known(value=type() as cls) if name not in self._unsettled:
                return self._member(None, cls.__mro__, name)
            case Known(value=value) if isinstance(value, ModuleType) or not is_library(type(value)):
                if name in self._unsettled or name in getattr(value, "__dict__", ()):
                    return self._named(name, getattr(value, "__dict__", {}).get(name))
                return self._member(owner, type(value).__mro__, name)
        self._lose([owner])
        return UNDECIDED if owner is UNDECIDED else UNKNOWN

    def _member(self, this: Value | None, classes: Sequence[type], name: str) -> Value:
        member = next((vars(cls)[name] for cls in classes if name in vars(cls)), UNKNOWN)
        if isinstance(member, staticmethod):
            return self._function(member.__func__)
        if isinstance(member, classmethod):
            return self._function(member.__func__, Known(classes[0]))
        if isinstance(member, FunctionType | property) or hasattr(member, "py_func"):
            method = self._function(function_in(member), *filter(None, [this]))
            is_read = isinstance(member, property)
            return self.call(_Outcome(), method, [], {}) if is_read else method
        return UNKNOWN if member is UNKNOWN or hasattr(member, "__get__") else Known(member)

    def call(
        self, outcome: _Outcome, callee: Value, given: list[Value], named: dict[str, Value]
    ) -> Value:
        """What the call returns. What it subscripts is added to `outcome`."""
        if isinstance(callee, Known):
            if callee.value is running_vertex:
                return VERTEX
            if not isinstance(function := self._function(callee.value), Function):
                result = self._built_in(outcome, callee.value, given, named)
                if not (holds_columns(result) or _is_among(callee.value, _KEEPING_NOTHING)):
                    self._lose([*given[callee.value is setattr :], *named.values()])
                return result
            callee = function
        if not isinstance(callee, Function) or self._depth == _DEEPEST:
            self._lose([callee, *given, *named.values()])
            return self._opaque(outcome, [*given, *named.values()])
        code = callee.code
        self._lose([*callee.bound, *given][code.co_argcount :])
        self._lose(named.values() if code.co_flags & inspect.CO_VARKEYWORDS else ())
        passed = zip(code.co_varnames[: code.co_argcount], (*callee.bound, *given), strict=False)
        cells = zip(code.co_freevars, callee.cells, strict=False)
        inner = self._outcome(callee, dict(callee.defaults) | dict(passed) | named | dict(cells))
        outcome.subscripts |= inner.subscripts
        result = inner.result or UNKNOWN
        return Each(result) if code.co_flags & inspect.CO_GENERATOR else result

    def _opaque(self, outcome: _Outcome, arguments: list[Value]) -> Value:
        """Code that is not followed may call the functions that it is given."""
        for function in (x for x in arguments if isinstance(x, Function)):
            if self._depth < _DEEPEST:
                self.call(outcome, function, [], {})
        return UNDECIDED if UNDECIDED in arguments else UNKNOWN

    def _built_in(
        self, outcome: _Outcome, callee: object, given: list[Value], named: dict[str, Value]
    ) -> Value:
        first, *rest = given or [UNKNOWN]
        constants = [x.value for x in given if isinstance(x, Known) and _is_constant(x.value)]
        if _is_among(callee, _TESTS) and len(constants) == len(given):
            try:
                return Known(callee(*constants))  # type: ignore[operator]
            except TypeError:
                return UNKNOWN
        if _is_among(callee, _TESTS_OF_CLASS) and first in (VERTEX, EDGE):
            return UNDECIDED
        if _is_among(callee, (sorted, min, max)) and "key" in named and not rest:
            self.call(outcome, named["key"], [item_of(first)], {})
        if _is_among(callee, _SAME_ITEMS):
            return first if isinstance(first, Each) or first is DATA else UNKNOWN
        if _is_among(callee, _ONE_ITEM) and not rest and "default" not in named:
            return item_of(first)
        if _is_among(callee, (map, filter)) and rest:
            mapped = self.call(outcome, first, list(map(item_of, rest)), {})
            return Each(mapped if callee is map else item_of(rest[0]))
        if callee is enumerate or callee is zip:
            parts = [UNKNOWN, first] if callee is enumerate else given
            return Each(Tuple(tuple(map(item_of, parts))))
        if _is_among(callee, _DICTS):
            return Each(UNKNOWN)
        if isinstance(callee, type) and not is_library(callee):
            return Instance(callee)
        return self._access(outcome, callee, given) or self._opaque(
            outcome, [*given, *named.values()]
        )

    def _access(self, outcome: _Outcome, callee: object, given: list[Value]) -> Value | None:
        match given:
            case [value] if _is_among(callee, _SAME_VALUE):
                return value
            case [value, _] if callee is Operation.UNPACK:
                return value
            case _ if callee is Operation.TUPLE:
                return Tuple(tuple(given))
            case [owner, Known(value=str(name))] if callee is getattr:
                outcome.is_doubtful |= owner == Each(EDGE) and name in _ADDING
                return self.attribute(owner, name)
            case [Known(value=type() as cls), this] if callee is super:
                return Super(cls, this)
            case [owner, index] if callee is operator.getitem:
                return self._subscript(outcome, owner, index)
            case [Each(item=Thing.EDGE), _, _] if callee is operator.setitem:
                outcome.is_doubtful = True
        return Known(slice(None)) if callee is slice else None

    def _subscript(self, outcome: _Outcome, owner: Value, index: Value) -> Value:
        key = index.value if isinstance(index, Known) else None
        text = str.__str__(key) if isinstance(key, str) else None
        if owner is VERTEX or owner is EDGE:
            if text is not None or not isinstance(index, Known):
                outcome.subscripts.add((owner, text))
        elif isinstance(owner, Instance):
            return self.call(outcome, self.attribute(owner, "__getitem__"), [index], {})
        elif text is not None and owner in (UNKNOWN, UNDECIDED):
            outcome.subscripts.add((UNKNOWN, text))
        elif isinstance(owner, Tuple) and type(key) is int and 0 <= key < len(owner.items):
            return owner.items[key]
        elif isinstance(owner, Tuple):
            self._lose([owner])
        elif isinstance(key, slice):
            return owner if isinstance(owner, Each) else UNKNOWN
        return UNDECIDED if owner is UNDECIDED else item_of(owner)

    def _outcome(self, function: Function, arguments: dict[str, Value]) -> _Outcome:
        key = function.code, function.host, *arguments.items()
        if key not in self._outcomes:
            self._outcomes[key] = _Outcome(UNKNOWN)  # for a recursive call
            self._depth += 1
            if flow := _flow_if_any(function.code):
                self._outcomes[key] = self._settled(flow, function, arguments)
                self.followed.add(function.code)
            else:
                self._lose(arguments.values())
            self._depth -= 1
        return self._outcomes[key]

    def _settled(self, flow: Flow, function: Function, arguments: dict[str, Value]) -> _Outcome:
        """Only what a block's last pass finds holds for all the paths into it."""
        code = function.code
        stars = (code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)).bit_count()
        parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + stars]
        inputs = {0: dict.fromkeys(parameters, UNKNOWN) | arguments}
        stale, passes = {0}, dict[int, _Outcome]()
        while stale:
            stale.remove(label := min(stale, key=abs))
            registers, passes[label] = dict(inputs[label]), _Outcome()
            for target in self._pass(passes[label], flow, flow.blocks[label], function, registers):
                before = inputs.get(target)
                live = (name for name in flow.blocks[target].live if name in registers)
                known = before or {}
                inputs[target] = known | {x: self._joined(known.get(x), registers[x]) for x in live}
                if inputs[target] != before:
                    stale.add(target)
        return self._whole(passes.values())

    def _whole(self, blocks: Iterable[_Outcome]) -> _Outcome:
        whole = _Outcome()
        for block in blocks:
            whole.subscripts |= block.subscripts
            whole.is_doubtful |= block.is_doubtful
            if block.result is not None:
                whole.result = self._joined(whole.result, block.result)
        if not whole.is_doubtful:
            return whole
        self._lose([whole.result])
        unsure = {(of if of is UNKNOWN else UNDECIDED, text) for of, text in whole.subscripts}
        return _Outcome(UNDECIDED, unsure)

    def _pass(
        self,
        outcome: _Outcome,
        flow: Flow,
        block: Block,
        function: Function,
        registers: dict[str, Value],
    ) -> tuple[int, ...]:
        """Returns the blocks that can follow."""

        def value_of(operand: Operand) -> Value:
            if isinstance(operand, Literal):
                return Known(operand.value)
            return registers.get(operand, Known(Missing.UNBOUND))

        for step in block.steps:
            callee, *given = map(value_of, (step.callee, *step.arguments))
            count = len(given) - len(step.keywords)
            named = dict(zip(step.keywords, given[count:], strict=True))
            made = self._in_scope(function.host, callee, given)
            registers[step.target] = made or self.call(outcome, callee, given[:count], named)
        ending, operand, targets, _ = block.exit
        value = value_of(operand)
        if ending is (Ending.YIELD if flow.is_generator else Ending.RETURN):
            outcome.result = value
        if ending is not Ending.BRANCH:
            return targets
        outcome.is_doubtful |= value is UNDECIDED
        return (targets[not value.value],) if isinstance(value, Known) else targets

    def _in_scope(self, host: FunctionType, callee: Value, given: list[Any]) -> Value | None:
        """The result of a step that depends on the function's globals."""
        if callee == Known(Operation.GLOBAL):
            name = given[0].value
            return self._named(name, host.__globals__.get(name, getattr(builtins, name, None)))
        if callee == Known(Operation.FUNCTION):
            code, defaults, _, cells = given
            usual = _by_position(code.value, items_of(defaults))
            return Function(code.value, host, items_of(cells), usual)
        return None


def _flow_if_any(code: CodeType) -> Flow | None:
    """Code with a `try` has none, and may well expect the error of an unknown column."""
    try:
        return flow_of(code, code.co_filename)
    except Exception:  # As in the compiler, what cannot be decoded is still interpreted.
        return None
