"""Hash arithmetic: how it is recognised, and that the typed interpreter lets it pass 64 bits."""

import pytest

import pregelpy as pp
from pregelpy.testing import call_compute
from pregelpy.vertex.hashing import masks
from pregelpy.vertex.spec import ProgramSpec

MASK, PRIME = (1 << 64) - 1, 2**61 - 1


def closing_over(modulus):
    return lambda x: x * x % modulus


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: x * 31 & 0xFFFFFFFF, True),
        (lambda x: x * x % PRIME, True),
        (lambda x: pow(x, 5, PRIME), True),
        (lambda x: x < MASK, True),
        (lambda x, m=2**31 - 1: x % m, True),
        (lambda x, *, m=2**31 - 1: x % m, True),
        (lambda x, n: x & ((1 << n) - 1), True),
        (lambda x, n: x % 2**n, True),
        (lambda xs: sum(x & 0xFFFFFFFF for x in xs), True),
        (closing_over(2**32), True),
        (closing_over(1_000_000_007), False),
        (lambda x: x * PRIME, False),
        (lambda x: pow(x, 2) + PRIME, False),
        (lambda x: (x**2 - 1) % 7, False),
    ],
)
def test_masking_is_recognised(function, expected):
    assert masks(function) is expected


class Fnv(pp.VertexProgram[int, int]):
    def compute(self, v, messages):
        state = 0xCBF29CE484222325
        for byte in messages:
            state = (state ^ byte) * 0x100000001B3 & MASK
        v.value = state >> 1


def split_mix(state):
    z = state + 0x9E3779B97F4A7C15 & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


class SplitMix(pp.VertexProgram[int, int]):
    shift: int = 1

    def compute(self, v, messages):
        v.value = split_mix(v.id) >> self.shift


def test_published_hashes_come_out():
    assert call_compute(Fnv(), messages=b"foobar").value == 0x85944171F73967E8 >> 1
    assert call_compute(SplitMix()).value == 0xE220A8397B1DCDAF >> 1


def test_what_is_stored_must_still_fit():
    with pytest.raises(pp.PregelError, match=r"v\.value: the int does not fit"):
        call_compute(SplitMix(shift=0))


def test_a_large_attribute_counts():
    class Square(pp.VertexProgram[int, int]):
        modulus: int

        def compute(self, v, messages):
            v.value = v.id * v.id % self.modulus

    assert not ProgramSpec(Square(7)).hashes
    assert call_compute(Square(PRIME), id=2**40).value == 2**80 % PRIME
    with pytest.raises(pp.PregelError, match="does not fit"):
        call_compute(Square(7), id=2**40)


class Squares(pp.VertexProgram[int, None]):
    modulus: int

    def compute(self, v, messages):
        v.value = v.id * v.id % self.modulus
        v.vote_to_halt()


def test_code_for_a_large_modulus_does_not_serve_a_small_one():
    graph = pp.Graph.from_edges([2**40], [2**40])
    assert pp.run(Squares(PRIME), graph, compile=True).to_dict() == {2**40: 2**80 % PRIME}
    for compile in (True, False):
        with pytest.raises(pp.PregelError, match="does not fit in 64 bits"):
            pp.run(Squares(7), graph, compile=compile)
