"""Lengths, indices, displays and unpacking. Tuples of a known length stay in registers."""

import enum
import functools
import operator
from typing import Any

from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.site import Site, Value, known, nothing, primitive, rule
from pregelpy.vertex.compiler.language.types import Constant, Record
from pregelpy.vertex.compiler.rules import enums, memory
from pregelpy.vertex.compiler.rules.columns import is_entry
from pregelpy.vertex.compiler.rules.members import call_method, method_of
from pregelpy.vertex.compiler.rules.native import call_native
from pregelpy.vertex.compiler.rules.native_values import is_native
from pregelpy.vertex.compiler.rules.operators import folded, is_literal, truth
from pregelpy.vertex.compiler.rules.records import is_fixed_tuple, item_of, items_of, record_of
from pregelpy.vertex.library.registry import METHODS

# An item of a longer tuple is read from memory, and not picked from registers.
_MOST_PICKED = 8
# A longer repetition of a tuple is built at run time.
_MOST_REPEATED = 16


def _is_buffer(value: Value) -> bool:
    return getattr(value.type, "cls", None) is memory.Buffer


def _enum_in(value: Value) -> Any:
    cls = value.constant
    return cls if isinstance(cls, enum.EnumType) else None


def members_if_enum(site: Site, value: Value) -> Value:
    return site.value_of(tuple(cls)) if (cls := _enum_in(value)) else value


@rule(len, splits=True)
def _length(site: Site, value: Value) -> Value:
    value = members_if_enum(site, value)
    if is_literal(value):
        return folded(site, len, value)
    if is_fixed_tuple(value):
        return known(len(value.item_types))
    if is_native(value.type):
        return call_native(site, known(len), value)
    return call_method(site, enums.without_enum(site, value), "__len__")


def _known_index(index: Value) -> int | slice | None:
    given = index.type
    if isinstance(given, Constant) and isinstance(given.value, int):
        return int(given.value)
    if not (isinstance(given, Record) and given.cls is slice):
        return None
    bounds = [getattr(bound, "value", ...) for bound in given.items]
    is_known = all(isinstance(bound, int | None) for bound in bounds) and bounds[2] != 0
    return slice(*bounds) if is_known else None


@rule(operator.getitem)
def _get_item(site: Site, container: Value, index: Value) -> Value:
    return site.split(lambda site, one: _get_item_of(site, one, index), container)


def _get_item_of(site: Site, container: Value, index: Value) -> Value:
    if _is_buffer(container):
        return memory.read_item(site, container, index)
    if is_native(container.type):
        return _native_item(site, operator.getitem, container, index)
    if cls := _enum_in(container):
        return site.call(enums.member_named, tuple(cls), index)
    if isinstance(generic := container.constant, type):  # such as `list[int]`
        return known(generic)
    at = _known_index(index)
    is_plain = method_of(container.type, "__getitem__") is METHODS[tuple, "__getitem__"]
    if not (is_fixed_tuple(container) and is_plain and at is not None):
        return call_method(site, enums.without_enum(site, container), "__getitem__", index)
    places = range(len(container.item_types))
    if isinstance(at, slice):
        return record_of(site, tuple, [item_of(site, container, place) for place in places[at]])
    if not -len(places) <= at < len(places):
        site.bail("an index is out of range")
    return item_of(site, container, places[at])


def _native_item(site: Site, function: object, container: Value, *rest: Value) -> Value:
    """Numba checks an index into an array only if it is made of ints and slices."""

    def checked(site: Site, index: Value) -> Value:
        index = site.call(operator.index, index) if index.type is types.WIDE else index
        parts = index.item_types if is_fixed_tuple(index) else [index.type]
        if not all(_is_int_or_slice(x) for part in parts for x in types.members_of(part)):
            problem = f"an index of type {types.name_of(index.type)} cannot be checked"
            raise Refusal(problem, "index with ints and slices")
        return call_native(site, known(function), container, index, *rest[1:])

    return site.split(checked, enums.without_enum(site, rest[0]))


def _is_int_or_slice(given: types.Type) -> bool:
    return types.class_of(given) is slice or "int" in types.class_of(given).__name__


@primitive
def item_of_tuple(site: Site, given: Value, at: Value) -> Value:
    """`at` is within its length."""
    if isinstance(given.type, Record) and len(given.item_types) <= _MOST_PICKED:
        return enums.picked(site, at, items_of(site, given))
    return memory.read_item(site, memory.buffer_of_run(site, given), at)


@rule(operator.setitem)
def _set_item(site: Site, container: Value, index: Value, value: Value) -> Value:
    def assign(site: Site, container: Value) -> Value:
        if _is_buffer(container):
            return memory.write_item(site, container, index, value)
        if is_native(container.type):
            return _native_item(site, operator.setitem, container, index, value)
        return call_method(site, container, "__setitem__", index, value)

    return site.split(assign, container)


@rule(operator.delitem)
def _delete_item(site: Site, container: Value, index: Value) -> Value:
    return site.split(lambda site, one: call_method(site, one, "__delitem__", index), container)


