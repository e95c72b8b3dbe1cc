"""Where one step is typed. Its rule says here what the step does, as a list of actions."""

import functools
import itertools
import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn, Protocol

from pregelpy.vertex.compiler.errors import INSTEAD, Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.types import NEVER, NONE, Constant, Type, Union


@dataclass(eq=False, slots=True)
class Value:
    type: Type
    #: For the outcome of a test: what it says of the union that was tested.
    narrows: "Narrowing | None" = None

    @property
    def constant(self) -> Any:
        """None unless it is known when compiling."""
        return self.type.value if isinstance(self.type, Constant) else None

    @property
    def numba(self) -> Any:
        """None unless it has one of Numba's types."""
        return self.type.numba if isinstance(self.type, types.Native) else None

    @property
    def item_types(self) -> tuple[Type, ...]:
        """Of a record."""
        assert isinstance(self.type, types.Record)
        return self.type.items


class Narrowing(NamedTuple):
    subject: Value
    if_true: Type
    if_false: Type


class Emit(NamedTuple):
    """`generate` takes an `Emitter` and the operands' LLVM values."""

    result: Value
    generate: Callable[..., Any]
    operands: tuple[Value, ...]
    callee: Any  # the specialization whose code it runs, if any


class Stop(NamedTuple):
    """A bailout. With a refusal, the code should not be compiled at all."""

    reason: str
    refusal: Refusal | None


class Arm(NamedTuple):
    case: Type  # the member of the union, or the constant True or False
    actions: "list[Action]"
    result: Value | None  # None if it does not go on


class Choice(NamedTuple):
    result: Value
    selector: Value
    arms: list[Arm]


Action = Emit | Stop | Choice
#: It takes a site and the arguments, and returns the result.
Rule = Callable[..., Value]
#: By the function that they stand for. `operator.call` serves all that have no rule.
RULES: dict[object, Rule] = {}


class Diverges(Exception):
    """Nothing after this action can run, as far as is known yet."""


class Owner(Protocol):
    """The block that a site belongs to."""

    function: Any
    program: Any
    specialization: Any

    def invalidate(self) -> None: ...

    def kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """What `make` returned when the block was first typed with this key."""


@dataclass
class Site:
    owner: Owner
    path: tuple[Hashable, ...]
    actions: list[Action] = field(default_factory=list)
    _ordinals: "itertools.count[int]" = field(default_factory=itertools.count)

    def kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """Each allocation and each call is typed by itself, and is found again by its order."""
        return self.owner.kept((self.path, next(self._ordinals), key), make)

    def read(self, variable: types.Variable) -> Type:
        return variable.read(self.owner)

    def emit(
        self, result: Type, generate: Callable[..., Any], *operands: Value, callee: object = None
    ) -> Value:
        self.actions.append(Emit(value := Value(result), generate, operands, callee))
        if result is NEVER:
            self.bail("it reached what has no value")
        return value

    def bail(self, reason: str) -> NoReturn:
        """For what raises in Python."""
        self.actions.append(Stop(reason, None))
        raise Diverges

    def value_of(self, thing: object) -> Value:
        return thing if isinstance(thing, Value) else RULES[Operation.CONSTANT](self, thing)

    def call(self, callee: object, /, *arguments: object, **named: object) -> Value:
        """Type a call. What is not a `Value` is a constant."""
        keywords = {name: self.value_of(x) for name, x in named.items()}
        return RULES[operator.call](self, *map(self.value_of, (callee, *arguments)), **keywords)

    def cast(self, value: Value, wanted: Type) -> Value:
        if value.type == wanted:
            return value
        return self.emit(wanted, lambda out, x: out.cast(x, value.type, wanted), value)

    def widened(self, value: Value) -> Value:
        return self.cast(value, types.widened(value.type))

    def attempt(self, rule: Callable[["Site"], Value]) -> Value | None:
        try:
            return rule(self)
        except Refusal as refusal:
            self.actions.append(Stop(refusal.problem + INSTEAD + refusal.advice, refusal))
        except Diverges:
            pass
        return None

    def branch(
        self, test: Value, if_true: Callable[["Site"], Value], if_false: Callable[["Site"], Value]
    ) -> Value:
        if isinstance(test.type, Constant):
            return (if_true if test.type.value else if_false)(self)
        cases = Constant(True), Constant(False)
        return self._choose(test, list(zip(cases, (if_true, if_false), strict=True)))

    def split(self, rule: Rule, *values: Value, **named: Value) -> Value:
        """Apply `rule` to each combination of the members of the unions among `values`."""
        at = next((at for at, x in enumerate(values) if isinstance(x.type, Union)), None)
        if at is None:
            return rule(self, *values, **named)
        union = values[at]

        def for_member(member: Type) -> Callable[[Site], Value]:
            def arm(site: Site) -> Value:
                alone = site.cast(union, member)
                return site.split(rule, *(alone if x is union else x for x in values), **named)

            return arm

        return self._choose(union, [(x, for_member(x)) for x in types.members_of(union.type)])

    def _choose(self, selector: Value, cases: Sequence[tuple[Type, Callable[..., Value]]]) -> Value:
        arms, ordinal = [], next(self._ordinals)
        for case, rule in cases:
            name = types.family(case) if isinstance(selector.type, Union) else case
            inner = Site(self.owner, (self.path, ordinal, name))
            arms.append(Arm(case, inner.actions, inner.attempt(rule)))
        result = Value(types.join_all(arm.result.type for arm in arms if arm.result))
        self.actions.append(Choice(result, selector, arms))
        if result.type is NEVER:
            raise Diverges
        if result.type == types.BOOL and isinstance(selector.type, Union):
            outcomes = (_cases_unless(arms, Constant(outcome)) for outcome in (False, True))
            result.narrows = Narrowing(selector, *outcomes)
        return result


def _cases_unless(arms: list[Arm], outcome: Type) -> Type:
    return types.union_of(arm.case for arm in arms if arm.result and arm.result.type != outcome)


def known(value: object) -> Value:
    """A constant that needs no code."""
    return Value(Constant(value))


def nothing() -> Value:
    return Value(NONE)


def constant_in(value: Value, what: str) -> Any:
    if not isinstance(value.type, Constant):
        raise Refusal(f"{what} is not known when compiling", "write it out as a literal")
    return value.type.value


def rule(*functions: object, splits: bool = False) -> Callable[[Rule], Rule]:
    """The decorated rule stands for `functions`. With `splits`, it never sees a union."""

    def register(function: Rule) -> Rule:
        @functools.wraps(function)
        def split(site: Site, /, *values: Value, **named: Value) -> Value:
            return site.split(function, *values, **named)

        RULES.update(dict.fromkeys(functions, split if splits else function))
        return split if splits else function

    return register


def primitive(function: Rule) -> Callable[..., Any]:
    """A rule that the runtime calls by its name, without the site."""
    RULES[function] = function
    return function
