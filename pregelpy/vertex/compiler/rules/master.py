"""Assigning the attributes of `self`, which only a compiled master does."""

from pregelpy.model.kinds import Kind, Record
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.handles import SELF, Handle
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Site, Value
from pregelpy.vertex.compiler.rules import lane
from pregelpy.vertex.compiler.rules.packing import pack
from pregelpy.vertex.compiler.rules.records import is_fixed_tuple, items_of

#: The role with a word for each attribute that can be assigned, which says whether it was.
ASSIGNED = "assigned"


def assign(site: Site, name: str, value: Value) -> Value:
    layout = site.owner.program.environment.layout
    if name not in layout.roles[ASSIGNED]:
        raise Refusal(f"only Python can assign self.{name}")
    kind = layout.roles[SELF][name].declared

    def store(site: Site, value: Value) -> Value:
        _require_exactly(site, kind, value)
        lane.write(site, Handle(layout, SELF), name, site.call(pack, kind, value, Arena.SCRATCH))
        return lane.write(site, Handle(layout, ASSIGNED), name, site.value_of(1))

    return site.split(store, value)


def _require_exactly(site: Site, kind: Kind, value: Value) -> Value:
    """An int that is assigned in place of a float must stay an int."""
    fits = types.class_of(value.type) is getattr(kind, "cls", None)
    if isinstance(kind, Record):
        fits = fits and is_fixed_tuple(value) and len(value.item_types) == len(kind.fields)
    if not fits:
        raise Refusal("the attribute changes its type")
    if isinstance(kind, Record):
        for field, item in zip(kind.fields, items_of(site, value), strict=True):
            site.split(lambda site, one, field=field: _require_exactly(site, field, one), item)
    return site.value_of(None)
