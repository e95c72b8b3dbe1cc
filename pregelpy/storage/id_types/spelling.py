"""For each hashable value, the bytes by which it sorts and the text from which `parse` reads it.

A value that no text can give back, such as an instance of an ordinary class, is opaque. Its text
only describes it, and it sorts by its rank among the other opaque values.
"""

import contextlib
import dataclasses
import datetime
import decimal
import enum
import re
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pregelpy.base.classes import is_plain_dataclass, is_record_class, register_class
from pregelpy.storage.id_types import order
from pregelpy.storage.id_types.order import Sort
from pregelpy.storage.id_types.parsing import CONSTRUCTORS, MAX_DEPTH, MAX_EXPONENT, Classes, parse

_Spelling = tuple[bytes, str]
# Python may be set to refuse the decimal digits of a longer int.
_DECIMAL_BITS = 2000
_MICROSECOND = datetime.timedelta(microseconds=1)


class Spelt(NamedTuple):
    orders: list[bytes]
    texts: list[str]  # No two are the same.
    classes: Classes
    opaque: str  # the name of the class of an opaque value, if there is one


def spelt(ids: Sequence[object], classes: Classes) -> Spelt:
    """No two `ids` are equal. `classes` are those of the graph's other ids."""
    speller = _Speller(classes)
    spellings = list(map(speller.spell, ids))
    if speller.ranks:
        speller.ranks = {value: rank for rank, value in enumerate(_sorted(speller.ranks))}
        spellings = list(map(speller.spell, ids))
    texts = [
        str(id)
        if type(id) in (str, np.str_) and _needs_no_quotes(str(id), speller.classes)
        else text
        for id, (_, text) in zip(ids, spellings, strict=True)
    ]
    unique = _numbered(texts)
    # A class with an `__eq__` of its own may tell apart values whose fields are the same.
    alike = (id for id, old, new in zip(ids, texts, unique, strict=True) if old != new)
    opaque = next((type(x).__name__ for found in (speller.ranks, alike) for x in found), "")
    return Spelt([start for start, _ in spellings], unique, speller.classes, opaque)


def text_of(id: object) -> str:
    return _Speller({}).spell(id)[1]


def _needs_no_quotes(text: str, classes: Classes) -> bool:
    is_tidy = bool(text) and text.isprintable() and text == text.strip()
    return is_tidy and parse(text, classes) is text


def _numbered(texts: list[str]) -> list[str]:
    """Texts that repeat get a number: `<Node> #1`."""
    taken = Counter(texts)
    if len(taken) == len(texts):
        return texts
    last: Counter[str] = Counter()

    def numbered(text: str) -> str:
        last[text] += 1
        while f"{text} #{last[text]}" in taken:
            last[text] += 1
        return f"{text} #{last[text]}"

    return [numbered(text) if taken[text] > 1 else text for text in texts]


def _sorted(values: Iterable[Any]) -> list[object]:
    """By their own order if they have one, else class by class, else as they came."""
    with contextlib.suppress(Exception):  # A user's `__lt__` may raise anything.
        return sorted(values)
    by_class = defaultdict(list)
    for value in values:
        by_class[type(value)].append(value)
    if len(by_class) == 1:
        return list(values)
    groups = sorted(by_class.items(), key=lambda group: group[0].__qualname__)
    return [value for _, members in groups for value in _sorted(members)]


def _description(value: object) -> str:
    """It has no address, which would differ in the process that resumes a checkpoint."""
    name = f"<{type(value).__name__}>"
    if type(value).__str__ is object.__str__ and type(value).__repr__ is object.__repr__:
        return name
    try:
        text = re.sub(r" at 0x[0-9a-f]+", "", str(value))
    except Exception:  # A user's `__str__` may raise anything.
        return name
    return (text if text.isprintable() else repr(text)) or name


def _integer_text(number: int) -> str:
    return str(number) if number.bit_length() < _DECIMAL_BITS else hex(number)


def _atom(id: Any) -> _Spelling | None:
    """Only these very classes come back from their text: a subclass would not."""
    cls = type(id)
    if cls is int:
        return order.of_number(id), _integer_text(id)
    if cls is str:
        return order.of_string(id), repr(id)
    if cls is bool or (cls is float and id == id):
        return order.of_number(id), repr(id)
    if cls is bytes:
        return order.of_bytes(id), repr(id)
    if id is None:
        return Sort.NONE.value, "None"
    if isinstance(id, np.generic):
        return _atom(id.item()) if id.dtype.kind in "biufUS" and cls is not np.longdouble else None
    if cls is uuid.UUID:
        return order.of_named("UUID", order.of_bytes(id.bytes)), str(id)
    return _other_number(id) or _time(id)


