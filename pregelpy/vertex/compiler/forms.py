"""The forms of the columns that a program may read: all of them that its machine code depends on.

A column's address is its table and the source of its name, which is a literal or an attribute.
"""

import enum
from collections.abc import Callable, Mapping
from typing import NamedTuple

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.model.times import unit_of
from pregelpy.storage.column_types import type_name
from pregelpy.storage.shard import Shard
from pregelpy.vertex.column_layouts import Nulls, time_dtype
from pregelpy.vertex.named_columns import WEIGHT
from pregelpy.vertex.spec import ProgramSpec

VERTEX, OUT_EDGES, IN_EDGES = TABLES = "vertex", "out_edges", "in_edges"


class Sort(enum.Enum):
    NUMBERS = enum.auto()
    BOOLS = enum.auto()
    DATETIMES = enum.auto()
    TIMEDELTAS = enum.auto()
    TEXTS = enum.auto()
    LISTS = enum.auto()
    NONES = enum.auto()
    WEIGHTS = enum.auto()  # They stand in for an edge column "weight".
    OTHERS = enum.auto()  # Only the interpreter reads them.
    UNREADABLE = enum.auto()  # Reading one is an error.
    UNKNOWN = enum.auto()  # There is no graph to ask.


class Form(NamedTuple):
    sort: Sort
    stored: str = ""  # the dtype of the numbers, or for `OTHERS` the name of the type
    has_nulls: bool = False
    unit: int | None = None  # of times
    item: "Form | None" = None  # of lists


class Source(NamedTuple):
    """Where a text comes from. Its `str` is how it is recorded among a program's uses."""

    text: str  # the literal, or the attribute's name
    is_attribute: bool

    def __str__(self) -> str:
        return ("self." if self.is_attribute else "'") + self.text

    @classmethod
    def parse(cls, recorded: str) -> "Source":
        is_attribute = recorded.startswith("self.")
        return cls(recorded.removeprefix("self." if is_attribute else "'"), is_attribute)


class Address(NamedTuple):
    table: str
    source: Source

    def __str__(self) -> str:
        return f"{self.table} {self.source}"

    @classmethod
    def parse(cls, recorded: str) -> "Address":
        table, _, source = recorded.partition(" ")
        return cls(table, Source.parse(source))


#: It takes a table and a name, and gives None if there is no such column.
Forms = Callable[[str, str], Form | None]


def forms_in(shard: Shard, nulls: Nulls) -> Forms:
    """The incoming edges are among `shard.out`, so their columns need not be built for this."""
    return forms_among(shard.vertex_columns, shard.edge_columns, nulls)


def forms_among(
    vertex: Mapping[str, pa.Array | None],
    edge: Mapping[str, pa.Array | None],
    nulls: Nulls = frozenset(),
) -> Forms:
    """None stands for a column whose type is not known. Other workers have `nulls`."""

    def form(table: str, name: str) -> Form | None:
        if name not in (columns := vertex if table == VERTEX else edge):
            return None
        depths = {depth for *column, depth in nulls if column == [table == VERTEX, name]}
        try:
            return (
                Form(Sort.UNKNOWN) if (array := columns[name]) is None else _form_of(array, depths)
            )
        except PregelError:
            return Form(Sort.UNREADABLE)

    return form


def _form_of(array: pa.Array, depths: set[int], depth: int = 0) -> Form:
    kind, has_nulls = array.type, array.null_count > 0 or depth in depths
    if pa.types.is_integer(kind):
        return Form(Sort.NUMBERS, str(kind), has_nulls)
    if pa.types.is_floating(kind):
        return Form(Sort.NUMBERS, f"float{kind.bit_width}", has_nulls)
    if (dtype := time_dtype(kind)) is not None:
        sort = Sort.DATETIMES if dtype.kind == "M" else Sort.TIMEDELTAS
        return Form(sort, f"int{kind.bit_width}", has_nulls, unit_of(dtype))
    if pa.types.is_large_list(kind):
        return Form(Sort.LISTS, "int64", has_nulls, item=_form_of(array.values, depths, depth + 1))
    if pa.types.is_boolean(kind) or pa.types.is_large_string(kind):
        is_text = pa.types.is_large_string(kind)
        return Form(*((Sort.TEXTS, "int32") if is_text else (Sort.BOOLS, "uint8")), has_nulls)
    return Form(Sort.NONES) if pa.types.is_null(kind) else Form(Sort.OTHERS, type_name(kind))


def form_at(forms: Forms, table: str, name: object) -> Form | None:
    if not isinstance(name, str):
        return None
    return forms(table, name) or (
        Form(Sort.WEIGHTS) if table != VERTEX and name == WEIGHT else None
    )


def named_forms(spec: ProgramSpec, forms: Forms) -> dict[Address, Form]:
    """Of each column that one of the program's texts names. Typing will tell which are read."""
    names = {Source(text, False): text for text in spec.literals}
    names |= {Source(name, True): x for name, x in spec.attributes.items() if isinstance(x, str)}
    found = {
        Address(table, source): form_at(forms, table, names[source])
        for source in sorted(names)
        for table in TABLES
    }
    return {address: form for address, form in found.items() if form}
