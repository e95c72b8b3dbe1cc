"""Writing and reading msgpack of any depth, with a loop and a stack in place of recursion.

An extension's payload is msgpack again, so it is written and read where it lies, uncopied.
"""

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import msgpack

#: Python hashes a tuple by recursion in C, unchecked. At this depth that takes under 1 MB of stack.
MAX_DEPTH = 10_000
# Batches, replies and checkpoints put a few levels of their own around a value.
_WRITTEN_LEVELS = MAX_DEPTH + 16
# A named tuple is an array in an array in an extension. NumPy's dtypes nest a little further.
_READ_LEVELS = 3 * _WRITTEN_LEVELS + 256
_TOO_DEEP = f"it is nested more than {MAX_DEPTH:,} deep"

# From the msgpack specification: the first bytes of arrays, maps and extensions.
_ARRAYS = frozenset((*range(0x90, 0xA0), 0xDC, 0xDD))
_MAPS = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))
_FIXED_EXTENSIONS = {1: 0xD4, 2: 0xD5, 4: 0xD6, 8: 0xD7, 16: 0xD8}  # by the payload's size
_FIXED_SIZES = {first: size for size, first in _FIXED_EXTENSIONS.items()}
_EXTENSION_HEADERS = dict.fromkeys(_FIXED_SIZES, 2) | {0xC7: 3, 0xC8: 4, 0xC9: 6}  # their bytes
_CONTAINERS = _ARRAYS | _MAPS | _EXTENSION_HEADERS.keys()
# These stand where an extension's code does, which is a byte.
_LIST, _DICT = -1, -2


class Container(NamedTuple):
    code: int | None  # of the extension that holds it, if one does
    head: bytes  # all that comes before its items
    items: Iterable[object]


def write(value: object, encode: Callable[[object], bytes | Container]) -> bytes:
    """`encode` gives the whole of a value that holds no others. Raises `ValueError`."""
    pieces: list[bytes] = []
    size = 0
    # By the id of each open container: its later siblings, its code, its first piece and byte.
    open_containers: dict[int, tuple[Iterator[object], int | None, int, int]] = {}
    remaining: Iterator[object] = iter([value])
    while True:
        for item in remaining:
            encoded = encode(item)
            if isinstance(encoded, bytes):
                pieces.append(encoded)
                size += len(encoded)
                continue
            if id(item) in open_containers:
                raise ValueError("it contains itself")
            if len(open_containers) == _WRITTEN_LEVELS:
                raise ValueError(_TOO_DEEP)
            open_containers[id(item)] = remaining, encoded.code, len(pieces), size
            pieces.append(encoded.head)
            size += len(encoded.head)
            remaining = iter(encoded.items)
            break
        else:
            if not open_containers:
                return b"".join(pieces)
            remaining, code, first, start = open_containers.popitem()[1]
            if code is not None:
                header = _extension_header(code, size - start)
                pieces[first] = header + pieces[first]
                size += len(header)


def _extension_header(code: int, size: int) -> bytes:
    if size in _FIXED_EXTENSIONS:
        return bytes((_FIXED_EXTENSIONS[size], code))
    if size < 1 << 8:
        return bytes((0xC7, size, code))
    if size < 1 << 16:
        return struct.pack(">BHB", 0xC8, size, code)
    if size < 1 << 32:
        return struct.pack(">BIB", 0xC9, size, code)
    raise ValueError("a tuple or a set in it takes over 4 GiB")


def read(data: bytes, decode: Callable[[int, object], object]) -> object:
    """`decode` makes a value of an extension's code and its decoded payload."""
    reader = msgpack.Unpacker(max_buffer_size=len(data))
    reader.feed(data)
    # Of each open container: its code, its items so far, their number, and an extension's end.
    outer: list[tuple[int, list[object], int, int]] = []
    items: list[object] = []
    code, count, end = _LIST, 1, len(data)
    while outer or not items:
        if len(items) == count:
            if code >= 0 and reader.tell() != end:
                raise ValueError("an extension is not as long as it says")
            value = items if code == _LIST else _closed(code, items, decode)
            code, items, count, end = outer.pop()
            items.append(value)
        elif (first := data[reader.tell()]) not in _CONTAINERS:
            items.append(reader.unpack())
        elif len(outer) == _READ_LEVELS:
            raise ValueError(_TOO_DEEP)
        else:
            outer.append((code, items, count, end))
            items = []
            code, count, end = _opened(reader, first)
    if reader.tell() != len(data):
        raise ValueError("there are bytes after its end")
    return items[0]


def _opened(reader: msgpack.Unpacker, first: int) -> tuple[int, int, int]:
    if first in _ARRAYS:
        return _LIST, reader.read_array_header(), 0
    if first in _MAPS:
        return _DICT, 2 * reader.read_map_header(), 0
    header = reader.read_bytes(_EXTENSION_HEADERS[first])
    size = _FIXED_SIZES.get(first) or int.from_bytes(header[1:-1])
    return header[-1], 1, reader.tell() + size


def _closed(code: int, items: list[object], decode: Callable[[int, object], object]) -> object:
    if code == _DICT:
        return dict(zip(items[::2], items[1::2], strict=True))
    return decode(code, items[0])
