"""Binding a call's arguments to a function's parameters, and the record for `**kwargs`."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from types import CodeType
from typing import Any, ClassVar

from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.functions import Function
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive, rule
from pregelpy.vertex.compiler.language.types import Record
from pregelpy.vertex.compiler.rules.records import items_of, record_of
from pregelpy.vertex.library.registry import METHODS


@dataclass(frozen=True)
class Keywords:
    """The class of a record that stands for the dict of `**kwargs`."""

    names: tuple[str, ...]
    python_class: ClassVar[type] = type("keywords", (), {})


def bound_arguments(
    site: Site,
    function: Function,
    given: Sequence[Value],
    named: dict[str, Value],
    defaults: Sequence[object],
    keyword_defaults: dict[str, Any] | None,
) -> list[Value]:
    """A value for each of the function's parameters."""
    code, names, named = function.code, function.parameters, dict(named)
    count, plain = code.co_argcount, names[: code.co_argcount + code.co_kwonlyargcount]
    usual = dict(zip(names[:count][::-1], defaults[::-1], strict=False)) | (keyword_defaults or {})
    bound = list(given[:count])
    for at, name in list(enumerate(plain))[len(bound) :]:
        is_named = name in named and at >= code.co_posonlyargcount
        if not (is_named or name in usual):
            raise _wrong_call(code, f"lacks the argument {name}")
        bound.append(named.pop(name) if is_named else site.value_of(usual[name]))
    if code.co_flags & inspect.CO_VARARGS:
        bound.append(_as_tuple(site, given[count:]))
    elif len(given) > count:
        raise _wrong_call(code, f"takes {count} arguments, not {len(given)}")
    if code.co_flags & inspect.CO_VARKEYWORDS:
        bound.append(record_of(site, Keywords(tuple(named)), list(named.values())))
    elif named:
        raise _wrong_call(code, f"does not take {next(iter(named))}=")
    return bound


def _wrong_call(code: CodeType, problem: str) -> Refusal:
    return Refusal(f"{code.co_name.rstrip('_')}() {problem}", "check the call's arguments")


def _keyword_items(keywords: Any) -> Any:
    return keyword_pairs(keywords)


@primitive
def keyword_pairs(site: Site, keywords: Value) -> Value:
    pairs = keywords_in(site, keywords).items()
    return record_of(site, tuple, [record_of(site, tuple, [known(name), x]) for name, x in pairs])


METHODS[Keywords.python_class, "items"] = _keyword_items


def keywords_in(site: Site, keywords: Value) -> dict[str, Value]:
    match keywords.type:
        case Record(cls=Keywords(names=names)):
            return dict(zip(names, items_of(site, keywords), strict=True))
        case Record(items=()):
            return {}
    raise Refusal("`**` of a dict does not compile in a call", "write the keywords out")


@rule(Operation.KEYWORDS)
def _make_keywords(site: Site, *pairs: Value) -> Value:
    names = tuple(name.constant for name in pairs[::2])
    if not all(isinstance(name, str) for name in names):
        return site.call(Operation.DICT, *pairs)
    return record_of(site, Keywords(names), pairs[1::2])


@rule(Operation.MERGE_KEYWORDS)
def _merge_keywords(site: Site, first: Value, second: Value) -> Value:
    known_so_far, more = keywords_in(site, first), keywords_in(site, second)
    if known_so_far.keys() & more.keys():
        site.bail("a keyword is given twice")
    merged = known_so_far | more
    return record_of(site, Keywords(tuple(merged)), list(merged.values()))


class Rest(Value):
    """All of a function's `*args`, whose number is not known when compiling."""

    def __init__(self, items: Value) -> None:
        super().__init__(items.type)
        self.items = items


def _as_tuple(site: Site, rest: Sequence[Value]) -> Value:
    return rest[0].items if rest and isinstance(rest[0], Rest) else record_of(site, tuple, rest)
