"""Python values as msgpack: how messages travel and how checkpoints hold plain state.

Unlike pickle, reading runs no code and imports nothing. Tuples, sets, big ints, named tuples and
NumPy values come back as what they were; any other type is refused.

msgpack's C code takes the usual, shallow values. Each extension within another costs it 40 KB of
the C stack, so deeper values go through `nesting`, which writes and reads the same bytes.
"""

import collections
import functools
import itertools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeGuard

import msgpack
import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from pregelpy.base import nesting
from pregelpy.base.arrays import Bytes, Column
from pregelpy.base.errors import PregelError
from pregelpy.base.ids import Id

# Checkpoints store these codes, so they must never be renumbered.
_TUPLE, _SET, _FROZENSET, _BIG_INT, _RECORD, _SCALAR, _ARRAY, _COMPLEX, _DETACHED = range(1, 10)
_COLLECTIONS: dict[type, int] = {tuple: _TUPLE, set: _SET, frozenset: _FROZENSET}
# A smaller array costs less to copy than to carry as a buffer, or store as a column, of its own.
_DETACHED_BYTES = 1024
# msgpack allows 1,024 lists within each extension, so this many stay below `nesting.MAX_DEPTH`.
_SHALLOW_EXTENSIONS = 8
_ATOMS = frozenset((type(None), bool, int, float, str, bytes))

_records: dict[tuple[str, str, tuple[str, ...]], type] = {}


class CannotTravel(PregelError):
    """A value of a type that msgpack cannot carry, or one that is nested too deep."""


class Undecodable(PregelError):
    """Bytes that `pack` did not make."""


class _NotShallow(Exception):
    """The value is too deep for msgpack's C code, and must go through `nesting`."""


def register_record(cls: type[NamedTuple]) -> tuple[str, str, tuple[str, ...]]:
    """Make a named tuple's class known to `unpack` in this process."""
    key = (cls.__module__, cls.__qualname__, cls._fields)
    _records[key] = cls
    return key


def _record_class(module: str, name: str, fields: tuple[str, ...]) -> type:
    key = (module, name, fields)
    if key not in _records:
        cls: Any = getattr(sys.modules.get(module), name, None)
        known = isinstance(cls, type) and issubclass(cls, tuple)
        known = known and getattr(cls, "_fields", None) == fields
        _records[key] = cls if known else collections.namedtuple(name.rpartition(".")[2], fields)
    return _records[key]


def _is_record(value: object) -> TypeGuard[NamedTuple]:
    return isinstance(value, tuple) and hasattr(type(value), "_fields")


