"""Where a program's attributes, columns, aggregators and running value go in a lane.

Attributes are data, so a new value of the same type compiles nothing. The containers among the
globals are held as attributes, and so is the value of an aggregator of objects.
"""

import ctypes
import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

from pregelpy.model import infer_kinds, kinds
from pregelpy.model.from_objects import fits
from pregelpy.model.kinds import ANYTHING, UNIT, Kind
from pregelpy.model.parameters import PerVertex, parameters_of
from pregelpy.model.row_kinds import row_kind, stored_kind
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.forms import Form, Forms, named_forms
from pregelpy.vertex.compiler.groups import WORD_BYTES
from pregelpy.vertex.compiler.schema import HEADER_BYTES, ColumnBuffers
from pregelpy.vertex.reach import is_table
from pregelpy.vertex.spec import ProgramSpec

COLUMN_BYTES = ctypes.sizeof(ColumnBuffers)
_ADVICE = "use numbers, texts, enums, NumPy arrays, or containers and dataclasses of these"
_FOR_TIMES = "use np.datetime64 or np.timedelta64; a parameter of such a type converts it"


class BySlot(NamedTuple):
    """A `PerVertex` parameter: its array's address, then 1, or 0 if the array is a lone zero."""

    offset: int
    kind: Kind


class AggregatorCells(NamedTuple):
    """The offsets of its value, of what this thread has added, and of whether it has.

    An aggregator of objects has only the last, which holds the address of its newest `PARTIAL`.
    """

    value: int
    added: int
    filled: int


class PlacedColumn(NamedTuple):
    """The offset of its `ColumnBuffers`, which those of a list's items follow."""

    offset: int
    form: Form


Attribute = fields.Cell | fields.Table | BySlot | fields.Constant | fields.Refused


def attributes_of(spec: ProgramSpec) -> dict[str, Any]:
    of_objects = {name: x for name, x in spec.aggregators.items() if x.kind.holds_objects}
    totals = {f"{name}.value": reducer.value for name, reducer in of_objects.items()}
    return spec.attributes | spec.constants | totals


def describe(spec: ProgramSpec, name: str, value: Any) -> Attribute:
    """The field for an attribute, at offset 0."""
    parameter = parameters_of(spec.program).get(name)
    per_vertex = value.kind if isinstance(value, PerVertex) else parameter and parameter.per_vertex
    if per_vertex and per_vertex != ANYTHING:
        return BySlot(0, stored_kind(per_vertex))
    if is_table(value):
        declared = _declared_kind(spec, name)
        if not (isinstance(declared, kinds.Fixed) and holds(declared, value)):
            return fields.Table(0, value.dtype.newbyteorder("="), value.ndim)
    if (declared := _declared_kind(spec, name)) != ANYTHING and holds(declared, value):
        return fields.Cell(0, declared)
    if value is None or _is_code(value):
        return fields.Constant(value)
    if (kind := infer_kinds.kind_of_values([value])) != ANYTHING and holds(kind, value):
        return fields.Cell(0, kinds.one_of([UNIT, kind]) if name.endswith(".value") else kind)
    if not (kind := infer_kinds.kind_of(type(value))).holds_objects and holds(kind, value):
        return fields.Cell(0, kind)  # a named tuple that holds a vector
    what = "a global" if name in spec.constants else f"self.{name}"
    advice = _FOR_TIMES if isinstance(value, datetime.date | datetime.timedelta) else _ADVICE
    return fields.Refused(f"{what} is a {type(value).__name__} that has no layout", advice)


def _declared_kind(spec: ProgramSpec, name: str) -> Kind:
    if reducer := name.endswith(".value") and spec.aggregators[name.removesuffix(".value")]:
        return stored_kind(reducer.kind)
    if (parameter := parameters_of(spec.program).get(name)) is None:
        return ANYTHING
    kind = infer_kinds.kind_of(parameter.annotation)
    return kinds.one_of([UNIT, kind]) if parameter.optional or parameter.default is None else kind


def _is_code(value: object) -> bool:
    """The empty tuple counts, since it has no type but its length."""
    return all(map(_is_code, value)) if type(value) is tuple else callable(value)


def holds(kind: Kind, value: Any) -> bool:
    if kind.holds_objects:
        return fits(kind, [value])
    try:
        kind.coerce(value)
    except (TypeError, OverflowError):
        return False
    return True


class Placement:
    """What all threads share comes first, up to `shared_end`."""

    describe = staticmethod(describe)

    def __init__(self, spec: ProgramSpec, forms: Forms = lambda table, name: None) -> None:
        self.size = HEADER_BYTES
        #: The bytes that hold each attribute's or aggregator's value.
        self.spans: dict[str, slice] = {}
        described = _described(spec, self.describe)
        self.attributes = {name: self._placed(name, x) for name, x in described.items()}
        self.columns = {
            address: PlacedColumn(self._reserve(_bytes_for(form)), form)
            for address, form in named_forms(spec, forms).items()
        }
        sizes = {
            name: 0 if reducer.kind.holds_objects else reducer.kind.dtype.itemsize
            for name, reducer in sorted(spec.aggregators.items())
        }
        values = {name: self._reserve(size, name) for name, size in sizes.items()}
        self.shared_end = self.size
        self.aggregators = {
            name: AggregatorCells(values[name], self._reserve(size), self._reserve(WORD_BYTES))
            for name, size in sizes.items()
        }
        self.partials_end = self.size
        self.running = {
            x: self._reserve(spec.row_kinds[x].dtype.itemsize) for x in ("value", "memo")
        }
        self.num_members = len(self.attributes) + len(spec.aggregators)
        #: `compute()`, the combiner and each aggregator's function unpack attributes by themselves.
        self.num_unpacked = self.num_members * (2 + len(spec.aggregators))

    def _reserve(self, size: int, member: str | None = None) -> int:
        offset, self.size = self.size, self.size + -(-size // WORD_BYTES) * WORD_BYTES
        if member:
            self.spans[member] = slice(offset, self.size)
        return offset

    def _placed(self, name: str, field: Attribute) -> Attribute:
        if isinstance(field, fields.Cell):
            size = row_kind(field.declared).dtype.itemsize
        elif isinstance(field, fields.Table | BySlot):
            size = WORD_BYTES * (1 + getattr(field, "ndim", 1))
        else:
            return field
        return field._replace(offset=self._reserve(size, name))


def _bytes_for(form: Form | None) -> int:
    return COLUMN_BYTES + _bytes_for(form.item) if form else 0


def _described(spec: ProgramSpec, describe: Callable[..., Attribute]) -> dict[str, Attribute]:
    """The classes within an attribute have methods, which may name further attributes."""
    described: dict[str, Attribute] = {}
    while new := {n: x for n, x in attributes_of(spec).items() if n not in described}:
        for name, value in sorted(new.items()):
            described[name] = field = describe(spec, name, value)
            if isinstance(field, fields.Cell | BySlot):
                spec.visit_kind(field[1])
    return dict(sorted(described.items()))
