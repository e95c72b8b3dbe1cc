"""The keys under which a format holds a graph's columns, where their own names will not do."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import pyarrow as pa

#: NetworkX passes attributes as keywords to methods that have these parameters.
TAKEN_BY_NETWORKX = (
    "self",
    "node_for_adding",
    "u_of_edge",
    "v_of_edge",
    "u_for_edge",
    "v_for_edge",
)


class Keyed(NamedTuple):
    key: str
    name: str
    column: pa.Array


def keyed(
    columns: Mapping[str, pa.Array],
    element: str,
    reserved: Collection[str],
    spell: Callable[[str], str] = str,
) -> list[Keyed]:
    """A reserved name gets `element` before it, as in a table. `spell` makes a valid key."""
    taken = {*reserved, *(name for name in columns if spell(name) == name), ""}
    found = []
    for name, column in columns.items():
        key = spell(name)
        if key != name or key in reserved or not key:
            while key in taken:
                key = f"{element}_{key}"
            taken.add(key)
        found.append(Keyed(key, name, column))
    return found
