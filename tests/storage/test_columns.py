"""Columns follow their edges and vertices everywhere, checked against plain lists of them."""

import contextlib
import dataclasses
import datetime
import decimal
import math
import pickle
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.engine import identity, loading
from pregelpy.engine.local import LocalTeam
from pregelpy.storage import arcs, csr, distribute
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, VertexRows
from tests.programs import stopped_after

# For each column, its type and its entries, of which the first is its default.
COLUMNS = {
    "weight": (pa.float64(), [1.0, 0.5, 2.0]),
    "amount": (pa.int16(), [None, -3, 0]),
    "code": (pa.string(), [None, "", "abc"]),
    "flag": (pa.bool_(), [None, False, True]),
    "kind": (pa.dictionary(pa.int8(), pa.string()), [None, "x", "y"]),
    "none": (pa.null(), [None, None]),
    "pair": (pa.struct({"a": pa.int8(), "b": pa.string()}), [None, {"a": 0, "b": None}]),
    "price": (pa.decimal128(5, 2), [None, decimal.Decimal("1.50"), decimal.Decimal("0.25")]),
    "rate": (pa.float32(), [None, math.nan, 1.5]),
    "tags": (pa.list_(pa.string()), [None, [], ["a", None]]),
    "time": (pa.timestamp("ms"), [None, datetime.datetime(2020, 1, 2), datetime.datetime.min]),
}
VERTICES = range(7)


def arrays_of(rows, names):
    return {name: pa.array([row[name] for row in rows], COLUMNS[name][0]) for name in names}


@dataclasses.dataclass
class Sample:
    """An edge is a source, a target and a dict of entries. Some vertices have a dict too."""

    names: list
    edges: list
    directed: bool
    multigraph: bool
    rows: dict

    @property
    def vertex_names(self):
        return [name for name in self.names if name != "weight"]

    def graph(self):
        arrays = arrays_of([data for *_, data in self.edges], self.names)
        table = {"id": pa.array(list(self.rows), pa.int64())}
        return pp.Graph.from_edges(
            *([edge[end] for edge in self.edges] for end in (0, 1)),
            arrays.pop("weight", None),
            directed=self.directed,
            multigraph=self.multigraph,
            edge_columns=arrays,
            vertices=pa.table(table | arrays_of(self.rows.values(), self.vertex_names)),
            vertex_columns=True,
        )

    def arcs(self):
        """The entries are text here, in which NaN equals NaN."""
        found = [(u, v, repr([data[name] for name in self.names])) for u, v, data in self.edges]
        found = found if self.directed else both_ways(found)
        return sorted(found if self.multigraph else set(found))

    def vertices(self):
        ids = {*self.rows, *(end for edge in self.edges for end in edge[:2])}
        entries = {id: [self.rows.get(id, {}).get(n) for n in self.vertex_names] for id in ids}
        return {id: repr(row) for id, row in entries.items()}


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
    rows = draw(st.dictionaries(st.sampled_from(VERTICES), data))
    rows |= {id: draw(data) for id in (0, 1, 5)}  # `Change` needs these.
    return Sample(names, edges, draw(st.booleans()), draw(st.booleans()), rows)


engines = st.builds(pp.Local, st.just(1), st.sampled_from([1, 2, 3, 8]))


def both_ways(found):
    return found + [(v, u, data) for u, v, data in found if u != v]


def arcs_in(shard, incoming=False):
    ids, (offsets, targets) = shard.ids.tolist(), shard.incoming if incoming else shard.out
    weights = shard.incoming_weights if incoming else shard.weights
    columns = shard.incoming_edge_columns if incoming else shard.edge_columns
    lists = [x.tolist() for x in (weights, *columns.values()) if x is not None]
    return [
        (ids[slot], ids[targets[at]], repr([entries[at] for entries in lists]))
        for slot in range(shard.num_owned)
        for at in range(offsets[slot], offsets[slot + 1])
    ]


def vertices_in(shard):
    lists = [column.to_pylist() for column in shard.vertex_columns.values()]
    owned = enumerate(shard.ids[: shard.num_owned].tolist())
    return {id: repr([entries[slot] for entries in lists]) for slot, id in owned}


