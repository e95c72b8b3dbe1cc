"""How compiled code stores a value of any kind: as a row of fixed size.

What varies in size lies elsewhere, as an array of rows, and the row has its address and length.
A row of zeros is valid for every kind, and the address of an empty array is never followed.
"""

import functools
from collections import Counter, defaultdict

import numpy as np

from pregelpy.model import kinds
from pregelpy.model.kinds import INT, UNIT, Kind, Record, Scalar
from pregelpy.model.times import TIME_ROW

#: A dictionary's `variant` is its place here: its class, and the factory of a `defaultdict`.
VARIANTS: tuple[tuple[type, type | None], ...] = (
    (dict, None),
    (Counter, None),
    *((defaultdict, cls) for cls in (int, float, list, set, dict, Counter, bool, str, tuple)),
)
#: The items of a text: a `str` is an array of code points.
UNITS: dict[type, Scalar] = {str: Scalar(np.uint32), bytes: Scalar(np.uint8)}


def _record(**fields: Kind) -> Record:
    return Record(tuple, tuple(fields), tuple(fields.values()))


@functools.cache
def row_kind(kind: Kind) -> Kind:
    """A kind of plain numbers that lays `kind` out. One of plain numbers is its own."""
    match kind:
        case kinds.Text() | kinds.Collection():
            return _record(items=INT, length=INT)
        case kinds.Dictionary():
            return _record(keys=INT, values=INT, length=INT, variant=INT)
        case kinds.Time():
            return TIME_ROW
        case kinds.Enumeration():  # The row is the member's place in its class.
            return INT
        case kinds.Struct(fields=fields):
            return _record(**{f"f{at}": row_kind(x) for at, x in enumerate(fields or [UNIT])})
        case kinds.OneOf(members=members):  # The members that `tag` does not name are zeros.
            return _record(tag=INT, **{f"m{at}": row_kind(x) for at, x in enumerate(members)})
    return kind


def has_addresses(kind: Kind) -> bool:
    """Whether a row points to memory outside itself."""
    parts = getattr(kind, "fields", None) or getattr(kind, "members", ())
    varies = isinstance(kind, kinds.Text | kinds.Collection | kinds.Dictionary)
    return varies or any(map(has_addresses, parts))


def stored_kind(kind: Kind) -> Kind:
    """The kind of a value or a memo. One that holds objects is None until it is assigned."""
    return kinds.one_of([UNIT, kind]) if kind.holds_objects else kind
