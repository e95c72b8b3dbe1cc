"""Edge columns follow their edges everywhere, checked against plain lists of edges."""

import contextlib
import dataclasses
import pickle
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.api.handle import from_table
from pregelpy.engine import identity, loading
from pregelpy.engine.local import LocalTeam
from pregelpy.storage import arcs, csr, distribute
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.shard import columns_of, incoming_columns_of
from tests.programs import stopped_after

# For each column, its type and its entries, of which the first is its default.
COLUMNS = {
    "weight": (float, [1.0, 0.5, 2.0]),
    "amount": (np.int16, [0, -3, 7]),
    "code": ("U3", ["", "b", "abc"]),
    "flag": (bool, [False, True]),
    "note": (object, [None, "x", 3, (1, "y")]),
    "pair": ([("a", "i1"), ("b", "f4")], [(0, 0.0), (0, np.nan), (1, np.nan)]),
    "rate": (np.float32, [0.0, np.nan, 1.5]),
    "time": ("M8[ns]", [0, None, 10**18]),
    "wave": (complex, [0j, 1j, 1 + 0j]),
}
VERTICES = range(7)


@dataclasses.dataclass
class Sample:
    """An edge is a source, a target and a dict of entries."""

    names: list
    edges: list
    directed: bool
    multigraph: bool

    def chunk(self):
        ends = (np.array([edge[end] for edge in self.edges], np.int64) for end in (0, 1))
        entries = {name: [data[name] for *_, data in self.edges] for name in self.names}
        arrays = {n: np.fromiter(entries[n], np.dtype(COLUMNS[n][0])) for n in self.names}
        return EdgeChunk(*ends, Columns(arrays))

    def graph(self):
        table = EdgeTable([self.chunk()], np.array(VERTICES))
        return pp.Graph(from_table(table, self.directed, self.multigraph))

    def arcs(self):
        """The entries are text here, in which NaN equals NaN."""
        found = [(u, v, repr([data[name] for name in self.names])) for u, v, data in self.edges]
        found = found if self.directed else both_ways(found)
        return sorted(found if self.multigraph else set(found))


@st.composite
def samples(draw):
    others = st.lists(st.sampled_from(list(COLUMNS)[1:]), min_size=2, max_size=3, unique=True)
    names = ["weight"] * draw(st.booleans()) + sorted(draw(others))
    data = st.fixed_dictionaries({name: st.sampled_from(COLUMNS[name][1]) for name in names})
    # Few ids make many parallel edges.
    ids = st.sampled_from(VERTICES[:: draw(st.sampled_from([1, 3]))])
    edges = draw(
        st.lists(st.tuples(ids, ids, data), min_size=draw(st.integers(0, 20)), max_size=40)
    )
    return Sample(names, edges, draw(st.booleans()), draw(st.booleans()))


engines = st.builds(pp.Local, st.just(1), st.sampled_from([1, 2, 3, 8]))


def both_ways(found):
    return found + [(v, u, data) for u, v, data in found if u != v]


def arcs_in(shard, adjacency, columns):
    ids, (offsets, targets) = shard.ids.tolist(), adjacency
    return [
        (ids[slot], ids[targets[at]], repr([column.item(at) for column in columns.values()]))
        for slot in range(shard.num_owned)
        for at in range(offsets[slot], offsets[slot + 1])
    ]


class Listing(pp.PartitionProgram):
    def compute(self, worker):
        shard = worker.data
        out = arcs_in(shard, shard.out, columns_of(shard))
        incoming = arcs_in(shard, shard.incoming, incoming_columns_of(shard))
        worker.emit((list(columns_of(shard)), out, incoming))
        worker.vote_to_halt()

    def receive(self, piece):
        PIECES.append(piece)


class UndirectedListing(Listing):
    view = "undirected"


PIECES = []


def assert_holds(graph, names, expected, engine=None, job=Listing):
    PIECES.clear()
    pp.run(job(), graph, engine=engine)
    assert all(piece[0] == names for piece in PIECES)
    out = [arc for piece in PIECES for arc in piece[1]]
    incoming = [(u, v, data) for piece in PIECES for v, u, data in piece[2]]
    assert sorted(out) == sorted(expected)
    # Mutation relies on parallel arcs having the same order at both ends.
    assert sorted(incoming, key=lambda arc: arc[:2]) == sorted(out, key=lambda arc: arc[:2])


