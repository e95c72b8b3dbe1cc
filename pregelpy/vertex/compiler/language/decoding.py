"""Bytecode as a flow graph. No source is needed, so none can be missing or out of date."""

import dis
import functools
import inspect
import itertools
import operator
import sys
from types import CodeType

from pregelpy.vertex.compiler.language.closures import copied_variables
from pregelpy.vertex.compiler.language.flow import (
    Block,
    Ending,
    Exit,
    Flow,
    Literal,
    Operand,
    Operation,
    Unsupported,
    mark_live_registers,
)
from pregelpy.vertex.compiler.language.instructions import Instructions
from pregelpy.vertex.compiler.language.stack import Stack

_NONE = Literal(None)
_ENDINGS = ("RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "YIELD_VALUE")
_ASYNCHRONOUS = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


@functools.lru_cache(maxsize=4096)
def flow_of(code: CodeType, _file: str) -> Flow:
    """Code objects from different files can be equal, hence the file in the cache's key."""
    blocks = _Decoder(code).blocks()
    mark_live_registers(blocks)
    return Flow(blocks, bool(code.co_flags & inspect.CO_GENERATOR))


class _Decoder:
    """Labels are offsets, which are even. The two ways out of a loop's head get other numbers."""

    def __init__(self, code: CodeType) -> None:
        self._code, self._instructions = code, list(dis.get_instructions(code))
        self._copied = copied_variables(code, self._instructions)
        self._places = {x.offset: at for at, x in enumerate(self._instructions)}
        self._joins = {x.argval for x in self._instructions if x.opcode in dis.hasjrel}
        self._blocks: dict[int, Block] = {}
        self._waiting: dict[int, list[Operand]] = {0: []}  # the stack at each block's start
        self._numbers = itertools.count()

    def blocks(self) -> dict[int, Block]:
        self._refuse_handlers()
        while self._waiting:
            label, entries = self._waiting.popitem()
            if label not in self._blocks:
                self._decode_block(label, Stack(entries, self._numbers))
        return self._blocks

    def _refuse_handlers(self) -> None:
        if self._code.co_flags & _ASYNCHRONOUS:
            raise Unsupported(0, "`async` does not compile", "remove it")
        for instruction in self._instructions:
            if instruction.opname == "PUSH_EXC_INFO":
                advice = "test first, as in `if key in table`, or use `get` or a default"
                raise Unsupported(instruction.offset, "`try` and `with` do not compile", advice)

    def _decode_block(self, label: int, stack: Stack) -> None:
        plain, at = Instructions(self._code, self._copied, stack), self._places[label]
        for instruction, following in itertools.pairwise([*self._instructions[at:], None]):
            assert instruction is not None
            stack.offset = instruction.offset
            after = following.offset if following else -1
            if instruction.opcode in dis.hasjrel or instruction.opname in _ENDINGS:
                ending = self._ending(stack, instruction, after)
                break
            plain.decode(instruction)
            if after in self._joins:
                ending = self._jump(stack, after)
                break
        self._blocks[label] = Block(stack.steps, ending)

    def _ending(self, stack: Stack, instruction: dis.Instruction, after: int) -> Exit:
        name = instruction.opname
        if name.startswith("RETURN"):
            result = stack.pop() if name == "RETURN_VALUE" else Literal(instruction.argval)
            return Exit(Ending.RETURN, result, (), stack.offset)
        if name == "RAISE_VARARGS":
            return _raising(stack)
        if name == "YIELD_VALUE":
            item, stack.entries[-1] = stack.entries[-1], _NONE
            return self._jump(stack, after)._replace(ending=Ending.YIELD, operand=item)
        if name in ("FOR_ITER", "SEND"):
            return self._next_item(stack, instruction, after)
        if "_IF_" in name:
            return self._conditional(stack, instruction, after)
        return self._jump(stack, instruction.argval)

    def _jump(self, stack: Stack, target: int) -> Exit:
        self._waiting[target] = stack.carry()
        return Exit(Ending.JUMP, _NONE, (target,), stack.offset)

    def _conditional(self, stack: Stack, instruction: dis.Instruction, after: int) -> Exit:
        name = instruction.opname
        tested = stack.entries[-1] if name.endswith("OR_POP") else stack.pop()
        is_about_none = name.endswith("NONE")
        holds = (
            stack.emit(operator.is_, tested, _NONE) if is_about_none else stack.emit(bool, tested)
        )
        carried = self._waiting[instruction.argval] = stack.carry()
        self._waiting[after] = carried[:-1] if name.endswith("OR_POP") else carried
        targets = instruction.argval, after
        is_negated = "FALSE" in name or "NOT_NONE" in name
        return Exit(Ending.BRANCH, holds, targets[::-1] if is_negated else targets, stack.offset)

    def _next_item(self, stack: Stack, instruction: dis.Instruction, after: int) -> Exit:
        """`SEND` is the loop of a `yield from`, to which nothing is ever sent."""
        is_send = instruction.opname == "SEND"
        stack.take(is_send)
        stack.apply(Operation.ADVANCE, 1)
        has_item, carried = stack.emit(Operation.HAS_ITEM, stack.entries[-1]), stack.carry()
        taking, ending = (Stack(carried, self._numbers) for _ in range(2))
        taking.offset = ending.offset = stack.offset
        taking.push(taking.emit(Operation.ITEM, taking.entries[-1]))
        if sys.version_info < (3, 12):
            ending.pop()
        if is_send or sys.version_info >= (3, 12):
            ending.push(_NONE)
        labels = instruction.offset + 1, -instruction.offset
        for label, part, to in zip(
            labels, (taking, ending), (after, instruction.argval), strict=True
        ):
            self._blocks[label] = Block(part.steps, self._jump(part, to))
        return Exit(Ending.BRANCH, has_item, labels, stack.offset)


def _raising(stack: Stack) -> Exit:
    """The interpreter will raise the exception, so what makes its message need not compile."""
    last = stack.steps[-1].arguments if stack.steps else ()
    texts = [x.value for x in last if isinstance(x, Literal) and isinstance(x.value, str)]
    stack.steps.clear()
    return Exit(Ending.RAISE, Literal(texts[0] if texts else "it raised"), (), stack.offset)
