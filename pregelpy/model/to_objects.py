"""Columns as Python's objects, of the user's own classes."""

import contextlib
import gc
import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Ids
from pregelpy.model import kinds, times
from pregelpy.model.columns import Columns, count_of, offsets_of
from pregelpy.model.kinds import ID, Kind
from pregelpy.model.row_kinds import VARIANTS

#: Gives the user's ids for vertices' numbers.
IdLookup = Callable[[Ids], pa.Array]


def objects_of(kind: Kind, columns: Columns, id_lookup: IdLookup | None = None) -> list[Any]:
    """No two of the objects share a part that can be changed."""
    with _collector_paused():
        return _objects(kind, columns, id_lookup)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The collector would search the new objects again and again, and none of them is garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _objects(kind: Kind, columns: Columns, id_lookup: IdLookup | None) -> list[Any]:
    match kind:
        case kinds.Scalar(is_id=True) if id_lookup:
            return list(id_lookup(columns).to_pylist())
        case kinds.Fixed() if id_lookup and kind.element == ID:
            return _vectors_of_ids(columns, id_lookup)
        case kinds.Unit():
            return [None] * len(columns)
        case kinds.Record() | kinds.Struct():
            parts = columns if kind.holds_objects else [columns[name] for name in kind.names]
            fields = [_objects(*pair, id_lookup) for pair in zip(kind.fields, parts, strict=False)]
            return _instances(kind, fields, count_of(columns))
        case kinds.Time():
            return times.times_in(kind, columns)
        case kinds.Text():
            return _pieces(text_of(kind, columns[1]), columns[0])
        case kinds.Collection():
            lists = _pieces(_objects(kind.item, columns[1], id_lookup), columns[0])
            return lists if kind.cls is list else list(map(kind.cls, lists))
        case kinds.Dictionary():
            keys = _objects(kind.key, columns[2], id_lookup)
            values = _objects(kind.value, columns[3], id_lookup)
            return _dictionaries(zip(keys, values, strict=True), columns[0], columns[1])
        case kinds.Enumeration():
            return list(map(list(kind.cls).__getitem__, columns.tolist()))
        case kinds.OneOf():
            pairs = zip(kind.members, columns[1:], strict=True)
            members = [iter(_objects(*pair, id_lookup)) for pair in pairs]
            return list(map(next, map(members.__getitem__, columns[0].tolist())))
    return kind.to_list(columns)


def _vectors_of_ids(vectors: Column, id_lookup: IdLookup) -> list[Column]:
    ids = id_lookup(vectors.ravel())
    # NumPy's own types would drop the zeros that end bytes, and round large integers.
    exact, listed = ids.type in (pa.int64(), pa.large_string()), ids.to_pylist()
    array = np.array(listed) if exact else np.fromiter(listed, object, len(listed))
    return list(array.reshape(vectors.shape))


def _instances(kind: kinds.Record | kinds.Struct, fields: list[list[Any]], count: int) -> list[Any]:
    """No constructor runs, since it has run on these values before."""
    classes = itertools.repeat(kind.cls, count)
    if issubclass(kind.cls, tuple):
        tuples = zip(*fields, strict=True)
        return list(tuples if kind.cls is tuple else map(tuple.__new__, classes, tuples))
    instances: list[Any] = list(map(object.__new__, classes))
    for name, field in zip(kind.names, fields, strict=True):
        deque(map(object.__setattr__, instances, itertools.repeat(name), field), maxlen=0)
    return instances


def text_of(kind: kinds.Text, units: Column) -> Any:
    """All the texts of a column as one."""
    data = units.tobytes()
    return data if kind.cls is bytes else data.decode("utf-32-le", "surrogatepass")


def _pieces(whole: Any, lengths: Column) -> list[Any]:
    return [whole[start:end] for start, end in itertools.pairwise(offsets_of(lengths).tolist())]


def _dictionaries(pairs: Iterator[tuple[Any, Any]], lengths: Column, variants: Column) -> list[Any]:
    contents = map(itertools.islice, itertools.repeat(pairs), lengths.tolist())
    if not variants.any():
        return list(map(dict, contents))
    return list(map(_dictionary, variants.tolist(), contents))


def _dictionary(variant: int, pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    cls, factory = VARIANTS[variant]
    if cls is not Counter:
        return defaultdict(factory, pairs) if factory else dict(pairs)
    counter: Counter[Any] = dict.__new__(Counter)  # Its constructor would count the pairs.
    dict.update(counter, pairs)
    return counter
