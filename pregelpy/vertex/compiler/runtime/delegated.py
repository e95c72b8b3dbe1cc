"""Functions on texts that are too rare or too large for versions of our own. CPython runs them."""

import hashlib
import zlib
from typing import Any

from pregelpy.vertex.compiler.rules.cpython import by_cpython
from pregelpy.vertex.library import in_cpython
from pregelpy.vertex.library.registry import method_of, replaces

_METHODS = {
    str: "capitalize casefold center expandtabs swapcase title",
    bool: "isascii isdecimal isidentifier islower isnumeric isprintable istitle isupper",
}
_DIGESTS = "blake2b blake2s md5 sha1 sha224 sha256 sha384 sha512 sha3_256 sha3_512"


def _delegate(name: str, result: type) -> None:
    original = getattr(str, name)
    method_of(str, name=name)(lambda *arguments: by_cpython(result, original, *arguments))


@method_of(str)
def splitlines(self: str) -> list[str]:
    return by_cpython(str, in_cpython.lines, self).split("\n")[:-1]


@method_of(str, bytes, name="__float__")
def float_of_text(self: str) -> float:
    return by_cpython(float, float, self)


@replaces(zlib.crc32)
def crc32(data: bytes, value: int = 0, /) -> int:
    return by_cpython(int, zlib.crc32, data, value)


class Digest:
    def __init__(self, name: str, data: bytes, size: int) -> None:
        self._name, self._data, self._size = name, data, size

    def update(self, data: bytes, /) -> None:
        self._data += data

    def digest(self) -> bytes:
        return by_cpython(bytes, in_cpython.digest, self._name, self._data, self._size)

    def hexdigest(self) -> str:
        return self.digest().hex()


def _delegate_digest(name: str) -> None:
    @replaces(getattr(hashlib, name))
    def start(data: bytes = b"", /, *, digest_size: int = 0, usedforsecurity: bool = True) -> Any:
        return Digest(name, data, digest_size)


for _result, _names in _METHODS.items():
    for _name in _names.split():
        _delegate(_name, _result)
for _name in _DIGESTS.split():
    _delegate_digest(_name)
