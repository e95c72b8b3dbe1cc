import numpy as np
import pytest

import pregelpy as pp
from pregelpy.api.graph import handle_of
from pregelpy.engine.team import team_of

# What msgpack adds to the batch of one worker for another, at most.
ENVELOPE = 150


class EveryNth(pp.VertexProgram[int, int]):
    n: int
    combiner = pp.Sum(int)

    def compute(self, v, messages):
        v.value = sum(messages)
        if v.superstep < 2 and v.id % self.n == 0:
            v.send_to_neighbors(v.id)
        if v.superstep == 2:
            v.vote_to_halt()


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(("n", "bytes_each"), [(1, 8), (2, 8.3), (200, 16)])
def test_a_broadcast_is_one_value_for_each_worker_that_it_reaches(n, bytes_each, directed):
    graph, engine = pp.Graph.rmat(14, 8, directed=directed), pp.Local(2, 4)
    result = pp.run(EveryNth(n), graph, engine, compile=True)
    sources, targets = (column.to_numpy() for column in graph.edges().columns)
    if not directed:
        back = sources != targets
        sources, targets = np.append(sources, targets[back]), np.append(targets, sources[back])
    sources, targets = sources[sources % n == 0], targets[sources % n == 0]
    assert list(result.to_dict().values()) == np.bincount(targets, sources, 2**14).tolist()
    shard = (
        team_of(engine).hosts[0].store[handle_of(graph).placed_on(team_of(engine), False, "").key()]
    )
    crossing = shard.owners(sources) != shard.owners(targets)
    pairs = len(set(zip(sources[crossing], shard.owners(targets[crossing]), strict=True)))
    assert 8 * pairs < result.stats[1].bytes < bytes_each * pairs + 12 * ENVELOPE


class ToTargets(pp.VertexProgram[int, int]):
    combiner = pp.Sum(int)

    def compute(self, v, messages):
        v.value = sum(messages)
        if v.superstep == 0:
            for edge in v.edges:
                v.send(edge.target, edge.target % 5)
        v.vote_to_halt()


def test_the_messages_of_all_threads_are_combined_before_they_leave():
    graph = pp.Graph.rmat(17, 4)
    alone, together = (pp.run(ToTargets(), graph, pp.Local(n, 2), compile=True) for n in (2, 8))
    targets = graph.edges().columns[1].to_numpy()
    assert list(together.to_dict().values()) == np.bincount(targets, targets % 5, 2**17).tolist()
    assert together.stats[0].bytes == alone.stats[0].bytes > 0


class Relays(pp.VertexProgram[int, int]):
    """Enough messages by id, and no combiner, for the logs to be sorted on all threads."""

    def compute(self, v, messages):
        v.value += sum(messages) + 1000 * len(messages)
        if v.id % 7 == 0:
            v.retire()
        for step in range(1, 4) if v.superstep < 2 else ():
            v.send((v.id * step + v.superstep) % v.num_vertices, v.id % 100)
        v.vote_to_halt()


@pytest.mark.parametrize("partitions", [1, 2])
def test_long_logs_of_several_threads_deliver_what_numpy_counts(partitions):
    count = 250_000
    ids, expected = np.arange(count), np.zeros(count, np.int64)
    alive = ids % 7 != 0
    running = np.ones(count, bool)
    for superstep in range(2):
        senders, running = ids[running], np.zeros(count, bool)
        for step in range(1, 4):
            targets = (senders * step + superstep) % count
            np.add.at(expected, targets, (senders % 100 + 1000) * alive[targets])
            running[targets] = alive[targets]
    result = pp.run(Relays(), pp.Graph.grid(500, 500), pp.Local(3, partitions), compile=True)
    assert np.array_equal(result.to_arrow()["value"], expected)
