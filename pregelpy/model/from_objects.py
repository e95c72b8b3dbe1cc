"""Python's objects as columns, if they fit their kind so exactly that they would come back."""

import itertools
import operator
import reprlib
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.base.errors import PregelError
from pregelpy.base.ids import Id
from pregelpy.model import kinds, times
from pregelpy.model.columns import Columns
from pregelpy.model.kinds import Kind
from pregelpy.model.row_kinds import VARIANTS

_LARGEST_EXACT_INT = 2**53
_VARIANT_OF = {variant: at for at, variant in enumerate(VARIANTS)}
_DICTIONARIES = {cls for cls, _ in VARIANTS}
_ODD_UNIT = " (in a unit that compiled code lacks)"
Values = Sequence[Any]


class Misfit(PregelError):
    """A value that its declared type cannot hold exactly."""


class _Refused(Exception):
    def __init__(self, value: object, remark: str = "") -> None:
        self.value, self.remark = value, remark


class _Rules(NamedTuple):
    ints_as_floats: bool = True
    #: Any tuple will do for a record and any sequence for a vector, as `Kind.coerce` has it.
    coerces: bool = False


def columns_of(kind: Kind, objects: Iterable[object]) -> Columns:
    """Raises `Misfit`."""
    values = objects if isinstance(objects, list) else list(objects)
    try:
        return _columns(kind, values, _Rules(coerces=not kind.holds_objects))
    except _Refused as refused:
        value = refused.value
        where = "" if any(value is whole for whole in values) else " in it"
        raise Misfit(f"expected {kind}, got {_described(value)}{refused.remark}{where}") from None


def fits(kind: Kind, values: Values, *, ints_as_floats: bool = True) -> bool:
    try:
        _columns(kind, values, _Rules(ints_as_floats))
    except _Refused:
        return False
    return True


def _described(value: object) -> str:
    name = type(value).__name__
    if isinstance(value, int) and value.bit_length() > 1024:  # Python refuses to print long ints.
        return f"an int of {value.bit_length()} bits"
    article = "an" if name[0].lower() in "aeiou" else "a"
    return "None" if value is None else f"{article} {name} {reprlib.repr(value)}"


def _columns(kind: Kind, values: Values, rules: _Rules) -> Columns:
    if isinstance(kind, kinds.OneOf):
        return _union(kind, values, rules)
    classes = set(map(type, values))
    if wrong := {cls for cls in classes if not _takes(kind, cls, rules)}:
        raise _Refused(next(value for value in values if type(value) in wrong))
    match kind:
        case kinds.Scalar():
            return _numbers(kind, values, classes)
        case kinds.Fixed():
            return _vectors(kind, values, rules)
        case kinds.Record():
            return _records(kind, values, rules)
        case kinds.Struct():
            fields = _fields(kind, values, rules)
            return fields or [np.zeros(len(values), kinds.UNIT.dtype)]
        case kinds.Text():
            return [_integers(map(len, values), values), _units(kind, values)]
        case kinds.Collection():
            return _collections(kind, values, rules)
        case kinds.Dictionary():
            return _dictionaries(kind, values, rules)
        case kinds.Time():
            _require(
                values, lambda: (times.unit_of(x.dtype) is not None for x in values), _ODD_UNIT
            )
            return times.rows_of_times(values)
        case kinds.Enumeration():
            places = {id(member): at for at, member in enumerate(kind.cls)}
            _require(values, lambda: map(places.__contains__, map(id, values)))
            return _integers(map(places.__getitem__, map(id, values)), values)
    return np.zeros(len(values), kind.dtype)


def _class_of(kind: Kind) -> type | None:
    classes: dict[type, type] = {kinds.Unit: type(None), kinds.Fixed: np.ndarray}
    return getattr(kind, "cls", classes.get(type(kind)))


