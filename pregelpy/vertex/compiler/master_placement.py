"""Where the master's attributes, the aggregators' totals and `master` go in the master's lane."""

from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from pregelpy.model import infer_kinds, kinds, reducers
from pregelpy.model.kinds import Kind, Record, Scalar
from pregelpy.model.parameters import PerVertex
from pregelpy.model.row_kinds import row_kind
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.groups import WORD_BYTES
from pregelpy.vertex.compiler.placement import Attribute, Placement, describe
from pregelpy.vertex.spec import MasterSpec, ProgramSpec

TEXT = infer_kinds.kind_of(str)
#: The words behind `master`. `origin` and `now` are readings of the batch's clock.
MASTERS_WORDS = ("superstep", "workers", "num_vertices", "num_edges", "origin", "now", "has_status")
#: It is among the uses of a compiled master unless each of its turns bails out.
TURN_ENDS = "turn ends"
# A container is stored anew for each batch, since it may have changed in place.
_MOST_ITEMS = 1000
_FOR_PYTHON = fields.Refused("only Python has this attribute as the master sees it")


class TotalCells(NamedTuple):
    """The offsets of what the master has of an aggregator besides its `AggregatorCells`."""

    identity: int
    has_total: int
    own: int  # what the master has added
    has_own: int


def is_plain(kind: Kind) -> bool:
    """Whether it is a number, or a tuple of these."""
    return all(map(is_plain, kind.fields)) if isinstance(kind, Record) else isinstance(kind, Scalar)


def is_exactly(kind: Any, value: Any) -> bool:
    """For a plain kind: whether its row gives `value` back, with the same classes."""
    if type(value) is not kind.cls:
        return False
    if isinstance(kind, Record):
        return len(value) == len(kind.fields) and all(map(is_exactly, kind.fields, value))
    return kind.cls is not int or kinds.INT64_MIN <= value <= kinds.INT64_MAX


def is_small(value: object) -> bool:
    return length_hint(value) <= _MOST_ITEMS


class MasterPlacement(Placement):
    """`held` has the kinds in which `compute()` holds attributes; None if one must not change."""

    def __init__(self, spec: MasterSpec, held: dict[str, Kind | None]) -> None:
        super().__init__(spec)
        self.totals = {
            name: TotalCells(*map(self._reserve, [x.kind.dtype.itemsize, WORD_BYTES] * 2))
            for name, x in sorted(spec.aggregators.items())
            if not x.kind.holds_objects and type(x).__module__ == reducers.__name__
        }
        #: For each attribute that the master can assign, the word that says that it has.
        self.assigned = {
            name: self._reserve(WORD_BYTES)
            for name, x in self.attributes.items()
            if isinstance(x, fields.Cell) and name in spec.attributes and is_plain(x.declared)
            if name.startswith("_") or held.get(name, x.declared) == x.declared
        }
        self.words = {name: self._reserve(WORD_BYTES) for name in MASTERS_WORDS}
        self.status = self._reserve(row_kind(TEXT).dtype.itemsize)
        self._persistent = [name for name in self.totals if spec.aggregators[name].persistent]

    @property
    def outline(self) -> str:
        """What code depends on besides that which any placement has."""
        return repr((self.totals, self.assigned, self._persistent))

    @staticmethod
    def describe(spec: ProgramSpec, name: str, value: Any) -> Attribute:
        """Unlike `compute()`, the master sees each value as it is, and not as it was declared."""
        is_array = isinstance(value, np.ndarray | PerVertex)
        if is_array or name.endswith(".value") or not is_small(value):
            return _FOR_PYTHON
        if is_plain(kind := infer_kinds.kind_of_value(value)):
            return fields.Cell(0, kind) if is_exactly(kind, value) else _FOR_PYTHON
        if isinstance(field := describe(spec, name, value), fields.Constant) or value is None:
            return fields.Constant(value)
        is_stored = isinstance(field, fields.Cell) and field.declared.holds_objects
        return field if is_stored else _FOR_PYTHON
