"""The estimated number of vertices that reach each vertex in at most 0, 1, ..., `radius` hops.

Source: HyperANF (Boldi, Rosa and Vigna, 2011).

    pregelpy run examples/hyperanf.py:HyperAnf examples/links.txt --radius 3

Each vertex keeps a HyperLogLog counter of its ball, and merges its neighbours' counters into it.
With 32 registers, the standard error is about 18%.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import pregelpy as pp

INDEX_BITS = 5
REGISTERS = 1 << INDEX_BITS
ALPHA = 0.697  # HyperLogLog's correction of bias for 32 registers
MASK = (1 << 64) - 1


def splitmix64(x: int) -> int:
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & MASK
    return x ^ (x >> 31)


def counter_of(item: int) -> list[int]:
    rest, index = divmod(splitmix64(item), REGISTERS)
    registers = [0] * REGISTERS
    registers[index] = 64 - INDEX_BITS - rest.bit_length() + 1
    return registers


def estimate(registers: list[int]) -> float:
    raw = ALPHA * REGISTERS**2 / sum(2.0**-r for r in registers)
    empty = registers.count(0)
    if raw <= 2.5 * REGISTERS and empty:
        return REGISTERS * math.log(REGISTERS / empty)
    return raw


@dataclass
class Ball:
    registers: list[int]
    sizes: list[float] = field(default_factory=list)


class HyperAnf(pp.VertexProgram[Ball, list[int]]):
    radius: int = 4
    combiner = "union"

    def union(self, a: list[int], b: list[int]) -> list[int]:
        return [max(x, y) for x, y in zip(a, b, strict=True)]

    def compute(self, v: pp.Vertex, messages: Sequence[list[int]]) -> None:
        if v.superstep == 0:
            v.value = Ball(counter_of(v.id))
        ball = v.value
        before = ball.registers
        for registers in messages:
            ball.registers = self.union(ball.registers, registers)
        ball.sizes.append(estimate(ball.registers))
        if v.superstep == self.radius:
            v.vote_to_halt()
        elif v.superstep == 0 or ball.registers != before:
            v.send_to_neighbors(ball.registers)
