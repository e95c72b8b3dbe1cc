"""Values that are nested too deep for `==` and `repr`."""

from typing import NamedTuple


class Link(NamedTuple):
    number: int
    rest: object


WRAPPERS = {
    "tuple": lambda number, rest: (number, rest),
    "list": lambda number, rest: [number, rest],
    "dict": lambda number, rest: {number: rest},
    "frozenset": lambda number, rest: frozenset([rest]),
    "record": Link,
}


def nested(depth, kinds=("tuple",), core=None):
    for number in range(depth):
        core = WRAPPERS[kinds[number % len(kinds)]](number, core)
    return core


def flat(value):
    """The type and the length of each container, and all else as its `repr`, in order."""
    found, waiting = [], [value]
    while waiting:
        item = waiting.pop()
        if isinstance(item, tuple | list | dict | set | frozenset):
            found.append((type(item).__name__, len(item)))
            waiting += [*item, *item.values()] if isinstance(item, dict) else item
        else:
            found.append(repr(item))
    return found
