"""Finding the column that a text names, and comparing its texts by their addresses.

The type of a `str` says where it is from, until it meets another: from an attribute of `self`,
whose column is then bound before each superstep, or from a column, which has each text once.
"""

import dataclasses
import operator

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.effects import COLUMNS, comparand_number
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.forms import Address, Source
from pregelpy.vertex.compiler.handles import Handle
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive
from pregelpy.vertex.compiler.language.types import BOOL, STR
from pregelpy.vertex.compiler.rules import lane
from pregelpy.vertex.compiler.values import INT64


def with_origin(site: Site, value: Value, origin: Source | Handle) -> Value:
    """A value that is no `str`, nor a union with one, stays as it is."""
    marked = dataclasses.replace(STR, origin=origin)
    members = (marked if x == STR else x for x in types.members_of(value.type))
    return site.cast(value, types.union_of(members))


@primitive
def from_column(site: Site, text: Value, cells: Value) -> Value:
    return with_origin(site, text, cells.constant)


def source_of(text: Value) -> Source | None:
    if isinstance(text.constant, str):
        return Source(str.__str__(text.constant), False)
    origin = getattr(text.type, "origin", None)
    return origin if isinstance(origin, Source) else None


@primitive
def column_named(site: Site, table: Value, name: Value) -> Value:
    """The object whose `entry(at)` reads it."""
    return site.split(_column_named, table, name)


def _column_named(site: Site, table: Value, name: Value) -> Value:
    if not issubclass(types.class_of(name.type), str):
        site.bail("the name of a column is no str")
    if (source := source_of(name)) is None:
        advice = "name it by a literal or by a str parameter, as in v[self.column]"
        raise Refusal("the name of a column is computed at run time", advice)
    layout, address = site.owner.program.environment.layout, str(Address(table.constant, source))
    if address not in layout.roles[COLUMNS]:
        layout.uses.add(f"{COLUMNS}.{address}")  # The master may yet assign a column's name.
        site.bail("the name of a column is not written out in the program")
    return lane.read(site, Handle(layout, COLUMNS), address)


def is_entry(text: types.Type) -> bool:
    return isinstance(getattr(text, "origin", None), Handle)


def equals_entry(site: Site, a: Value, b: Value) -> Value | None:
    """None unless one is a column's text, and the other is known before the superstep."""
    entry, other = (a, b) if is_entry(a.type) else (b, a)
    source = (
        source_of(other) if is_entry(entry.type) and types.class_of(other.type) is str else None
    )
    if source is None:
        return None
    cells: Handle = entry.type.origin  # type: ignore[attr-defined]
    number = comparand_number(cells.layout.uses, source)
    wanted = site.call(operator.getitem, lane.read(site, cells, "comparands"), known(number))

    def generate(out: Emitter, text: Llvm, address: Llvm) -> Llvm:
        start = out.builder.ptrtoint(out.builder.extract_value(text, 0), INT64)
        return out.builder.icmp_unsigned("==", start, address)

    return site.emit(BOOL, generate, entry, wanted)


@primitive
def refuse_column(site: Site, type_name: Value) -> Value:
    advice = "convert it to numbers, bools, texts, times or lists of these"
    raise Refusal(f"a column of {type_name.constant} does not compile", advice)
