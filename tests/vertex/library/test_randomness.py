"""The twister against `random.Random`, and the statistics of `v.random`."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pregelpy.vertex.library.randomness import MersenneTwister, VertexRandom


def shuffled(generator, size):
    items = list(range(size))
    generator.shuffle(items)
    return items


DRAWS = [
    lambda r, n: r.random(),
    lambda r, n: r.uniform(-n, 2.5),
    lambda r, n: r.gauss(n, 0.3),
    lambda r, n: r.normalvariate(sigma=n),
    lambda r, n: r.expovariate(n + 0.5),
    lambda r, n: r.randrange(2**n),
    lambda r, n: r.randrange(-7, n, 3),
    lambda r, n: r.randrange(n, -7, -4),
    lambda r, n: r.randint(0, n),
    lambda r, n: r.getrandbits(n),
    lambda r, n: r.getrandbits(64),
    lambda r, n: r.choice(range(n + 1)),
    lambda r, n: r.choices("abc", k=n),
    lambda r, n: r.choices("abc", [n, 0, 2.5], k=5),
    lambda r, n: r.choices("abc", cum_weights=[1, 1, n + 1], k=5),
    lambda r, n: [r.sample(range(size), min(n, size)) for size in (21, 22, 85, 86, 277, 278)],
    lambda r, n: r.sample("abc", 3, counts=[n, 1, 2]),
    shuffled,
]


@settings(max_examples=30)
@given(st.integers(), st.integers(0, 100), st.permutations(DRAWS))
def test_the_twister_draws_what_cpython_draws(seed, n, draws):
    ours, theirs = MersenneTwister(seed), random.Random(seed)
    for _ in range(2):
        assert [draw(ours, n) for draw in draws] == [draw(theirs, n) for draw in draws]
        ours.seed(n)
        theirs.seed(n)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda r: r.choice([]),
        lambda r: r.choice({1}),
        lambda r: r.choices([]),
        lambda r: r.choices("ab", [1]),
        lambda r: r.choices("ab", [0, 0]),
        lambda r: r.choices("ab", [1, float("inf")]),
        lambda r: r.choices("ab", 2),
        lambda r: r.choices("ab", [1, 1], cum_weights=[1, 2]),
        lambda r: r.randrange(0),
        lambda r: r.randrange(1, 5, 0),
        lambda r: r.randrange(5, step=2),
        lambda r: r.randint(3, 2),
        lambda r: r.sample([1], 2),
        lambda r: r.sample({1: 2}, 1),
        lambda r: r.getrandbits(-1),
        lambda r: r.expovariate(0),
        lambda r: r.shuffle((1, 2)),
    ],
)
def test_a_vertex_gets_the_errors_of_the_random_module(misuse):
    with pytest.raises(Exception) as expected:
        misuse(random.Random(0))
    with pytest.raises(expected.type):
        misuse(VertexRandom(0, 0, 0))


@pytest.mark.parametrize("varied", range(3))
def test_neighbouring_streams_are_uniform_and_independent(varied):
    keys = np.zeros((8000, 3), dtype=np.int64)
    keys[:, varied] = np.arange(-4000, 4000)
    streams = [VertexRandom(*key) for key in keys]
    first, second, low = (
        np.array([draw(stream) for stream in streams])
        for draw in (VertexRandom.random, VertexRandom.random, lambda r: r.getrandbits(63) % 8 / 8)
    )
    assert stats.kstest(first, "uniform").pvalue > 0.001
    for a, b in [
        (first[::2], first[1::2]),
        (first, second),
        (first[1:], second[:-1]),
        (low, first),
    ]:
        cells = np.histogram2d(a, b, bins=8, range=[(0, 1), (0, 1)])[0]
        assert stats.chisquare(cells.ravel()).pvalue > 0.001


def test_no_two_streams_share_a_draw():
    near = [*range(-5, 6), -(2**63), 2**63 - 1]
    streams = [VertexRandom(a, b, c) for a in near for b in near for c in near]
    draws = [stream.random() for stream in streams for _ in range(4)]
    assert len(set(draws)) == len(draws)


@pytest.mark.parametrize("width", [1, 62, 63, 64, 65, 126, 200])
def test_every_bit_of_a_vertex_varies(width):
    stream = VertexRandom(1, 2, 3)
    draws = [stream.getrandbits(width) for _ in range(200)]
    assert max(draws) < 2**width
    assert all(60 < sum(draw >> bit & 1 for draw in draws) < 140 for bit in range(width))
