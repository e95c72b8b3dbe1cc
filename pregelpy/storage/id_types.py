"""The types of ids other than 64-bit integers. Each id is held as a key: bytes that sort alike."""

import decimal
import numbers
import uuid
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import text_to_plain, to_arrow, widened
from pregelpy.base.errors import PregelError
from pregelpy.storage.edge_table import IdColumn

_PLURALS = {
    "string": "strings",
    "uuid": "UUIDs",
    "binary": "bytes",
    "uint64": "unsigned 64-bit integers",
    "decimal": "decimals",
}
_INTEGER_DIGITS = 20
_DECIMAL128_DIGITS, _DECIMAL256_DIGITS = 38, 76


class IdType(NamedTuple):
    """Saved graphs hold its fields, and the keys that it makes."""

    family: Literal["string", "uuid", "binary", "uint64", "decimal"]
    size: int = 0  # the bytes of fixed-size binary, or the digits of a decimal
    scale: int = 0  # the digits after a decimal's point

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
        return {"string": pa.large_string, "uuid": pa.uuid, "uint64": pa.uint64}[self.family]()

    @property
    def key_type(self) -> pa.DataType:
        """A string is its own key."""
        return pa.large_string() if self.family == "string" else pa.large_binary()

    def to_plain(self) -> list[object]:
        """What saved graphs and checkpoints hold. `from_plain` is its reverse."""
        return list(self)

    def keys_of(self, ids: IdColumn) -> pa.Array:
        """`ids` has no nulls, and is of this type or of one that `common_type` joined with it."""
        ids = ids if isinstance(ids, pa.Array) else to_arrow(ids)
        if not len(ids):
            return pa.nulls(0, self.key_type)
        if self.family in ("string", "binary"):
            return ids.cast(self.key_type)
        if ids.type == pa.large_string():
            ids = self._parsed(ids.to_pylist())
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
        return 0x80 if self.family == "decimal" else 0

    def holds(self, id: object) -> bool:
        """Whether a Python object equals some id of this type."""
        match self.family:
            case "string":
                return isinstance(id, str)
            case "uuid":
                return isinstance(id, uuid.UUID)
            case "binary":
                return isinstance(id, bytes) and self.size in (0, len(id))
            case "uint64":
                return isinstance(id, numbers.Integral) and 0 <= int(id) < 2**64
        if not isinstance(id, numbers.Integral | decimal.Decimal):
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
        if self.family in ("uint64", "decimal"):
            ids = [int(id) if isinstance(id, numbers.Integral) else id for id in ids]
        return pa.array(ids, self.arrow_type)

    def parse(self, text: str) -> object:
        """The id that `as_text` spells like this; `text` itself if there is none."""
        try:
            match self.family:
                case "uuid":
                    return uuid.UUID(text)
                case "binary":
                    return bytes.fromhex(text.removeprefix("0x"))
                case "uint64":
                    return int(text)
                case "decimal":
                    return decimal.Decimal(text)
        except (ValueError, decimal.InvalidOperation):
            pass
        return text

    def _parsed(self, texts: list[str]) -> pa.Array:
        ids = [self.parse(text) for text in texts]
        for id, text in zip(ids, texts, strict=True):
            if not self.holds(id):
                raise PregelError(f"some ids are {self.plural}, but {text!r} is not")
        return self.column_of(ids)


STRING, UUID, UINT64 = IdType("string"), IdType("uuid"), IdType("uint64")


def from_plain(fields: Sequence[Any]) -> IdType:
    return IdType(*fields)


def _require_unsigned(ids: pa.Array) -> None:
    import pyarrow.compute as pc

    if (lowest := pc.min(ids).as_py()) < 0:
        raise PregelError(
            f"no 64-bit integer holds both the id {lowest} and ids of 2**63 or more: make all "
            "of them decimals or strings"
        )


def type_of(kind: pa.DataType) -> IdType | None:
    """The type of the ids in such a column; None for signed integers, and for what is no id."""
    kind = widened(kind)
    if pa.types.is_decimal(kind):
        return IdType("decimal", kind.precision, kind.scale)
    if pa.types.is_fixed_size_binary(kind):
        return IdType("binary", kind.byte_width)
    return next((t for t in (STRING, UUID, UINT64, IdType("binary")) if t.arrow_type == kind), None)


def types_in(columns: Iterable[IdColumn]) -> set[IdType | None]:
    """None stands for integers of 64 bits."""
    return {type_of(c.type) if isinstance(c, pa.Array) else None for c in columns if len(c)}


def common_type(types: set[IdType | None]) -> IdType | None:
    """The type that holds the ids of all these. Text is taken to spell the other ids."""
    others = {t for t in types if t is not None and t != STRING}
    families = {t.family for t in others}
    if not others:
        return STRING if STRING in types else None
    if families == {"uint64"} or (families == {"uuid"} and None not in types):
        return others.pop()
    if families == {"binary"} and others == types:
        return others.pop() if len(others) == 1 else IdType("binary")
    if families <= {"decimal", "uint64"}:
        scale = max(t.scale for t in others)
        digits = [t.size - t.scale if t and t.size else _INTEGER_DIGITS for t in types - {STRING}]
        if max(digits) + scale <= _DECIMAL256_DIGITS:
            return IdType("decimal", max(digits) + scale, scale)
    found = sorted({"integers" if t is None else t.plural for t in types})
    raise PregelError(f"ids must all be of one type, but some are {' and some '.join(found)}")


def as_text(id: object) -> str:
    """An id as text files and the shell spell it."""
    return f"0x{id.hex()}" if isinstance(id, bytes) else str(id)


def as_texts(ids: pa.Array | pa.ChunkedArray) -> pa.Array:
    return pa.array([x if x is None else as_text(x) for x in ids.to_pylist()], pa.large_string())
