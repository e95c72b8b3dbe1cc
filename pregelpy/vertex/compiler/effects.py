"""What a compiled program does. It is recorded while the program's code is typed."""

from collections.abc import Set
from typing import NamedTuple, Self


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
    #: The attributes and aggregators of `self` that it uses.
    members: frozenset[str]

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
            members=frozenset(use[len("self.") :] for use in uses if use.startswith("self.")),
        )