def _other_number(id: Any) -> _Spelling | None:
    cls = type(id)
    if cls is decimal.Decimal and not id.is_nan() and abs(id.adjusted()) <= MAX_EXPONENT:
        return order.of_number(id), repr(id)
    if (cls.__module__, cls.__name__) == ("fractions", "Fraction"):
        top, bottom = map(_integer_text, id.as_integer_ratio())
        return order.of_number(id), f"Fraction({top}, {bottom})"
    if cls is complex and id == id:
        real, imaginary = order.of_number(id.real), order.of_number(id.imag)
        start = order.of_named("complex", real, imaginary) if id.imag else real
        return start, f"complex({id.real}, {id.imag})"
    return None


def _time(id: Any) -> _Spelling | None:
    cls = type(id)
    if cls is datetime.timedelta:
        start = order.of_named("timedelta", order.of_number(id // _MICROSECOND))
        return start, f"datetime.timedelta({id.days}, {id.seconds}, {id.microseconds})"
    if cls is datetime.datetime and id.utcoffset() is not None:
        since = id - datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
        return order.of_named("instant", order.of_number(since // _MICROSECOND)), id.isoformat()
    if cls in (datetime.date, datetime.datetime) or (cls is datetime.time and not id.tzinfo):
        return order.of_named(cls.__name__, order.of_string(id.isoformat())), id.isoformat()
    return None


def _fields_of(id: Any) -> dict[str, object] | None:
    """Those of a named tuple or a dataclass, if they are all of it, and what it is compared by."""
    cls = type(id)
    if is_record_class(cls) and cls.__eq__ is tuple.__eq__:
        fields = dict(zip(cls._fields, id, strict=True))
    elif is_plain_dataclass(cls) and cls.__dataclass_params__.eq:
        declared = dataclasses.fields(cls)
        if not all(field.compare and hasattr(id, field.name) for field in declared):
            return None
        fields = {field.name: getattr(id, field.name) for field in declared}
    else:
        return None
    try:
        hash(tuple(fields.values()))
    except TypeError:
        return None
    return fields if getattr(id, "__dict__", {}).keys() <= fields.keys() else None


class _Speller:
    def __init__(self, classes: Classes) -> None:
        self.classes = dict(classes)
        self.ranks: dict[object, int] = {}  # of the opaque values

    def spell(self, id: Any, depth: int = 0) -> _Spelling:
        if type(id) is tuple and depth < MAX_DEPTH:
            orders, texts = self._each(id, depth)
            return order.of_items(Sort.TUPLE, orders), f"({', '.join(texts)}{',' * (len(id) == 1)})"
        # The arguments of an atom such as `Fraction(1, 3)` are one level deeper.
        return (depth < MAX_DEPTH and (_atom(id) or self._composed(id, depth))) or self._opaque(id)

    def _each(self, items: Iterable[object], depth: int) -> tuple[list[bytes], list[str]]:
        spellings = [self.spell(item, depth + 1) for item in items]
        return [start for start, _ in spellings], [text for _, text in spellings]

    def _composed(self, id: Any, depth: int) -> _Spelling | None:
        if type(id) is frozenset:
            members = sorted(self.spell(member, depth + 1) for member in id)
            listed = ", ".join(text for _, text in members)
            start = order.of_items(Sort.FROZENSET, (start for start, _ in members))
            return start, f"frozenset({{{listed}}})" if id else "frozenset()"
        if isinstance(id, enum.Enum):
            return self._member(id)
        if (fields := _fields_of(id)) is None or not (name := self._name_of(type(id))):
            return None
        orders, texts = self._each(fields.values(), depth)
        listed = ", ".join(map("{}={}".format, fields, texts))
        if isinstance(id, tuple):
            return order.of_items(Sort.TUPLE, orders), f"{name}({listed})"
        return order.of_named(name, *orders), f"{name}({listed})"

    def _member(self, id: enum.Enum) -> _Spelling | None:
        """A member that is also an int or a string equals its value, and so sorts as that."""
        if not (str(id.name).isidentifier() and id.name in type(id).__members__):
            return None
        if not (name := self._name_of(type(id))):
            return None
        value = _atom(id.value) if isinstance(id, int | float | str | bytes) else None
        start = value[0] if value else order.of_named(name, order.of_string(id.name))
        return start, f"{name}.{id.name}"

    def _name_of(self, cls: type) -> str:
        """Empty if another class has taken the name."""
        name, key = cls.__name__, register_class(cls)
        if key is None or not name.isidentifier() or name in CONSTRUCTORS:
            return ""
        entry = key, is_record_class(cls) and not issubclass(cls, enum.Enum)
        return name if self.classes.setdefault(name, entry) == entry else ""

    def _opaque(self, id: object) -> _Spelling:
        return Sort.OPAQUE + self.ranks.setdefault(id, 0).to_bytes(8), _description(id)
