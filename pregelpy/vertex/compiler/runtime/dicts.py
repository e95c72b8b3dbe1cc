"""Dicts, `defaultdict` and `Counter`: one class, so that each can be stored where another is.

They differ in their `factory`, which is None, `Counter`, or what makes a missing value.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from pregelpy.model.kinds import Dictionary
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.factories import COUNTS, factory_of, variant_of
from pregelpy.vertex.compiler.rules.members import implements, in_registers
from pregelpy.vertex.compiler.rules.memory import record
from pregelpy.vertex.compiler.rules.relations import same
from pregelpy.vertex.compiler.runtime import counters
from pregelpy.vertex.compiler.runtime.buffers import OWNED, unpacked_items
from pregelpy.vertex.compiler.runtime.sets import SetLike
from pregelpy.vertex.compiler.runtime.tables import ABSENT, Table, empty_table
from pregelpy.vertex.library import ordering
from pregelpy.vertex.library.marks import shared, splits
from pregelpy.vertex.library.registry import MISSING, replaces

_EXAMPLE: dict[int, int] = {}
_KEYS, _VALUES, _ITEMS = type(_EXAMPLE.keys()), type(_EXAMPLE.values()), type(_EXAMPLE.items())


def _empty(factory: Any) -> Any:
    made = empty_table(dict)
    made.factory = factory
    return made


@replaces(dict)
def new_dict(given: Any = (), /, **named: Any) -> Any:
    made = _empty(None)
    made._assign_all(given)
    made._assign_all(named.items())
    return made


@replaces(defaultdict)
def new_defaultdict(default_factory: Any = None, given: Any = (), /) -> Any:
    made = _empty(default_factory)
    made._assign_all(given)
    return made


@replaces(Counter)
def new_counter(iterable: Any = None, /, **named: Any) -> Any:
    made = _empty(COUNTS)
    if isinstance(iterable, (list, tuple)):
        made.expect(len(iterable))
    counters.add(made, iterable, 1)
    if len(named.items()):
        counters.add(made, dict(**named), 1)
    return made


@replaces("dict.fromkeys")
def from_keys(iterable: Iterable[Any], value: Any = None, /) -> Any:
    return {key: value for key in iterable}  # noqa: C420


@splits
def _by_class(factory: Any, if_counter: Any, otherwise: Any, *arguments: Any) -> Any:
    return if_counter(*arguments) if factory is COUNTS else otherwise(*arguments)


@splits
def _value_for_missing(factory: Any, table: Any, key: Any) -> Any:
    if factory is None:
        raise KeyError("a dict lacks the key")
    if factory is COUNTS:
        return 0
    table[key] = value = factory()
    return value


@implements(dict)
class Dict(Table):
    factory: Any

    def python_class(self) -> type:
        return dict if self.factory is None else Counter if self._is_counter() else defaultdict

    def _is_counter(self) -> bool:
        return self.factory is COUNTS

    def _as_counter(self) -> Any:
        if not self._is_counter():
            raise TypeError("a dict is used as a Counter")
        return self

    def __getitem__(self, key: Any) -> Any:
        at = self.place_of(key)
        return (
            _value_for_missing(self.factory, self, key) if at == ABSENT else self.value_buffer[at]
        )

    @shared
    def __setitem__(self, key: Any, value: Any) -> None:
        if (at := self.place_of(key)) == ABSENT:
            return self.append_entry(key, value)
        self.own_items()
        self.value_buffer[at] = value

    def __delitem__(self, key: object) -> None:
        if (at := self.place_of(key)) != ABSENT:
            self._remove_at(at)
        elif not self._is_counter():
            raise KeyError("a dict lacks the key")

    def get(self, key: object, default: Any = None, /) -> Any:
        at = self.place_of(key)
        return default if at == ABSENT else self.value_buffer[at]

    def setdefault(self, key: Any, default: Any = None, /) -> Any:
        if (at := self.place_of(key)) != ABSENT:
            return self.value_buffer[at]
        self.append_entry(key, default)
        return default

    def pop(self, key: object, default: Any = MISSING, /) -> Any:
        if (at := self.place_of(key)) != ABSENT:
            value = self.value_buffer[at]
            self._remove_at(at)
            return value
        if default is MISSING:
            raise KeyError("a dict lacks the key")
        return default

    def popitem(self) -> tuple[Any, Any]:
        at = self._last_place()
        item = self.key_buffer[at], self.value_buffer[at]
        self._remove_at(at)
        return item

    def keys(self) -> Any:
        return record(_KEYS, self)

    def values(self) -> Any:
        return record(_VALUES, self)

    def items(self) -> Any:
        return record(_ITEMS, self)

    def __reversed__(self) -> Iterator[Any]:
        return _backwards(self, self.used, self.changes)

    def _assign_all(self, given: Any) -> None:
        for key, value in given.items() if isinstance(given, dict) else given:
            self[key] = value

    def update(self, given: Any = (), /, **named: Any) -> None:
        self._update(given)
        if len(named.items()):
            self._update(dict(**named))

    def _update(self, given: Any) -> None:
        _by_class(
            self.factory, lambda: counters.add(self, given, 1), lambda: self._assign_all(given)
        )

    def copy(self) -> Any:
        copy = _empty(self.factory)
        copy.expect(len(self))
        for key, value in self.items():
            copy.append_entry(key, value)
        return copy

    def _are_counters(self, other: Any) -> bool:
        return self._is_counter() and other._is_counter()

    def __eq__(self, other: Any) -> bool:
        if not isinstance(other, dict):
            return NotImplemented
        if self._are_counters(other):
            return _by_class(self.factory, lambda: counters.are_equal(self, other), bool)
        return self.items() == other.items()

    def __or__(self, other: Any) -> Any:
        if not isinstance(other, dict):
            return NotImplemented
        if self._are_counters(other):
            return self.copy().__ior__(other)
        is_default = isinstance(self, defaultdict)
        united = _empty(
            self.factory if is_default else None if other._is_counter() else other.factory
        )
        united._assign_all(self)
        united._assign_all(other)
        return united

    def __ior__(self, other: Any) -> Any:
        _by_class(
            self.factory, lambda: counters.unite(self, other), lambda: self._assign_all(other)
        )
        return self

    def __iadd__(self, other: Any) -> Any:
        return counters.add_and_keep_positive(self._as_counter(), other, 1)

    def __isub__(self, other: Any) -> Any:
        return counters.add_and_keep_positive(self._as_counter(), other, -1)

    def __iand__(self, other: Any) -> Any:
        return counters.intersect(self._as_counter(), other)

    def __add__(self, other: Any) -> Any:
        return (
            self.copy().__iadd__(other._as_counter()) if isinstance(other, dict) else NotImplemented
        )

    def __sub__(self, other: Any) -> Any:
        return (
            self.copy().__isub__(other._as_counter()) if isinstance(other, dict) else NotImplemented
        )

    def __and__(self, other: Any) -> Any:
        return (
            self.copy().__iand__(other._as_counter()) if isinstance(other, dict) else NotImplemented
        )

    def __pos__(self) -> Any:
        return Counter() + self

    def __neg__(self) -> Any:
        return Counter() - self

    def __le__(self, other: Any) -> bool:
        return counters.is_within(self._as_counter(), other._as_counter())

    def __lt__(self, other: Any) -> bool:
        return self <= other and self != other

    def subtract(self, given: Any = None, /) -> None:
        counters.add(self._as_counter(), given, -1)

    def total(self) -> Any:
        return sum(self._as_counter().values())

    def most_common(self, n: int | None = None) -> Any:
        return ordering.most_common(self._as_counter(), n)

    def elements(self) -> Iterator[Any]:
        return ordering.elements(self._as_counter())

    def to_row(self, kind: Dictionary, arena: Arena) -> tuple[int, int, int, int]:
        keys = self._packed(kind.key, self.key_buffer, arena)
        values = self._packed(kind.value, self.value_buffer, arena)
        return keys, values, self._length, variant_of(kind, self.factory)

    @classmethod
    def from_row(
        cls, kind: Dictionary, keys: int, values: int, length: int, variant: int, arena: Arena
    ) -> Any:
        made = _empty(factory_of(kind, variant, arena))
        made.read_keys(kind.key, keys, length, arena)
        made.value_buffer, origin = unpacked_items(
            kind.value, made.value_buffer, values, length, arena
        )
        if made.origin == OWNED:  # It owns its entries only if it owns both columns.
            made.origin = origin
        return made


def _backwards(entries: Any, used: int, changes: int) -> Iterator[Any]:
    table = entries if isinstance(entries, dict) else entries._table
    for at in range(used - 1, -2, -1):
        if table.changes != changes:
            raise RuntimeError("a container changed while it was iterated")
        if at >= 0 and table.is_live(at):
            yield entries.item_at(at)


class View:
    _table: Any

    def __len__(self) -> int:
        return len(self._table)

    def count_changes(self) -> int:
        return self._table.changes

    def skip_gaps(self, at: int) -> int:
        return self._table.skip_gaps(at)

    def has_item_at(self, at: int) -> bool:
        return self._table.has_item_at(at)

    def __reversed__(self) -> Iterator[Any]:
        return _backwards(self, self._table.used, self._table.changes)


class SetView(SetLike, View):
    def __or__(self: Any, other: Iterable[Any]) -> Any:
        return set(self).union(other)

    def __and__(self: Any, other: Iterable[Any]) -> Any:
        return {item for item in other if item in self}

    def __sub__(self: Any, other: Iterable[Any]) -> Any:
        return set(self).difference(other)

    def __rsub__(self, other: Iterable[Any]) -> Any:
        return {item for item in other if item not in self}

    def __xor__(self: Any, other: Iterable[Any]) -> Any:
        return set(self).symmetric_difference(other)

    __ror__, __rand__, __rxor__ = __or__, __and__, __xor__


@in_registers(_KEYS)
class Keys(SetView):
    def item_at(self, at: int) -> Any:
        return self._table.key_buffer[at]

    def __contains__(self, key: object) -> bool:
        return key in self._table


@in_registers(_VALUES)
class Values(View):
    def item_at(self, at: int) -> Any:
        return self._table.value_buffer[at]


@in_registers(_ITEMS)
class Items(SetView):
    def item_at(self, at: int) -> tuple[Any, Any]:
        return self._table.key_buffer[at], self._table.value_buffer[at]

    def __contains__(self, item: tuple[Any, Any]) -> bool:
        key, value = item
        at = self._table.place_of(key)
        return at != ABSENT and same(self._table.value_buffer[at], value)
