"""The kind of what is added to an aggregator whose declaration does not tell it."""

from collections import deque
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.model import kinds
from pregelpy.model.kinds import ANYTHING, UNIT, Kind
from pregelpy.model.plain_kinds import to_plain
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive
from pregelpy.vertex.compiler.language.types import NEVER, NONE, Reference, Type
from pregelpy.vertex.compiler.rules import memory

_DEEPEST = 12


@primitive
def kind_of(site: Site, value: Value) -> Value:
    kind = _kind_of(site, types.widened(value.type), 0)
    if kind == ANYTHING:
        problem = f"an aggregator cannot hold this {types.name_of(value.type)}"
        raise Refusal(problem, "add numbers, texts, containers or dataclasses")
    return known(kind)


@primitive
def description_of(site: Site, name: Value, kind: Value) -> Value:
    """It lies in the code, and so is still there when the code comes from the disk cache."""
    return known(codec.pack([name.type.value, to_plain(kind.type.value)]))  # type: ignore[attr-defined]


def _kind_of(site: Site, given: Any, depth: int) -> Kind:
    def inner(part: Type) -> Kind:
        return _kind_of(site, part, depth + 1)

    def field(owner: Any, name: str) -> Type:
        return site.read(owner.shape.field(name)) if isinstance(owner, Reference) else NEVER

    if depth > _DEEPEST:
        return ANYTHING
    if given is NEVER or given == NONE or isinstance(given, types.Union):
        return kinds.one_of(
            [UNIT if x == NONE else inner(x) for x in types.members_of(given)] or [UNIT]
        )
    cls = types.class_of(given)
    if isinstance(given, types.Record) and issubclass(cls, tuple) and given.items:
        return kinds.record_kind(cls, list(map(inner, given.items)))
    if cls in (list, deque, set, frozenset, dict, tuple):
        if cls is tuple:
            parts = [inner(types.item_type(given))]
        else:
            columns = (
                ["_items"] if cls in (list, deque) else ["_keys", "_values"][: 1 + (cls is dict)]
            )
            parts = [inner(field(field(given, name), memory.ITEM)) for name in columns]
        return (
            ANYTHING
            if ANYTHING in parts
            else (kinds.Dictionary if cls is dict else kinds.Collection)(cls, *parts)
        )
    if (
        isinstance(given, Reference)
        and kinds.kind_of(cls).holds_objects
        and hasattr(cls, "__dataclass_fields__")
    ):
        return kinds.record_kind(
            cls, [inner(field(given, name)) for name in kinds.field_names(cls)]
        )
    return ANYTHING if cls is np.ndarray else kinds.kind_of(cls)
