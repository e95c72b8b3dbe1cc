"""Finding the loops over `v.edges` that do nothing but send one message along each edge.

If that message is `x`, `x * edge.weight` or `x + edge.weight`, and `x` is the same in each turn,
one turn can stand for all. It runs with a weight that leaves `x` as it is, and `x` is stored as a
broadcast, to which delivery applies each edge's weight. Whatever can fail in the loop fails in
that turn, since neither operation on floats can.

The search follows each path through the typed body, and through the user's functions in it.
"""

import enum
import math
import operator
from collections.abc import Iterator, Sequence
from types import FunctionType, MethodType
from typing import NamedTuple

import numpy as np

from pregelpy.model.kinds import Kind, Scalar
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.flow import Ending, Operation
from pregelpy.vertex.compiler.language.functions import is_ours
from pregelpy.vertex.compiler.language.inference import Edge, Specialization, TypedBlock, TypedCall
from pregelpy.vertex.compiler.language.reasons import reachable_blocks
from pregelpy.vertex.compiler.language.site import Action, Choice, Emit, Value
from pregelpy.vertex.compiler.rules.arithmetic import BINARY, dtype_in, is_numeric
from pregelpy.vertex.compiler.schema import AS_IT_IS, PLUS_WEIGHT, TIMES_WEIGHT
from pregelpy.vertex.library.marks import sends

# The search gives up after this many blocks, which also ends it at any other loop.
_MOST_BLOCKS = 200

# These change nothing, whatever they are given, unless they run the user's code or index a dict.
_READS = {
    *(Operation.COPY, Operation.READ, Operation.GLOBAL, Operation.CONSTANT, Operation.READ_CELL),
    *(Operation.TUPLE, getattr, len, bool, operator.getitem),
    *(operator.is_, operator.is_not, operator.not_),
}
# These change nothing if they are given numbers.
_ARITHMETIC = {
    *BINARY,
    *(getattr(operator, f"i{function.__name__.strip('_')}") for function in BINARY),
    *(operator.neg, operator.pos, operator.invert),
    *(operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt),
    *(abs, min, max, int, float, np.float32, np.float64, math.sqrt, math.exp, math.log),
}


class _Varying(enum.Enum):
    """The values that differ between turns."""

    CURSOR = enum.auto()
    EDGE = enum.auto()
    TARGET = enum.auto()
    WEIGHT = enum.auto()
    PRODUCT = enum.auto()
    SUM = enum.auto()


_OF_AN_EDGE = {"target": _Varying.TARGET, "weight": _Varying.WEIGHT, "source": None}
_WITH_WEIGHT = {
    **dict.fromkeys((operator.mul, operator.imul), _Varying.PRODUCT),
    **dict.fromkeys((operator.add, operator.iadd), _Varying.SUM),
}

#: What is known of a value: how it varies, or the name that it had at the loop's head, or nothing.
_Fact = _Varying | str | None
_Facts = dict[Value, _Fact]


class _Path(NamedTuple):
    facts: _Facts
    form: int  # of what has been sent on it, or 0


class _Irregular(Exception):
    """The loop does something else, or might."""


def broadcast_form(block: TypedBlock, source: Value, message: Kind) -> int:
    """For the loop over `source` that `block` ends by starting. 0 if each turn must run."""
    try:
        forms = set(_Search(message).forms_sent(block, source)) - {0}
    except _Irregular:
        return 0
    return forms.pop() if len(forms) == 1 else 0


def _require(condition: object) -> None:
    if not condition:
        raise _Irregular


def _edges_of(block: TypedBlock, ending: Ending) -> list[Edge]:
    if block.exit is None or block.exit.ending is not ending:
        raise _Irregular
    return block.exit.edges


def _carried(values: Sequence[Value], target: TypedBlock, facts: _Facts) -> _Facts:
    return {inner: facts.get(value) for value, inner in zip(values, target.values, strict=True)}


def _across(edge: Edge, facts: _Facts) -> _Facts:
    return _carried([value for value, _ in edge.values], edge.target, facts)


