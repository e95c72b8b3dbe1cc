"""Where a program's attributes, aggregators and running value go in a lane, after the groups.

Attributes are data, so a new value of the same type compiles nothing.
"""

import enum
from typing import Any, NamedTuple

import numpy as np

from pregelpy.model import kinds
from pregelpy.model.kinds import ANYTHING, Kind
from pregelpy.model.parameters import Parameter, PerVertex, parameters_of
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.groups import WORD_BYTES
from pregelpy.vertex.compiler.schema import HEADER_BYTES
from pregelpy.vertex.spec import ProgramSpec, is_helper

# A list or set becomes a tuple, whose length is part of the code.
_LONGEST_COLLECTION = 100
_NUMBERS = "biuf"


class BySlot(NamedTuple):
    """A `PerVertex` parameter: its array's address, then 1, or 0 if the array is a lone zero."""

    offset: int
    kind: Kind


class AggregatorCells(NamedTuple):
    """The offsets of its value, of what this thread has added, and of whether it has."""

    value: int
    added: int
    filled: int
    kind: Kind


Attribute = fields.Cell | fields.Table | BySlot | fields.Constant | fields.Refused


def as_stored(value: Any) -> Any:
    if isinstance(value, list | set | frozenset) and len(value) <= _LONGEST_COLLECTION:
        return tuple(value)
    return value


def describe(name: str, value: Any, parameter: Parameter | None) -> Attribute:
    """The field for an attribute, at offset 0."""
    per_vertex = value.kind if isinstance(value, PerVertex) else parameter and parameter.per_vertex
    if per_vertex and not per_vertex.holds_objects:
        return BySlot(0, per_vertex)
    declared = ANYTHING if parameter is None else kinds.kind_of(parameter.annotation)
    optional = parameter is not None and (parameter.optional or parameter.default is None)
    if not declared.holds_objects and ((optional and value is None) or _holds(declared, value)):
        return fields.Cell(0, declared, optional=optional)
    value = as_stored(value)
    if not (kind := kinds.kind_of_value(value)).holds_objects and _holds(kind, value):
        return fields.Cell(0, kind)
    if isinstance(value, np.ndarray) and value.dtype.kind in _NUMBERS and value.ndim:
        return fields.Table(0, value.dtype.newbyteorder("="), value.ndim)
    is_function = is_helper(value) or hasattr(value, "py_func") or kinds.is_record_class(value)
    is_empty = isinstance(value, tuple) and not value
    if isinstance(value, str | enum.Enum | None) or is_function or is_empty:
        return fields.Constant(value)
    return fields.Refused(
        f"self.{name} is a {type(value).__name__}; compiled code reads numbers, strings, tuples, "
        f"NumPy arrays, pp.PerVertex, and lists of up to {_LONGEST_COLLECTION} numbers"
    )


def _holds(kind: Kind, value: Any) -> bool:
    try:
        kind.coerce(value)
    except (TypeError, OverflowError):
        return False
    return True


class Placement:
    """What all threads share comes first, up to `shared_end`."""

    def __init__(self, spec: ProgramSpec) -> None:
        self.size, parameters = HEADER_BYTES, parameters_of(spec.program)
        #: The bytes that hold each attribute's or aggregator's value.
        self.spans: dict[str, slice] = {}
        self.attributes = {
            name: self._placed(name, describe(name, value, parameters.get(name)))
            for name, value in sorted(spec.attributes.items())
        }
        typed = {n: r.kind for n, r in sorted(spec.aggregators.items()) if not r.kind.holds_objects}
        values = {name: self._reserve(kind.dtype.itemsize, name) for name, kind in typed.items()}
        self.shared_end = self.size
        self.aggregators = {
            name: AggregatorCells(
                values[name], self._reserve(kind.dtype.itemsize), self._reserve(WORD_BYTES), kind
            )
            for name, kind in typed.items()
        }
        self.partials_end = self.size
        self.running = {x: self._reserve(spec.kinds[x].dtype.itemsize) for x in ("value", "memo")}

    def _reserve(self, size: int, member: str | None = None) -> int:
        offset, self.size = self.size, self.size + -(-size // WORD_BYTES) * WORD_BYTES
        if member:
            self.spans[member] = slice(offset, self.size)
        return offset

    def _placed(self, name: str, field: Attribute) -> Attribute:
        if isinstance(field, fields.Cell):
            return field._replace(offset=self._reserve(field.kind.dtype.itemsize + 1, name))
        if isinstance(field, fields.Table | BySlot):
            return field._replace(
                offset=self._reserve(WORD_BYTES * (1 + getattr(field, "ndim", 1)), name)
            )
        return field
