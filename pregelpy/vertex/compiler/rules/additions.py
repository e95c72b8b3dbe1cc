"""The kind of what is added to an aggregator whose declaration does not tell it."""

import dataclasses
import functools
from collections import deque
from collections.abc import Callable

from pregelpy.base import codec
from pregelpy.model import infer_kinds, kinds
from pregelpy.model.kinds import ANYTHING, UNIT, Kind
from pregelpy.model.plain_kinds import to_plain
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive
from pregelpy.vertex.compiler.language.types import NEVER, NONE, Reference, Type
from pregelpy.vertex.compiler.rules import memory

_DEEPEST = 12
# The fields in which the runtime keeps each container's items.
_BUFFERS: dict[object, list[str]] = {
    **{cls: ["buffer"] for cls in (list, deque)},
    **{cls: ["key_buffer"] for cls in (set, frozenset)},
    dict: ["key_buffer", "value_buffer"],
}


@primitive
def kind_of(site: Site, value: Value) -> Value:
    kind = _kind_of(site, types.widened(value.type), 0)
    if kind == ANYTHING:
        problem = f"an aggregator cannot hold this {types.name_of(value.type)}"
        raise Refusal(problem, "add numbers, texts, containers or dataclasses")
    return known(kind)


@primitive
def description_of(site: Site, kind: Value) -> Value:
    """It lies in the code, and so is still there when the code comes from the disk cache."""
    return known(codec.pack(to_plain(kind.constant)))


def _kind_of(site: Site, given: Type, depth: int) -> Kind:
    if depth > _DEEPEST:
        return ANYTHING
    inner = functools.partial(_kind_of, site, depth=depth + 1)
    if given is NEVER or given == NONE or isinstance(given, types.Union):
        members = [UNIT if x == NONE else inner(x) for x in types.members_of(given)]
        return kinds.one_of(members or [UNIT])
    cls = types.class_of(given)
    if isinstance(given, types.Record) and issubclass(cls, tuple) and given.items:
        return kinds.record_kind(cls, list(map(inner, given.items)))
    if isinstance(given, Reference) and dataclasses.is_dataclass(cls):
        fields = (_field(site, given, name) for name in kinds.field_names(cls))
        return kinds.record_kind(types.class_of(given), list(map(inner, fields)))
    if isinstance(given, types.Record | types.Run) and cls is tuple:
        parts = [inner(types.item_type(given))]
    elif cls in _BUFFERS:
        parts = [inner(_field(site, _field(site, given, x), memory.ITEM)) for x in _BUFFERS[cls]]
    else:
        return infer_kinds.kind_of(cls)
    make: Callable[..., Kind] = kinds.Dictionary if cls is dict else kinds.Collection
    return ANYTHING if ANYTHING in parts else make(cls, *parts)


def _field(site: Site, owner: Type, name: str) -> Type:
    return site.read(owner.shape.field(name)) if isinstance(owner, Reference) else NEVER
