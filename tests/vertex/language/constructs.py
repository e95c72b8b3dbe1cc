"""Small functions of an int, in groups. CPython's answer for each is the expected one."""

import bisect
import copy
import enum
import functools
import heapq
import itertools
import math
import operator
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

GROUPS = defaultdict(list)
MASK = (1 << 64) - 1


def group(name):
    def add(function):
        GROUPS[name].append(function)
        return function

    return add


lists, dicts, sets, texts, classes = map(group, ["lists", "dicts", "sets", "texts", "classes"])
lifetimes, builtins, modules, syntax = map(group, ["lifetimes", "builtins", "modules", "syntax"])
numbers = group("numbers")


def scrambled(n):
    return [(i * 7 + n) % 11 - 3 for i in range(n)]


class Colour(enum.Enum):
    RED = 1
    GREEN = 2
    BLUE = 5


class Level(enum.IntEnum):
    LOW = 0
    HIGH = 3


class Pair(NamedTuple):
    left: int
    right: float = 0.5


@dataclass(frozen=True, order=True)
class Point:
    x: int
    y: int = 0

    @property
    def norm(self):
        return abs(self.x) + abs(self.y)

    def __add__(self, other):
        return Point(self.x + other.x, self.y + other.y)


@dataclass
class Bag:
    items: list[int] = field(default_factory=list)
    spare: list[int] = field(default_factory=list)
    note: int = field(default=0, compare=False)

    def __post_init__(self):
        self.note += len(self.items)

    def weight(self):
        return sum(self.items)

    @classmethod
    def of(cls, *items):
        return cls(list(items))


@dataclass
class HeavyBag(Bag):
    tare: int = 10

    def weight(self):
        return super().weight() + self.tare


@lists
def list_methods(n):
    xs = scrambled(n)
    xs.insert(-2, 40)
    xs.insert(99, 41)
    xs.extend(xs)
    xs.remove(40)
    xs.reverse()
    return [xs.index(40), xs.pop(), xs.pop(0), xs.count(41), *xs]


@lists
def list_slices(n):
    xs = scrambled(n)
    return xs[1:] + xs[:-2] + xs[::-1] + xs[n:1:-2] + xs[-99:99:3] + xs[3:1]


@lists
def slices_assigned(n):
    xs = scrambled(n)
    xs[1:3] = xs
    xs[::2] = range(len(xs[::2]))
    xs[4:1] = [77]
    del xs[::-3]
    del xs[-1:]
    return xs


@lists
def list_operators(n):
    xs = alias = scrambled(n)
    xs += (1, 2)
    xs *= 2
    xs = xs + [3] * (n - 2)
    return [*alias, len(xs), int(xs > alias), int(xs == alias), int(alias is xs), int(5 in xs)]


@lists
def list_changed_in_its_loop(n):
    xs, seen = scrambled(n), []
    for x in xs:
        seen.append(x)
        if x % 3 == 0:
            xs.remove(x)
        elif x % 3 == 1 and len(xs) < 30:
            xs.append(x + 1)
    return seen + xs


@lists
def rows_shared_by_repetition(n):
    shared, separate = [[0]] * 2, [[0] for _ in range(2)]
    shared[0].append(n)
    separate[0].append(n)
    return shared[1] + separate[1]


@lists
def sorting_is_stable(n):
    xs = scrambled(5 * n)
    xs.sort(key=lambda x: x % 3, reverse=True)
    return xs


@lists
def deque_methods(n):
    queue = deque(scrambled(n))
    for i in range(3 * n):
        queue.appendleft(i)
        queue.append(queue.popleft() + queue.pop() if len(queue) > 1 else 1)
        queue.extendleft([i, -i])
    queue.rotate(-n)
    return list(queue) + list(deque(queue, maxlen=3))


@dicts
def dict_keeps_order_through_removals(n):
    d = {}
    for i in range(40 * n):
        key = i * i % 37
        if key in d:
            del d[key]
        else:
            d[key] = i
        if i % 11 == 0 and d:
            d.popitem()
    return [*d, *d.values(), *reversed(d)]


@dicts
def dict_methods(n):
    d = dict(zip(scrambled(n), range(n), strict=True))
    found = [d.get(4, -1), d.setdefault(5, 50), d.pop(2, -2), d.pop(5)]
    d.update({1: 10, 20: 2})
    d |= dict.fromkeys([3, 20], 7)
    merged = {0: 0, **d, 1: 1}
    return [*found, *merged, *merged.values(), int(d == d.copy()), int(d == merged)]


