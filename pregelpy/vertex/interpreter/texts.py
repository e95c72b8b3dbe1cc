"""Whether a program could compare a vertex id with a string.

`Id` makes that an error, but is several times slower than an int in sets, dicts and comparisons.
"""

import dis
import functools
import itertools
from collections.abc import Iterable
from types import CodeType

from pregelpy.base.fingerprint import code_objects, referents_of
from pregelpy.storage.shard import Shard
from pregelpy.vertex.spec import ProgramSpec

# So many items of a collection are taken to stand for the rest.
_SAMPLE = 8


def may_meet_text(spec: ProgramSpec, shard: Shard) -> bool:
    """True if the graph's own ids are no integers, or if the program names a string."""
    named = [*spec.attributes.values()]
    for function in spec.functions:
        named += [*_constants(function.__code__), *referents_of(function), function.__defaults__]
    return shard.names is not None or _has_text(named, depth=3)


@functools.lru_cache(maxsize=4096)
def _constants(code: CodeType) -> tuple[object, ...]:
    """Those that it loads, which leaves out docstrings and the names of keyword arguments."""
    steps = (step for part in code_objects(code) for step in dis.get_instructions(part))
    return tuple(
        step.argval
        for step, following in itertools.pairwise(steps)
        if step.opname == "LOAD_CONST" and following.opname != "CALL_KW"
    )


def _has_text(things: Iterable[object], depth: int) -> bool:
    for thing in things:
        if isinstance(thing, str):
            return True
        if depth and isinstance(thing, tuple | list | set | frozenset | dict):
            items = thing.items() if isinstance(thing, dict) else thing
            if _has_text(itertools.islice(items, _SAMPLE), depth - 1):
                return True
    return False