def _takes(kind: Kind, cls: type, rules: _Rules) -> bool:
    if isinstance(kind, kinds.Scalar):
        family, own = _family(cls), _family(kind.cls)
        return family is own or (rules.ints_as_floats and (family, own) == (int, float))
    if isinstance(kind, kinds.Dictionary):
        return cls in _DICTIONARIES
    if rules.coerces and isinstance(kind, kinds.Record):
        return issubclass(cls, tuple) and getattr(cls, "_fields", kind.names) == kind.names
    return cls is _class_of(kind) or (rules.coerces and isinstance(kind, kinds.Fixed))


def _family(cls: type) -> type | None:
    if issubclass(cls, np.generic) and cls not in (np.longdouble, *kinds.TIMES):
        return {"b": bool, "i": int, "u": int, "f": float}.get(np.dtype(cls).kind)
    return int if cls is Id else cls


def _require(values: Values, verdicts: Callable[[], Iterable[object]], remark: str = "") -> None:
    if not all(verdicts()):
        raise _Refused(next(itertools.compress(values, map(operator.not_, verdicts()))), remark)


def _integers(numbers: Iterable[int], values: Values) -> Column:
    return np.fromiter(numbers, np.int64, len(values))


def _numbers(kind: kinds.Scalar, values: Values, classes: set[type]) -> Column:
    if kind.dtype.kind == "f":
        return _floats(kind, values, classes)
    if kind.dtype.kind != "b" and not classes <= {int, Id, kind.dtype.type}:
        values = list(map(int, values))  # NumPy's own integers would wrap round in silence.
    try:
        return np.fromiter(values, kind.dtype, len(values))
    except OverflowError:
        limits = np.iinfo(kind.dtype)
        value = next(x for x in values if not limits.min <= x <= limits.max)
        raise _Refused(value, f" (beyond {limits.bits} bits)") from None


def _floats(kind: kinds.Scalar, values: Values, classes: set[type]) -> Column:
    if whole := {cls for cls in classes if _family(cls) is int}:
        ints = list(itertools.compress(values, map(whole.__contains__, map(type, values))))
        _require(ints, lambda: map(_LARGEST_EXACT_INT.__ge__, map(abs, map(int, ints))))
    wide = np.fromiter(values, np.float64, len(values))
    if kind.dtype == wide.dtype:
        return wide
    with np.errstate(over="ignore"):
        narrow = wide.astype(kind.dtype)
    if len(rounded := np.flatnonzero((narrow != wide) & ~np.isnan(wide))):
        raise _Refused(values[rounded[0]])
    return narrow


def _vectors(kind: kinds.Fixed, values: Values, rules: _Rules) -> Column:
    arrays = []
    for value in values:
        try:
            arrays.append(kind.coerce(value))
        except TypeError:
            raise _Refused(value) from None
        if not rules.coerces and value.dtype != kind.element.dtype:
            raise _Refused(value)
    return kind.to_array(arrays)


def _records(kind: kinds.Record, values: Values, rules: _Rules) -> Column:
    array = np.zeros(len(values), kind.dtype)
    for name, field in zip(kind.names, _fields(kind, values, rules), strict=True):
        array[name] = field
    return array


def _fields(kind: kinds.Record | kinds.Struct, values: Values, rules: _Rules) -> list[Columns]:
    getters: Iterable[Callable[[Any], object]]
    if issubclass(kind.cls, tuple):
        _require(values, lambda: map(len(kind.fields).__eq__, map(len, values)))
        getters = map(operator.itemgetter, range(len(kind.fields)))
    else:
        _check_attributes(kind, values)
        getters = map(operator.attrgetter, kind.names)
    pairs = zip(kind.fields, getters, strict=True)
    return [_columns(field, list(map(getter, values)), rules) for field, getter in pairs]


