"""`copy.copy` and `copy.deepcopy`."""

import copy
from collections import deque
from typing import Any

import numpy as np

from pregelpy.vertex.compiler.rules.instances import is_object, rebuilt
from pregelpy.vertex.compiler.rules.items import is_in_registers
from pregelpy.vertex.compiler.rules.members import defines
from pregelpy.vertex.compiler.rules.memory import address_of
from pregelpy.vertex.library.marks import splits
from pregelpy.vertex.library.registry import replaces


@replaces(copy.copy)
@splits
def shallow_copy(x: Any) -> Any:
    if defines(x, "__copy__"):
        return x.__copy__()
    if is_object(x):
        return rebuilt(x, lambda part: part)
    return x.copy() if isinstance(x, (list, deque, set, dict, np.ndarray)) else x


@replaces(copy.deepcopy)
def deep_copy(x: Any) -> Any:
    return _deep_copy(x, set())


@splits
def _deep_copy(x: Any, seen: set[int]) -> Any:
    if defines(x, "__deepcopy__"):
        raise NotImplementedError("__deepcopy__ does not compile")
    if isinstance(x, (list, deque, set, dict)) or (is_object(x) and not defines(x, "__hash__")):
        if address_of(x) in seen:
            raise NotImplementedError("a value that holds an object twice is copied")
        seen.add(address_of(x))
    if is_object(x) or is_in_registers(x):
        return rebuilt(x, lambda part: _deep_copy(part, seen))
    if isinstance(x, (list, tuple)):
        return type(x)([_deep_copy(item, seen) for item in x])
    if isinstance(x, deque):
        return deque([_deep_copy(item, seen) for item in x], x.maxlen)
    copied = shallow_copy(x)
    if isinstance(x, dict):
        for at in range(len(x)):
            copied.value_buffer[at] = _deep_copy(copied.value_buffer[at], seen)
    return copied
