"""Programs that between them have every kind of state that a checkpoint holds.

tests/stored has checkpoints of these, which must stay readable: change none of them.
"""

import warnings
from typing import NamedTuple

import numpy as np

import pregelpy as pp
from pregelpy.patterns import PhasePattern


class Tally(pp.VertexProgram[int, int]):
    """Vertices with edges talk in supersteps 0 to 11. One without counts its calls, and sleeps."""

    total = pp.Sum(int, persistent=True)

    def compute(self, v, messages):
        if not v.degree:
            v.value += 1
        elif v.superstep < 12:
            v.value += sum(messages)
            v.send_to_neighbors(1)
            self.total.add(1)
        v.vote_to_halt()


def ring_and_loner():
    return pp.Graph.from_edges(range(6), [1, 2, 3, 4, 5, 0], vertices=[6])


TALLY = {**dict.fromkeys(range(6), 11), 6: 1}, {"total": 72}


class Account(NamedTuple):
    heard: int
    load: float


class Churn(pp.VertexProgram[Account, int]):
    """Changes weights, edges and vertices, and sends to one that is gone."""

    rounds: int = 7
    memo_type = int
    busiest = pp.ArgMax(int)
    bonus = 0

    def compute(self, v, messages):
        v.memo += len(messages)
        heard, load = v.value.heard + sum(messages) + v.memo + self.bonus, v.value.load
        for edge in v.edges:
            load += edge.weight
            if (v.id + edge.target + v.superstep) % 7 == 0:
                v.remove_edge(edge.target)
            elif v.id < edge.target:
                edge.weight += 0.5
        v.value = Account(heard % 1009, load)
        self.busiest.add(v.value.heard, v.id)
        v.send_to_neighbors(v.id)
        v.send(1, v.num_vertices)
        if v.id == v.superstep + 1:
            v.add_vertex(100 + v.id, Account(v.id, 0.0))
            v.add_edge(100 + v.id, 2.0)
        if v.id == 1 and v.superstep == 2:
            v.remove()
        elif v.id == 9:
            v.retire()
        elif v.id % 4 == 3:
            v.vote_to_halt()

    def master_compute(self, master):
        if master.superstep % 3 == 1:
            self.bonus = self.busiest.value.id
        if master.superstep == self.rounds:
            master.halt()


class Gossip(pp.VertexProgram):
    """Untyped: sets, tuples and big ints as values, messages and aggregates."""

    source: pp.VertexId
    volume = pp.Sum(object, persistent=True)

    def prepare(self, graph):
        self._log = {"bits": [], "calls": np.zeros(1, int)}

    def compute(self, v, messages):
        known = v.value or frozenset()
        news = {(int(v.id), 2**70)} if v.id == self.source else set()
        news = news.union(*messages) - known
        if news:
            v.value = known | news
            v.send_to_neighbors({(int(v.id), 2**70 + v.superstep), *news})
            self.volume.add(2**70)
        v.retire() if len(known) > 3 else v.vote_to_halt()

    def master_compute(self, master):
        self._log["bits"].append(self.volume.value.bit_length())
        self._log["calls"] += 1

    def make_result(self, result):
        result.log = self._log["bits"], self._log["calls"].tolist()
        return result


class Doubling(pp.PartitionProgram):
    """Keeps an array, and hands over a piece in each superstep."""

    rounds: int = 5
    patience: float = 1.0
    budgets = ("patience",)
    _sums = ()

    def start(self, worker):
        self.ids = worker.data.ids[: worker.data.num_owned]
        self.values = self.ids.copy()

    def compute(self, worker):
        self.values *= 2
        worker.emit((worker.superstep, int(self.values.sum())))
        if worker.superstep == self.rounds - 1:
            worker.vote_to_halt()

    def save(self, worker):
        return {"ids": self.ids, "values": self.values}

    def restore(self, worker, states):
        for state in states:
            mine = worker.data.owners(state["ids"]) == worker.index
            self.values[worker.data.slots_of(state["ids"][mine])] = state["values"][mine]

    def finish(self, worker):
        worker.set_values(self.ids, self.values)

    def receive(self, piece):
        self._sums = (*self._sums, piece)

    def make_result(self, result):
        result.log = [sum(x for at, x in self._sums if at == step) for step in range(self.rounds)]
        return result


def chords(vertices=12, directed=True, name=int):
    """A ring with chords and weights, and an isolated vertex."""
    sources = [v for v in range(vertices) for _ in range(2)]
    targets = [(v + 1, v * 5 + 2)[at % 2] % vertices for at, v in enumerate(sources)]
    weights = [1.0 + (a * b) % 5 for a, b in zip(sources, targets, strict=True)]
    ends = [name(v) for v in sources], [name(v) for v in targets]
    return pp.Graph.from_edges(*ends, weights, directed=directed, vertices=[name(vertices)])


def outcome(result):
    """All that a run tells, apart from what depends on time and on the number of workers."""
    try:
        graph = result.graph.vertices(), result.graph.edges().to_pylist()
    except pp.PregelError:
        graph = None
    told = {name: getattr(result, name, None) for name in ("log", "score", "total", "converged")}
    return {"values": result.to_dict(), "graph": graph} | told


def stopped_after(supersteps, job, data, **options):
    """Run that far at most, which leaves a checkpoint."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*max_supersteps")
        return pp.run(job, data, max_supersteps=supersteps, **options)


def resumed(job, data, **options):
    """The result, and the supersteps that ran to get it."""
    ran = []
    return pp.run(job, data, progress=lambda superstep, *_: ran.append(superstep), **options), ran


class Sources(PhasePattern[list[int], int]):
    phases = ("tell", "order")

    def tell(self, v, messages):
        v.value = list(messages)
        if self.step(v) == 0:
            v.send_to_neighbors(v.id)

    def order(self, v, messages):
        v.value.sort(reverse=True)