@dicts
def values_assigned_in_a_loop(n):
    d = dict.fromkeys(range(n + 3), 1)
    del d[1]
    for key, value in d.items():
        d[key] = value + key
    return list(d.values())


@dicts
def views_are_live(n):
    d = {1: 2}
    keys = d.keys()
    d[n] = 3
    return [len(keys), *sorted(keys & {1, 5}), *sorted(keys - {1}), int((n, 3) in d.items())]


@dicts
def defaultdicts(n):
    groups = defaultdict(list)
    for x in scrambled(n):
        groups[x % 3].append(x)
    return [len(groups[9]), *groups, *(x for members in groups.values() for x in members)]


@dicts
def counters(n):
    counts = Counter(scrambled(2 * n))
    counts[99] += 2
    counts.subtract([0, 0, 0])
    flat = [x for pair in counts.most_common(3) for x in pair]
    return [*flat, counts[77], len(counts), counts.total()]


@dicts
def counter_operators(n):
    a, b = Counter(scrambled(2 * n)), Counter(scrambled(n + 3))
    return [x for c in (a + b, a - b, a & b, a | b) for pair in c.items() for x in pair]


@dicts
def equal_keys_of_other_classes(n):
    d = dict.fromkeys(range(n * 3), 1)
    return [d.get(2.0, 0), d.get(True, 0), d.get(2.5, 0), d.get(-0.0, 0), d.get(None, 0)]


@sets
def set_operators(n):
    a, b = set(scrambled(n)), {1, 2, 3, n}
    return [*sorted(a | b), *sorted(a & b), *sorted(a - b), *sorted(a ^ b)]


@sets
def set_comparisons(n):
    a, b = set(range(n)), frozenset(range(5))
    found = a <= b, a < b, a >= b, a > b, a == b, a.isdisjoint([7]), a.issuperset([0, 1])
    return [int(x) for x in found]


@sets
def sets_changed_by_themselves(n):
    a, b, c = set(range(n)), set(range(n)), set(range(n))
    a |= a
    a &= a
    b -= b
    c ^= c
    return [len(a), len(b), len(c)]


@sets
def set_emptied_and_filled(n):
    s, total = set(range(9 * n)), 0
    for i in range(0, 9 * n, 2):
        s.discard(i)
    while s:
        total += s.pop()
    s.update(range(2 * n), [n, 100])
    return [total, *sorted(s)]


@sets
def compound_keys(n):
    seen = {frozenset((i % 5, i % 7)) for i in range(6 * n)}
    pairs = {(i % 4, str(i % 5)) for i in range(6 * n)}
    return [len(seen), int(frozenset([1, 0]) in seen), len(pairs), int((1, "1") in pairs)]


@texts
def text_methods(n):
    text = f"  Ab,c{n},,é😀 "
    parts = text.strip().split(",")
    return "|".join(parts) + text.replace(",", "").lstrip() + str(text.find("c")) + text[::-2]


@texts
def text_tests(n):
    text = "ab" * n
    found = text.startswith("aba"), "ba" in text, text < "abab", text.isalpha(), text == ""
    return "".join("y" if x else "n" for x in found) + text.upper()[:3] + str(text.count("aba"))


@texts
def formatting(n):
    return f"{n:03d} {n / 7:.3f} {-n:>5} {n * 1000:,} {n:x} {n / 3} {None} {n > 2} {'a':*^4}"


@texts
def parsing(n):
    return [int(f" -{n}1 "), int("ff", 16), ord(chr(n + 1000))]


@texts
def bytes_methods(n):
    data = ("é" * n).encode() + bytes([n, 255]) + n.to_bytes(2, "big")
    return [*data[-5:], len(data), int.from_bytes(data[-3:], "little"), len(data[:-4].decode())]


@texts
def tuples_of_any_length(n):
    t = tuple(scrambled(n))
    longer = (*t, 1) + t[1:] * 2
    return [*longer, int(t < longer), longer.index(1), longer.count(1), int(t == ())]


@classes
def frozen_and_ordered(n):
    points = sorted({Point(x % 3, x) for x in scrambled(n)} | {Point(1)})
    last = replace(points[-1] + points[0], y=n)
    return [last.x, last.norm, *(p.y for p in points), int(max(points) >= Point(2))]


@classes
def factories_make_separate_lists(n):
    a, b = Bag(), Bag.of(n, 2)
    a.items.append(n)
    a.spare.append(2)
    return [*a.items, *a.spare, *b.items, *b.spare, b.note, int(Bag([n, 2], note=7) == b)]


