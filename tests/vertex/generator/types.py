"""The types of values, memos, messages, parameters and variables."""

import functools
from collections import Counter, defaultdict, deque
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from tests.vertex.generator.prelude import (
    Cell,
    Color,
    Level,
    Named,
    Nested,
    Point,
    Rank,
    Tagged,
    Tour,
    Visit,
)


class Type(NamedTuple):
    name: str
    annotation: str
    families: str  # a construct that is written for a family serves each type in it
    values: st.SearchStrategy  # of a parameter
    digest: str  # these two name functions; "" leaves a value as it is
    exact: str = ""
    definitions: str = ""  # of those functions, unless the prelude has them
    parts: tuple[str, ...] = ()  # the types whose functions they call
    item: str = ""
    key: str = ""
    make: str = ""  # what builds one from an iterable

    def belongs_to(self, families):
        return {"any", self.name, *self.families.split()}.issuperset(families.split())

    @property
    def own(self):
        """The function for a value that may be changed, or stored, without effect on others."""
        return self.exact if self.belongs_to("mutable") else ""

    @property
    def element(self):
        """The function for a value that goes into a container."""
        return {"int": "small_int", "float": "exact_float"}.get(self.name, self.own)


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
_ELEMENTS = {"int": st.integers(-1, 5), "float": st.integers(-8, 8).map(lambda x: x / 4)}


def _define(name, annotation, families, values, digest, exact="x", **more):
    """`digest` and `exact` are expressions of `x`. An exact value is short, and a deep copy."""
    source = f"def digest_{name}(x):\n    return {digest}\n"
    source += f"def exact_{name}(x):\n    return {exact}\n"
    functions = f"digest_{name}", f"exact_{name}", source
    TYPES[name] = Type(name, annotation, f"object {families}", values, *functions, **more)


def _elements(name):
    return _ELEMENTS.get(name, TYPES[name].values)


def _holding(item):
    """The families of a type with such items. Only a flat one cannot hold an object twice."""
    held = TYPES[item]
    families = [f"of_{family}" for family in (item, *held.families.split())]
    return " ".join(families if held.own else [*families, "flat"])


def _sequence(cls, item):
    held, make = TYPES[item], cls.__name__
    families = {list: "list sliced growing mutable", tuple: "tuple sliced"}.get(
        cls, "deque growing mutable"
    )
    families += " ordered" * (held.belongs_to("ordered") and cls is not deque)
    _define(
        f"{item}_{make}", f"{make}[{held.annotation}{', ...' * (cls is tuple)}]",
        f"container sequence {families} {_holding(item)}",
        st.lists(_elements(item), max_size=5).map(cls), f"digest_in_order(x, {held.digest})",
        f"{make}([{held.element}(y) for y in x][:6])", parts=(item,), item=item, make=make,
    )  # fmt: skip


def _set(cls, item):
    held, make = TYPES[item], cls.__name__
    _define(
        f"{item}_{make}", f"{make}[{held.annotation}]",
        f"container set {'mutable' * (cls is set)} {_holding(item)}",
        st.lists(_elements(item), max_size=5).map(cls), f"sum({held.digest}(y) + 1 for y in x)",
        f"{make}(sorted(x)[:6])", parts=(item,), item=item, make=make,
    )  # fmt: skip


def _mapping(kind, key, item):
    keys, held = TYPES[key], TYPES[item]
    annotation, families, make, around = {
        "dict": ("dict[{}, {}]", "dict", dict, "{}"),
        "tally": ("Counter[{}]", "tally defaulting", Counter, "Counter({})"),
        "default": (
            "defaultdict[{}, {}]", "defaulting",
            functools.partial(defaultdict, list if held.own else int),
            f"defaultdict({held.make or item}, {{}})",
        ),
    }[kind]  # fmt: skip
    empty = {"dict": "dict", "tally": "Counter"}.get(
        kind, f"functools.partial(defaultdict, {held.make or item})"
    )
    pairs = f"{{k: {held.element}(y) for k, y in list(x.items())[:6]}}"
    _define(
        f"{key}_{item}_{kind}", annotation.format(keys.annotation, held.annotation),
        f"container mapping mutable {families} {_holding(item)}",
        st.dictionaries(_elements(key), _elements(item), max_size=4).map(make),
        f"digest_in_order(x.items(), lambda y: {keys.digest}(y[0]) + 3 * {held.digest}(y[1]))",
        around.format(pairs), parts=(key, item), item=item, key=key, make=empty,
    )  # fmt: skip


