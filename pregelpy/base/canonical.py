"""A value as bytes that are the same in every process, and differ if the value does.

Checkpoints store digests of these bytes, so a change here needs a new checkpoint format version.
"""

import copyreg
import os
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pregelpy.base import codec
from pregelpy.base.errors import PregelError
from pregelpy.base.fingerprint import closure_of

_PICKLE_PROTOCOL = 4


def canonical(value: Any, what: str) -> bytes:
    """`what` names the value in an error."""
    try:
        return _bytes_of(value, ())
    except (TypeError, RecursionError) as error:
        raise PregelError(f"a checkpoint cannot identify {what}: {error}") from None


def _bytes_of(value: Any, holders: tuple[int, ...]) -> bytes:
    if id(value) in holders:
        return b"cycle %d" % holders.index(id(value))
    holders = (*holders, id(value))
    if isinstance(value, dict | set | frozenset):
        items = value.items() if isinstance(value, dict) else value
        return codec.pack(sorted(_bytes_of(item, holders) for item in items))
    if isinstance(value, list | tuple):
        return codec.pack([_bytes_of(item, holders) for item in value])
    try:
        return codec.pack(value)
    except codec.CannotTravel:
        return _bytes_of([type(value).__name__, _parts_of(value)], holders)


def _parts_of(value: Any) -> Any:
    """What has a name is known by it, as a job is, so that fixing its code loses no checkpoint."""
    value = getattr(value, "py_func", value)  # Numba's wrapper
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type):
        return value.__qualname__
    if isinstance(value, FunctionType):
        known_by = value.__code__ if value.__name__ == "<lambda>" else value.__qualname__
        return known_by, value.__defaults__, value.__kwdefaults__, closure_of(value)
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    reduce = copyreg.dispatch_table.get(type(value))
    parts = reduce(value) if reduce else value.__reduce_ex__(_PICKLE_PROTOCOL)
    if isinstance(parts, str):
        return parts
    return [list(part) if isinstance(part, Iterator) else part for part in parts]