@classes
def inheritance(n):
    bags = [Bag([n]), HeavyBag([n]), HeavyBag([n], tare=1)]
    return [bag.weight() + 100 * isinstance(bag, HeavyBag) for bag in bags]


@classes
def enums(n):
    colour = list(Colour)[n % 3]
    costs = {Colour.RED: 1, Colour.BLUE: 2}
    level = Level(3 * (n % 2))
    return [colour.value, len(colour.name), costs.get(colour, 0), level + 1, int(bool(level))]


@classes
def named_tuples(n):
    pair = Pair(n)._replace(right=n / 2)
    left, right = pair
    return [left, int(2 * right), int(pair == (2, 1.0)), int(pair < Pair(3))]


@classes
def copies(n):
    bag = Bag([n])
    shallow, deep = copy.copy(bag), copy.deepcopy(bag)
    bag.items.append(1)
    return shallow.items + deep.items


@lifetimes
def previous_turns_object(n):
    previous, seen = Bag([-1]), []
    for i in range(n):
        current = Bag([i])
        seen.append(previous.items[0])
        previous = current
    return seen


@lifetimes
def best_of_a_generator(n):
    best = min((Point(x % 4, x) for x in scrambled(n + 1)), key=lambda p: p.x)
    return [best.x, best.y]


@lifetimes
def lists_as_keys_of_max(n):
    return [max(scrambled(n + 1), key=lambda x: [x % 4, -x])]


@lifetimes
def closures_bind_late(n):
    late = [lambda: i for i in range(n)]  # noqa: B023
    early = [lambda i=i: i for i in range(n)]
    return [f() for f in late] + [f() for f in early]


def counter_from(start):
    def step():
        nonlocal start
        start += 1
        return start

    return step


@lifetimes
def each_closure_has_its_cell(n):
    steps = [counter_from(10 * i) for i in range(n)]
    return [step() for step in steps + steps]


def windows(items):
    window = []
    for item in items:
        window = [*window[-1:], item]
        yield window


@lifetimes
def yielded_lists_outlive_the_turn(n):
    source = windows(range(n + 2))
    first, second = next(source), next(source)
    return first + second + [x for window in list(source) for x in window]


@lifetimes
def generators_made_in_a_loop(n):
    sources = [(x * x for x in range(i, i + 3)) for i in range(n)]
    return [next(source) for _ in range(2) for source in sources]


@lifetimes
def iterator_kept_from_the_first_turn(n):
    kept, seen = None, []
    for i in range(n):
        fresh = iter(range(100 * i, 100 * i + 50))
        if kept is None:
            kept = fresh
        seen.append(next(kept))
    return seen


def boxed(item):
    return [item]


@lifetimes
def one_helper_twice_in_a_statement(n):
    a, b = map(boxed, (n, n + 1))
    c, d = boxed(1), boxed(2)
    return a + b + c + d


@lifetimes
def swapped_buffers(n):
    old, new = [1], [2]
    for _ in range(n):
        old, new = new, [old[0] + new[0]]
    return old + new


@builtins
def extremes(n):
    xs = scrambled(n)
    return [min(xs, default=9), max(xs, key=abs, default=9), max(n, 3, -n), sum(xs, 5)]


@builtins
def generators_are_lazy(n):
    seen = []

    def noted(x):
        seen.append(x)
        return x

    found = any(noted(x) > 2 for x in scrambled(n)), all(noted(x) for x in scrambled(n))
    first = next((x for x in itertools.count(n) if x % 7 == 0), -1)
    return [int(found[0]), int(found[1]), first, *seen]


@builtins
def zips(n):
    source = iter(scrambled(n))
    pairs = list(zip(source, source, strict=False))
    return [i * a + b for i, (a, b) in enumerate(reversed(pairs), 1)]


@builtins
def transposing(n):
    lefts, rights = zip(*[(i, -i) for i in range(n + 1)], strict=True)
    return [*lefts, *rights]


@builtins
def maps_and_filters(n):
    xs = scrambled(n)
    return [*map(abs, xs), *filter(None, xs), *map(operator.mul, xs, range(3))]


@builtins
def sorting_by_keys(n):
    pairs = [(x % 3, x) for x in scrambled(n)]
    ordered = sorted(pairs, key=lambda p: (-p[0], p[1])) + sorted(pairs, key=operator.itemgetter(0))
    return [x for _, x in ordered]


@builtins
def class_tests(n):
    item = [1, 2.5, "a", None, True, (1, 2)][n % 6]
    found = isinstance(item, int), isinstance(item, float | str), isinstance(item, (tuple, bool))
    return [int(x) for x in found]


