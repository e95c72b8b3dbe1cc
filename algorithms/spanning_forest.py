"""A minimum spanning forest by Borůvka's algorithm, which shows graph mutation at work.

In each round, every tree's root picks the lightest edge that leaves its tree, and joins the tree
at its other end. Edges inside a tree are removed as they are seen, so the graph shrinks to
nothing. A root joins another only once, so it can remember its edge, and add it back at the end.

This vertex program defines the result. `forest_shards.py` reaches it faster, and runs by default.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import pregelpy as pp
from pregelpy.patterns import PhasePattern

from .inputs import warn_of_ignored_lengths


class _Link(NamedTuple):
    """An edge, and the root of the tree beyond it. As a tuple, it orders edges without ties."""

    weight: float
    low: int
    high: int
    root: int


class _Choice(NamedTuple):
    joined: bool
    link: _Link


def _naming(vertex: int) -> _Link:
    """A message that only names a vertex, in the field `root`."""
    return _Link(0.0, 0, 0, vertex)


def _exact_sum(weights: list[float]) -> float:
    """Add up weights that are infinite, or that overflow in some order of adding them."""
    infinities = {weight for weight in weights if math.isinf(weight)}
    if len(infinities) == 2:
        raise pp.PregelError("the forest has no weight: its edges weigh both inf and -inf")
    try:
        return infinities.pop() if infinities else float(sum(map(Fraction, weights)))
    except OverflowError:
        raise pp.PregelError(
            "the forest's weight is too large for a float: scale the weights down"
        ) from None


class ForestResult(pp.Result):
    """`graph` is the forest. The values name each vertex's tree by one of its vertices."""

    _with_columns: pp.Graph | None = None

    @property
    def graph(self) -> pp.Graph:
        return super().graph if self._with_columns is None else self._with_columns

    @property
    def weight(self) -> float:
        total: float = self.aggregators["weight_sum"]
        return (
            total if math.isfinite(total) else _exact_sum(self.graph.edges()["weight"].to_pylist())
        )

    def summary(self) -> dict[str, object]:
        return {"weight": self.weight, "edges": self.graph.num_edges}


class MinimumSpanningForest(PhasePattern[pp.VertexId, _Link]):
    """The lightest edges that connect each component, ignoring direction."""

    phases = ("join", "find_roots", "plant")
    view = "undirected"
    memo_type = _Choice
    reads_starting_values = False
    any_joined = pp.Or(persistent=True)
    weight_sum = pp.Sum(float, persistent=True)

    def prepare(self, graph: pp.Graph) -> None:
        super().prepare(graph)
        warn_of_ignored_lengths(self, graph)

    def as_partition_program(self) -> pp.PartitionProgram:
        from .forest_shards import ForestOfShards

        return ForestOfShards(self.weight_sum.add)

    def join(self, v: pp.Vertex, messages: Sequence[_Link]) -> None:
        """`v.value` is the vertex's parent, which at the start of a round is its root."""
        step = self.step(v)
        if step == 0:
            v.value = v.value if v.superstep else v.id
            for edge in v.edges:
                ends = min(v.id, edge.target), max(v.id, edge.target)
                v.send(edge.target, _Link(edge.weight, ends[0], ends[1], v.value))
        elif step == 1:
            self.offer_lightest(v, messages)
        elif step == 2:
            link = min(messages)
            v.value, v.memo = link.root, _Choice(True, link)
            v.send(link.root, _naming(v.id))
            self.any_joined.add(True)
        else:
            for request in messages:
                if request.root == v.value and v.id < v.value:  # Both chose the same edge.
                    v.value, v.memo = v.id, v.memo._replace(joined=False)

    def offer_lightest(self, v: pp.Vertex, links: Sequence[_Link]) -> None:
        lightest = _naming(v.value)
        for link in links:
            if link.root == v.value:
                if link.low == v.id:
                    v.remove_edge(link.high)
            elif lightest.root == v.value or link < lightest:
                lightest = link
        if lightest.root != v.value:
            v.send(v.value, lightest)

    def find_roots(self, v: pp.Vertex, messages: Sequence[_Link]) -> None:
        """Pointer jumping: ask the parent for its parent, until the answer stays the same."""
        if self.step(v) % 2:
            for question in messages:
                v.send(question.root, _naming(v.value))
        elif not messages or messages[0].root != v.value:
            v.value = messages[0].root if messages else v.value
            v.send(v.value, _naming(v.id))

    def plant(self, v: pp.Vertex, messages: Sequence[_Link]) -> None:
        if self.step(v) == 0 and v.memo.joined:
            v.send(v.memo.link.low, v.memo.link)
        for link in messages:
            v.add_edge(link.high, link.weight)
            self.weight_sum.add(link.weight)

    def next_phase(self, ended: str) -> str | None:
        if ended == "join":
            joined, self.any_joined.value = self.any_joined.value, False
            return "find_roots" if joined else "plant"
        return "join" if ended == "find_roots" else None

    def make_result(self, result: pp.Result) -> ForestResult:
        forest, is_interpreted = ForestResult(result), not (result.compiled or result.cut_short)
        is_as_shipped = type(self) is MinimumSpanningForest and "view" not in vars(self)
        if is_interpreted and result.input.edge_columns and is_as_shipped:
            # An edge that `plant` adds back has no columns, and `compile` must change no result.
            forest._with_columns = pp.run(MinimumSpanningForest(), result.input).graph
        return forest
