"""Tests of a value's class: `type`, `isinstance`, and the patterns of `match`."""

import collections
import collections.abc
import operator
import typing
from types import UnionType
from typing import Any

from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.site import Site, Value, constant_in, known, nothing, rule
from pregelpy.vertex.compiler.language.types import Constant, Record
from pregelpy.vertex.compiler.rules.records import items_of, record_of

_MATCH_THEMSELVES = (bool, bytes, dict, float, frozenset, int, list, set, str, tuple)
_SPECIAL_DICTS = (collections.Counter, collections.defaultdict)


def _python_class(value: Value) -> type:
    cls = types.class_of(value.type)
    return getattr(cls, "stands_for", cls)


@rule(type, splits=True)
def _type(site: Site, value: Value) -> Value:
    if _python_class(value) is dict and not site.owner.function.is_ours:
        return site.call(_class_of_dict, value)
    return known(_python_class(value))


def _class_of_dict(table: Any) -> Any:
    return table.python_class()


def _classes_in(given: types.Type) -> tuple[type, ...]:
    if isinstance(given, Record):
        return tuple(cls for item in given.items for cls in _classes_in(item))
    if not isinstance(given, Constant):
        raise Refusal("the class is not known when compiling", "name it in the test")
    return typing.get_args(given.value) if isinstance(given.value, UnionType) else (given.value,)


@rule(isinstance, splits=True)
def _is_instance(site: Site, value: Value, wanted: Value) -> Value:
    classes = _classes_in(wanted.type)
    if issubclass(_python_class(value), classes):
        return known(True)
    if _python_class(value) is dict and any(cls in classes for cls in _SPECIAL_DICTS):
        return site.call(issubclass, site.call(_class_of_dict, value), wanted)
    return known(False)


@rule(issubclass, splits=True)
def _is_subclass(site: Site, cls: Value, wanted: Value) -> Value:
    return known(issubclass(constant_in(cls, "the class"), _classes_in(wanted.type)))


@rule(callable, splits=True)
def _is_callable(site: Site, value: Value) -> Value:
    return known(any("__call__" in vars(x) for x in types.class_of(value.type).__mro__))


@rule(Operation.IS_SEQUENCE, splits=True)
def _is_sequence(site: Site, value: Value) -> Value:
    cls = _python_class(value)
    return known(issubclass(cls, collections.abc.Sequence) and not issubclass(cls, str | bytes))


@rule(Operation.MATCH_CLASS, splits=True)
def _match_class(site: Site, subject: Value, wanted: Value, names: Value, count: Value) -> Value:
    """A tuple of the attributes that the pattern names, or None."""
    cls, positional = constant_in(wanted, "the class"), constant_in(count, "the count")
    is_itself = positional == 1 and cls in _MATCH_THEMSELVES
    by_place = () if is_itself else getattr(cls, "__match_args__", ())[:positional]
    if len(by_place) + is_itself < positional:
        site.bail("a class pattern has too many parts")

    def attributes(site: Site) -> Value:
        found = [site.call(getattr, subject, name) for name in (*by_place, *items_of(site, names))]
        return record_of(site, tuple, [subject] * is_itself + found)

    return site.branch(_is_instance(site, subject, wanted), attributes, lambda _: nothing())


@rule(Operation.MATCH_KEYS, splits=True)
def _match_keys(site: Site, subject: Value, keys: Value) -> Value:
    def rest(site: Site, left: list[Value], found: list[Value]) -> Value:
        if not left:
            return record_of(site, tuple, found)
        return site.branch(
            site.call(operator.contains, subject, left[0]),
            lambda site: rest(
                site, left[1:], [*found, site.call(operator.getitem, subject, left[0])]
            ),
            lambda _: nothing(),
        )

    return rest(site, items_of(site, keys), [])
