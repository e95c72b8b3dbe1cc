"""What a compiled program does. It is recorded while the program's code is typed."""

from collections.abc import Set
from typing import NamedTuple, Self

from pregelpy.vertex.compiler.forms import Address, Source

#: The role whose fields are the columns, by their addresses.
COLUMNS = "columns"
_COMPARANDS = "comparands"


class Effects(NamedTuple):
    """An array of the lane is built if, and because, the typed code refers to it."""

    assigns_value: bool
    assigns_memo: bool
    assigns_weights: bool
    reads_edges: bool
    reads_in_edges: bool  # if only to count them
    walks_in_edges: bool
    reads_in_weights: bool
    sends: bool
    broadcasts: bool
    mutates: bool
    allocates: bool
    draws: bool  # from the module `random`
    prints: bool
    #: The attributes and aggregators of `self` that it uses.
    members: frozenset[str]
    columns: frozenset[Address]  # that it reads, whether or not the graph has them
    comparands: tuple[Source, ...]  # the texts that it compares those of columns with

    @classmethod
    def of(cls, uses: Set[str]) -> Self:
        """A use is "role.field", with "=" after it for an assignment. See `Layout.uses`."""
        roles = {use.partition(".")[0] for use in uses}
        return cls(
            assigns_value="lane.value=" in uses,
            assigns_memo="lane.memo=" in uses,
            assigns_weights="edge.weight=" in uses,
            reads_edges="v.edges" in uses,
            reads_in_edges="in_edges" in roles,
            walks_in_edges="v.in_edges" in uses,
            reads_in_weights="in_edges.weights" in uses,
            sends="id_index" in roles,
            broadcasts="v.send_to_neighbors" in uses,
            mutates=not uses.isdisjoint(("requests.edits", "requests.new_vertices")),
            allocates="memory.allocate" in uses,
            draws="state.entropy" in uses,
            prints="print" in uses,
            members=frozenset(_fields_of("self", uses)),
            columns=frozenset(map(Address.parse, _fields_of(COLUMNS, uses))),
            comparands=_comparands_in(uses),
        )


def _fields_of(role: str, uses: Set[str]) -> list[str]:
    return [use[len(role) + 1 :] for use in uses if use.startswith(f"{role}.")]


def _comparands_in(uses: Set[str]) -> tuple[Source, ...]:
    numbered = (field.partition(" ") for field in _fields_of(_COMPARANDS, uses))
    return tuple(Source.parse(x[2]) for x in sorted(numbered, key=lambda x: int(x[0])))


def comparand_number(uses: set[str], source: Source) -> int:
    """Its place among the effects' `comparands`, to which it is added if it is new."""
    if source in (known := _comparands_in(uses)):
        return known.index(source)
    uses.add(f"{_COMPARANDS}.{len(known)} {source}")
    return len(known)
