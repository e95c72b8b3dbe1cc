"""A value as bytes that are the same in every process, and differ if the value does.

Checkpoints store digests of these bytes, so a change here needs a new checkpoint format version.
"""

import copyreg
import functools
import hashlib
import os
import random
import sys
from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Iterator, MappingView
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import TypeGuard

import numpy as np

from pregelpy.base import codec
from pregelpy.base.errors import PregelError
from pregelpy.base.fingerprint import closure_of

_PICKLE_PROTOCOL = 4

# The objects met so far, by id, with their digests. Holding them keeps their ids from reuse.
Seen = dict[int, tuple[object, bytes]]


def canonical(value: object, what: str) -> bytes:
    """`what` names the value in an error."""
    try:
        return _bytes_of(value, {})
    except (TypeError, RecursionError) as error:
        raise PregelError(f"a checkpoint cannot identify {what}: {error}") from None


def _bytes_of(value: object, seen: Seen) -> bytes:
    """It loops where it could recurse, since a value may be as deep as the codec allows."""
    # By the id of each open container: itself, its later siblings, and its earlier ones' bytes.
    path: dict[int, tuple[object, Iterator[object], list[bytes]]] = {}
    remaining: Iterator[object] = iter([value])
    done: list[bytes] = []
    while True:
        for item in remaining:
            if not _is_plain_container(item):
                done.append(_bytes_of_other(item, seen))
                continue
            if id(item) in path:
                raise TypeError("it contains itself")
            path[id(item)] = item, remaining, done
            remaining, done = iter(item.items() if isinstance(item, dict) else item), []
            break
        else:
            if not path:
                return done[0]
            container, remaining, before = path.popitem()[1]
            before.append(codec.pack(done if isinstance(container, list | tuple) else sorted(done)))
            done = before


def _is_plain_container(value: object) -> TypeGuard[Iterable[object]]:
    plain = isinstance(value, dict | set | frozenset | list | tuple)
    return plain and not isinstance(value, OrderedDict | defaultdict)


def _bytes_of_other(value: object, seen: Seen) -> bytes:
    if codec.needs_version_2(value):  # Stored digests of these come from their pickled parts.
        return _digest_of(value, seen)
    try:
        return codec.pack(value)
    except codec.CannotTravel:
        return _digest_of(value, seen)


def _digest_of(value: object, seen: Seen) -> bytes:
    if id(value) not in seen:
        seen[id(value)] = value, b"object %d" % len(seen)  # Cycles refer to it by this.
        content = _bytes_of([type(value).__name__, _parts_of(value)], seen)
        seen[id(value)] = value, hashlib.sha256(content).digest()
    return seen[id(value)][1]


def _parts_of(value: object) -> object:
    """Named code is identified by its name, as a job is, so that editing it loses no checkpoint."""
    value = getattr(value, "py_func", value)  # Numba's wrapper
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, ModuleType | type):
        return value.__name__
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, defaultdict | MappingProxyType):
        return getattr(value, "default_factory", None), dict(value)
    if isinstance(value, MappingView):
        return list(value)  # type: ignore[call-overload]
    return None if _is_global_generator(value) else _pickled_parts(value)


def _function_parts(function: FunctionType) -> object:
    name = function.__qualname__
    if getattr(sys.modules.get(function.__module__), name, None) is function:
        return name
    known_by = function.__code__ if "<" in name else name  # Many are called <lambda>.
    return known_by, function.__defaults__, function.__kwdefaults__, closure_of(function)


def _is_global_generator(value: object) -> bool:
    """Each process seeds these anew, and every distribution of SciPy's holds one."""
    return any(value is getattr(draw, "__self__", None) for draw in (random.random, np.random.rand))


def _pickled_parts(value: object) -> object:
    reduce = copyreg.dispatch_table.get(type(value))
    reduced = reduce(value) if reduce else value.__reduce_ex__(_PICKLE_PROTOCOL)
    if isinstance(reduced, str):
        return reduced
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    if len(parts) > 2 and isinstance(parts[2], dict):  # the attributes
        parts[2] = {key: item for key, item in parts[2].items() if not _is_cache(value, key)}
    return parts


def _is_cache(value: object, name: object) -> bool:
    """NetworkX caches a graph's views in such attributes, which appear on first use."""
    return isinstance(getattr(type(value), str(name), None), functools.cached_property)
