"""Python's operand stack while one block of bytecode is decoded. It holds registers."""

import itertools
from collections.abc import Iterator, Sequence

from pregelpy.vertex.compiler.language.flow import Literal, Operand, Operation, Step

#: The placeholder that lies beside a callable which is not a method.
NULL = Literal("no self")
_CARRIED = "$stack{}"


class Stack:
    def __init__(self, entries: Sequence[Operand], numbers: Iterator[int]) -> None:
        self.entries, self._numbers = list(entries), numbers
        self.steps: list[Step] = []
        self.offset = 0
        # A register that is carried between blocks is assigned again at this one's end.
        self.entries = [x if x is NULL else self.emit(Operation.COPY, x) for x in self.entries]

    def emit(self, callee: object, *arguments: Operand, keywords: tuple[str, ...] = ()) -> str:
        """Add a step that calls `callee`, a constant, and return the register of its result."""
        return self.emit_call(Literal(callee), arguments, keywords)

    def emit_call(
        self, callee: Operand, arguments: Sequence[Operand], keywords: tuple[str, ...] = ()
    ) -> str:
        target = f"${next(self._numbers)}"
        self.steps.append(Step(target, callee, tuple(arguments), keywords, self.offset))
        return target

    def assign(self, name: str, value: Operand) -> None:
        self.steps.append(Step(name, Literal(Operation.COPY), (value,), (), self.offset))

    def push(self, *entries: Operand) -> None:
        self.entries += entries

    def pop(self) -> Operand:
        return self.entries.pop()

    def take(self, count: int) -> list[Operand]:
        """The top `count` entries, the deepest first."""
        start = len(self.entries) - count
        taken, self.entries[start:] = self.entries[start:], []
        return taken

    def apply(self, callee: object, count: int, *more: object) -> None:
        """Replace the top `count` entries by the result of a call, with literals after them."""
        self.push(self.emit(callee, *self.take(count), *map(Literal, more)))

    def maker_of(self, operand: Operand) -> Step | None:
        return next((step for step in reversed(self.steps) if step.target == operand), None)

    def carry(self) -> list[Operand]:
        """Move the entries into the registers in which the next block expects them."""
        carried: list[Operand] = []
        for name, entry in zip(map(_CARRIED.format, itertools.count()), self.entries, strict=False):
            if entry is not NULL:
                self.assign(name, entry)
            carried.append(entry if entry is NULL else name)
        return carried
