"""A Pregel of plain dicts, as a Python programmer would write one: the interpreter's yardstick.

It checks no types and names no vertex in an error. With `copies`, no two vertices share a message
or a value, as in pregelpy; what cannot change is still not copied.
"""

import copy
import dataclasses
import functools
import operator
from collections import defaultdict
from typing import Any

import pregelpy as pp

_ATOMS = {type(None), bool, int, float, str, bytes}
_OPERATORS: dict[type, Any] = {pp.Sum: operator.add, pp.Min: min, pp.Max: max}


def clone(value: Any) -> Any:
    """A deep copy. It is `value` itself if that cannot change."""
    cls = type(value)
    if cls in _ATOMS:
        return value
    if cls in (list, tuple, set, frozenset):
        if _ATOMS.issuperset(map(type, value)):
            return cls(value)
        items = [clone(item) for item in value]
        unchanged = cls in (tuple, frozenset) and all(map(operator.is_, items, value))
        return value if unchanged else cls(items)
    if dataclasses.is_dataclass(cls):
        fields = {name: clone(field) for name, field in vars(value).items()}
        frozen = value.__dataclass_params__.frozen
        unchanged = frozen and all(map(operator.is_, fields.values(), vars(value).values()))
        return value if unchanged else cls(**fields)
    return copy.deepcopy(value)


class Edge:
    __slots__ = ("source", "target", "weight")

    def __init__(self, source: int, target: int, weight: float) -> None:
        self.source, self.target, self.weight = source, target, weight


class Total:
    """An aggregator that sums."""

    def __init__(self) -> None:
        self.value = self.added = 0

    def add(self, amount: Any) -> None:
        self.added += amount


class Vertex:
    def __init__(self, run: "Run", id: int, neighbors: dict[int, float], value: object) -> None:
        self.run, self.id, self.neighbors, self.value = run, id, neighbors, value
        self.degree, self.num_vertices = len(neighbors), len(run.graph.out)
        self.superstep, self.halted = 0, False
        self._edges: list[Edge] | None = None
        self._in_edges: list[Edge] | None = None

    @property
    def edges(self) -> list[Edge]:
        if self._edges is None:
            self._edges = [Edge(self.id, end, weight) for end, weight in self.neighbors.items()]
        return self._edges

    @property
    def in_edges(self) -> list[Edge]:
        if self._in_edges is None:
            sources = self.run.graph.incoming[self.id]
            self._in_edges = [Edge(end, self.id, weight) for end, weight in sources.items()]
        return self._in_edges

    def send(self, target: int, message: Any) -> None:
        run = self.run
        if run.copies and type(message) not in _ATOMS:
            message = clone(message)
        run.inboxes[target].append(message)

    def send_to_neighbors(self, message: Any) -> None:
        inboxes = self.run.inboxes
        if self.run.copies and type(message) not in _ATOMS and clone(message) is not message:
            is_flat = type(message) is list and all(clone(item) is item for item in message)
            for target in self.neighbors:
                inboxes[target].append(message.copy() if is_flat else clone(message))
        else:
            for target in self.neighbors:
                inboxes[target].append(message)

    def vote_to_halt(self) -> None:
        self.halted = True


class Graph:
    """Dicts of neighbours and weights. Making it is loading, and is not timed."""

    def __init__(self, graph: pp.Graph) -> None:
        """The ids must run from 0."""
        self.out: dict[int, dict[int, float]] = {u: {} for u in range(graph.num_vertices)}
        self.incoming = {u: {} for u in self.out} if graph.directed else self.out
        sources, targets, *weights = (column.to_pylist() for column in graph.edges().columns)
        rows = zip(sources, targets, weights[0] if weights else [1.0] * len(sources), strict=True)
        for source, target, weight in sorted(rows):
            self.out[source][target] = self.incoming[target][source] = weight


class Run:
    """It is also the `master` of `master_compute()`."""

    def __init__(self, program: Any, graph: Graph, copies: bool) -> None:
        self.program, self.graph, self.copies = copy.copy(program), graph, copies
        self.superstep, self.halted = 0, False
        self.inboxes: dict[int, list[Any]] = defaultdict(list)
        names = [x for x in dir(program) if isinstance(getattr(program, x), pp.Sum)]
        self.totals = {name: Total() for name in names if name != "combiner"}
        vars(self.program).update(self.totals)

    def halt(self) -> None:
        self.halted = True

    def values(self) -> dict[int, Any]:
        program = self.program
        start = program.value_type() if program.value_type in (int, float) else None
        vertices = {u: Vertex(self, u, row, start) for u, row in self.graph.out.items()}
        awake = list(vertices)
        program.master_compute(self)
        while (awake or self.inboxes) and not self.halted:
            awake = self._superstep(vertices, awake)
            for total in self.totals.values():
                total.value, total.added = total.added, 0
            self.superstep += 1
            program.master_compute(self)
        return {u: v.value for u, v in vertices.items()}

    def _superstep(self, vertices: dict[int, Vertex], awake: list[int]) -> list[int]:
        inboxes, self.inboxes = self.inboxes, defaultdict(list)
        compute, copies, still_awake = self.program.compute, self.copies, []
        combine = _OPERATORS.get(type(self.program.combiner))
        for u in sorted({*awake, *inboxes}):
            v, messages = vertices[u], inboxes.get(u, [])
            if combine and len(messages) > 1:
                messages = [functools.reduce(combine, messages)]
            v.superstep, v.halted = self.superstep, False
            compute(v, messages)
            if copies and type(v.value) not in _ATOMS:
                v.value = clone(v.value)
            if not v.halted:
                still_awake.append(u)
        return still_awake
