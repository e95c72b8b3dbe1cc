"""Generator expressions as list comprehensions, which Numba has, where that changes nothing."""

import inspect
from types import CodeType
from typing import Any

from bytecode import Bytecode, Instr, TryBegin, TryEnd

_READ_EVERYTHING = ("sum", "min", "max")
# These stop early, so the items that they skip must be free of effects.
_STOP_EARLY = ("any", "all")
# Between a function and its generator stand only instructions whose names start like these.
_MAKE_CLOSURE = ("LOAD_CLOSURE", "LOAD_FAST", "BUILD_TUPLE", "PUSH_NULL")
_TESTS_FOR_BUILT_IN = ["LOAD_GLOBAL", "COPY", "LOAD_COMMON_CONSTANT", "IS_OP", "POP_JUMP_IF_FALSE"]


def without_generators(code: CodeType, scope: dict[str, object]) -> CodeType:
    """`scope` holds the function's globals, which may hide a built-in."""
    if not any(isinstance(constant, CodeType) for constant in code.co_consts):
        return code
    steps, consumer = Bytecode.from_code(code), None
    _restore_calls(steps)
    for step in (step for step in steps if isinstance(step, Instr)):
        argument: Any = step.arg
        if isinstance(argument, CodeType):
            inner = without_generators(argument, scope)
            if (
                inner.co_name == "<genexpr>"
                and consumer not in scope
                and _is_eager(consumer, inner)
            ):
                inner = _as_comprehension(inner)
            step.set(step.name, inner)  # type: ignore[arg-type]
        if not step.name.startswith(_MAKE_CLOSURE):
            consumer = argument[1] if step.name == "LOAD_GLOBAL" else None
    return steps.to_code()


def _restore_calls(steps: Bytecode) -> None:
    """Python 3.14 compiles `any(generator)` twice: as a loop, and as a call for when `any` is not
    the built-in. Keep only the call."""
    at = 0
    while at < len(steps):
        test: Any = steps[at : at + len(_TESTS_FOR_BUILT_IN)]
        if [_name(step) for step in test] == _TESTS_FOR_BUILT_IN:
            call = steps.index(test[-1].arg)
            load = Instr("LOAD_GLOBAL", (True, test[0].arg[1]), location=test[0].location)
            steps[at : call + 2] = [load]  # the label and its PUSH_NULL go too
        at += 1


def _is_eager(consumer: str | None, generator: CodeType) -> bool:
    if consumer in _STOP_EARLY:
        return not any(
            _name(step).startswith("CALL") for step in _body(Bytecode.from_code(generator))
        )
    return consumer in _READ_EVERYTHING


def _name(step: object) -> str:
    return str(getattr(step, "name", ""))


def _body(steps: Bytecode) -> list[Any]:
    """Up to the return. From Python 3.12 on, a handler for StopIteration follows it."""
    end = next(
        at
        for at, step in enumerate(steps)
        if _name(step).startswith("RETURN_") and _name(step) != "RETURN_GENERATOR"
    )
    return [step for step in list(steps)[: end + 1] if not isinstance(step, TryBegin | TryEnd)]


def _as_comprehension(generator: CodeType) -> CodeType:
    steps = Bytecode.from_code(generator)
    body = _body(steps)
    depth = 1 + sum(_name(step) == "FOR_ITER" for step in body)
    rewritten, remaining = [], iter(body)
    for step in remaining:
        if _name(step) == "RETURN_GENERATOR":
            next(remaining)  # pops what the first `next()` sent
            rewritten += [next(remaining), Instr("BUILD_LIST", 0, location=step.location)]
        elif _name(step) == "YIELD_VALUE":
            next(remaining), next(remaining)  # resume, and pop what was sent
            rewritten.append(Instr("LIST_APPEND", depth, location=step.location))
        else:
            rewritten.append(step)
    last = rewritten.pop()
    if last.name == "RETURN_VALUE":
        rewritten.pop()  # loads the None
    steps[:] = [*rewritten, Instr("RETURN_VALUE", location=last.location)]
    steps.name, steps.flags = "<listcomp>", steps.flags & ~inspect.CO_GENERATOR
    return steps.to_code()
