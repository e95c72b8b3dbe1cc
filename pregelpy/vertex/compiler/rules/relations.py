"""Equality, order, identity and hashes, of values of any type."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from pregelpy.model.times import NAT
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive, rule
from pregelpy.vertex.compiler.language.types import BOOL, Constant, Record, Reference
from pregelpy.vertex.compiler.rules import enums, memory
from pregelpy.vertex.compiler.rules.arithmetic import is_numeric
from pregelpy.vertex.compiler.rules.columns import equals_entry
from pregelpy.vertex.compiler.rules.comparisons import RELATIONS, compare_numbers, is_real
from pregelpy.vertex.compiler.rules.members import member_of, method_of
from pregelpy.vertex.compiler.rules.native import call_native
from pregelpy.vertex.compiler.rules.native_values import is_native
from pregelpy.vertex.compiler.rules.operators import (
    by_methods,
    folded,
    is_literal,
    negation,
    truth,
    undefined,
)
from pregelpy.vertex.compiler.rules.records import items_of
from pregelpy.vertex.compiler.rules.times import is_time
from pregelpy.vertex.compiler.runtime import hashes
from pregelpy.vertex.library.registry import METHODS

Relation = Callable[..., Any]
_REFLECTED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}


def _compares_as_tuple(value: Value, name: str) -> bool:
    is_tuple = isinstance(value.type, Record) and issubclass(types.class_of(value.type), tuple)
    return is_tuple and method_of(value.type, name) is METHODS[tuple, name]


def _compare(relation: Relation, site: Site, a: Value, b: Value) -> Value:
    name = relation.__name__
    if is_numeric(a.type) and is_numeric(b.type):
        is_known = is_literal(a) and is_literal(b)
        return folded(site, relation, a, b) if is_known else compare_numbers(site, relation, a, b)
    if any(is_native(types.widened(x.type)) for x in (a, b)):
        return call_native(site, known(relation), a, b)
    if relation is operator.ne and not (method_of(a.type, "__ne__") or method_of(b.type, "__ne__")):
        return negation(site, _compare(operator.eq, site, a, b))
    if is_literal(a) and is_literal(b):
        return folded(site, relation, a, b)
    if relation is operator.eq and (outcome := equals_entry(site, a, b)):
        return outcome
    if all(_compares_as_tuple(x, f"__{name}__") for x in (a, b)):
        return _compare_items(site, relation, items_of(site, a), items_of(site, b))
    attempts = (a, f"__{name}__", b), (b, f"__{_REFLECTED[name]}__", a)
    is_plain = not any(map(enums.is_member, (a.type, b.type)))
    return _by_own_methods(site, attempts, is_plain) or _compare_otherwise(site, relation, a, b)


def _by_own_methods(site: Site, attempts: Any, is_plain: bool) -> Value | None:
    """A `StrEnum` inherits the methods of `str`, which would take the member for a text."""
    own = [x for x in attempts if is_plain or not issubclass(types.class_of(x[0].type), str)]
    return by_methods(site, *own)


def _compare_otherwise(site: Site, relation: Relation, a: Value, b: Value) -> Value:
    same_enum = enums.is_member(a.type) and types.family(a.type) == types.family(b.type)
    if not (same_enum and relation is operator.eq):
        x, y = enums.without_enum(site, a), enums.without_enum(site, b)
        if x is not a or y is not b:
            return site.call(relation, x, y)
    if relation is not operator.eq:
        return undefined(site, RELATIONS[relation], a, b)
    if {types.class_of(x.type) for x in (a, b)} == {
        int,
        str,
    }:  # The interpreter knows if it is an id.
        raise Refusal("a number is compared with a string", "name a vertex by a pp.VertexId")
    return _identical(site, a, b)


def _compare_items(
    site: Site, relation: Relation, left: Sequence[Value], right: Sequence[Value]
) -> Value:
    if not (left and right) or (relation is operator.eq and len(left) != len(right)):
        return known(relation(len(left), len(right)))
    return site.branch(
        same(site, left[0], right[0]),
        lambda site: _compare_items(site, relation, left[1:], right[1:]),
        lambda site: (
            known(False) if relation is operator.eq else site.call(relation, left[0], right[0])
        ),
    )


@primitive
def same(site: Site, a: Value, b: Value) -> Value:
    """Equality within a container, where a value equals itself whatever `==` says."""
    return site.split(_same, a, b)


def _same(site: Site, a: Value, b: Value) -> Value:
    if all(is_real(types.widened(x.type)) for x in (a, b)):
        return site.call(_same_floats, a, b)
    if is_time(a.type) and is_time(b.type):
        return truth(site, site.call(_same_times, a, b))
    if {types.class_of(x.type) for x in (a, b)} == {int, str} and a is not b:
        return known(False) if _is_tagged(site) else site.call(operator.eq, a, b)
    is_object = isinstance(a.type, Reference) and types.family(a.type) == types.family(b.type)
    return site.branch(
        _identical(site, a, b) if is_object else known(False),
        lambda _: known(True),
        lambda site: truth(site, site.call(operator.eq, a, b)),
    )


def _is_tagged(site: Site) -> bool:
    """Whether it lies within a choice between the members of a union."""
    return len(site.path) > 1


def _same_floats(a: float, b: float) -> bool:
    if a != a and b != b:
        raise ValueError("two NaNs are compared within containers")
    return a == b


def _same_times(a: Any, b: Any) -> bool:
    if a.ticks == NAT and b.ticks == NAT:
        raise ValueError("two NaTs are compared within containers")
    return a == b


@rule(operator.is_, splits=True)
def _identical(site: Site, a: Value, b: Value) -> Value:
    if types.family(a.type) != types.family(b.type):
        return known(False)
    if isinstance(types.widened(a.type), Constant):
        return known(True)
    if types.widened(a.type) == BOOL or enums.is_member(a.type) or isinstance(a.type, Reference):
        if isinstance(a.type, Constant) and isinstance(b.type, Constant):
            return known(a.type == b.type)
        operands = site.widened(a), site.widened(b)
        return site.emit(BOOL, lambda out, x, y: out.builder.icmp_unsigned("==", x, y), *operands)
    raise Refusal(f"`is` does not compile for a {types.name_of(a.type)}", "compare with ==")


@rule(operator.is_not)
def _not_identical(site: Site, a: Value, b: Value) -> Value:
    return negation(site, _identical(site, a, b))


@rule(hash, splits=True)
def _hash(site: Site, value: Value) -> Value:
    given = types.widened(value.type)
    if _compares_as_tuple(value, "__hash__"):
        mixed = known(hashes.TUPLE_SEED)
        for item in items_of(site, value):
            mixed = site.call(hashes.with_item, mixed, site.call(hash, item))
        return site.call(hashes.of_tuple, mixed, len(value.item_types))
    if (plain := enums.without_enum(site, value)) is not value:
        return site.call(hash, plain)
    if is_time(given) and site.owner.function.has_lines:
        raise Refusal("hash() of a time does not compile", 'hash its .astype("int64")')
    if is_numeric(given):
        return site.call(hashes.of_float if is_real(given) else hashes.of_int, value)
    if method := method_of(given, "__hash__"):
        return site.call(hashes.of_word, site.call(method, value))
    if member_of(types.class_of(given).__mro__, "__hash__") is None or isinstance(given, Record):
        raise Refusal(f"a {types.name_of(given)} has no hash", "use a tuple, or a frozen dataclass")
    if enums.is_member(given):
        return enums.place_of(site, value)
    return memory.address_of(site, value) if isinstance(given, Reference) else known(0)


for _relation in RELATIONS:
    rule(_relation, splits=True)(functools.partial(_compare, _relation))
