"""Python values as msgpack: how messages travel and how checkpoints hold plain state.

Unlike pickle, reading runs no code and imports nothing. Python's containers, big ints, named
tuples, dataclasses, enums, NumPy values and Arrow's arrays and types come back as what they were.
Other types are refused.

msgpack's C code takes the usual, shallow values. Each extension within another costs it 40 KB of
the C stack, so deeper values go through `nesting`, which writes and reads the same bytes.
"""

import enum
import functools
import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from typing import Any, NamedTuple, TypeGuard

import msgpack
import numpy as np
import pyarrow as pa
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from pregelpy.base import nesting
from pregelpy.base.arrays import Bytes, Column
from pregelpy.base.arrow import from_ipc, to_ipc
from pregelpy.base.classes import UnknownClass, key_of, other_class, record_class
from pregelpy.base.classes import register_class as register_class
from pregelpy.base.errors import PregelError
from pregelpy.base.ids import Id

# Checkpoints store these codes, so they must never be renumbered.
_TUPLE, _SET, _FROZENSET, _BIG_INT, _RECORD, _SCALAR, _ARRAY, _COMPLEX, _DETACHED = range(1, 10)
# What holds one of these needs version 2 of its format. The content of each is a list.
_DATACLASS, _ENUM, _COUNTER, _DEFAULTDICT, _DEQUE, _ARROW, _ARROW_TYPE = range(10, 17)
_FACTORIES = {
    cls.__name__: cls
    for cls in (bool, int, float, str, bytes, tuple, list, set, frozenset, dict, Counter, deque)
}
_COLLECTIONS: dict[type, int] = {tuple: _TUPLE, set: _SET, frozenset: _FROZENSET}
# A smaller array costs less to copy than to carry as a buffer, or store as a column, of its own.
_DETACHED_BYTES = 1024
# msgpack allows 1,024 lists within each extension, so this many stay below `nesting.MAX_DEPTH`.
_SHALLOW_EXTENSIONS = 8
_ATOMS = frozenset((type(None), bool, int, float, str, bytes))

_version_2_values = 0


class CannotTravel(PregelError):
    """A value of a type that msgpack cannot carry, or one that is nested too deep."""


class Undecodable(PregelError):
    """Bytes that `pack` did not make."""


class _NotShallow(Exception):
    """The value is too deep for msgpack's C code, and must go through `nesting`."""


def needs_version_2(value: object) -> bool:
    """Whether its own class, whatever it holds, is one that version 1 of the formats lacks."""
    cls: type = type(value)
    if isinstance(value, pa.Array | pa.DataType):
        return True
    return cls in (Counter, defaultdict, deque) or bool(key_of(cls) and not _is_record(value))


def version_2_values() -> int:
    """How many such values this process has packed. A writer compares it before and after.

    The bytes do not tell, since a packed message lies in a checkpoint like any other `bytes`.
    """
    return _version_2_values


def _is_record(value: object) -> TypeGuard[NamedTuple]:
    return isinstance(value, tuple) and hasattr(type(value), "_fields")


def _record_key(cls: type) -> tuple[object, ...]:
    return register_class(cls) or ()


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
        return _RECORD, [*_record_key(cls), list(value)]
    if isinstance(value, np.generic | np.ndarray) and not value.dtype.hasobject:
        layout = [dtype_to_descr(value.dtype), list(value.shape)]
        if isinstance(value, np.generic):
            return _SCALAR, [*layout, value.tobytes()]
        if arrays is None or value.nbytes < _DETACHED_BYTES:
            return _ARRAY, [*layout, value.tobytes()]
        arrays.append(np.ascontiguousarray(value).reshape(-1).view(np.uint8))
        return _DETACHED, [*layout, len(arrays) - 1]
    if needs_version_2(value):
        return _version_2_payload(value)
    raise CannotTravel(
        f"a {cls.__name__} cannot travel between workers; use None, bool, numbers, str, bytes, "
        "enums, NumPy arrays, or lists, tuples, sets, deques, dicts and dataclasses of these"
    )


