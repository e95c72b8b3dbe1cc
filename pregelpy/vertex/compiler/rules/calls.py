"""Calls: finding the rule or the function that stands for the callee, and binding its arguments."""

import functools
import inspect
import operator
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from types import CodeType, FunctionType, MethodType
from typing import Any, ClassVar

from pregelpy.base.fingerprint import is_library, without_cache
from pregelpy.model.user_errors import reason_at
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import generation, types
from pregelpy.vertex.compiler.language.flow import Operation, Unsupported
from pregelpy.vertex.compiler.language.functions import Function, is_ours
from pregelpy.vertex.compiler.language.site import RULES, Rule, Site, Value, known, primitive, rule
from pregelpy.vertex.compiler.language.specializing import specialized
from pregelpy.vertex.compiler.language.types import Constant, Record
from pregelpy.vertex.compiler.rules import instances, native
from pregelpy.vertex.compiler.rules.members import call_method, is_compilable
from pregelpy.vertex.compiler.rules.records import items_of, record_of
from pregelpy.vertex.library.marks import splits
from pregelpy.vertex.library.registry import FUNCTIONS, METHODS


@dataclass(frozen=True)
class Keywords:
    """The class of a record that stands for the dict of `**kwargs`."""

    names: tuple[str, ...]
    python_class: ClassVar[type] = type("keywords", (), {})


@rule(operator.call)
def call(site: Site, callee: Value, /, *given: Value, **named: Value) -> Value:
    match callee.type:
        case Constant(value=value):
            return _call_constant(site, value, given, named)
        case types.Union():
            return site.split(lambda site, one: call(site, one, *given, **named), callee)
        case Record(cls=Function() as function):
            defaults, keyword_defaults, cells = items_of(site, callee)
            usual = items_of(site, defaults), _keywords_in(site, keyword_defaults)
            arguments = _bound(site, function, given, named, *usual)
            return _call_function(site, function, [*arguments, *items_of(site, cells)])
        case Record(cls=cls) if cls is MethodType:
            return call(site, *items_of(site, callee), *given, **named)
        case types.Native():
            return native.call_native(site, callee, *given, **named)
    return site.call(site.call(getattr, callee, "__call__"), *given, **named)


def _call_constant(
    site: Site, callee: Any, given: Sequence[Value], named: dict[str, Value]
) -> Value:
    if callee is None:
        site.bail("None is called")
    if isinstance(callee, Hashable):
        if callee in RULES:
            return _apply_rule(site, callee, given, named)
        callee = FUNCTIONS.get(callee, callee)
    callee = without_cache(callee)
    if is_compilable(callee):
        return _call_python(site, callee, given, named)
    if isinstance(callee, type) and (not is_library(callee) or instances.is_plain_data(callee)):
        return instances.construct(site, callee, given, named)
    if isinstance(getattr(callee, "__origin__", None), type):  # such as `list[int]`
        return _call_constant(site, callee.__origin__, given, named)
    values = (*given, *named.values())
    if is_compilable(plain := getattr(callee, "py_func", None)):
        # Numba can take neither `v` nor a container, and the interpreter does the same.
        numbas = (native.numba_type(x) for value in values for x in types.members_of(value.type))
        if None in numbas or inspect.isgeneratorfunction(plain):
            return _call_python(site, plain, given, named)
    elif is_ours(callee) and not isinstance(callee, type) and not hasattr(callee, "_defn"):
        return call_method(site, known(callee), "__call__", *given)
    return native.call_native(site, known(callee), *given, **named)


@functools.cache
def _mismatch(found: Rule, count: int, keywords: tuple[str, ...]) -> str | None:
    try:
        inspect.signature(found).bind(*range(1 + count), **dict.fromkeys(keywords))
    except TypeError as error:
        return str(error)
    return None


def _apply_rule(site: Site, callee: Any, given: Sequence[Value], named: dict[str, Value]) -> Value:
    found: Rule = RULES[callee]
    if problem := _mismatch(found, len(given), tuple(named)):
        raise Refusal(f"{callee.__name__}(): {problem}", "check the call's arguments")
    return found(site, *given, **named)


def _call_python(
    site: Site, host: FunctionType, given: Sequence[Value], named: dict[str, Value]
) -> Value:
    function = Function(host.__code__, host)
    arguments = _bound(site, function, given, named, host.__defaults__ or (), host.__kwdefaults__)
    return _call_function(site, function, [*arguments, *map(known, host.__closure__ or ())])


def _bound(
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


def _call_function(site: Site, function: Function, arguments: list[Value]) -> Value:
    if function.is_marked(splits):
        return site.split(lambda site, *alone: _specialize(site, function, alone), *arguments)
    return _specialize(site, function, arguments)


def _specialize(site: Site, function: Function, arguments: Sequence[Value]) -> Value:
    try:
        callee, edge = specialized(site, function, arguments)
    except Unsupported as error:
        reason = reason_at(function.code, *error.args)
        raise Refusal(
            reason.problem, reason.advice, reason if function.has_lines else None
        ) from None
    is_generator = callee.flow.is_generator
    start = generation.new_frame if is_generator else generation.call
    return site.emit(
        callee.frame if is_generator else site.read(callee.result),
        lambda out, *values: start(out, callee, generation.passed(out, edge, values)),
        *(value for value, _ in edge.values),
        callee=callee,
    )


@rule(Operation.FUNCTION)
def _make_function(site: Site, code: Value, *parts: Value) -> Value:
    return record_of(site, Function(code.constant, site.owner.function.host), parts)


def _keyword_items(keywords: Any) -> Any:
    return keyword_pairs(keywords)


@primitive
def keyword_pairs(site: Site, keywords: Value) -> Value:
    pairs = _keywords_in(site, keywords).items()
    return record_of(site, tuple, [record_of(site, tuple, [known(name), x]) for name, x in pairs])


METHODS[Keywords.python_class, "items"] = _keyword_items


def _keywords_in(site: Site, keywords: Value) -> dict[str, Value]:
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
    known_so_far, more = _keywords_in(site, first), _keywords_in(site, second)
    if known_so_far.keys() & more.keys():
        site.bail("a keyword is given twice")
    merged = known_so_far | more
    return record_of(site, Keywords(tuple(merged)), list(merged.values()))


class _Rest(Value):
    """All of a function's `*args`, whose number is not known when compiling."""

    def __init__(self, items: Value) -> None:
        super().__init__(items.type)
        self.items = items


def _as_tuple(site: Site, rest: Sequence[Value]) -> Value:
    return rest[0].items if rest and isinstance(rest[0], _Rest) else record_of(site, tuple, rest)


@rule(Operation.SPREAD_CALL, splits=True)
def _spread_call(site: Site, callee: Value, spread: Value, keywords: Value | None = None) -> Value:
    named = _keywords_in(site, keywords) if keywords else {}
    items = site.call(tuple, spread)
    if isinstance(items.type, Record):
        return call(site, callee, *items_of(site, items), **named)
    count, takes_more = _arity(site, callee, named)
    if not takes_more:
        fixed = items_of(site, site.call(Operation.UNPACK, items, count))
        return call(site, callee, *fixed, **named)
    *first, rest = items_of(site, site.call(Operation.UNPACK_STARRED, items, count, 0))
    return call(site, callee, *first, _Rest(site.call(tuple, rest)), **named)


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
