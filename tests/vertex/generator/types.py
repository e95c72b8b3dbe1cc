"""The types of values, memos, messages, parameters and variables."""

import functools
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from tests.vertex.generator.prelude import Nested, Point, Tagged


class Type(NamedTuple):
    name: str
    annotation: str
    families: str  # a construct that is written for a family serves each type in it
    values: st.SearchStrategy  # of a parameter
    digest: str  # these two name functions of the prelude; "" leaves a value as it is
    exact: str = ""

    def belongs_to(self, family):
        return family in ("any", self.name, *self.families.split())


def _mostly(usual, extreme):
    """Extreme values often end a run with an error, which hides the rest of the program."""
    return st.integers(0, 2).flatmap(lambda choice: extreme if choice == 2 else usual)


def _numpy_integer(name):
    cls, limits = getattr(np, name), np.iinfo(name)
    values = st.integers(0, 9) | st.integers(limits.min, limits.max)
    families = "number numpy wrapping scalar ordered summable"
    return Type(name, f"np.{name}", families, values.map(cls), "digest_numpy")


_ints = _mostly(st.integers(-20, 20), st.sampled_from([-(2**63), 2**63 - 1, 2**53 + 1, 2**32]))
_floats = _mostly(st.floats(-20, 20), st.floats())
_points = st.builds(Point, _ints, _floats)
_float_vectors = st.tuples(_floats, _floats, _floats).map(np.array)
_NUMBER, _RECORD = "number scalar ordered summable", "record ordered summable"

#: Every program has these, and a few of the others.
BASIC = (
    Type("bool", "bool", "scalar ordered", st.booleans(), "int"),
    Type("int", "int", f"{_NUMBER} builtin", _ints, "digest_int", "exact_int"),
    Type("float", "float", f"{_NUMBER} builtin", _floats, "digest_float", "exact_float"),
)
OTHERS = (
    *map(_numpy_integer, ["int8", "uint8", "int16", "int32", "uint32", "int64", "uint64"]),
    Type(
        "float32", "np.float32", f"{_NUMBER} numpy", st.floats(width=32).map(np.float32),
        "digest_float", "exact_float32",
    ),
    Type(
        "pair", "tuple[int, float]", _RECORD, st.tuples(_ints, _floats),
        "digest_pair", "exact_pair",
    ),
    Type(
        "triple", "tuple[int, int, int]", _RECORD, st.tuples(_ints, _ints, _ints),
        "digest_triple", "exact_triple",
    ),
    Type("point", "Point", _RECORD, _points, "digest_pair", "exact_point"),
    Type(
        "nested", "Nested", "ordered",
        st.builds(Nested, st.booleans(), st.integers(0, 255).map(np.uint8), _points),
        "digest_nested", "exact_nested",
    ),
    Type(
        "floats", "pp.Vector[float, 3]", "vector summable", _float_vectors,
        "digest_floats", "exact_floats",
    ),
    Type(
        "ints", "pp.Vector[int, 2]", "vector summable", st.tuples(_ints, _ints).map(np.array),
        "digest_ints",
    ),
    Type(
        "tagged", "Tagged", "summable", st.builds(Tagged, _ints, _float_vectors),
        "digest_tagged", "exact_tagged",
    ),
    Type("none", "None", "", st.none(), "digest_none"),
)  # fmt: skip
TYPES = {type_.name: type_ for type_ in (*BASIC, *OTHERS)}


@functools.cache
def members_of(family):
    return [name for name, type_ in TYPES.items() if type_.belongs_to(family)]