def _version_2_payload(value: Any) -> tuple[int, list[object]]:
    global _version_2_values
    _version_2_values += 1
    cls = type(value)
    if isinstance(value, pa.Array | pa.DataType):
        return _ARROW if isinstance(value, pa.Array) else _ARROW_TYPE, [to_ipc(value)]
    if key := register_class(cls):
        module, name, fields = key
        if fields is not None:
            return _DATACLASS, [module, name, " ".join(fields), *_attributes(value, fields)]
        return _ENUM, [
            module,
            name,
            value._value_ if isinstance(value, enum.Flag) else value._name_,
        ]
    if cls is deque:
        return _DEQUE, [value.maxlen, *value]
    if cls is Counter:
        return _COUNTER, [dict(value)]
    name = getattr(value.default_factory, "__name__", "")
    if _FACTORIES.get(name) is not value.default_factory:
        raise CannotTravel(
            "a defaultdict with a factory of its own cannot travel between workers; use a dict, "
            f"or one of the factories {', '.join(_FACTORIES)}"
        )
    return _DEFAULTDICT, [name, dict(value)]


def _attributes(instance: object, fields: tuple[str, ...]) -> list[object]:
    """The attributes that are not fields, as a dict, and then the fields."""
    others = {
        name: x for name, x in getattr(instance, "__dict__", {}).items() if name not in fields
    }
    try:
        return [others, *[getattr(instance, name) for name in fields]]
    except AttributeError as error:
        raise CannotTravel(f"the value cannot travel between workers: {error}") from None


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
        head = packer.pack([*_record_key(cls), None])[:-1]  # The items replace the final nil.
        return nesting.Container(_RECORD, head + packer.pack_array_header(len(value)), value)
    if needs_version_2(value):
        code, content = _version_2_payload(value)
        return nesting.Container(code, packer.pack_array_header(len(content)), content)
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


def _instance(module: str, name: str, fields: str, others: dict[str, Any], *items: Any) -> object:
    """No constructor runs, since it has run on this value before."""
    names = tuple(fields.split())
    instance = object.__new__(other_class(module, name, names))
    for field, item in zip(names, items, strict=True):
        object.__setattr__(instance, field, item)
    if others:
        vars(instance).update(others)
    return instance


def _member(module: str, name: str, member: str | int) -> object:
    cls = other_class(module, name, None)
    if issubclass(cls, enum.Flag):
        return cls(member)
    if member not in cls.__members__:
        raise UnknownClass(f"a value is {name}.{member}, and that enum has no such member")
    return cls.__members__[member]


_DECODERS: dict[int, Callable[[Any], object]] = {
    _TUPLE: tuple,
    _SET: set,
    _FROZENSET: frozenset,
    _BIG_INT: lambda content: int.from_bytes(content, "little", signed=True),
    _COMPLEX: lambda content: complex(*content),
    _RECORD: lambda content: record_class(*content[:3])(*content[3]),
    _SCALAR: lambda content: _scalar(*content),
    _ARRAY: lambda content: _array(*content).copy(),
    _DATACLASS: lambda content: _instance(*content),
    _ENUM: lambda content: _member(*content),
    _COUNTER: lambda content: Counter(*content),
    _DEFAULTDICT: lambda content: defaultdict(_FACTORIES.get(content[0]), content[1]),
    _DEQUE: lambda content: deque(content[1:], content[0]),
    _ARROW: lambda content: from_ipc(*content),
    _ARROW_TYPE: lambda content: from_ipc(*content).type,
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
    except (MemoryError, UnknownClass):
        raise
    except Exception as error:  # NumPy alone refuses a dtype with five classes of error.
        raise Undecodable(f"a value cannot be decoded ({type(error).__name__}: {error})") from None