class Listing(pp.PartitionProgram):
    def compute(self, worker):
        shard = worker.data
        names = ["weight"] * (shard.weights is not None) + list(shard.edge_columns)
        worker.emit((names, arcs_in(shard), arcs_in(shard, incoming=True), vertices_in(shard)))
        worker.vote_to_halt()

    def receive(self, piece):
        PIECES.append(piece)


class SimpleListing(Listing):
    view = "simple"


class UndirectedListing(Listing):
    view = "undirected"


PIECES = []


def assert_holds(graph, sample, engine=None, job=Listing):
    PIECES.clear()
    pp.run(job(), graph, engine=engine)
    assert all(piece[0] == sample.names for piece in PIECES)
    assert {id: row for piece in PIECES for id, row in piece[3].items()} == sample.vertices()
    out = [arc for piece in PIECES for arc in piece[1]]
    incoming = [(u, v, data) for piece in PIECES for v, u, data in piece[2]]
    assert sorted(out) == sample.arcs()
    # Mutation relies on parallel arcs having the same order at both ends.
    assert sorted(incoming, key=lambda arc: arc[:2]) == sorted(out, key=lambda arc: arc[:2])


@contextlib.contextmanager
def blocks_of(size):
    with (
        mock.patch.object(csr, "BLOCK", size),
        # With short keys, these few arcs take the path of billions.
        mock.patch.multiple(arcs, BLOCK=size, _KEY_BITS=9 if size < 10 else 64),
        mock.patch.object(distribute, "_ROUND_EDGES", size),
    ):
        yield


@pytest.mark.parametrize("block", [3, csr.BLOCK])
@given(sample=samples(), engine=engines)
def test_columns_reach_every_shard_and_its_undirected_view(block, sample, engine):
    with blocks_of(block):
        assert_holds(graph := sample.graph(), sample, engine)
        if sample.directed:
            distinct = {repr([*x[:2], sorted(x[2].items())]): x for x in sample.edges}.values()
            edges = sample.edges if sample.multigraph else list(distinct)
            sample = dataclasses.replace(sample, edges=edges, directed=False, multigraph=True)
        assert_holds(graph, sample, engine, UndirectedListing)


@given(samples(), engines, st.booleans())
def test_the_simple_view_has_a_column_only_if_the_edges_that_it_merges_agree(sample, engine, agree):
    if agree:
        first = {frozenset(edge[:2]): edge[2] for edge in sample.edges}
        sample.edges = [(u, v, first[frozenset((u, v))]) for u, v, _ in sample.edges]
    proper = [edge for edge in sample.edges if edge[0] != edge[1]]
    rows = {id: {} for id in sample.vertices()} | sample.rows
    simple = Sample(sample.vertex_names, proper, False, False, rows)
    if len({arc[:2] for arc in simple.arcs()}) == len(simple.arcs()):
        assert_holds(sample.graph(), simple, engine, SimpleListing)
    else:
        with pytest.raises(
            pp.PregelError, match=r"merges the edges between \d and \d: they differ"
        ):
            pp.run(SimpleListing(), sample.graph(), engine=engine)


class RemoveTwo(pp.VertexProgram):
    view = "simple"

    def compute(self, v, messages):
        v.remove() if v.id == 2 else v.vote_to_halt()


def test_a_graph_made_from_the_simple_view_keeps_the_columns_that_agree(engine):
    columns = {"same": ["a", "a", "b"], "other": [1, 2, 3]}
    graph = pp.Graph.from_edges([0, 1, 1], [1, 0, 2], edge_columns=columns)
    with pytest.warns(pp.PregelWarning, match="lacks 'other'"):
        changed = pp.run(RemoveTwo(), graph, engine=engine, compile=False).graph
    assert changed.edges().to_pylist() == [{"source": 0, "target": 1, "same": "a"}]


