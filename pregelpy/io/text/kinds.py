"""What a field of text is spelt like: a number, a truth value, a time or a word."""

import enum

import numpy as np
from numpy.typing import NDArray


class Kind(enum.IntEnum):
    ABSENT = 0  # missing among words too, as an empty field is
    MISSING = enum.auto()  # missing among anything but words, as `NA` is
    INTEGER = enum.auto()
    LONG = enum.auto()  # an integer that a float may round
    HUGE = enum.auto()  # an integer beyond 64 bits
    FLOAT = enum.auto()  # the same number with either decimal mark: `1e5`, `inf`
    POINT = enum.auto()  # a number only if the decimal mark is a point: `1.5`, `1,234,567`
    COMMA = enum.auto()  # a number only if it is a comma: `1,5`, `1.234,5`
    UNCLEAR_POINT = enum.auto()  # `1.234`
    UNCLEAR_COMMA = enum.auto()  # `1,234`
    DOTTED = enum.auto()  # `192.168.100.200`, which is a number only beside decimal commas
    BOOL = enum.auto()
    DATE = enum.auto()
    TIME = enum.auto()
    FINE_TIME = enum.auto()  # with more than six decimals
    ZONED_TIME = enum.auto()
    FINE_ZONED_TIME = enum.auto()
    OTHER_DATE = enum.auto()  # `01/02/2024`, which is not read, since it may be two days
    CODE = enum.auto()  # digits that a number would not give back: `007`, `+31612345678`
    WORD = enum.auto()


#: How many fields of a column are of each kind.
Census = NDArray[np.int64]
#: Floats have every integer up to this one.
EXACT_IN_A_FLOAT = 2**53


def empty_census() -> Census:
    return np.zeros(len(Kind), np.int64)
