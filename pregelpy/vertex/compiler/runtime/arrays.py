"""Between NumPy's arrays and our lists, which Numba does not know."""

from collections.abc import Iterator
from typing import Any

import numba
import numba.typed
import numpy as np

from pregelpy.vertex.compiler.rules.items import is_in_registers
from pregelpy.vertex.compiler.rules.native import by_numba
from pregelpy.vertex.library.marks import splits
from pregelpy.vertex.library.registry import method_of, replaces


@replaces(np.array)
@splits
def array(object: Any, dtype: Any = None) -> Any:
    if not isinstance(object, (list, tuple, range, np.ndarray)) or is_in_registers(object):
        return by_numba(np.array, object, dtype)
    if isinstance(object, np.ndarray):
        return object.copy() if dtype is None else object.astype(dtype)
    for first in object:
        if isinstance(first, (list, tuple, np.ndarray)):
            return _stacked(object, dtype)
        return array(by_numba(np.asarray, tuple(object)), dtype)
    return np.empty(0) if dtype is None else np.empty(0, dtype)


def _stacked(rows: Any, dtype: Any) -> Any:
    first = array(rows[0], dtype)
    stacked = np.empty((len(rows), *first.shape), first.dtype)
    for at in range(len(rows)):
        row = array(rows[at], dtype)
        if row.shape != first.shape:
            raise ValueError("the rows of an array differ in length")
        stacked[at] = row
    return stacked


@replaces(np.asarray)
@splits
def as_array(a: Any, dtype: Any = None) -> Any:
    return by_numba(np.asarray, a, dtype) if isinstance(a, np.ndarray) else array(a, dtype)


@method_of(np.ndarray)
def tolist(self: Any) -> list[Any]:
    return [_as_python(item) for item in self]


def _as_python(item: Any) -> Any:
    if isinstance(item, np.ndarray):
        return item.tolist()
    return bool(item) if isinstance(item, np.bool_) else item.item()


@replaces(np.ndindex)
def indices(*shape: Any) -> Iterator[tuple[int, ...]]:
    return _indices(shape[0] if len(shape) == 1 and isinstance(shape[0], tuple) else shape)


def _indices(shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    if len(shape) == 0:
        yield ()
    else:
        for first in range(shape[0]):
            for rest in _indices(shape[1:]):
                yield first, *rest


@replaces(np.ndenumerate)
def enumerate_array(arr: Any) -> Iterator[tuple[tuple[int, ...], Any]]:
    return ((at, arr[at]) for at in _indices(arr.shape))


replaces(numba.prange)(lambda *bounds: range(*bounds))
replaces(numba.typed.List)(lambda items=(): list(items))
replaces(numba.typed.Dict)(lambda items=(): dict(items))
replaces("List.empty_list")(lambda item_type: [])
replaces("Dict.empty")(lambda key_type, value_type: {})
