"""The types of ids other than 64-bit integers. Each id is held as a key: bytes that sort alike."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

from pregelpy.base.arrow import whole, widened
from pregelpy.base.errors import PregelError
from pregelpy.storage.edge_table import IdColumn
from pregelpy.storage.id_types import objects, pairs
from pregelpy.storage.id_types.extension import IdExtension
from pregelpy.storage.id_types.objects import OBJECT as OBJECT
from pregelpy.storage.id_types.objects import ObjectExtension
from pregelpy.storage.id_types.objects import ObjectIds as ObjectIds
from pregelpy.storage.id_types.pairs import PairIds as PairIds
from pregelpy.storage.id_types.scalars import INT64 as INT64
from pregelpy.storage.id_types.scalars import STRING as STRING
from pregelpy.storage.id_types.scalars import UINT64 as UINT64
from pregelpy.storage.id_types.scalars import UUID as UUID
from pregelpy.storage.id_types.scalars import IdType as IdType
from pregelpy.storage.id_types.scalars import as_integer as as_integer

_INTEGER_DIGITS = 20
_DECIMAL256_DIGITS = 76
_SUBCLASSES = {"object": ObjectIds, "pair": PairIds}

# Arrow finds the type of a column in a file by its name among these.
for _example in (OBJECT, pairs.ANY_PAIR):
    with contextlib.suppress(pa.ArrowKeyError):  # The module was loaded before.
        pa.register_extension_type(_example.arrow_type)


def from_plain(fields: Sequence[Any]) -> IdType:
    """The reverse of `IdType.to_plain`."""
    return _SUBCLASSES.get(fields[0], IdType)(*fields)


def is_plain_form(fields: object) -> bool:
    """Whether `from_plain` makes a type of what a file holds."""
    if not isinstance(fields, list) or [*map(type, fields)] not in (
        [str, int, int],
        [str, int, int, str],
    ):
        return False
    try:
        id_type = from_plain(fields)
        is_lost = isinstance(id_type, ObjectIds) and id_type.opaque
        return id_type.size >= 0 and id_type.arrow_type is not None and not is_lost
    except (KeyError, OverflowError, RecursionError, ValueError):
        return False


def type_of(kind: pa.DataType) -> IdType | None:
    """The type of the ids in such a column; None for signed integers, and for what is no id."""
    if isinstance(kind, IdExtension):
        is_text = isinstance(kind, ObjectExtension) and kind.has_lost_objects
        return STRING if is_text else kind.id_type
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
    if "pair" in families:
        return _common_pair([t for t in others if isinstance(t, PairIds)])
    if "object" in families:
        return objects.joined_type([t for t in others if isinstance(t, ObjectIds)])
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


def _common_pair(types: list[PairIds]) -> PairIds:
    if len(found := sorted({t.plural for t in types})) > 1:
        raise PregelError(f"ids must all be of one type, but some are {' and some '.join(found)}")
    sides = {name: {t.sides[name] for t in types} for name in types[0].sides}
    return pair_type(
        {name: {None if t == INT64 else t for t in own} for name, own in sides.items()}
    )


def pair_type(sides: dict[str, set[IdType | None]]) -> PairIds:
    """`sides` has the types that were found on each side. Pairs within pairs are tuples."""
    common = {name: common_type(types) or INT64 for name, types in sides.items()}
    return pairs.type_with(
        {name: OBJECT if t.family == "pair" else t for name, t in common.items()}
    )


def as_text(id: object) -> str:
    """An id as the shell shows it."""
    return f"0x{id.hex()}" if isinstance(id, bytes) else str(id)


def as_texts(ids: pa.Array | pa.ChunkedArray) -> pa.Array:
    """As text files spell them. Ids that differ get texts that differ."""
    if isinstance(ids.type, IdExtension):
        return ids.type.texts_in(whole(ids).storage)
    return pa.array([x if x is None else as_text(x) for x in ids.to_pylist()], pa.large_string())
