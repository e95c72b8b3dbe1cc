"""The built-in reducers as functions, for messages that hold objects. See `model/reducers.py`."""

from collections.abc import Callable
from typing import Any

from pregelpy.model import reducers
from pregelpy.vertex.compiler.rules.items import is_in_registers

Combine = Callable[[Any, Any], Any]


def by_method(program: object, name: str) -> Combine:
    return lambda a, b: getattr(program, name)(a, b)


def _sum(a: Any, b: Any) -> Any:
    if not isinstance(a, tuple):
        return a + b
    if not is_in_registers(a):
        return tuple([_sum(x, y) for x, y in zip(a, b)])  # noqa: B905
    return _sums(a, b) if type(a) is tuple else type(a)(*_sums(a, b))


def _sums(a: tuple[Any, ...], b: tuple[Any, ...]) -> tuple[Any, ...]:
    return (_sum(a[0], b[0]), *_sums(a[1:], b[1:])) if len(a) and len(b) else ()


BUILT_IN: dict[type, Combine] = {
    reducers.Sum: _sum,
    reducers.Min: lambda a, b: b if b < a or b != b else a,
    reducers.Max: lambda a, b: b if b > a or b != b else a,
    reducers.ArgMin: lambda a, b: b if b[0] < a[0] or (b[0] == a[0] and b[1] < a[1]) else a,
    reducers.ArgMax: lambda a, b: b if b[0] > a[0] or (b[0] == a[0] and b[1] < a[1]) else a,
    reducers.And: lambda a, b: a and b,
    reducers.Or: lambda a, b: a or b,
    reducers.First: lambda a, b: a,
}
