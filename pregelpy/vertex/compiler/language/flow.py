"""A function as a flow graph: blocks of steps on named registers, the same for every Python.

Every step is a call. An operator calls its function in `operator`, and what has no such function
calls an `Operation`.
"""

import enum
from dataclasses import dataclass, field
from typing import NamedTuple


class Operation(enum.Enum):
    COPY = enum.auto()
    READ = enum.auto()  # of a variable, which may be unbound
    GLOBAL = enum.auto()
    IMPORT = enum.auto()
    CONSTANT = enum.auto()
    NEW_CELL = enum.auto()
    CAPTURED = enum.auto()  # stands for a cell whose content no closure will see change
    READ_CELL = enum.auto()
    WRITE_CELL = enum.auto()
    FUNCTION = enum.auto()
    SPREAD_CALL = enum.auto()  # with `*` or `**`
    TUPLE = enum.auto()
    EXTEND_TUPLE = enum.auto()
    LIST = enum.auto()
    EXTEND_LIST = enum.auto()
    SET = enum.auto()
    DICT = enum.auto()
    KEYWORDS = enum.auto()
    MERGE_KEYWORDS = enum.auto()
    JOIN_TEXTS = enum.auto()
    UNPACK = enum.auto()
    UNPACK_STARRED = enum.auto()
    START_LOOP = enum.auto()
    ADVANCE = enum.auto()
    HAS_ITEM = enum.auto()
    ITEM = enum.auto()
    IS_SEQUENCE = enum.auto()
    MATCH_CLASS = enum.auto()
    MATCH_KEYS = enum.auto()


class Missing(enum.Enum):
    #: What a variable holds before it is assigned.
    UNBOUND = enum.auto()


@dataclass(frozen=True, eq=False)
class Literal:
    value: object


#: A register's name, or a literal.
Operand = str | Literal


@dataclass(eq=False)
class Step:
    """`target = callee(*arguments)`, where `keywords` names the last of the arguments."""

    target: str
    callee: Operand
    arguments: tuple[Operand, ...]
    keywords: tuple[str, ...]
    offset: int  # in the bytecode


class Ending(enum.Enum):
    JUMP = enum.auto()
    BRANCH = enum.auto()  # to the first target if the operand is true
    RETURN = enum.auto()
    YIELD = enum.auto()
    RAISE = enum.auto()  # The operand is the reason for the bailout.


class Exit(NamedTuple):
    ending: Ending
    operand: Operand
    targets: tuple[int, ...]
    offset: int  # in the bytecode


@dataclass(eq=False)
class Block:
    steps: list[Step]
    exit: Exit
    #: The registers that it, or a block after it, reads before assigning them.
    live: tuple[str, ...] = field(default=())


class Flow(NamedTuple):
    """The block with the label 0 comes first."""

    blocks: dict[int, Block]
    is_generator: bool


class Unsupported(Exception):
    """Its arguments are the offset, what does not compile, and what to write instead."""


def mark_live_registers(blocks: dict[int, Block]) -> None:
    live: dict[int, set[str]] = {label: set() for label in blocks}
    changed = True
    while changed:
        changed = False
        for label in sorted(blocks, reverse=True):
            needed = _needed_by(blocks[label], live)
            changed |= needed != live[label]
            live[label] = needed
    for label, block in blocks.items():
        block.live = tuple(sorted(live[label]))


def _needed_by(block: Block, live: dict[int, set[str]]) -> set[str]:
    needed = {name for target in block.exit.targets for name in live[target]}
    if isinstance(block.exit.operand, str):
        needed.add(block.exit.operand)
    for step in reversed(block.steps):
        needed.discard(step.target)
        needed.update(x for x in (step.callee, *step.arguments) if isinstance(x, str))
    return needed