@numbers
def division(n):
    return [*divmod(n - 7, 3), *divmod(n, -4), round(n / 2), int(-n / 3), pow(n, 5, 13), -n >> 1]


@numbers
def masked_hashes(n):
    x = (n + 0x9E3779B97F4A7C15) & MASK
    x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    x = ((x << 13) | (x >> 51)) & MASK
    h = 0xCBF29CE484222325
    for byte in b"abc":
        h = ((h ^ byte) * 0x100000001B3) % 2**64
    return [x >> 1, x % 1000, h >> 1, x.bit_length(), x.bit_count(), int(x > h)]


@numbers
def sums_of_floats(n):
    return [sum([0.1] * n), sum([1e16, 1.0, -1e16, n]), sum([1, 0.5, n]), math.fsum([0.1] * n)]


@numbers
def ints_stay_ints_beside_floats(n):
    best = 0
    for x in (1, 2.5, 7):
        if x < n:
            best = x
    return [best, max(n, 2.5), min(1, 1.0), sum([]), n or 0.5]


@numbers
def maths(n):
    exact = [math.isqrt(n), math.gcd(n, 12), math.comb(n, 2), math.ceil(n / 3), math.floor(-n / 3)]
    return [*exact, math.log2(n + 1), math.hypot(n, 1), math.prod(range(1, n)), round(n / 7, 2)]


@modules
def heaps(n):
    heap = [(x, i) for i, x in enumerate(scrambled(n))]
    heapq.heapify(heap)
    heapq.heappush(heap, (0, -1))
    first = heapq.heappushpop(heap, (1, -2)), heapq.heappop(heap)
    return [i for _, i in (*first, *heap, *heapq.nsmallest(3, heap))]


@modules
def bisection(n):
    xs = []
    for x in scrambled(2 * n):
        bisect.insort(xs, x)
    return [*xs, bisect.bisect_left(xs, 2), bisect.bisect(xs, 2), bisect.bisect(xs, 2, hi=n)]


@modules
def combinatorics(n):
    xs = scrambled(n % 5)
    pairs = [*itertools.combinations(xs, 2), *itertools.product(xs, [1, 2])]
    return [10 * a + b for a, b in pairs] + [a - b for a, b in itertools.permutations(xs, 2)]


@modules
def chains(n):
    xs = scrambled(n)
    steps = [b - a for a, b in itertools.pairwise(xs)]
    flat = itertools.chain.from_iterable([xs, steps])
    return list(itertools.chain(itertools.islice(flat, 1, None, 2), itertools.accumulate(xs)))


@modules
def groups(n):
    runs = itertools.groupby(scrambled(n), key=lambda x: x > 0)
    return [sum(run) for _, run in runs] + [functools.reduce(operator.xor, scrambled(n), 1)]


@syntax
def unpacking(n):
    first, *middle, last = range(n + 2)
    (a, b), [c] = (last, first), [n]
    return [a, b, c, *middle, max(*middle, 0, 1)]


def spread(first, *rest, scale=1):
    return scale * (first + len(rest))


@syntax
def arguments(n):
    return [spread(n), spread(*(n, 1, 2), scale=2)]


@syntax
def comprehensions(n):
    x = 5
    table = {x: [y for y in range(x) if y % 2] for x in range(n) if x != 2}
    tops = [top for row in table.values() if (top := sum(row)) > 1]
    return [x, *tops, len({len(row) for row in table.values()})]


@syntax
def matching_sequences(n):
    match scrambled(n):
        case []:
            return [0]
        case [only]:
            return [only]
        case [-1 | 0 as first, *rest] if rest:
            return [first, len(rest)]
        case [*_, a, b]:
            return [b, a]


@syntax
def matching_classes(n):
    match [Point(n, n % 4), Colour.RED, None, ("add", n), {"key": n}][n % 5]:
        case Point(x=0):
            return [0]
        case Point(x, y):
            return [x, y]
        case Colour.RED:
            return [-1]
        case ("add", int(amount)):
            return [amount]
        case {"key": found}:
            return [found, found]
        case _:
            return []


@syntax
def loops_with_else(n):
    seen = []
    for x in scrambled(n):
        if x == 4:
            break
        if 0 < x <= 3 != n:
            continue
        seen.append(x)
    else:
        seen.append(99)
    return seen


def flattened(rows):
    for row in rows:
        yield from row


@syntax
def delegating_generators(n):
    return list(flattened([scrambled(n), [], [n]]))
