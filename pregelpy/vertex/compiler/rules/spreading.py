"""Calls with `*` or `**`."""

import inspect
from types import MethodType
from typing import Any

from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.functions import Function
from pregelpy.vertex.compiler.language.site import RULES, Site, Value, rule
from pregelpy.vertex.compiler.language.types import Record
from pregelpy.vertex.compiler.rules import instances
from pregelpy.vertex.compiler.rules.arguments import Rest, keywords_in
from pregelpy.vertex.compiler.rules.calls import call
from pregelpy.vertex.compiler.rules.members import is_compilable
from pregelpy.vertex.compiler.rules.records import items_of
from pregelpy.vertex.library.registry import FUNCTIONS


@rule(Operation.SPREAD_CALL, splits=True)
def _spread_call(site: Site, callee: Value, spread: Value, keywords: Value | None = None) -> Value:
    named = keywords_in(site, keywords) if keywords else {}
    items = site.call(tuple, spread)
    if isinstance(items.type, Record):
        return call(site, callee, *items_of(site, items), **named)
    count, takes_more = _arity(site, callee, named)
    if not takes_more:
        fixed = items_of(site, site.call(Operation.UNPACK, items, count))
        return call(site, callee, *fixed, **named)
    *first, rest = items_of(site, site.call(Operation.UNPACK_STARRED, items, count, 0))
    return call(site, callee, *first, Rest(site.call(tuple, rest)), **named)


def _arity(site: Site, callee: Value, named: dict[str, Value]) -> tuple[int, bool]:
    """How many arguments the callee needs by position, and whether it takes any number more."""
    given = callee.type
    if isinstance(given, Record) and given.cls is MethodType:
        count, takes_more = _arity(site, items_of(site, callee)[0], named)
        return max(count - 1, 0), takes_more
    target: Any = getattr(given, "value", None) or getattr(given, "cls", None)
    target = FUNCTIONS.get(target, target)
    if isinstance(target, type) and instances.is_plain_data(target):
        return len(inspect.signature(target).parameters.keys() - named.keys()), False
    if not (isinstance(target, Function) or is_compilable(target)) or target in RULES:
        raise Refusal("`*` of a list does not compile in this call", "write the arguments out")
    code = target.code if isinstance(target, Function) else target.__code__
    positional = set(code.co_varnames[: code.co_argcount]) - named.keys()
    return len(positional), bool(code.co_flags & inspect.CO_VARARGS)
