"""Calls a library function and CPython's in the same way, and compares all that can be seen."""

import copy
import itertools
from collections.abc import Iterator

from pregelpy.vertex.library.registry import FUNCTIONS, METHODS


class Watched:
    """An argument that is passed as an iterator whose reads are recorded."""

    def __init__(self, items):
        self.items = items

    def __repr__(self):
        return f"Watched({self.items})"


def recorded(argument, events):
    def read():
        for item in argument.items:
            events.append(("read", item))
            yield item

    def call(*arguments):
        events.append(("called", arguments))
        return argument(*arguments)

    if isinstance(argument, Watched):
        return read()
    return call if callable(argument) else copy.copy(argument)


def observe(function, args, kwargs):
    """The reads, calls, results and changed arguments in their order, and the error if any."""
    events = []
    args = [recorded(argument, events) for argument in args]
    kwargs = {name: recorded(argument, events) for name, argument in kwargs.items()}
    try:
        result = function(*args, **kwargs)
        if isinstance(result, Iterator):
            events.append("made")
            for item in itertools.islice(result, 300):
                events.append(("gave", item))
        else:
            events.append(("returned", result))
    except Exception as error:
        return None, error
    # The text tells 1 from 1.0 and 0.0 from -0.0, and finds one NaN equal to another.
    return repr([events, [each for each in args if isinstance(each, list)]]), None


def compare(ours, theirs, *args, may_decline=False, **kwargs):
    seen, error = observe(ours, args, kwargs)
    expected, expected_error = observe(theirs, args, kwargs)
    if not (may_decline and isinstance(error, NotImplementedError)):
        assert seen == expected, (theirs, args, kwargs, error, expected_error)


def check(original, *args, **kwargs):
    compare(FUNCTIONS[original], original, *args, **kwargs)


def check_method(name, receiver, *args, **kwargs):
    cls = type(receiver)
    compare(METHODS[cls, name], getattr(cls, name), receiver, *args, **kwargs)
