"""What Numba compiles: NumPy's arrays and functions, jitted helpers, and the lane's pointers."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types as numba_types
from numba.core import typing
from numba.core.errors import NumbaError

from pregelpy.base.lowering import Builder, Context, Signature
from pregelpy.base.lowering import Type as NumbaType
from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.errors import Refusal, summary_of
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, primitive
from pregelpy.vertex.compiler.language.types import NONE, Constant, Native, Record, Run
from pregelpy.vertex.compiler.rules.native_values import (
    TYPING,
    as_numba,
    from_numba,
    numba_type,
    our_type,
)
from pregelpy.vertex.compiler.rules.records import items_of, record_of
from pregelpy.vertex.compiler.rules.repeatable import require_same_rounding

_REALS = (int, float, np.int64, np.float64)
_ADVICE = "compiled code calls your own functions, and parts of the standard library and of NumPy"


def as_operand(site: Site, value: Value) -> Value:
    """A list of numbers is shown to NumPy as a vector, and `int` as a dtype."""
    if any(value.constant is cls for cls in (int, bool)):
        return Value(Constant(np.dtype(value.constant).type))
    return site.call(tuple, value) if types.class_of(value.type) is list else value


def call_native(site: Site, callee: Value, *given: Value, **named: Value) -> Value:
    values, owner = [callee, *given, *named.values()], callee.constant
    is_numpys_draw = isinstance(getattr(owner, "__self__", None), np.random.RandomState)
    if is_numpys_draw and not site.owner.program.environment.spec.typed:
        # Such programs have always been repeatable through `np.random.seed`.
        raise Refusal("np.random has another stream in compiled code", "use v.random")
    if any(isinstance(value.type, types.Union) for value in values):
        return site.split(_with_keywords(tuple(named)), *values)
    require_same_rounding(site, values)
    values = [_plain_numbers(site, as_operand(site, value)) for value in values]
    numbas = tuple(numba_type(value.type) for value in values)
    signature = None if None in numbas else _signature(numbas, tuple(named))
    if not isinstance(signature, Signature):
        what = getattr(callee.constant, "__name__", types.name_of(callee.type))
        shown = ", ".join(types.name_of(value.type) for value in (*given, *named.values()))
        raise Refusal(signature or f"{what}({shown}) does not compile", _ADVICE)

    def generate(out: Emitter, *operands: Llvm) -> Llvm:
        this, *rest = map(functools.partial(as_numba, out), operands, [x.type for x in values])
        typed = list(zip(rest, numbas[1:], strict=True))
        arguments = _folded(out, signature, typed, tuple(named))
        implementation = out.context.get_function(numbas[0], signature)
        result = implementation(out.builder, [this, *arguments] if signature.recvr else arguments)
        return from_numba(out, result, signature.return_type)

    return site.emit(our_type(signature.return_type, _gives_numpy(values)), generate, *values)


def _gives_numpy(values: list[Value]) -> bool:
    """Whether the callee, which comes first, would return NumPy's scalars in the interpreter."""
    callee = getattr(values[0].type, "value", None)
    if callee in (len, bool, operator.contains) or hasattr(callee, "py_func"):
        return False
    home = getattr(callee, "__module__", None) or type(callee).__module__
    is_numpys = home.startswith("numpy") and "random" not in home
    this = getattr(numba_type(values[0].type), "this", None)  # of a method
    is_of_array = isinstance(this, numba_types.Array) and "item" not in str(values[0].type)
    return is_numpys or is_of_array or any(types.class_of(x.type) is np.ndarray for x in values)


@primitive
def by_numba(site: Site, function: Value, *arguments: Value) -> Value:
    """Numba's own version of a function that the runtime replaces. None stands for no argument."""
    return call_native(site, function, *(x for x in arguments if x.type != NONE))


def _with_keywords(names: tuple[str, ...]) -> Any:
    def call(site: Site, *values: Value) -> Value:
        count = len(values) - len(names)
        return call_native(site, *values[:count], **dict(zip(names, values[count:], strict=True)))

    return call


def _plain_numbers(site: Site, value: Value) -> Value:
    """A wide int must fit in 64 bits, and NumPy makes floats of a mixture of ints and floats."""
    given = value.type
    if given is types.WIDE:
        return site.call(operator.index, value)
    if _is_mixed(given):
        return site.call(_common_class(given), value)
    if isinstance(given, Run) and (given.item is types.WIDE or _is_mixed(given.item)):
        convert = operator.index if given.item is types.WIDE else _common_class(given.item)
        return site.call(tuple, site.call(map, convert, value))
    if isinstance(given, Record) and numba_type(given) is None:
        return record_of(site, given.cls, [_plain_numbers(site, x) for x in items_of(site, value)])
    return value


