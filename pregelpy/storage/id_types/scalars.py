"""`IdType`, and the ids that Arrow has a type for."""

import contextlib
import decimal
import math
import numbers
import uuid
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import text_to_plain, to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.storage.edge_table import IdColumn

_PLURALS = {
    "string": "strings",
    "uuid": "UUIDs",
    "binary": "bytes",
    "uint64": "unsigned 64-bit integers",
    "decimal": "decimals",
    "int64": "integers",
    "object": "Python objects",
}
_RANGES = {"int64": range(-(2**63), 2**63), "uint64": range(2**64)}
_DECIMAL128_DIGITS = 38


class IdType(NamedTuple):
    """Saved graphs hold its fields, and the keys that it makes."""

    family: Literal["string", "uuid", "binary", "uint64", "decimal", "int64", "object", "pair"]
    size: int = 0  # the bytes of fixed-size binary, or the digits of a decimal
    scale: int = 0  # the digits after a decimal's point
    detail: str = ""  # in JSON, what the subclasses for objects and pairs must know

    @property
    def plural(self) -> str:
        return _PLURALS[self.family]

    @property
    def arrow_type(self) -> pa.DataType:
        match self.family:
            case "binary":
                return pa.binary(self.size) if self.size else pa.large_binary()
            case "decimal":
                fits = self.size <= _DECIMAL128_DIGITS
                return (pa.decimal128 if fits else pa.decimal256)(self.size, self.scale)
        types = {"string": pa.large_string, "uuid": pa.uuid, "uint64": pa.uint64, "int64": pa.int64}
        return types[self.family]()

    @property
    def key_type(self) -> pa.DataType:
        """A string is its own key."""
        return pa.large_string() if self.family == "string" else pa.large_binary()

    def to_plain(self) -> list[object]:
        """What saved graphs and checkpoints hold. `from_plain` is its reverse."""
        return list(self if self.detail else self[:3])

    def require_storable(self) -> None:
        """Raise unless the keys alone give the ids back."""

    def check_keys(self, keys: pa.Array) -> None:
        """Raises `ValueError` for keys from a file that `ids_of` must not be given."""
        is_fixed = self.arrow_type not in (pa.large_string(), pa.large_binary())
        if is_fixed and (np.diff(text_to_plain(keys)[0]) != self.arrow_type.byte_width).any():
            raise ValueError(f"they are not as long as {self.plural}")

    def comparable(self, keys: pa.Array) -> pa.Array:
        """The start of each key, which ids that are equal have in common."""
        return keys

    def keys_of(self, ids: IdColumn) -> pa.Array:
        """`ids` has no nulls, and is of this type or of one that `common_type` joined with it."""
        ids = ids if isinstance(ids, pa.Array) else to_arrow(ids)
        if not len(ids):
            return pa.nulls(0, self.key_type)
        if self.family in ("string", "binary"):
            return ids.cast(self.key_type)
        if ids.type == pa.large_string():
            ids = self.parsed(ids.to_pylist())
        if self.family == "uuid":
            return ids.storage.cast(self.key_type)
        if self.family == "uint64" and ids.type == pa.int64():
            _require_unsigned(ids)
        ids, width = ids.cast(self.arrow_type), self.arrow_type.byte_width
        content = np.frombuffer(ids.buffers()[1], np.uint8, len(ids) * width, ids.offset * width)
        # The highest byte comes first, with its sign bit flipped, so that bytes sort as numbers do.
        rows = content.reshape(-1, width)[:, ::-1].copy()
        rows[:, 0] ^= self._sign_bit
        buffers = [None, pa.py_buffer(np.arange(len(ids) + 1) * width), pa.py_buffer(rows)]
        return pa.Array.from_buffers(self.key_type, len(ids), buffers)

    def ids_of(self, keys: pa.Array) -> pa.Array:
        """The reverse of `keys_of`."""
        if self.family in ("string", "binary"):
            return keys.cast(self.arrow_type) if self.size else keys
        width = 16 if self.family == "uuid" else self.arrow_type.byte_width
        rows = text_to_plain(keys)[1].reshape(-1, width)
        if self.family != "uuid":
            rows = rows[:, ::-1].copy()
            rows[:, -1] ^= self._sign_bit
        return pa.Array.from_buffers(self.arrow_type, len(keys), [None, pa.py_buffer(rows)])

    @property
    def _sign_bit(self) -> int:
        return 0x80 if self.family in ("decimal", "int64") else 0

    def holds(self, id: object) -> bool:
        """Whether a Python object equals some id of this type."""
        match self.family:
            case "string":
                return isinstance(id, str)
            case "uuid":
                return isinstance(id, uuid.UUID)
            case "binary":
                return isinstance(id, bytes) and self.size in (0, len(id))
            case "uint64" | "int64":
                return (number := as_integer(id)) is not None and number in _RANGES[self.family]
        if not isinstance(id, float | decimal.Decimal) and as_integer(id) is None:
            return False
        try:
            self.column_of([id])
        except (pa.ArrowException, TypeError, ValueError):  # It has too many digits, or is NaN.
            return False
        return True

    def column_of(self, ids: Sequence[object]) -> pa.Array:
        """From Python objects that it `holds`."""
        if self.family == "uuid":
            content = pa.py_buffer(b"".join(id.bytes for id in ids))  # type: ignore[attr-defined]
            return pa.Array.from_buffers(self.arrow_type, len(ids), [None, content])
        if self.family in _RANGES:
            ids = list(map(as_integer, ids))
        if self.family == "decimal":
            ids = [
                decimal.Decimal(id) if isinstance(id, float | decimal.Decimal) else as_integer(id)
                for id in ids
            ]
        return pa.array(ids, self.arrow_type)

    def parse(self, text: str) -> object:
        """The id that `as_text` spells like this; `text` itself if there is none."""
        try:
            match self.family:
                case "uuid":
                    return uuid.UUID(text)
                case "binary":
                    return bytes.fromhex(text.removeprefix("0x"))
                case "uint64" | "int64":
                    return int(text)
                case "decimal":
                    return decimal.Decimal(text)
        except (ValueError, decimal.InvalidOperation):
            pass
        return text

    def parsed(self, texts: list[str]) -> pa.Array:
        """A text that spells no id of this type is an error."""
        ids = [self.parse(text) for text in texts]
        for id, text in zip(ids, texts, strict=True):
            if not self.holds(id):
                raise PregelError(f"some ids are {self.plural}, but {text!r} is not")
        return self.column_of(ids)


STRING, UUID, UINT64 = IdType("string"), IdType("uuid"), IdType("uint64")
#: For a side of a bipartite graph. A whole graph of such ids needs no keys, and has no `IdType`.
INT64 = IdType("int64")


def as_integer(id: object) -> int | None:
    """The int that equals `id`, such as 1 for 1.0; None if there is none."""
    if isinstance(id, int | numbers.Integral | np.bool_):
        return int(id)
    if isinstance(id, numbers.Real | decimal.Decimal):
        with contextlib.suppress(ArithmeticError, ValueError):
            # A decimal with a huge exponent would take minutes to become an int.
            if math.isfinite(id) and id == math.floor(id):
                return int(id)  # type: ignore[arg-type]
    return None


def _require_unsigned(ids: pa.Array) -> None:
    import pyarrow.compute as pc

    if (lowest := pc.min(ids).as_py()) < 0:
        raise PregelError(
            f"no 64-bit integer holds both the id {lowest} and ids of 2**63 or more: make all "
            "of them decimals or strings"
        )
