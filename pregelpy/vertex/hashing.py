"""Recognising hash arithmetic: products that pass 64 bits, and are then masked or reduced."""

import dis
import functools
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

from pregelpy.base.fingerprint import (
    code_objects,
    is_library,
    module_attributes,
    names_in,
    referents_of,
)
from pregelpy.model.kinds import INT64_MAX, INT64_MIN

# The smallest modulus in common use, that of Park and Miller's generator.
_LEAST_MODULUS = 2**31 - 1
_CONSTANTS = ("LOAD_CONST", "LOAD_SMALL_INT")
_CALLS = ("CALL", "CALL_KW")


class _Reading(NamedTuple):
    reduces: bool  # whether it has `&`, `%` or a `pow` of three arguments
    builds_mask: bool
    constants: tuple[int, ...]


def masks(function: FunctionType, attributes: Iterable[object] = ()) -> bool:
    """Whether it reduces ints and names a large one, or names one that does not fit in 64 bits.

    `attributes` are further values that it may read.
    """
    code = _reading_of(function.__code__)
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    named = [*referents_of(function), *defaults, *attributes]
    ints = [*code.constants, *_ints_in(named, names_in(function.__code__))]
    if any(not INT64_MIN <= number <= INT64_MAX for number in ints):
        return True
    return code.reduces and (code.builds_mask or any(number >= _LEAST_MODULUS for number in ints))


def _ints_in(things: Iterable[object], names: tuple[str, ...]) -> Iterator[int]:
    """Also those directly in a tuple, and those of `names` in a user's module or class."""
    for thing in things:
        parts: Iterable[object] = thing if isinstance(thing, tuple | frozenset) else [thing]
        if isinstance(thing, ModuleType) and not is_library(thing):
            parts = module_attributes(thing, names).values()
        elif isinstance(thing, type):
            parts = map(vars(thing).get, names)
        yield from (part for part in parts if isinstance(part, int))


@functools.lru_cache(maxsize=4096)
def _reading_of(code: CodeType) -> _Reading:
    steps = [step for part in code_objects(code) for step in dis.get_instructions(part)]
    calls_pow = "pow" in names_in(code) and any(x.opname in _CALLS and x.arg == 3 for x in steps)
    return _Reading(
        calls_pow or any(_symbol(step) in ("&", "%") for step in steps),
        any(_builds_mask(*steps[at : at + 4]) for at in range(len(steps) - 3)),
        tuple(_ints_in((step.argval for step in steps if step.opname in _CONSTANTS), ())),
    )


def _symbol(step: dis.Instruction) -> str | None:
    return step.argrepr.removesuffix("=") if step.opname == "BINARY_OP" else None


def _builds_mask(
    width: dis.Instruction, power: dis.Instruction, first: dis.Instruction, second: dis.Instruction
) -> bool:
    """Whether the steps end `(1 << n) - 1`, `2**n - 1` or `x % (1 << n)`, where n may be large."""
    is_small = width.opname in _CONSTANTS and not (type(width.argval) is int and width.argval > 30)
    if is_small or _symbol(power) not in ("<<", "**"):
        return False
    takes_one = first.opname in _CONSTANTS and first.argval == 1 and _symbol(second) == "-"
    return takes_one or _symbol(first) == "%"