@contextlib.contextmanager
def blocks_of(size):
    with (
        mock.patch.object(csr, "BLOCK", size),
        mock.patch.object(arcs, "BLOCK", size),
        mock.patch.object(distribute, "_ROUND_EDGES", size),
    ):
        yield


@pytest.mark.parametrize("block", [3, csr.BLOCK])
@given(sample=samples(), engine=engines)
def test_columns_reach_every_shard_and_its_undirected_view(block, sample, engine):
    with blocks_of(block):
        graph, expected = sample.graph(), sample.arcs()
        assert_holds(graph, sample.names, expected, engine)
        viewed = both_ways(expected) if sample.directed else expected
        assert_holds(graph, sample.names, viewed, engine, UndirectedListing)


@given(samples(), engines, engines, st.permutations(VERTICES), st.sampled_from([4, 5, 2, 0]))
def test_columns_survive_saving_reordering_subgraphs_and_gathering(
    tmp_path_factory, sample, first, second, order, count
):
    folder, expected = tmp_path_factory.mktemp("graphs"), sample.arcs()
    sample.graph().save(folder / "a")
    pp.read_graph(folder / "a", engine=first).save(folder / "b")
    graph = pp.read_graph(folder / "b", engine=second)
    for same in graph, graph.reordered(order), graph.reordered("degree"):
        assert_holds(same, sample.names, expected)
    assert_holds(pickle.loads(pickle.dumps(graph)), sample.names, expected)
    among = [arc for arc in expected if {arc[0], arc[1]} <= set(order[:count])]
    for parent in graph, sample.graph():  # A graph of one shard takes another path.
        assert_holds(parent.subgraph(order[:count]), sample.names, among)


class Change(pp.VertexProgram):
    weight: float = 1.0

    def compute(self, v, messages):
        if v.superstep == 0 and v.id == 0:
            v.remove_edge(3)
            v.add_edge(5, self.weight)
        if v.superstep == 1 and v.id == 6:
            for edge in v.edges:
                edge.weight = self.weight
        if v.superstep == 2 and v.id == 1:
            v.remove()
        if v.superstep == 3:
            v.vote_to_halt()


def changed(sample, weight):
    """What `Change` makes of a sample."""
    names = sample.names if weight == 1 or "weight" in sample.names else ["weight", *sample.names]
    default = {name: COLUMNS[name][1][0] for name in names}
    edges = []
    for u, v, data in [*sample.edges, (0, 5, {"weight": weight})]:
        ends = [(u, v)] if sample.directed else [(u, v), (v, u)]
        if (0, 3) not in ends and 1 not in (u, v):
            assigned = {"weight": weight} if any(source == 6 for source, _ in ends) else {}
            edges.append((u, v, default | data | assigned))
    return dataclasses.replace(sample, names=names, edges=edges)


@given(samples(), engines, engines, st.sampled_from([1.0, 2.0]))
def test_columns_survive_mutation_and_a_checkpoint(tmp_path_factory, sample, first, second, weight):
    options = {"checkpoint": tmp_path_factory.mktemp("checkpoint"), "compile": False}
    stopped_after(2, Change(weight=weight), sample.graph(), engine=first, **options)
    ran = []
    options["progress"] = lambda superstep, *_: ran.append(superstep)
    result = pp.run(Change(weight=weight), sample.graph(), engine=second, **options)
    assert ran == [2, 3]
    expected = changed(sample, weight)
    assert_holds(result.graph, expected.names, expected.arcs())


def test_columns_pass_to_and_from_workers_on_ray(tmp_path, ray_engine):
    """Only there do the replies of workers go through the codec."""
    data = [{name: entries[at] for name, (_, entries) in COLUMNS.items()} for at in (0, 1)]
    edges = [(0, 3, data[0]), (6, 2, data[0]), (6, 2, data[1]), (4, 0, data[1])]
    sample = Sample(list(COLUMNS), edges, directed=True, multigraph=False)
    result = pp.run(Change(weight=2.0), sample.graph(), engine=ray_engine, compile=False)
    assert_holds(result.graph, sample.names, changed(sample, 2.0).arcs())
    sample.graph().save(tmp_path)
    graph = pp.read_graph(tmp_path, engine=ray_engine).reordered("degree")
    assert_holds(pickle.loads(pickle.dumps(graph)), sample.names, sample.arcs())


