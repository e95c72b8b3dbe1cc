"""Calls: finding the rule or the function that stands for the callee."""

import functools
import inspect
import operator
from collections.abc import Hashable, Sequence
from types import FunctionType, MethodType
from typing import Any

from pregelpy.base.fingerprint import is_library, without_cache
from pregelpy.model.user_errors import reason_at
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import generation, types
from pregelpy.vertex.compiler.language.flow import Operation, Unsupported
from pregelpy.vertex.compiler.language.functions import Function
from pregelpy.vertex.compiler.language.site import RULES, Rule, Site, Value, known, rule
from pregelpy.vertex.compiler.language.specializing import specialized
from pregelpy.vertex.compiler.language.types import Constant, Record
from pregelpy.vertex.compiler.rules import instances, native
from pregelpy.vertex.compiler.rules.arguments import bound_arguments, keywords_in
from pregelpy.vertex.compiler.rules.members import is_compilable
from pregelpy.vertex.compiler.rules.native_values import numba_type
from pregelpy.vertex.compiler.rules.records import items_of, record_of
from pregelpy.vertex.compiler.rules.repeatable import require_repeatable
from pregelpy.vertex.library.marks import splits
from pregelpy.vertex.library.registry import FUNCTIONS


@rule(operator.call)
def call(site: Site, callee: Value, /, *given: Value, **named: Value) -> Value:
    match callee.type:
        case Constant(value=value):
            return _call_constant(site, value, given, named)
        case types.Union():
            return site.split(lambda site, one: call(site, one, *given, **named), callee)
        case Record(cls=Function() as function):
            defaults, keyword_defaults, cells = items_of(site, callee)
            usual = items_of(site, defaults), keywords_in(site, keyword_defaults)
            arguments = bound_arguments(site, function, given, named, *usual)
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
    require_repeatable(site, callee)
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
        members = (x for value in values for x in types.members_of(value.type))
        numbas = (numba_type(x) for x in members if x is not types.WIDE)
        if None in numbas or inspect.isgeneratorfunction(plain):
            return _call_python(site, plain, given, named)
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
    arguments = bound_arguments(
        site, function, given, named, host.__defaults__ or (), host.__kwdefaults__
    )
    return _call_function(site, function, [*arguments, *map(known, host.__closure__ or ())])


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
