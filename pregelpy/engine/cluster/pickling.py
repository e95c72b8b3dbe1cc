"""Pickles for the workers: of deep values, of Ray's references, and of the user's own modules."""

import contextlib
import io
import itertools
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import NamedTuple

import ray
from ray import cloudpickle

from pregelpy.base.classes import register_class, register_shipped
from pregelpy.base.errors import PregelError

# pickle takes up to four of the interpreter's 1,000 levels of recursion for each level of a value.
_SHALLOW_LEVELS = 20


class Pickled(NamedTuple):
    body: bytes
    buffers: list[memoryview]  # the bytes of arrays, uncopied
    # Ray never frees an object whose reference was pickled, so these must travel through Ray.
    references: list[ray.ObjectRef]


class _HoldsReference(Exception):
    pass


class _Pickler(cloudpickle.Pickler):
    """It lists the classes that the codec must know at both ends, since no import may find them."""

    classes: list[tuple[type, str]]

    def dump(self, value: object) -> None:
        self.classes = []
        super().dump((value, self.classes))  # The list is full by the time that its turn comes.

    def reducer_override(self, value: object) -> object:  # type: ignore[override]
        if isinstance(value, type) and register_class(value):
            self.classes.append((value, value.__qualname__))
        return super().reducer_override(value)


class _FastPickler(_Pickler):
    def reducer_override(self, value: object) -> object:  # type: ignore[override]
        if isinstance(value, ray.ObjectRef):
            raise _HoldsReference
        return super().reducer_override(value)


class _FallbackPickler(_Pickler):
    """It takes deep values and references, but is slow: it runs Python for every object."""

    references: list[ray.ObjectRef]
    seen: dict[int, object]  # Holding the containers keeps their ids from being reused.

    def persistent_id(self, value: object) -> int | list[object] | None:
        """A deep value becomes a list of its containers, the innermost first.

        pickle then finds the items of each in its memo, and does not descend.
        """
        if isinstance(value, ray.ObjectRef):
            self.references.append(value)
            return len(self.references) - 1
        if id(value) in self.seen or _items_of(value) is None:
            return None
        containers, depth = _innermost_first(value, self.seen)
        self.seen[id(containers)] = containers
        return containers if depth > _SHALLOW_LEVELS else None


def _items_of(value: object) -> Iterator[object] | None:
    if isinstance(value, dict):
        return itertools.chain.from_iterable(value.items())
    return iter(value) if isinstance(value, list | tuple | set | frozenset) else None


def _innermost_first(value: object, seen: dict[int, object]) -> tuple[list[object], int]:
    """The containers in `value` that were not seen before, and how deep they are nested."""
    containers, depth = [], 0
    path: list[tuple[object, Iterator[object]]] = [(None, iter([value]))]
    while path:
        for item in path[-1][1]:
            if id(item) not in seen and (items := _items_of(item)) is not None:
                seen[id(item)] = item
                path.append((item, items))
                depth = max(depth, len(path))
                break
        else:
            containers.append(path.pop()[0])
    return containers[:-1], depth


def dumps(value: object) -> Pickled:
    buffers: list[pickle.PickleBuffer] = []
    references: list[ray.ObjectRef] = []
    try:
        _FastPickler(file := io.BytesIO(), 5, buffers.append).dump(value)
    except (_HoldsReference, RecursionError, pickle.PicklingError):
        buffers.clear()
        pickler = _FallbackPickler(file := io.BytesIO(), 5, buffers.append)
        pickler.references, pickler.seen = references, {}
        pickler.dump(value)
    return Pickled(file.getvalue(), [buffer.raw() for buffer in buffers], references)


class _Unpickler(pickle.Unpickler):
    references: list[ray.ObjectRef]

    def persistent_load(self, key: int | list[object]) -> object:
        return self.references[key] if isinstance(key, int) else key[-1]


def loads(body: bytes, buffers: Iterable[object], references: list[ray.ObjectRef]) -> object:
    unpickler = _Unpickler(io.BytesIO(body), buffers=buffers)
    unpickler.references = references
    value, classes = unpickler.load()
    for cls, name in classes:
        register_shipped(cls, name)
    return value


class Serialized:
    """A pickled program or input. The worker unpickles it itself, so as to explain a failure."""

    def __init__(self, value: object) -> None:
        try:
            with _users_code_by_value():
                pickled = dumps(value)
        except Exception:  # A module cannot be pickled by value, but the workers may have it.
            try:
                pickled = dumps(value)
            except Exception as error:
                name = type(value).__name__
                raise PregelError(f"{name} cannot be sent to the workers: {error}") from error
        self._body, self._references = pickled.body, pickled.references
        self._buffers = [pickle.PickleBuffer(buffer) for buffer in pickled.buffers]

    def load(self) -> object:
        try:
            return loads(self._body, self._buffers, self._references)
        except ImportError as error:
            raise PregelError(
                f"a worker cannot import what the job needs ({error}): install it on every node, "
                "or name it in the runtime environment"
            ) from error


def _users_modules() -> list[ModuleType]:
    """Loaded modules that are not installed: only the driver can be expected to have them."""
    paths = sysconfig.get_paths()
    installed = (paths["stdlib"], paths["platstdlib"], *site.getsitepackages())
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and file.endswith(".py")
        and name == module.__name__
        and name.partition(".")[0] != "pregelpy"
        and not file.startswith(installed)
        and "site-packages" not in file
    ]


@contextlib.contextmanager
def _users_code_by_value() -> Iterator[None]:
    """In this block, pickles carry the code that they need from the user's own modules."""
    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as undo:
        for module in _users_modules():
            if module.__name__ not in already:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
