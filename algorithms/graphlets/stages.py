"""A count as a series of stages, and how their work is shared.

A stage visits every vertex once. It takes one superstep, or several if it is long. Its vertices
are cut into pieces of equal estimated cost; these go to the workers in turn, and a worker's
threads take them as they become free.
"""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple, TypedDict

import numpy as np

import pregelpy as pp

from ..arrays import Counts
from ..inputs import require_graph
from .ranked import Indices, rank_by_degree
from .work import Costs, Piece, Work, cost_of, longest_within, split

# This is a few seconds of one thread. Progress, Ctrl-C and checkpoints wait for a superstep's end.
SUPERSTEP_COST = 2**30
# So many even out an estimate that is several times off.
PIECES_PER_THREAD = 32
# A GPU wants large launches; a few pieces still even out the work between several.
PIECES_PER_GPU = 4
# This is some hundred microseconds, so that calling a kernel costs little beside it.
LEAST_PIECE_COST = 2**18


class Stage(NamedTuple):
    name: str
    costs: Costs
    run: Callable[[pp.Worker, list[Piece]], None]
    fills_halves: bool = False
    on_gpu: bool = False


class SavedStages(TypedDict, total=False):
    stages: list[str]
    visited: int
    halves: Indices
    tallies: Counts  # only of `GraphletDegrees`


def _share_of(worker: pp.Worker, stage: Stage, whole: Piece) -> list[Piece]:
    wanted = PIECES_PER_GPU if stage.on_gpu else worker.threads * PIECES_PER_THREAD
    # Workers may differ in their threads, and must cut the same pieces.
    wanted = max(worker.exchange([wanted] * worker.count))
    each = min(wanted, 1 + cost_of(stage.costs, whole) // LEAST_PIECE_COST)
    return split(stage.costs, whole, each * worker.count)[worker.index :: worker.count]


class StagedCount(pp.PartitionProgram):
    """Every worker has the whole graph, and after the first stages the triangles of each edge."""

    view = "simple"
    whole_input = True

    stage = pp.First(object)

    @abstractmethod
    def _stages(self, worker: pp.Worker, work: Work) -> list[Stage]: ...

    def prepare(self, data: object) -> None:
        require_graph(self, data)

    def start(self, worker: pp.Worker) -> None:
        self.graph, self.slots = rank_by_degree(worker.data)
        # An edge's triangles, in two parts on its two arcs: a vertex writes its own row only.
        self.halves = np.zeros(len(self.graph.targets), np.uint32)
        self._stages_left = self._stages(worker, Work(worker, self.graph))
        self._visited = 0  # the vertices that the first of them has visited

    @cached_property
    def triangles(self) -> Indices:
        """For each arc, the triangles on its edge."""
        return self.halves + self.halves.take(self.graph.mirror)

    def compute(self, worker: pp.Worker) -> None:
        stage, count = self._stages_left[0], len(self.slots)
        whole = longest_within(stage.costs, (self._visited, count), SUPERSTEP_COST)
        pieces = _share_of(worker, stage, whole)
        stage.run(worker, pieces)
        if stage.fills_halves and worker.count > 1:
            self._share_halves(worker, pieces)
        self.stage.add(stage.name)
        worker.report(active=sum(end - first for first, end in pieces))
        self._visited = whole[1]
        if self._visited == count:
            self._stages_left, self._visited = self._stages_left[1:], 0
        if not self._stages_left:
            worker.vote_to_halt()

    def _share_halves(self, worker: pp.Worker, pieces: list[Piece]) -> None:
        bounds = [self.graph.offsets[list(piece)].tolist() for piece in pieces]
        mine = [(first, self.halves[first:end].copy()) for first, end in bounds]
        for first, halves in itertools.chain(*worker.exchange([mine] * worker.count)):
            self.halves[first : first + len(halves)] = halves

    def save(self, worker: pp.Worker) -> SavedStages:
        """All workers have the same state, so only worker 0 saves it."""
        stages = [stage.name for stage in self._stages_left]
        state = SavedStages(stages=stages, visited=self._visited, halves=self.halves)
        return state if worker.index == 0 else {}

    def restore(self, worker: pp.Worker, states: Iterable[SavedStages]) -> None:
        state = next(state for state in states if state)
        self._stages_left = [s for s in self._stages_left if s.name in state["stages"]]
        self._visited = state["visited"]
        self.halves[:] = state["halves"]


def ran_all_stages(job: StagedCount) -> bool:
    return not job._stages_left


def note_on_dropped_edges(result: pp.Result, edges: int) -> str:
    """Say what was counted. `edges` is the size of the simple graph."""
    return (
        "direction, repeated edges and self-loops are dropped, which leaves "
        f"{edges:,} of {result.input.num_edges:,} edges"
    )