def _common_class(mixed: types.Type) -> object:
    is_real = any(issubclass(types.class_of(x), float) for x in types.members_of(mixed))
    return float if is_real else operator.index


def _is_mixed(given: types.Type) -> bool:
    members = types.members_of(types.widened(given))
    return len(members) > 1 and all(types.class_of(x) in _REALS for x in members)


@functools.lru_cache(maxsize=4096)
def _signature(numbas: tuple[NumbaType, ...], keywords: tuple[str, ...]) -> Signature | str | None:
    """Or why there is none. The first type is the callee's."""
    callee, *arguments = numbas
    if isinstance(callee, numba_types.Dispatcher):
        arguments = list(map(numba_types.unliteral, arguments))
    count = len(arguments) - len(keywords)
    named = dict(zip(keywords, arguments[count:], strict=True))
    try:
        TYPING.refresh()
        _drop_unreadable_cache(getattr(callee, "dispatcher", None))
        return TYPING.resolve_function_type(callee, tuple(arguments[:count]), named)
    except (NumbaError, TypeError, AttributeError, NotImplementedError) as error:
        return summary_of(error)


def _drop_unreadable_cache(helper: Any) -> None:
    """With `cache=True`, an earlier release made Numba pickle types that no longer exist."""
    if index := getattr(getattr(helper, "_cache", None), "_cache_file", None):
        try:
            index._load_index()
        except Exception:
            helper._cache.flush()


def _folded(
    out: Emitter, signature: Signature, given: list[tuple[Llvm, NumbaType]], names: tuple[str, ...]
) -> list[Llvm]:
    """The arguments in the order and the types of the signature, with its defaults."""
    context, builder, wanted = out.context, out.builder, signature.args
    if signature.pysig is None:
        return [context.cast(builder, *x, to) for x, to in zip(given, wanted, strict=False)]

    def starred(at: int, _: object, rest: list[tuple[Llvm, NumbaType]]) -> Llvm:
        pairs = zip(rest, wanted[at], strict=True)
        return context.make_tuple(
            builder, wanted[at], [context.cast(builder, *x, t) for x, t in pairs]
        )

    count = len(given) - len(names)
    return typing.fold_arguments(
        signature.pysig,
        given[:count],
        dict(zip(names, given[count:], strict=True)),
        lambda at, _, argument: context.cast(builder, *argument, wanted[at]),
        lambda at, _, default: context.get_constant_generic(builder, wanted[at], default),
        starred,
    )


def native_attribute(site: Site, owner: Value, name: str) -> Value:
    given = numba_type(owner.type)
    try:
        found = given and TYPING.resolve_getattr(given, name)
    except NumbaError:
        found = None
    if found is None:
        raise Refusal(f"{types.name_of(owner.type)}.{name} does not compile", _ADVICE)

    def generate(out: Emitter, operand: Llvm) -> Llvm:
        context, value = out.context, as_numba(out, operand, owner.type)
        if isinstance(found, numba_types.BoundFunction):
            return context.cast(out.builder, value, given, found.this)
        read = context.get_getattr(given, name)
        result = read(context, out.builder, given, value, name) if read else out.zero(Native(found))
        return from_numba(out, result, found)

    return site.emit(our_type(found), generate, owner)


def native_constant(site: Site, value: object) -> Value:
    given = TYPING.resolve_value_type(value)
    return site.emit(
        Native(given), lambda out: out.context.get_constant_generic(out.builder, given, value)
    )


def call_numba(
    context: Context,
    builder: Builder,
    function: object,
    given: Sequence[NumbaType],
    values: Sequence[Llvm],
    wanted: NumbaType,
) -> Llvm:
    """Numba's own version of an operator or a function."""
    callee = TYPING.resolve_value_type(function)
    signature = _signature((callee, *given), ())
    assert isinstance(signature, Signature), signature
    casts = zip(values, given, signature.args, strict=True)
    result = context.get_function(callee, signature)(
        builder, [context.cast(builder, *cast) for cast in casts]
    )
    return context.cast(builder, result, signature.return_type, wanted)