@given(samples(), engines, engines, st.permutations(VERTICES), st.sampled_from([4, 5, 2, 0]))
def test_columns_survive_saving_reordering_subgraphs_and_gathering(
    tmp_path_factory, sample, first, second, order, count
):
    folder, ids = tmp_path_factory.mktemp("graphs"), sample.vertices()
    order = [id for id in order if id in ids]
    sample.graph().save(folder / "a")
    pp.read_graph(folder / "a", engine=first).save(folder / "b")
    graph = pp.read_graph(folder / "b", engine=second)
    for same in graph, graph.reordered(order), graph.reordered("degree"):
        assert_holds(same, sample)
    assert_holds(pickle.loads(pickle.dumps(graph)), sample)
    edges = [edge for edge in sample.edges if {*edge[:2]} <= {*order[:count]}]
    rows = {id: sample.rows.get(id, {}) for id in order[:count]}
    among = dataclasses.replace(sample, edges=edges, rows=rows)
    for parent in graph, sample.graph():  # A graph of one shard takes another path.
        assert_holds(parent.subgraph(order[:count]), among)


class Change(pp.VertexProgram):
    weight: float = 1.0

    def compute(self, v, messages):
        if v.superstep == 0 and v.id == 0:
            v.remove_edge(3)
            v.add_edge(5, self.weight)
            v.add_vertex(9, None)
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
    rows = {id: sample.rows.get(id, {}) for id in [*sample.vertices(), 9] if id != 1}
    return dataclasses.replace(sample, names=names, edges=edges, rows=rows)


@given(samples(), engines, engines, st.sampled_from([1.0, 2.0]))
def test_columns_survive_mutation_and_a_checkpoint(tmp_path_factory, sample, first, second, weight):
    options = {"checkpoint": tmp_path_factory.mktemp("checkpoint"), "compile": False}
    stopped_after(2, Change(weight=weight), sample.graph(), engine=first, **options)
    ran = []
    options["progress"] = lambda superstep, *_: ran.append(superstep)
    result = pp.run(Change(weight=weight), sample.graph(), engine=second, **options)
    assert ran == [2, 3]
    assert_holds(result.graph, changed(sample, weight))


def test_columns_pass_to_and_from_workers_on_ray(tmp_path, ray_engine):
    """Only there do the replies of workers go through the codec."""
    data = [{name: entries[at] for name, (_, entries) in COLUMNS.items()} for at in (0, 1)]
    edges = [(0, 3, data[0]), (6, 2, data[0]), (6, 2, data[1]), (4, 0, data[1])]
    sample = Sample(list(COLUMNS), edges, True, False, {0: data[0], 1: data[1], 5: data[1]})
    result = pp.run(Change(weight=2.0), sample.graph(), engine=ray_engine, compile=False)
    assert_holds(result.graph, changed(sample, 2.0))
    sample.graph().save(tmp_path)
    graph = pp.read_graph(tmp_path, engine=ray_engine).reordered("degree")
    assert_holds(pickle.loads(pickle.dumps(graph)), sample)


def loaded(parts, workers=1):
    """Each part is a chunk of edges or rows of vertices."""
    team = LocalTeam(workers, 1)
    tables = [EdgeTable([x]) if type(x) is EdgeChunk else EdgeTable(vertex_rows=[x]) for x in parts]
    shares = [[lambda x=x: x for x in tables[worker::workers]] for worker in range(workers)]
    team.scatter(loading.load, [(0, share, True, False) for share in shares])
    return [host.store[0] for host in team.hosts]


def edge(source, target, weight=None, **entries):
    arrays = {name: pa.array([entry]) for name, entry in entries.items()}
    columns = Columns(arrays, weight and np.array([weight]))
    return EdgeChunk(np.array([source]), np.array([target]), columns)


def rows(file, ids, **entries):
    columns = Columns({name: pa.array(column) for name, column in entries.items()})
    return VertexRows(np.array(ids), columns, lambda row: f"{file}, row {row + 1}")


@pytest.mark.parametrize("workers", [1, 3])
def test_parts_agree_on_their_columns_and_types(workers):
    chunks = [edge(0, 1, code=None, amount=4), edge(1, 2, code="a", amount=0.5), edge(2, 0, 0.5)]
    assert sorted(arc for shard in loaded(chunks, workers) for arc in arcs_in(shard)) == [
        (0, 1, "[1.0, None, 4.0]"),
        (1, 2, "[1.0, 'a', 0.5]"),
        (2, 0, "[0.5, None, None]"),
    ]


