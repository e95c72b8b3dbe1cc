"""Strongly connected components by colouring (Orzan, 2004), with pseudo-random colours.

Each vertex takes the lowest colour that reaches it. Those that reach their colour's origin in
turn are its component. No component spans two colours, so each colour's other vertices go on as
a group of their own, and as in quicksort a logarithmic number of rounds can be expected.

This vertex program defines the result. `strong_shards.py` reaches it faster, and runs by default.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import pregelpy as pp
from pregelpy.patterns import PhasePattern

_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class _Place(NamedTuple):
    group: int
    color: int
    found: bool  # whether the vertex's component is known


class _Note(NamedTuple):
    audience: int  # the group or the colour whose vertices it concerns
    content: int


def color_of(vertex: int) -> int:
    """Hash the id one to one, so that no two vertices share a colour."""
    mixed = np.uint64(np.int64(vertex))
    for factor in _MIXERS:
        mixed = (mixed ^ (mixed >> 31)) * factor
    return int(np.int64(mixed))


class StronglyConnectedComponents(PhasePattern[pp.VertexId, _Note]):
    """Label each vertex with the lowest id that it both reaches and is reached from."""

    phases = ("spread_colors", "trace_back")
    memo_type = _Place
    reads_starting_values = False
    unplaced = pp.Sum(int, persistent=True)

    def prepare(self, graph: pp.Graph) -> None:
        self._directed = graph.directed

    def as_partition_program(self) -> pp.PartitionProgram:
        from .strong_shards import StrongComponentsOfShards, UndirectedComponents

        return StrongComponentsOfShards() if self._directed else UndirectedComponents()

    def spread_colors(self, v: pp.Vertex, messages: Sequence[_Note]) -> None:
        if v.memo.found:
            v.retire()
            return
        starting = self.step(v) == 0
        group, color = (v.memo.color, color_of(v.id)) if starting else (v.memo.group, v.memo.color)
        for message in messages:
            if message.audience == group:
                color = min(color, message.content)
        if starting or color < v.memo.color:
            v.memo = _Place(group, color, False)
            v.send_to_neighbors(_Note(group, color))
        self.unplaced.add(starting)

    def trace_back(self, v: pp.Vertex, messages: Sequence[_Note]) -> None:
        """Search backwards from each colour's origin, and spread the component's lowest id."""
        found, label = v.memo.found, v.value if v.memo.found else v.id
        found = found or v.memo.color == color_of(v.id)
        for message in messages:
            if message.audience == v.memo.color:
                found, label = True, min(label, message.content)
        if found and (not v.memo.found or label < v.value):
            self.unplaced.add(0 if v.memo.found else -1)
            v.value, v.memo = label, v.memo._replace(found=True)
            for edge in v.in_edges:
                v.send(edge.source, _Note(v.memo.color, label))

    def next_phase(self, ended: str) -> str | None:
        if ended == "spread_colors":
            return "trace_back"
        left, self.unplaced.value = self.unplaced.value, 0
        return "spread_colors" if left else None
