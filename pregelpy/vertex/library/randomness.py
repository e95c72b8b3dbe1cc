"""Random numbers: the stream of `v.random`, and the one of `random.Random`.

SplitMix64 is from Steele, Lea and Flood, "Fast splittable pseudorandom number generators" (2014).
MT19937 is from Matsumoto and Nishimura, "Mersenne twister" (1998), with the seeding of 2002.
"""

import bisect
import math
import random
from collections.abc import Iterable, MutableSequence, Sequence
from typing import Any, TypeVar

from pregelpy.vertex.library.marks import shared
from pregelpy.vertex.library.registry import replaces

T = TypeVar("T")

MASK_32 = 2**32 - 1
MASK_64 = 2**64 - 1
# A float has 53 significant bits, so this is the distance between two values of random().
FLOAT_STEP = 2.0**-53
# The odd number nearest to 2**64 over the golden ratio.
GOLDEN_GAMMA = 0x9E3779B97F4A7C15
# The width of the region from which Kinderman and Monahan's ratio of uniforms is drawn.
RATIO_WIDTH = 4 * math.exp(-0.5) / math.sqrt(2.0)
TWISTER_WORDS = 624
TWISTER_OFFSET = 397


class Distributions:
    """The methods of `random.Random`, each using up draws exactly as it does there.

    A subclass supplies `random` and `_bits`.
    """

    def __init__(self) -> None:
        self._has_spare_normal = False
        self._spare_normal = 0.0

    def random(self) -> float:
        """A float from 0 up to, but not including, 1."""
        raise NotImplementedError("a subclass supplies the stream")

    def _bits(self, count: int) -> int:
        raise NotImplementedError("a subclass supplies the stream")

    def _below(self, limit: int) -> int:
        width = limit.bit_length()
        while True:
            drawn = self._bits(width)
            if drawn < limit:
                return drawn

    def getrandbits(self, k: int) -> int:
        """An int of `k` random bits."""
        count = _integer(k)
        if count < 0:
            raise ValueError("getrandbits() needs a number of bits that is not negative")
        if k == 64:
            return _joined_halves(self._bits(32), self._bits(32))
        return self._bits(count) if count else 0

    def uniform(self, a: float, b: float) -> float:
        """A float between `a` and `b`."""
        return a + (b - a) * self.random()

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        """A normal variate by the Box-Muller transform, which makes two at a time."""
        if self._has_spare_normal:
            self._has_spare_normal = False
            return mu + self._spare_normal * sigma
        angle = self.random() * math.tau
        radius = math.sqrt(-2.0 * math.log(1.0 - self.random()))
        self._spare_normal = math.sin(angle) * radius
        self._has_spare_normal = True
        return mu + math.cos(angle) * radius * sigma

    def normalvariate(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        """A normal variate by the ratio of uniforms."""
        while True:
            numerator = RATIO_WIDTH * (self.random() - 0.5)
            denominator = 1.0 - self.random()
            ratio = numerator / denominator
            if ratio * ratio / 4.0 <= -math.log(denominator):
                return mu + ratio * sigma

    def expovariate(self, lambd: float = 1.0) -> float:
        """An exponential variate whose mean is `1 / lambd`."""
        return -math.log(1.0 - self.random()) / lambd

    def randrange(self, start: int, stop: int | None = None, step: int = 1) -> int:
        """One of the ints in `range(start, stop, step)`."""
        if stop is None:
            if step != 1:
                raise TypeError("randrange() needs a stop when it is given a step")
            first, stride, count = 0, 1, _integer(start)
        else:
            first, stride = _integer(start), _integer(step)
            if stride == 0:
                raise ValueError("the step of randrange() must not be zero")
            count = -((first - _integer(stop)) // stride)
        if count <= 0:
            raise ValueError("empty range for randrange()")
        return first + stride * self._below(count)

    def randint(self, a: int, b: int) -> int:
        """An int from `a` to `b`, both included."""
        return self.randrange(a, b + 1)

    def choice(self, seq: Sequence[T]) -> T:
        """One item of `seq`."""
        if len(seq) == 0:
            raise IndexError("cannot choose from an empty sequence")
        return seq[self._below(len(seq))]

    def choices(
        self,
        population: Sequence[T],
        weights: Iterable[float] | None = None,
        *,
        cum_weights: Sequence[float] | None = None,
        k: int = 1,
    ) -> list[T]:
        """`k` items of `population`, drawn with replacement."""
        if cum_weights is not None:
            if weights is not None:
                raise TypeError("choices() takes weights or cum_weights, but not both")
            return self._weighted_choices(population, cum_weights, k)
        if weights is not None:
            return self._weighted_choices(population, _running_totals(weights), k)
        size = float(len(population))
        return [population[int(self.random() * size)] for _ in range(k)]

    def _weighted_choices(
        self, population: Sequence[T], totals: Sequence[float], k: int
    ) -> list[T]:
        if len(totals) != len(population):
            raise ValueError("choices() needs one weight for each item of the population")
        total = totals[-1] + 0.0
        if total <= 0.0 or math.isinf(total) or math.isnan(total):
            raise ValueError("the weights of choices() must have a positive, finite total")
        last = len(population) - 1
        return [
            population[bisect.bisect_right(totals, self.random() * total, 0, last)]
            for _ in range(k)
        ]

    def sample(
        self, population: Sequence[T], k: int, *, counts: Iterable[int] | None = None
    ) -> list[T]:
        """`k` items of `population`, drawn without replacement."""
        if isinstance(population, (set, frozenset, dict)):
            raise TypeError("sample() needs a sequence, such as sorted(population)")
        if counts is None:
            return [population[place] for place in self._distinct_below(len(population), k)]
        totals = _running_totals(counts)
        if len(totals) != len(population):
            raise ValueError("sample() needs one count for each item of the population")
        total = _integer(totals[-1])
        if total <= 0:
            raise ValueError("the counts of sample() must have a positive total")
        last = len(population) - 1
        return [
            population[bisect.bisect_right(totals, place, 0, last)]
            for place in self._distinct_below(total, k)
        ]

    def _distinct_below(self, limit: int, count: int) -> list[int]:
        if count < 0 or count > limit:
            raise ValueError("the sample is negative, or larger than the population")
        drawn: list[int] = []
        if limit <= _largest_pool(count):
            pool = list(range(limit))
            for _ in range(count):
                place = self._below(len(pool))
                drawn.append(pool[place])
                pool[place] = pool[-1]
                pool.pop()
            return drawn
        seen: set[int] = set()
        for _ in range(count):
            place = self._below(limit)
            while place in seen:
                place = self._below(limit)
            seen.add(place)
            drawn.append(place)
        return drawn

    def shuffle(self, x: MutableSequence[Any]) -> None:
        """Put the items of `x` in a random order."""
        for last in range(len(x) - 1, 0, -1):
            other = self._below(last + 1)
            x[last], x[other] = x[other], x[last]


class VertexRandom(Distributions):
    """`v.random`: draw number n is a hash of the seed, the vertex's id, the superstep and n."""

    def __init__(self, seed: int, id: int, superstep: int) -> None:
        super().__init__()
        self._key = _stream_key(int(seed), int(id), int(superstep))
        self._draws = 0

    def random(self) -> float:
        """A float from 0 up to, but not including, 1."""
        return (self._word() >> 10) * FLOAT_STEP

    def _word(self) -> int:
        """The next 63 bits, which is as many as a machine int holds without its sign."""
        self._draws += 1
        return _mixed((self._key + self._draws * GOLDEN_GAMMA) & MASK_64) >> 1

    def _bits(self, count: int) -> int:
        bits = 0
        while count > 63:
            count -= 63
            bits |= self._word() << count
        return bits | (self._word() >> (63 - count))


@replaces(random.Random)
class MersenneTwister(Distributions):
    """`random.Random` with an int for its seed, bit for bit."""

    def __init__(self, x: int | None = None) -> None:
        super().__init__()
        self._state = [0] * TWISTER_WORDS
        self._used = TWISTER_WORDS
        self.seed(x)

    def seed(self, a: int | None = None) -> None:
        """Start the stream of the seed `a`."""
        if not isinstance(a, int):
            raise NotImplementedError("only an int is compiled as a seed")
        _fill_state(self._state, _words_of(abs(a)))
        self._used = TWISTER_WORDS
        self._has_spare_normal = False

    def random(self) -> float:
        """A float from 0 up to, but not including, 1."""
        high = self._word() >> 5
        return ((high << 26) | (self._word() >> 6)) * FLOAT_STEP

    def _word(self) -> int:
        if self._used == TWISTER_WORDS:
            _twist(self._state)
            self._used = 0
        word = self._state[self._used]
        self._used += 1
        return _tempered(word)

    def _bits(self, count: int) -> int:
        bits = 0
        for place in range(0, count, 32):
            bits |= (self._word() >> max(place + 32 - count, 0)) << place
        return bits


def _integer(number: Any) -> int:
    if isinstance(number, float):
        raise TypeError("an int is needed here, not a float")
    # Unlike int() alone, the operator refuses texts and fractions.
    return int(number | 0)


def _joined_halves(low: int, high: int) -> int:
    """The mask lets compiled code go past 63 bits."""
    return ((high << 32) | low) & MASK_64


def _running_totals(numbers: Iterable[Any]) -> list[Any]:
    totals = list(numbers)
    for place in range(1, len(totals)):
        totals[place] = totals[place - 1] + totals[place]
    return totals


def _largest_pool(count: int) -> int:
    """The largest population from which CPython samples by removal rather than by rejection."""
    if count <= 5:
        return 21
    table = 4
    while table < 3 * count:
        table *= 4
    return 21 + table


def _mixed(word: int) -> int:
    """SplitMix64's bijection of 64-bit words, in which each bit affects every other."""
    word = ((word ^ (word >> 30)) * 0xBF58476D1CE4E5B9) & MASK_64
    word = ((word ^ (word >> 27)) * 0x94D049BB133111EB) & MASK_64
    return word ^ (word >> 31)


def _stream_key(seed: int, id: int, superstep: int) -> int:
    key = _mixed((seed + GOLDEN_GAMMA) & MASK_64)
    key = _mixed((key + superstep * GOLDEN_GAMMA) & MASK_64)
    return _mixed((key + id * GOLDEN_GAMMA) & MASK_64) >> 1


@shared
def _words_of(number: int) -> list[int]:
    words = [number & MASK_32]
    while number > MASK_32:
        number >>= 32
        words.append(number & MASK_32)
    return words


@shared
def _fill_state(state: list[int], key: list[int]) -> None:
    word = 19650218
    for place in range(TWISTER_WORDS):
        state[place] = word
        word = (1812433253 * (word ^ (word >> 30)) + place + 1) & MASK_32
    word = state[0]
    keyed_steps = max(TWISTER_WORDS, len(key))
    for step in range(keyed_steps + TWISTER_WORDS - 1):
        place = 1 + step % (TWISTER_WORDS - 1)
        spread = word ^ (word >> 30)
        if step < keyed_steps:
            part = step % len(key)
            word = ((state[place] ^ (spread * 1664525)) + key[part] + part) & MASK_32
        else:
            word = ((state[place] ^ (spread * 1566083941)) - place) & MASK_32
        state[place] = word
    state[0] = 0x80000000


@shared
def _twist(state: list[int]) -> None:
    for place in range(TWISTER_WORDS):
        joined = (state[place] & 0x80000000) | (state[(place + 1) % TWISTER_WORDS] & 0x7FFFFFFF)
        feedback = 0x9908B0DF if joined & 1 else 0
        state[place] = state[(place + TWISTER_OFFSET) % TWISTER_WORDS] ^ (joined >> 1) ^ feedback


def _tempered(word: int) -> int:
    word ^= word >> 11
    word ^= (word << 7) & 0x9D2C5680
    word ^= (word << 15) & 0xEFC60000
    return word ^ (word >> 18)