def loaded(parts_of_workers):
    team = LocalTeam(len(parts_of_workers), 1)
    tables = [[lambda chunks=chunks: EdgeTable(chunks)] for chunks in parts_of_workers]
    team.scatter(loading.load, [(0, parts, True, False) for parts in tables])
    return [host.store[0] for host in team.hosts]


def edge(source, target, **entries):
    columns = Columns({name: np.array([entry]) for name, entry in entries.items()})
    return EdgeChunk(np.array([source]), np.array([target]), columns)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_column_that_some_parts_lack_is_filled_with_its_default(workers):
    chunks = [edge(0, 1, code="a"), edge(1, 2, code="long", amount=4), edge(2, 0, weight=0.5)]
    shards = loaded([chunks[worker::workers] for worker in range(workers)])
    assert sorted(arc for s in shards for arc in arcs_in(s, s.out, columns_of(s))) == [
        (0, 1, "[1.0, 0, 'a']"),
        (1, 2, "[1.0, 4, 'long']"),
        (2, 0, "[0.5, 0, '']"),
    ]


@pytest.mark.parametrize("other", ["a", 0.5, np.uint64(1)])
def test_a_column_whose_types_have_no_exact_common_one_is_refused(other):
    with pytest.raises(pp.PregelError, match="the column code holds both"):
        loaded([[edge(0, 1, code=other)], [edge(1, 2, code=2**53 + 1)]])


def test_parallel_arcs_are_ordered_by_weight_before_any_other_column():
    (shard,) = loaded([[edge(0, 1, amount=a, weight=w) for a, w in [(1, 2.0), (3, 1.0), (2, 1.0)]]])
    assert shard.weights.tolist() == [1.0, 1.0, 2.0]
    assert columns_of(shard)["amount"].tolist() == [2, 3, 1]


def test_the_digest_tells_columns_apart_but_not_partitions():
    def digest(chunks, workers=1):
        shards = loaded([chunks[worker::workers] for worker in range(workers)])
        return sum(map(identity.shard_digest, shards)) % 2**64

    graphs = [
        [edge(0, 1, **{name: first}), edge(1, 2, **{name: second})]
        for name in ("weight", "amount", "time")
        for first, second in [(1.0, 2.0), (2.0, 1.0)]
    ]
    graphs += [[edge(0, 1, note=x), edge(1, 2)] for x in ("a", "b", None, np.datetime64(5, "D"))]
    assert len({digest(chunks) for chunks in graphs}) == len(graphs)
    assert all(digest(chunks) == digest(chunks, 2) for chunks in graphs)


def test_a_shard_is_still_made_and_replaced_by_its_weights():
    (shard,) = loaded([[edge(0, 1, weight=2.0, amount=5)]])
    doubled = dataclasses.replace(shard, weights=shard.weights * 2)
    assert [array.tolist() for array in doubled.edges()] == [[0], [1], [4.0]]
    assert arcs_in(doubled, doubled.out, columns_of(doubled)) == [(0, 1, "[4.0, 5]")]
    made = pp.Shard(shard.ids, 2, shard.by_id, shard.out, np.array([3.0]), True, shard.cuts)
    assert made.incoming_weights.tolist() == [3.0]
    no_arcs = pp.Adjacency(np.zeros(3, np.int64), np.empty(0, np.uint32))
    with pytest.raises(pp.PregelError, match="an entry for each of its arcs"):
        dataclasses.replace(shard, out=no_arcs, weights=None)


def test_weights_become_floats_whatever_a_reader_gives():
    (shard,) = loaded([[edge(0, 1, weight=2), edge(1, 2, weight=3)]])
    assert (shard.weights.dtype, shard.weights.tolist()) == (np.float64, [2.0, 3.0])