@pytest.mark.parametrize("other", ["a", 0.5, True])
def test_a_column_whose_types_have_no_exact_common_one_is_refused(other):
    with pytest.raises(pp.PregelError, match="the column 'code' has mixed types"):
        loaded([edge(0, 1, code=other), edge(1, 2, code=2**53 + 1)], 2)


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_tables_of_vertices_add_up_and_may_repeat_a_row(workers):
    parts = [
        edge(0, 3),
        rows("a", [1, 0, 1], rate=[math.nan, 2.0, math.nan]),
        rows("b", [2, 1], code=["x", "y"]),
        rows("c", [1], code=["y"]),
    ]
    found = {id: x for shard in loaded(parts, workers) for id, x in vertices_in(shard).items()}
    assert {id: sorted(row[1:-1].split(", ")) for id, row in found.items()} == {
        0: ["2.0", "None"],
        1: ["'y'", "nan"],
        2: ["'x'", "None"],
        3: ["None", "None"],
    }


@pytest.mark.parametrize("workers", [1, 2, 3])
@pytest.mark.parametrize(("other", "shown"), [("DE", "'DE'"), (None, "None")])
def test_two_rows_that_disagree_are_both_named(workers, other, shown):
    parts = [rows("a", [5, 9], country=["US", "NL"]), rows("b", [9, 0], country=[other, "US"])]
    expected = f"b, row 1: .* 'country' is {shown} here, and 'NL' at a, row 2"
    with pytest.raises(pp.PregelError, match=expected):
        loaded(parts, workers)


def test_parallel_arcs_are_ordered_by_their_columns_and_then_by_weight():
    (shard,) = loaded([edge(0, 1, amount=a, weight=w) for a, w in [(3, 2.0), (3, 1.0), (2, 4.0)]])
    assert shard.weights.tolist() == [4.0, 1.0, 2.0]
    assert shard.edge_columns["amount"].tolist() == [2, 3, 3]


def test_the_digest_tells_columns_apart_but_not_partitions():
    def digest(parts, workers=1):
        return sum(map(identity.shard_digest, loaded(parts, workers))) % 2**64

    graphs = [
        [edge(0, 1, **{name: first}), edge(1, 2, **{name: second})]
        for name in ("weight", "amount", "time")
        for first, second in [(1.0, 2.0), (2.0, 1.0)]
    ]
    entries = ["ab", "ba", "", None, 0, True, False, ["a", "b"], ["b", "a"], ["ab"], {"a": 1}]
    graphs += [[edge(0, 1, note=x), edge(1, 2)] for x in entries]
    graphs += [[edge(0, 1), rows("a", [id], note=[x])] for x in entries[:3] for id in (0, 1)]
    assert len({digest(parts) for parts in graphs}) == len(graphs)
    assert all(digest(parts) == digest(parts, 2) for parts in graphs)


def test_a_shard_is_still_made_and_replaced_by_its_weights():
    (shard,) = loaded([edge(0, 1, weight=2.0, amount=5)])
    doubled = dataclasses.replace(shard, weights=shard.weights * 2)
    assert [array.tolist() for array in doubled.edges()] == [[0], [1], [4.0]]
    assert arcs_in(doubled) == [(0, 1, "[4.0, 5]")]
    made = pp.Shard(shard.ids, 2, shard.by_id, shard.out, np.array([3.0]), True, shard.cuts)
    assert made.incoming_weights.tolist() == [3.0]
    no_arcs = pp.Adjacency(np.zeros(3, np.int64), np.empty(0, np.uint32))
    with pytest.raises(pp.PregelError, match="an entry for each of its arcs"):
        dataclasses.replace(shard, out=no_arcs, weights=None)


def test_weights_become_floats_whatever_a_reader_gives():
    (shard,) = loaded([edge(0, 1, weight=2), edge(1, 2, weight=3)])
    assert (shard.weights.dtype, shard.weights.tolist()) == (np.float64, [2.0, 3.0])
