"""Sets and frozensets."""

from collections.abc import Iterable, Set
from typing import Any

from pregelpy.model.kinds import Kind
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.members import implements
from pregelpy.vertex.compiler.runtime import hashes
from pregelpy.vertex.compiler.runtime.tables import ABSENT, Table, empty_table
from pregelpy.vertex.library.marks import shared
from pregelpy.vertex.library.registry import replaces


def _made_of(cls: type, items: Any) -> Any:
    made = empty_table(cls)
    if isinstance(items, (set, frozenset, dict)):
        made.expect(len(items))
        for item in items:
            made.append_entry(item, None)
        return made
    if isinstance(items, (list, tuple)):
        made.expect(len(items))
    for item in items:
        made.include(item)
    return made


@replaces(set)
def new_set(iterable: Iterable[Any] = (), /) -> Any:
    return _made_of(set, iterable)


@replaces(frozenset)
def new_frozenset(iterable: Iterable[Any] = (), /) -> Any:
    return iterable if isinstance(iterable, frozenset) else _made_of(frozenset, iterable)


def _searchable(items: Any) -> Any:
    return items if isinstance(items, (Set, dict)) else set(items)


def _all_in(items: Any, others: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item not in others:
            return False
    return True


class SetLike:
    """The comparisons of sets, which a dict's keys and items have too."""

    def __le__(self: Any, other: Any) -> bool:
        if not isinstance(other, Set):
            return NotImplemented
        return len(self) <= len(other) and _all_in(self, other)

    def __lt__(self: Any, other: Any) -> bool:
        if not isinstance(other, Set):
            return NotImplemented
        return len(self) < len(other) and _all_in(self, other)

    def __eq__(self: Any, other: Any) -> bool:
        if not isinstance(other, Set):
            return NotImplemented
        return len(self) == len(other) and _all_in(self, other)

    def isdisjoint(self: Any, other: Iterable[Any], /) -> bool:
        for item in other:  # noqa: SIM110
            if item in self:
                return False
        return True


class AnySet(SetLike, Table):
    @shared
    def include(self, item: Any) -> None:
        if self.place_of(item) == ABSENT:
            self.append_entry(item, None)

    def _exclude(self, item: object) -> None:
        if (at := self.place_of(item)) != ABSENT:
            self._remove_at(at)

    def copy(self) -> Any:
        return _made_of(type(self), self)

    def union(self, *others: Iterable[Any]) -> Any:
        united = self.copy()
        for other in others:
            for item in other:
                united.include(item)
        return united

    def _common(self: Any, other: Any) -> Any:
        common = empty_table(type(self))
        if isinstance(other, (set, frozenset)) and len(other) > len(self):
            for item in self:
                if item in other:
                    common.append_entry(item, None)
            return common
        # Items that are found at rising places are distinct, which spares a second search.
        highest = ABSENT
        for item in other:
            if (at := self.place_of(item)) > highest:
                common.append_entry(self.key_buffer[at], None)
                highest = at
            elif at != ABSENT:
                common.include(self.key_buffer[at])
        return common

    def intersection(self, *others: Iterable[Any]) -> Any:
        if len(others) == 1:
            return self._common(others[0])
        common = self.copy()
        for other in others:
            common = common._common(other)
        return common

    def _without(self: Any, other: Iterable[Any]) -> Any:
        rest, unwanted = empty_table(type(self)), _searchable(other)
        for item in self:
            if item not in unwanted:
                rest.append_entry(item, None)
        return rest

    def difference(self, *others: Iterable[Any]) -> Any:
        if len(others) == 1:
            return self._without(others[0])
        rest = self.copy()
        for other in others:
            rest = rest._without(other)
        return rest

    def symmetric_difference(self, other: Iterable[Any], /) -> Any:
        others = _searchable(other)
        either = self._without(others)
        for item in others:
            if item not in self:
                either.append_entry(item, None)
        return either

    def issubset(self, other: Iterable[Any], /) -> bool:
        return _all_in(self, _searchable(other))

    def issuperset(self, other: Iterable[Any], /) -> bool:
        return _all_in(other, self)

    def __or__(self, other: Any) -> Any:
        return self.union(other) if isinstance(other, (set, frozenset)) else NotImplemented

    def __and__(self, other: Any) -> Any:
        return self._common(other) if isinstance(other, (set, frozenset)) else NotImplemented

    def __sub__(self, other: Any) -> Any:
        return self._without(other) if isinstance(other, (set, frozenset)) else NotImplemented

    def __xor__(self, other: Any) -> Any:
        is_set = isinstance(other, (set, frozenset))
        return self.symmetric_difference(other) if is_set else NotImplemented

    def to_row(self, kind: Kind, arena: Arena) -> tuple[int, int]:
        return self._packed(kind, self.key_buffer, arena), self._length

    @classmethod
    def from_row(cls, kind: Kind, address: int, length: int, arena: Arena) -> Any:
        made = empty_table(cls)
        made.value_buffer[0] = None
        made.read_keys(kind, address, length, arena)
        return made


@implements(frozenset)
class FrozenSet(AnySet):
    def __hash__(self: Any) -> int:
        return hashes.of_set(self, len(self))


@implements(set)
class ChangeableSet(AnySet):
    def add(self, item: Any, /) -> None:
        self.include(item)

    def discard(self, item: object, /) -> None:
        self._exclude(item)

    def remove(self, item: object, /) -> None:
        if (at := self.place_of(item)) == ABSENT:
            raise KeyError("a set lacks the item")
        self._remove_at(at)

    def pop(self) -> Any:
        item = self.key_buffer[at := self._last_place()]
        self._remove_at(at)
        return item

    def update(self, *others: Iterable[Any]) -> None:
        for other in others:
            for item in other:
                self.include(item)

    def difference_update(self, *others: Iterable[Any]) -> None:
        for other in others:
            for item in list(other):
                self._exclude(item)

    def intersection_update(self, *others: Iterable[Any]) -> None:
        for other in others:
            self.difference_update(self._without(other))

    def symmetric_difference_update(self, other: Iterable[Any], /) -> None:
        for item in set(other):
            self._exclude(item) if item in self else self.append_entry(item, None)

    def __ior__(self, other: Any) -> Any:
        return self._changed_by(other, self.update)

    def __iand__(self, other: Any) -> Any:
        return self._changed_by(other, self.intersection_update)

    def __isub__(self, other: Any) -> Any:
        return self._changed_by(other, self.difference_update)

    def __ixor__(self, other: Any) -> Any:
        return self._changed_by(other, self.symmetric_difference_update)

    def _changed_by(self, other: Any, change: Any) -> Any:
        if not isinstance(other, (set, frozenset)):
            return NotImplemented
        change(other)
        return self