def _optional(item):
    held = TYPES[item]
    _define(
        f"{item}_or_none", f"{held.annotation} | None",
        f"optional {'mutable' * bool(held.own)} {_holding(item)}", _elements(item) | st.none(),
        f"5 if x is None else {held.digest}(x)", f"None if x is None else {held.element}(x)",
        parts=(item,), item=item,
    )  # fmt: skip


_small, _quarters = _ELEMENTS["int"], _ELEMENTS["float"]
_texts = _mostly(st.text("abA1 ,", max_size=5), st.text("a1-é語", max_size=3))
_cells, _paths = st.builds(Cell, _small, _quarters), st.lists(_small, max_size=4)
_visit_fields = st.none() | _small, _paths, st.sampled_from(Color)
_VISIT = "or_else(x.depth, 11) + 3 * digest_int_list(x.parents) + x.color.value"

_sequence(list, "int")
_define("str", "str", "text ordered flat", _texts, "digest_in_order(x, ord)", "x[:8]")
_define(
    "bytes",
    "bytes",
    "text ordered flat",
    _texts.map(str.encode),
    "digest_in_order(x, int)",
    "x[:8]",
)
_times = st.builds(np.datetime64, st.integers(-9, 99), st.sampled_from(["D", "h", "s", "ms"]))
# Of equal times in different units, any may be the least.
_define("time", "np.datetime64", "ordered", _times, "digest_moment(x)", "x.astype('M8[s]')")
_define("color", "Color", "enum", st.sampled_from(Color), "x.value")
_define("level", "Level", "enum ordered", st.sampled_from(Level), "int(x)")
_define("span", "tuple[int, int]", "ordered", st.tuples(_small, _small), "x[0] + 9 * x[1]")
_define(
    "rank", "Rank", "dataclass ordered", st.builds(Rank, _small, _quarters),
    "x.tier + digest_float(x.score)",
)  # fmt: skip
_define(
    "cell", "Cell", "dataclass mutable flat", _cells, "x.hits % PRIME + digest_float(x.mass)",
    "Cell(x.hits % 99, exact_float(x.mass))",
)  # fmt: skip
_define(
    "visit", "Visit", "dataclass mutable flat", st.builds(Visit, *_visit_fields), _VISIT,
    "Visit(x.depth, x.parents[:6], x.color)", parts=("int_list",),
)  # fmt: skip
_define(
    "tour", "Tour", "dataclass mutable flat",
    st.builds(Tour, *_visit_fields, _paths.map(set), _cells),
    f"{_VISIT} + sum(x.seen) + digest_cell(x.best)",
    "Tour(x.depth, x.parents[:6], x.color, set(x.seen), exact_cell(x.best))",
    parts=("int_list", "cell"),
)  # fmt: skip
_define(
    "named", "Named", "ordered flat", st.builds(Named, _texts, _paths.map(tuple)),
    "digest_str(x.name) + digest_in_order(x.path, digest_int)", "Named(x.name[:8], x.path[:6])",
    parts=("str",),
)  # fmt: skip
for _item in ["int", "float", "str", "int_list", "rank", "cell", "time"]:
    _optional(_item)
for _item in [
    "float",
    "bool",
    "str",
    "span",
    "int_list",
    "int_or_none",
    "rank",
    "visit",
    "cell",
    "color",
]:
    _sequence(list, _item)
for _cls, _item in [(tuple, "int"), (tuple, "str"), (deque, "int"), (deque, "span")]:
    _sequence(_cls, _item)
for _cls, _item in [(set, "int"), (set, "str"), (set, "span"), (set, "rank"), (frozenset, "int")]:
    _set(_cls, _item)
_sequence(list, "int_frozenset")
for _entry in [
    "dict int int", "dict int float", "dict str int", "dict int int_list", "dict span str",
    "dict int int_set", "dict int cell", "dict int_tuple int_or_none", "dict str int_float_dict",
    "tally int int", "tally str int", "default int int", "default int int_list",
]:  # fmt: skip
    _mapping(*_entry.split())

OBJECT_TYPES = [type_ for type_ in TYPES.values() if type_.belongs_to("object")]


def with_parts(types):
    """Those types and all that they are made of, each once."""
    found = {}
    for type_ in types:
        found |= {x.name: x for x in with_parts(TYPES[name] for name in type_.parts)}
        found[type_.name] = type_
    return list(found.values())


@functools.cache
def members_of(family):
    return [name for name, type_ in TYPES.items() if type_.belongs_to(family)]
