"""For each type: how to make a value, how to change one in place, and a number that sums it up."""

import enum
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

PRIME = 10007


class Sample(NamedTuple):
    declared: object
    make: Callable
    change: Callable
    digest: Callable


def in_order(numbers):
    total = 0
    for number in numbers:
        total = (31 * total + number + 1) % PRIME
    return total


def change_list(items, n):
    items.append(n)
    items[0] += 1
    if n % 3 == 0:
        del items[len(items) // 2]
    return items


def change_deque(items, n):
    items.appendleft(n)
    items.append(items.pop() + items.popleft() if len(items) > 1 else n)
    items.appendleft(n % 5)
    return items


def change_set(items, n):
    items.discard(n % 12)
    items.add(n % 30)
    return items


def change_dict(table, n):
    table.pop(n % 12, 0)
    table[n % 30] = table.get(n % 30, 0) + n
    return table


def change_counter(counts, n):
    counts[n % 5] += 2
    return counts


def change_groups(groups, n):
    groups[n % 4].append(n)
    return groups


def make_groups(n):
    return change_groups(defaultdict(list), n)


def digest_dict(table):
    return in_order(key + 2 * value for key, value in table.items())


class Mood(enum.Enum):
    CALM = 1
    BUSY = 4


@dataclass(frozen=True, order=True)
class Stamp:
    time: int
    mood: int = 0


@dataclass
class Record:
    name: str
    path: list[int]
    mood: Mood = Mood.CALM
    parent: int | None = None
    seen: dict[int, set[int]] = field(default_factory=dict)

    @property
    def digest(self):
        seen = sum([key * sum(members) for key, members in self.seen.items()])
        return in_order(self.path) + len(self.name) + self.mood.value + (self.parent or 0) + seen

    def change(self, n):
        self.path.append(n)
        self.name += "é"
        self.mood, self.parent = (Mood.BUSY, n) if n % 2 else (Mood.CALM, None)
        self.seen.setdefault(n % 3, set()).add(n)
        return self


def change_stamps(stamps, n):
    stamps.discard(Stamp(n % 12))
    stamps.add(Stamp(n % 30, 1))
    stamps.discard(Stamp((n + 1) % 12))
    return stamps


def change_rows(rows, n):
    rows[n % len(rows)][1].append(n)
    rows.insert(0, (n / 2, rows[-1][1][:]))
    return rows


def digest_rows(rows):
    return in_order(int(2 * weight) + in_order(row) for weight, row in rows)


SAMPLES = {
    "list": Sample(list[int], lambda n: [n, 1], change_list, in_order),
    "deque": Sample(deque[int], lambda n: deque([n, 1]), change_deque, in_order),
    "set": Sample(set[int], lambda n: set(range(n % 15)), change_set, sum),
    "frozenset": Sample(frozenset[int], lambda n: frozenset([n]), lambda x, n: x | {n}, sum),
    "dict": Sample(
        dict[int, int], lambda n: dict.fromkeys(range(n % 15), n), change_dict, digest_dict
    ),
    "Counter": Sample(Counter[int], lambda n: Counter([n, 1, 1]), change_counter, digest_dict),
    "defaultdict": Sample(
        defaultdict[int, list[int]],
        make_groups,
        change_groups,
        lambda x: in_order(key + in_order(group) for key, group in x.items()),
    ),
    "tuple": Sample(tuple[int, ...], lambda n: (n,) * (n % 3), lambda x, n: (*x, n), in_order),
    "str": Sample(
        str, lambda n: "é😀" * (n % 3), lambda x, n: x + chr(n), lambda x: in_order(map(ord, x))
    ),
    "bytes": Sample(bytes, lambda n: bytes(n % 3), lambda x, n: x + bytes([n % 256]), in_order),
    "optional": Sample(
        int | None,
        lambda n: n or None,
        lambda x, n: n + (x or 0) if n % 3 else None,
        lambda x: x or 0,
    ),
    "enum": Sample(
        Mood, lambda n: Mood.CALM, lambda x, n: Mood.BUSY if n % 2 else x, lambda x: x.value
    ),
    "frozen": Sample(Stamp, Stamp, lambda x, n: Stamp(n, x.time), lambda x: x.time + 2 * x.mood),
    "dataclass": Sample(Record, lambda n: Record("", [n]), Record.change, lambda x: x.digest),
    "set of dataclasses": Sample(
        set[Stamp],
        lambda n: {Stamp(i) for i in range(n % 15)},
        change_stamps,
        lambda x: sum(stamp.time + stamp.mood for stamp in x),
    ),
    "nested": Sample(
        list[tuple[float, list[int]]], lambda n: [(0.5, [n])], change_rows, digest_rows
    ),
}
