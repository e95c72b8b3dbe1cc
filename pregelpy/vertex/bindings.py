"""What a compiled master has taken as constants, and whether the user's code could change it."""

import operator
from collections.abc import Iterator
from types import FunctionType, ModuleType

from pregelpy.base.fingerprint import is_library, module_attributes, names_in, referents_of
from pregelpy.vertex.reach import MISSING, Reach, member_of


class Bindings:
    """A turn in Python, `when_idle` or another thread may bind a global or a method anew."""

    def __init__(self, reach: Reach) -> None:
        self._reach = reach
        self._functions = [x for x in reach.functions if not _is_shipped(x)]
        self._bound = list(self._current())

    def hold(self) -> bool:
        now = list(self._current())
        return len(now) == len(self._bound) and all(map(operator.is_, now, self._bound))

    def _current(self) -> Iterator[object]:
        reach = self._reach
        yield from (member_of(reach.program, name) for name in (*reach.methods, *reach.aggregators))
        for reducer in reach.aggregators.values():
            yield from (reducer.persistent, reducer.identity)
        for cls, members in reach.classes.items():
            yield from (vars(cls).get(name, MISSING) for name in members)
        for function in self._functions:
            for thing in referents_of(function):
                yield from _with_attributes(thing, names_in(function.__code__), set())

    def reach_outside(self) -> bool:
        """Whether it reads data that code outside the run can reach: a global, or a class's."""
        reach, cls = self._reach, type(self._reach.program)
        shipped = [base for base in cls.__mro__ if _is_shipped(base)]
        of_classes = [x for x in reach.attributes if x not in vars(reach.program)]
        of_classes += [
            name
            for owner, members in reach.classes.items()
            for name, member in members.items()
            if not (_is_shipped(owner) or _is_code(member) or name in vars(reach.program))
        ]
        is_patterns = [x[0] == "_" or any(hasattr(y, x) for y in shipped) for x in of_classes]
        named = (x for function in self._functions for x in referents_of(function))
        return not (all(is_patterns) and all(map(_is_code, named)))


def _with_attributes(thing: object, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    yield thing
    if isinstance(thing, ModuleType) and not is_library(thing) and thing not in seen:
        seen.add(thing)
        for part in module_attributes(thing, names).values():
            yield from _with_attributes(part, names, seen)


def _is_shipped(thing: FunctionType | type) -> bool:
    return (thing.__module__ or "").startswith("pregelpy.")


def _is_code(thing: object) -> bool:
    if isinstance(thing, ModuleType):
        return is_library(thing) or thing.__name__.partition(".")[0] == "pregelpy"
    return callable(thing) or isinstance(thing, property | classmethod)
