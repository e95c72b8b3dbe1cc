"""Type inference over a whole program, from one function and the types of its arguments.

Types only grow. A block is typed again whenever a type that it has read grows, so what its last
pass recorded is what gets generated.
"""

from collections.abc import Callable, Hashable, Sequence
from types import GeneratorType
from typing import Any, NamedTuple

from pregelpy.vertex.compiler.language import flow
from pregelpy.vertex.compiler.language.flow import Ending, Literal, Operand, Operation
from pregelpy.vertex.compiler.language.functions import Function
from pregelpy.vertex.compiler.language.site import Action, Narrowing, Site, Value
from pregelpy.vertex.compiler.language.types import (
    NEVER,
    UNBOUND,
    Constant,
    Reference,
    Shape,
    Type,
    Variable,
)

_COPY = Operation.COPY


class Edge(NamedTuple):
    """For each of the target's inputs: the value, and its type on this edge."""

    target: "TypedBlock"
    values: list[tuple[Value, Type]]


class TypedExit(NamedTuple):
    ending: Ending
    operand: Value
    edges: list[Edge]


class TypedCall(NamedTuple):
    """A step that goes on, other than the copy of a register."""

    callee: Value
    arguments: list[Value]
    result: Value
    actions: list[Action]


class Program:
    """`environment` tells the rules about the lane and the user's class."""

    def __init__(self, environment: Any) -> None:
        self.environment = environment
        self.shared: dict[Hashable, Any] = {}
        self.unsettled: dict[Specialization, None] = {}
        #: Of what lasts for one call of the first function.
        self.call_state = Shape()

    def settle(self) -> None:
        while self.unsettled:
            self.unsettled.popitem()[0].settle()


class Specialization:
    """A function for some types of arguments, which the cells of its closure follow."""

    python_class = GeneratorType

    def __init__(
        self, program: Program, function: Function, called_from: "TypedBlock | None"
    ) -> None:
        self.program, self.function, self.called_from = program, function, called_from
        #: For a generator function: the type of what it returns.
        self.frame = Reference(self, Shape())
        caller = called_from and called_from.specialization
        self.callers: tuple[Function, ...] = (*caller.callers, caller.function) if caller else ()
        self.flow = function.flow
        self.blocks: dict[int, TypedBlock] = {}
        self.stale: dict[TypedBlock, None] = {}
        self.result = Variable()  # what it returns, or for a generator yields
        self.names = (*function.parameters, *function.code.co_freevars)
        self.entry = self.block(0)
        for name, variable in self.entry.inputs.items():
            variable.include(NEVER if name in self.names else UNBOUND)
        #: Whether it makes objects, which then have the same type for all its callers.
        self.makes_objects = self.flow.is_generator
        #: Whether it serves every call with the same types, and not one call alone.
        self.is_shared = False
        self._is_settling = False

    def block(self, label: int) -> "TypedBlock":
        if label not in self.blocks:
            self.blocks[label] = TypedBlock(self, label)
        return self.blocks[label]

    def edge_from_caller(self, arguments: Sequence[Value]) -> Edge:
        given = dict(zip(self.names, arguments, strict=True))
        values = [given.get(name) or Value(UNBOUND) for name in self.entry.inputs]
        return self.entry.entered_with([(value, value.type) for value in values])

    def settle(self) -> None:
        if self._is_settling:  # A cycle of calls is refused once the types are known.
            return
        self._is_settling = True
        try:
            while self.stale:
                block = min(self.stale, key=lambda block: abs(block.label))
                del self.stale[block]
                block.infer()
        finally:
            self._is_settling = False


class TypedBlock:
    def __init__(self, specialization: Specialization, label: int) -> None:
        self.specialization, self.label = specialization, label
        self.function, self.program = specialization.function, specialization.program
        self.source: flow.Block = specialization.flow.blocks[label]
        self.inputs = {name: Variable(readers={self: None}) for name in self.source.live}
        self._kept: dict[Hashable, Any] = {}
        # The last pass records these. Without an exit, it ends in a bailout.
        self.values: list[Value] = []
        self.steps: list[tuple[int, list[Action]]] = []
        self.calls: list[TypedCall] = []
        self.exit: TypedExit | None = None
        self.invalidate()

    def invalidate(self) -> None:
        self.specialization.stale[self] = self.program.unsettled[self.specialization] = None

    def kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def entered_with(self, values: list[tuple[Value, Type]]) -> Edge:
        for variable, (_, given) in zip(self.inputs.values(), values, strict=True):
            variable.include(given)
        return Edge(self, values)

    def infer(self) -> None:
        self._registers = {name: Value(variable.type) for name, variable in self.inputs.items()}
        self.values, self.steps, self.exit = list(self._registers.values()), [], None
        self.calls = []
        for at, step in enumerate(self.source.steps):
            source = step.arguments[0] if getattr(step.callee, "value", None) is _COPY else None
            result = self._registers[source] if isinstance(source, str) else self._typed(at, step)
            if result is None:
                return
            self._registers[step.target] = result
        self._site(-1, self.source.exit.offset).attempt(self._leave)

    def _site(self, at: int, offset: int) -> Site:
        site = Site(self, (at,))
        self.steps.append((offset, site.actions))
        return site

    def _operand(self, site: Site, operand: Operand) -> Value:
        if isinstance(operand, Literal):
            return site.value_of(operand.value)
        return self._registers[operand]

    def _typed(self, at: int, step: flow.Step) -> Value | None:
        def call(site: Site) -> Value:
            values = [self._operand(site, x) for x in (step.callee, *step.arguments)]
            count = len(values) - len(step.keywords)
            named = dict(zip(step.keywords, values[count:], strict=True))
            result = site.call(*values[:count], **named)
            self.calls.append(TypedCall(values[0], values[1:], result, site.actions))
            return result

        return self._site(at, step.offset).attempt(call)

    def _leave(self, site: Site) -> Value:
        ending, operand, targets, _ = self.source.exit
        value, specialization = self._operand(site, operand), self.specialization
        if ending is Ending.RAISE:
            site.bail(value.constant)
        if ending is (Ending.YIELD if specialization.flow.is_generator else Ending.RETURN):
            specialization.result.include(value.type)
        if ending is Ending.BRANCH and isinstance(value.type, Constant):
            ending, targets = Ending.JUMP, (targets[not value.constant],)
        test = value.narrows if ending is Ending.BRANCH else None
        edges = [self._edge(label, test, at == 0) for at, label in enumerate(targets)]
        self.exit = TypedExit(ending, value, edges)
        return value

    def _edge(self, label: int, test: Narrowing | None, outcome: bool) -> Edge:
        target = self.specialization.block(label)
        narrowed = {test.subject: test.if_true if outcome else test.if_false} if test else {}
        values = (self._registers[name] for name in target.inputs)
        return target.entered_with([(value, narrowed.get(value, value.type)) for value in values])