class _Search:
    def __init__(self, message: Kind) -> None:
        self._message, self._blocks_left = message, _MOST_BLOCKS

    def forms_sent(self, start: TypedBlock, source: Value) -> Iterator[int]:
        (entry,), last = _edges_of(start, Ending.JUMP), start.calls[-1]
        _require(last.callee.constant is Operation.START_LOOP and last.arguments == [source])
        cursor: _Fact = _Varying.CURSOR
        head, facts = entry.target, _across(entry, {last.result: cursor})
        at_head: _Facts = {
            x: facts[x] or name for name, x in zip(head.inputs, head.values, strict=True)
        }
        _require([x.callee.constant for x in head.calls] == [Operation.ADVANCE, Operation.HAS_ITEM])
        _require(at_head.get(head.calls[0].arguments[0]) is _Varying.CURSOR)
        turn = _edges_of(head, Ending.BRANCH)[0]
        facts = _across(turn, at_head | {head.calls[0].result: cursor})
        for path, _ in self._paths(turn.target, _Path(facts, 0), head):
            _require(path.facts == at_head)  # No variable outlasts a turn.
            yield path.form

    def _paths(
        self, block: TypedBlock, path: _Path, head: TypedBlock | None
    ) -> Iterator[tuple[_Path, _Fact]]:
        """Those that come back to `head`, or without one those that return, with their results."""
        self._blocks_left -= 1
        _require(self._blocks_left > 0)
        if block is head:
            yield path, None
            return
        if block.exit is None:  # No branch varies, so a bailout comes in the first turn or never.
            return
        paths = [path]
        for call in block.calls:
            paths = [after for before in paths for after in self._after(call, before)]
        ending, operand, edges = block.exit
        for facts, form in paths:
            if ending is Ending.RETURN and head is None:
                yield _Path(facts, form), facts.get(operand)
                continue
            _require(ending in (Ending.JUMP, Ending.BRANCH))
            _require(not isinstance(facts.get(operand), _Varying))
            for edge in edges:
                yield from self._paths(edge.target, _Path(_across(edge, facts), form), head)

    def _after(self, call: TypedCall, path: _Path) -> Iterator[_Path]:
        facts, run = path.facts, _direct_call(call, path.facts)
        if run and run.callee.function.is_marked(sends):
            _require(not path.form)
            passed = dict(zip(run.callee.entry.inputs, run.operands, strict=True))
            _require(facts.get(passed["target"]) is _Varying.TARGET)
            yield _Path(facts, self._form_of(passed["message"], facts))
        elif run:
            callee: Specialization = run.callee
            _require(not (callee.function.is_ours or callee.flow.is_generator))
            inner = _Path(_carried(run.operands, callee.entry, facts), path.form)
            for (_, form), result in self._paths(callee.entry, inner, None):
                yield _Path(facts | {call.result: result}, form)
        else:
            yield _Path({call.result: _result_of(call, facts)} | facts, path.form)

    def _form_of(self, message: Value, facts: _Facts) -> int:
        if not isinstance(fact := facts.get(message), _Varying):
            return AS_IT_IS
        # Delivery computes in the message's type, so the loop must have done so.
        _require(fact in (_Varying.WEIGHT, _Varying.PRODUCT, _Varying.SUM))
        _require(isinstance(self._message, Scalar) and self._message.dtype.kind == "f")
        for member in types.members_of(message.type):
            _require(dtype_in(member) == self._message.dtype)
        return PLUS_WEIGHT if fact is _Varying.SUM else TIMES_WEIGHT


def _is_known(call: TypedCall) -> bool:
    return any(call.callee.constant is function for function in (*_READS, *_ARITHMETIC))


def _direct_call(call: TypedCall, facts: _Facts) -> Emit | None:
    """The step's action if it only calls a function, and passes it what varies as it is."""
    if _is_known(call) or types.class_of(call.callee.type) not in (FunctionType, MethodType):
        return None
    before, run = call.actions[:-1], next(reversed(call.actions), None)
    if not (isinstance(run, Emit) and run.callee and run.result is call.result):
        return None
    for action in before:  # They take the callee apart, or make a tuple for `*arguments`.
        if not isinstance(action, Emit) or action.callee:
            return None
        _require(not any(isinstance(facts.get(x), _Varying) for x in action.operands))
    return run


def _result_of(call: TypedCall, facts: _Facts) -> _Fact:
    """For a step that must be free of effects."""
    function, given = call.callee.constant, [facts.get(x) for x in call.arguments]
    varying = [fact for fact in given if isinstance(fact, _Varying)]
    if function is Operation.ITEM and varying == [_Varying.CURSOR]:
        return _Varying.EDGE
    _require(_is_known(call) and not _runs_users_code(call.actions, set()))
    classes = [x for value in call.arguments for x in types.members_of(value.type)]
    if function in _ARITHMETIC:
        _require(all(is_numeric(x) or x == types.NONE for x in classes))
    if function is operator.getitem:  # Indexing a `defaultdict` may add to it.
        _require(not any(issubclass(types.class_of(x), dict) for x in classes))
    if not varying:
        # In a turn that stands for all, any other edge would show the neutral weight too.
        _require(function not in (getattr, operator.getitem) or not any(map(_is_of_edges, classes)))
        return None
    if function is Operation.READ or (function is float and varying == [_Varying.WEIGHT]):
        return varying[0]
    if function is getattr and given == [_Varying.EDGE, None]:
        _require(call.arguments[1].constant in _OF_AN_EDGE)
        return _OF_AN_EDGE[call.arguments[1].constant]
    _require(function in _WITH_WEIGHT and varying == [_Varying.WEIGHT])
    return _WITH_WEIGHT[function]


def _is_of_edges(given: types.Type) -> bool:
    """Whether it is an edge or a sequence of them."""
    cls = types.class_of(given)
    return is_ours(cls) and (hasattr(cls, "weight") or hasattr(cls, "in_turns"))


def _runs_users_code(actions: list[Action], seen: set[Specialization]) -> bool:
    for action in actions:
        if isinstance(action, Choice):
            within = [arm.actions for arm in action.arms]
        elif isinstance(action, Emit) and action.callee and action.callee not in seen:
            seen.add(action.callee)
            if not action.callee.function.is_ours:
                return True
            within = [x for block in reachable_blocks(action.callee) for _, x in block.steps]
        else:
            continue
        if any(_runs_users_code(inner, seen) for inner in within):
            return True
    return False
