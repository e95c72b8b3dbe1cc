"""Corners in which Numba's own meaning is neither Python's nor NumPy's."""

import math

import numpy as np
import pytest

import pregelpy as pp
from tests.graphs import graph_of

CASES = {
    "NumPy's bools add as logic": 1.0,
    "an element of a vector of ints has 64 bits": 400.0,
    "an element of a vector of floats has 64 bits": 0.1 * 3,
    "an int leaves a vector of uint8 as narrow as it is": 144.0,
    "a float leaves a vector of float32 as narrow as it is": float(np.float32(0.1)),
    "an empty sum of NumPy scalars is an int": -1.0,
    "a NaN in a tuple equals the same object": 1.0,
    "+= changes an array in a variable that can also hold a read-only one": 1.0,
    "the lowest int in a vector, floor-divided by -1, wraps": -(2.0**63),
    "a range may span more than 2**63": 3.0,
}
BAILING_OUT = (6, 8, 9)
CONSTANT = np.zeros(2)


class Corners(pp.VertexProgram[float, None]):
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


@pytest.mark.parametrize(("which", "expected"), list(enumerate(CASES.values())), ids=list(CASES))
def test_both_paths_give_pythons_answer(which, expected):
    job, graph = Corners(which), graph_of("0>0")
    assert pp.run(job, graph, compile=False).to_dict() == {0: expected}
    if which in BAILING_OUT:
        with pytest.warns(pp.PregelWarning, match="would differ from Python"):
            assert pp.run(job, graph).to_dict() == {0: expected}
    else:
        assert pp.run(job, graph, compile=True).to_dict() == {0: expected}
