"""A container's items on their way to and from a stored row."""

from typing import Any

from pregelpy.model.kinds import Kind
from pregelpy.vertex.compiler.errors import CHANGES_SHARED
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.memory import address_of, buffer_at, buffer_like
from pregelpy.vertex.compiler.rules.packing import pack
from pregelpy.vertex.compiler.rules.rows import has_layout_of, new_rows, read_row, write_row
from pregelpy.vertex.compiler.rules.unpacking import unpack
from pregelpy.vertex.compiler.rules.variables import bail

#: The origin of items that are a container's own. Any other origin is the number of an arena.
OWNED = -1
_READ_ONLY = Arena.ATTRIBUTES.value


def require_changeable(origin: int) -> None:
    if origin == _READ_ONLY:
        bail(CHANGES_SHARED)


def unpacked_items(
    kind: Kind, like: Any, address: int, length: int, arena: Arena
) -> tuple[Any, int]:
    """A buffer and its origin. Rows that already lie as the items do are borrowed."""
    if has_layout_of(kind, like):
        return buffer_at(like, address), arena.value
    items = buffer_like(like, length)
    for at in range(length):
        items[at] = unpack(kind, read_row(kind, address, at), arena)
    return items, arena.value if arena is Arena.ATTRIBUTES else OWNED


def packed_items(kind: Kind, items: Any, length: int, origin: int, arena: Arena) -> int:
    """The address of their rows. What a value has not changed stays where it is."""
    if arena is Arena.VALUES and origin == arena.value and has_layout_of(kind, items):
        return address_of(items)
    address = new_rows(kind, length, arena)
    for at in range(length):
        write_row(kind, address, at, pack(kind, items[at], arena))
    return address
