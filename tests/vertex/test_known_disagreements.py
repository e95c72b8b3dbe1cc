"""Faults that are not mended yet: compiled code gives another answer than the interpreter."""

import math

import numpy as np
import pytest

import pregelpy as pp
from tests.graphs import graph_of

FAULTS = [
    "np.bool_ is taken for bool",
    "an element of a vector of ints is taken for an int",
    "an element of a vector of floats is taken for a float",
    "an int widens a vector of uint8",
    "a float widens a vector of float32",
    "an empty sum of NumPy scalars has their type, and is no int",
    "a NaN in a tuple is unequal to the same object",
    "+= copies an array if its variable can also hold a read-only one",
    "the lowest int in a vector, floor-divided by -1, is 0",
    "a range that spans more than 2**63 is empty",
]
CONSTANT = np.zeros(2)


class Disagrees(pp.VertexProgram[float, None]):
    which: int
    lowest: int = -(2**63)

    def compute(self, v, messages):
        small = np.uint8(200)
        if self.which == 0:
            v.value = (small > 1) + (small > 2)
        elif self.which == 1:
            v.value = np.array([200, 200])[0] + small
        elif self.which == 2:
            v.value = np.array([0.1, 0.1])[0] * np.float32(3)
        elif self.which == 3:
            v.value = (np.full(2, small) * 2)[0]
        elif self.which == 4:
            v.value = (np.ones(2, np.float32) * 0.1)[0]
        elif self.which == 5:
            v.value = sum(small for _ in messages) - 1
        elif self.which == 6:
            pair = (1, math.nan)
            v.value = pair == pair
        elif self.which == 7:
            changed = CONSTANT if messages else np.zeros(2)
            alias = changed
            changed += 1
            v.value = alias[0]
        elif self.which == 8:
            v.value = (np.full(2, self.lowest) // -1)[0]
        else:
            v.value = len(range(self.lowest, 2**62, 2**62))
        v.vote_to_halt()


@pytest.mark.xfail(strict=True, raises=AssertionError)
@pytest.mark.parametrize("which", range(len(FAULTS)), ids=FAULTS)
def test_both_paths_agree(which):
    runs = (pp.run(Disagrees(which), graph_of("0>0"), compile=x) for x in (True, False))
    compiled, interpreted = (result.to_dict() for result in runs)
    assert compiled == interpreted