def _check_attributes(kind: kinds.Record | kinds.Struct, values: Values) -> None:
    for name in kind.names:
        if not all(map(hasattr, values, itertools.repeat(name))):
            value = next(x for x in values if not hasattr(x, name))
            raise _Refused(value, f" (without its attribute {name})")
    if kind.cls.__dictoffset__:
        only_fields = frozenset(kind.names).issuperset
        _require(values, lambda: map(only_fields, map(vars, values)), " (with an extra attribute)")


def _units(kind: kinds.Text, values: Values) -> Column:
    if kind.cls is bytes:
        return np.frombuffer(b"".join(values), np.uint8)
    return np.frombuffer("".join(values).encode("utf-32-le", "surrogatepass"), np.uint32)


def _joined(containers: Iterable[Iterable[object]]) -> list[object]:
    return list(itertools.chain.from_iterable(containers))


def _collections(kind: kinds.Collection, values: Values, rules: _Rules) -> Columns:
    if kind.cls is deque:
        _require(values, lambda: (value.maxlen is None for value in values))
    return [_integers(map(len, values), values), _columns(kind.item, _joined(values), rules)]


def _dictionaries(kind: kinds.Dictionary, values: Values, rules: _Rules) -> Columns:
    factories = map(getattr, values, itertools.repeat("default_factory"), itertools.repeat(None))
    variants = list(map(_VARIANT_OF.get, zip(map(type, values), factories, strict=True)))
    if None in variants:
        raise _Refused(values[variants.index(None)], " (with a factory of its own)")
    return [
        _integers(map(len, values), values),
        np.array(variants, np.int64),
        _columns(kind.key, _joined(values), rules),
        _columns(kind.value, _joined(map(dict.values, values)), rules),
    ]


def _union(kind: kinds.OneOf, values: Values, rules: _Rules) -> Columns:
    options = {cls: _options(kind, cls, rules) for cls in set(map(type, values))}
    _require(values, lambda: map(options.__getitem__, map(type, values)))
    first = {cls: tags[0] for cls, tags in options.items()}
    tags = _integers(map(first.__getitem__, map(type, values)), values)
    for cls, choices in options.items():
        if len(choices) > 1 and _family(cls) not in (bool, int, float):
            for places in _places_by_shape(values, cls):
                tags[places] = _tags(kind, choices, [values[at] for at in places], rules)
    members = (
        _columns(member, list(itertools.compress(values, (tags == tag).tolist())), rules)
        for tag, member in enumerate(kind.members)
    )
    return [tags, *members]


def _options(kind: kinds.OneOf, cls: type, rules: _Rules) -> list[int]:
    """The tags of the members that take `cls`, the nearest first."""

    def distance(tag: int) -> tuple[bool, bool]:
        own = _class_of(kind.members[tag]) or object
        return own is not (int if cls is Id else cls), _family(own) is not _family(cls)

    return sorted((at for at, x in enumerate(kind.members) if _takes(x, cls, rules)), key=distance)


def _places_by_shape(values: Values, cls: type) -> Iterable[list[int]]:
    """Groups of values that are likely to fit the same member, so that they are tried together."""
    groups: dict[object, list[int]] = defaultdict(list)
    for at, value in enumerate(values):
        if type(value) is cls:
            items = value if isinstance(value, Iterable) else ()
            start = itertools.islice(items, 8 if cls is tuple else 1)
            groups[tuple(map(type, start))].append(at)
    return groups.values()


def _tags(kind: kinds.OneOf, choices: list[int], values: Values, rules: _Rules) -> list[int]:
    """Among members of one class, as in `list[float] | list[int]`, the contents decide."""
    lenient = rules.ints_as_floats and len(values) == 1
    for ints_as_floats, tag in itertools.product([False, True][: 1 + lenient], choices):
        if fits(kind.members[tag], values, ints_as_floats=ints_as_floats):
            return [tag] * len(values)
    if len(values) == 1:
        raise _Refused(values[0])
    return [_tags(kind, choices, [value], rules)[0] for value in values]