@rule(operator.contains)
def _contains(site: Site, container: Value, item: Value) -> Value:
    def search(site: Site, container: Value) -> Value:
        if is_native(container.type):
            return call_native(site, known(operator.contains), container, item)
        if _are_few_literals(container) and any(map(is_entry, types.members_of(item.type))):
            return site.split(lambda site, one: _among(site, one, items_of(site, container)), item)
        if method_of(container.type, "__contains__"):
            return truth(site, call_method(site, container, "__contains__", item))
        return site.call(METHODS[tuple, "__contains__"], container, item)

    return site.split(search, container)


def _are_few_literals(given: Value) -> bool:
    items = (
        given.item_types
        if getattr(given.type, "cls", None) is tuple and is_fixed_tuple(given)
        else ()
    )
    return 0 < len(items) <= _MOST_PICKED and all(is_literal(Value(x)) for x in items)


def _among(site: Site, text: Value, literals: list[Value]) -> Value:
    """A column's text is compared with each by its address, which needs no branch."""
    tests = [truth(site, site.call(operator.eq, text, literal)) for literal in literals]
    return functools.reduce(functools.partial(site.call, operator.or_), tests)


@rule(slice)
def _slice(site: Site, first: Value, stop: Value | None = None, step: Value | None = None) -> Value:
    start, stop = (first, stop) if stop else (nothing(), first)
    return record_of(site, slice, [start, stop, step or nothing()])


@rule(Operation.TUPLE)
def _build_tuple(site: Site, *items: Value) -> Value:
    return record_of(site, tuple, items)


@rule(Operation.EXTEND_TUPLE)
def _extend_tuple(site: Site, first: Value, more: Value) -> Value:
    return site.call(operator.add, first, site.call(tuple, more))


@primitive
def plain_tuple(site: Site, given: Value) -> Value:
    """The items of a tuple, without a named tuple's class."""
    return record_of(site, tuple, items_of(site, given)) if is_fixed_tuple(given) else given


@primitive
def joined_in_registers(site: Site, first: Value, second: Value) -> Value:
    """`first + second`, or None if their lengths are not known when compiling."""
    if not (is_fixed_tuple(first) and is_fixed_tuple(second)):
        return nothing()
    items = items_of(site, first) + items_of(site, second)
    return record_of(site, tuple, items) if len(items) <= _MOST_REPEATED else nothing()


@primitive
def repeated_in_registers(site: Site, given: Value, times: Value) -> Value:
    count = _known_index(times)
    if not (is_fixed_tuple(given) and isinstance(count, int) and count <= _MOST_REPEATED):
        return nothing()
    return record_of(site, tuple, items_of(site, given) * count)


def _build(site: Site, cls: type, method: str, *rows: list[Value]) -> Value:
    made = site.call(cls)
    for row in rows:
        call_method(site, made, method, *row)
    return made


@rule(Operation.LIST)
def _build_list(site: Site, *items: Value) -> Value:
    return _build(site, list, "append", *([item] for item in items))


@rule(Operation.EXTEND_LIST)
def _extend_list(site: Site, made: Value, more: Value) -> Value:
    is_one = is_fixed_tuple(more) and len(more.item_types) == 1
    call_method(site, made, *(("append", item_of(site, more, 0)) if is_one else ("extend", more)))
    return made


@rule(Operation.SET)
def _build_set(site: Site, *items: Value) -> Value:
    return _build(site, set, "add", *([item] for item in items))


@rule(Operation.DICT)
def _build_dict(site: Site, *parts: Value) -> Value:
    return _build(site, dict, "__setitem__", *map(list, zip(parts[::2], parts[1::2], strict=True)))


@rule(Operation.JOIN_TEXTS)
def _join_texts(site: Site, *parts: Value) -> Value:
    return site.call(site.call(getattr, "", "join"), record_of(site, tuple, parts))


def _at_least(site: Site, items: Value, relation: object, count: int) -> None:
    fits = site.call(relation, site.call(len, items), count)
    site.branch(fits, lambda _: nothing(), lambda site: site.bail("a value has the wrong length"))


def _indexable(site: Site, given: Value) -> Value:
    is_sequence = issubclass(types.class_of(given.type), list | tuple) or is_native(given.type)
    return given if is_sequence else site.call(list, given)


@rule(Operation.UNPACK, splits=True)
def _unpack(site: Site, given: Value, wanted: Value) -> Value:
    count, items = wanted.constant, _indexable(site, given)
    _at_least(site, items, operator.eq, count)
    return record_of(site, tuple, [site.call(operator.getitem, items, at) for at in range(count)])


@rule(Operation.UNPACK_STARRED, splits=True)
def _unpack_starred(site: Site, given: Value, first: Value, last: Value) -> Value:
    before, after = first.constant, last.constant
    items = _indexable(site, given)
    _at_least(site, items, operator.ge, before + after)
    places = *range(before), slice(before, -after or None), *range(-after, 0)
    parts = [site.call(operator.getitem, items, at) for at in places]
    parts[before] = site.call(list, parts[before])
    return record_of(site, tuple, parts)


@primitive
def is_in_registers(site: Site, given: Value) -> Value:
    return known(is_fixed_tuple(given))
