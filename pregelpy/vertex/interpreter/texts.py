"""Whether a program could compare a vertex id with a string.

`Id` makes that an error, but is several times slower than an int in sets, dicts and comparisons.
"""

import itertools
from collections.abc import Iterable

from pregelpy.base.fingerprint import referents_of
from pregelpy.storage.shard import Shard
from pregelpy.vertex.reach import constants_loaded_by
from pregelpy.vertex.spec import ProgramSpec

# So many items of a collection are taken to stand for the rest.
_SAMPLE = 8


def may_meet_text(spec: ProgramSpec, shard: Shard) -> bool:
    """True if the graph's own ids are no integers, or if the program names a string."""
    named = [*spec.attributes.values()]
    for function in spec.functions:
        named += [*constants_loaded_by(function.__code__), *referents_of(function)]
        named.append(function.__defaults__)
    return shard.names is not None or _has_text(named, depth=3)


def _has_text(things: Iterable[object], depth: int) -> bool:
    for thing in things:
        if isinstance(thing, str):
            return True
        if depth and isinstance(thing, tuple | list | set | frozenset | dict):
            items = thing.items() if isinstance(thing, dict) else thing
            if _has_text(itertools.islice(items, _SAMPLE), depth - 1):
                return True
    return False