def _payload(value: Any, arrays: list[Bytes] | None) -> tuple[int, object]:
    """The code of the extension that stands for `value`, and what it holds."""
    cls = type(value)
    if cls in _COLLECTIONS:
        return _COLLECTIONS[cls], list(value)
    if cls is int:
        return _BIG_INT, value.to_bytes(value.bit_length() // 8 + 1, "little", signed=True)
    if cls is complex:
        return _COMPLEX, [value.real, value.imag]
    if _is_record(value):
        return _RECORD, [*register_record(cls), list(value)]
    if isinstance(value, np.generic | np.ndarray) and not value.dtype.hasobject:
        layout = [dtype_to_descr(value.dtype), list(value.shape)]
        if isinstance(value, np.generic):
            return _SCALAR, [*layout, value.tobytes()]
        if arrays is None or value.nbytes < _DETACHED_BYTES:
            return _ARRAY, [*layout, value.tobytes()]
        arrays.append(np.ascontiguousarray(value).reshape(-1).view(np.uint8))
        return _DETACHED, [*layout, len(arrays) - 1]
    raise CannotTravel(
        f"a {cls.__name__} cannot travel between workers; use None, bool, numbers, str, bytes, "
        "NumPy arrays, or lists, tuples, named tuples, sets and dicts of these"
    )


def _packer(arrays: list[Bytes] | None, level: int) -> msgpack.Packer:
    default = functools.partial(_extension, arrays, level)
    # The default buffer of 256 KiB costs more to allocate than most values do to pack.
    return msgpack.Packer(default=default, strict_types=True, buf_size=256)


def _extension(arrays: list[Bytes] | None, level: int, value: object) -> object:
    if type(value) is Id:
        return int(value)
    if level == _SHALLOW_EXTENSIONS:
        raise _NotShallow
    code, content = _payload(value, arrays)
    # ExtType's own constructor checks its arguments, which takes longer than packing a tuple.
    return tuple.__new__(msgpack.ExtType, (code, _packer(arrays, level + 1).pack(content)))


def _one_level(packer: msgpack.Packer, value: Any) -> bytes | nesting.Container:
    cls = type(value)
    if cls in _ATOMS:
        return packer.pack(value)
    if cls is list or cls in _COLLECTIONS:
        return nesting.Container(_COLLECTIONS.get(cls), packer.pack_array_header(len(value)), value)
    if cls is dict:
        items = itertools.chain.from_iterable(value.items())
        return nesting.Container(None, packer.pack_map_header(len(value)), items)
    if _is_record(value):
        head = packer.pack([*register_record(cls), None])[:-1]  # The items replace the final nil.
        return nesting.Container(_RECORD, head + packer.pack_array_header(len(value)), value)
    return packer.pack(value)


def pack(value: object, arrays: list[Bytes] | None = None) -> bytes:
    """Encode `value`. If `arrays` is given, the bytes of large arrays go there, uncopied."""
    arrays_before = len(arrays) if arrays else 0
    try:
        return _packer(arrays, 0).pack(value)
    except (_NotShallow, RecursionError, ValueError):  # msgpack's depth limit raises ValueError.
        if arrays:
            del arrays[arrays_before:]
    try:
        return nesting.write(value, functools.partial(_one_level, _packer(arrays, 0)))
    except _NotShallow:
        raise CannotTravel("a dtype that is nested so deep cannot travel between workers") from None
    except ValueError as error:
        raise CannotTravel(f"the value cannot travel between workers: {error}") from None


def _array(description: Any, shape: list[int], content: bytes | Bytes) -> Column:
    dtype = descr_to_dtype(description)
    if dtype.hasobject:
        raise ValueError("an array of objects")
    return np.frombuffer(content, dtype).reshape(shape)


def _scalar(description: Any, shape: list[int], content: bytes) -> object:
    if description in ("<U0", "|S0"):  # NumPy has no arrays of zero-byte items.
        return np.dtype(description).type()
    return _array(description, shape, content)[()]


_DECODERS: dict[int, Callable[[Any], object]] = {
    _TUPLE: tuple,
    _SET: set,
    _FROZENSET: frozenset,
    _BIG_INT: lambda content: int.from_bytes(content, "little", signed=True),
    _COMPLEX: lambda content: complex(*content),
    _RECORD: lambda content: _record_class(*content[:3])(*content[3]),
    _SCALAR: lambda content: _scalar(*content),
    _ARRAY: lambda content: _array(*content).copy(),
}


def _decoded(arrays: list[Bytes] | None, code: int, content: Any) -> object:
    if code == _DETACHED and arrays is not None:
        return _array(content[0], content[1], arrays[content[2]])
    return _DECODERS[code](content)


def _shallow_value(arrays: list[Bytes] | None, level: int, code: int, payload: bytes) -> object:
    if level == _SHALLOW_EXTENSIONS:
        raise _NotShallow
    inner = functools.partial(_shallow_value, arrays, level + 1)
    content = msgpack.unpackb(payload, ext_hook=inner, strict_map_key=False)
    return tuple(content) if code == _TUPLE else _decoded(arrays, code, content)


def unpack(data: bytes, arrays: list[Bytes] | None = None) -> Any:
    """Decode what `pack` made, with the same `arrays`."""
    try:
        try:
            hook = functools.partial(_shallow_value, arrays, 0)
            return msgpack.unpackb(data, ext_hook=hook, strict_map_key=False)
        except (_NotShallow, RecursionError, msgpack.StackError):
            pass
        return nesting.read(data, functools.partial(_decoded, arrays))
    except MemoryError:
        raise
    except Exception as error:  # NumPy alone refuses a dtype with five classes of error.
        raise Undecodable(f"a value cannot be decoded ({type(error).__name__}: {error})") from None
