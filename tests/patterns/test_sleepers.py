"""A `DecreasePattern` whose vertices sleep must tell all that the plain rounds tell."""

import importlib.util
import linecache
import math
import random
import zipfile
from collections import defaultdict

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import DensestSubgraph, GreedyOQC, KCore
from pregelpy.api.run import prepared
from pregelpy.patterns import DecreasePattern, sleepers
from pregelpy.vertex.compiler import build_batches
from tests.batches import batching
from tests.graphs import local_engines, samples
from tests.oracles import standard
from tests.programs import resumed, stopped_after
from tests.stored.test_shipped_jobs import ARCHIVE, case

LIMIT = 3
SEEN = []


@pytest.fixture(autouse=True)
def tight_cutoffs(monkeypatch, request):
    """Otherwise few vertices of a small graph would sleep, and cutoffs would seldom run out."""
    if "long" not in request.node.name:
        monkeypatch.setattr(sleepers, "_SLACK", 0.5)
        monkeypatch.setattr(sleepers, "_ROUNDS_TO_OUTLAST", 0)


class TooOld(Exception):
    pass


def is_light(v, limit):
    return v.degree + v.value < limit


class Smallest(DecreasePattern):
    """It needs no aggregator, so every vertex that stays may sleep."""

    empty_score = -1000

    def score(self, rest):
        return -rest.num_vertices

    def drops_out(self, v, rest):
        return is_light(v, LIMIT)


class Hubs(DecreasePattern):
    """Its keys get worse as degrees fall."""

    hub = pp.ArgMax(int)

    def score(self, rest):
        return rest.num_vertices - rest.num_edges

    def aggregate(self, v):
        self.hub.add(v.degree, v.id)

    def drops_out(self, v, rest):
        return self.hub.value.id == v.id and rest.num_edges > 0


class Ratio(Smallest):
    """Keys that go up and down, are missing or infinite, beside two sums."""

    worst = pp.ArgMin(float)
    squares = pp.Sum(int)
    odd = pp.Sum(int)

    def score(self, rest):
        return self.squares.value / rest.num_vertices - self.odd.value

    def aggregate(self, vertex):
        square = vertex.degree**2
        self.squares.add(square)
        if vertex.degree % 2:
            self.odd.add(True)
            self.squares.add(-1)
        if vertex.value == 3 and vertex.degree == 1:
            return
        self.worst.add(math.cos(square) / vertex.value if vertex.value else math.inf, vertex.id)

    def drops_out(self, v, rest):
        return v.id == self.worst.value.id or (v.degree == 0 and v.value == 1)


class Huge(Hubs):
    """Its keys differ as ints, but not as floats."""

    def aggregate(self, v):
        self.hub.add(2**60 + v.degree if v.value else v.degree, v.id)


class Widest(Smallest):
    most = pp.Max(int)

    def score(self, rest):
        return -self.most.value

    def aggregate(self, v):
        self.most.add(v.degree)

    def drops_out(self, v, rest):
        return v.degree < 2


class Anchored(KCore):
    def prepare(self, graph):
        self.anchors = set(range(0, graph.num_vertices, 9))

    def drops_out(self, v, rest):
        return super().drops_out(v, rest) and v.id not in self.anchors


class Aged(Smallest):
    column: str = "age"
    years = pp.Sum(int)

    def aggregate(self, v):
        if v["age"] is None:
            return
        if v["age"] > 150:
            raise TooOld(v.id)
        self.years.add(v[self.column])

    def drops_out(self, v, rest):
        return v.degree < 2 or v["age"] == 8


class DownTo(GreedyOQC):
    size: int = 9

    def drops_out(self, v, rest):
        return rest.num_vertices > self.size and v.id == self.weakest.value.id


LOCAL = [KCore(2), KCore(3), GreedyOQC(0.1), Smallest(), Hubs(), Ratio(), Huge(), Widest()]
LOCAL += [DownTo(), Anchored(3)]


def plain(job):
    """A master of one's own keeps every vertex running."""
    members = {"master_compute": lambda self, master: None}
    return type(type(job).__name__, (type(job),), members)(**vars(job))


def told(result):
    steps = [(step.messages, step.aggregators) for step in result.stats]
    return result.to_dict(), result.score, result.aggregators, steps


def calls(result):
    return sum(step.active for step in result.stats)


def network(seed, size, density=1.6):
    return nx.gnm_random_graph(size, int(size * density), seed)


def graph_from(network):
    draw, size = random.Random(0), len(network)
    values = [float(draw.randrange(4)) for _ in range(size)]
    ends = np.array(network.edges, np.int64).reshape(-1, 2).T
    graph = pp.Graph.from_edges(*ends, directed=False, vertices=range(size), values=values)
    years = [draw.randrange(10) or None for _ in range(size)]
    ages = pa.table({"id": range(size), "age": pa.array(years, pa.uint8())})
    return graph.with_vertex_columns(ages)


GRAPH = graph_from(network(1, 120))
# Its tails come off one vertex at a time, in a 2-core and in a 3-core.
TAILS = nx.path_graph(range(89, 102)), nx.power(nx.path_graph([0, 1, *range(102, 114)]), 2)
TAILED = graph_from(nx.compose_all([network(1, 90, 3), *TAILS]))
networks = st.builds(network, st.integers(0, 999), st.integers(12, 50), st.floats(0.3, 3))


@given(st.sampled_from([*LOCAL, Aged()]), networks, local_engines, st.integers(0, 9))
def test_sleep_changes_nothing_but_the_calls(job, network, engine, seed):
    graph = graph_from(network)
    found = pp.run(job, graph, engine, compile=False, seed=seed)
    assert told(found) == told(pp.run(plain(job), graph, compile=False))


@given(st.sampled_from(LOCAL[:-1]), samples())
def test_odd_graphs_and_ids_give_the_same_too(job, sample):
    found, expected = (pp.run(x, sample.graph(), compile=False) for x in (job, plain(job)))
    assert told(found) == told(expected)


@given(networks, st.integers(0, 4))
def test_the_shipped_jobs_agree_with_brute_force(network, k):
    graph = graph_from(network)
    assert pp.run(KCore(k), graph, compile=False).vertices == sorted(nx.k_core(network, k))
    found = pp.run(GreedyOQC(k / 8), graph, compile=False)
    vertices, score = standard.greedy_oqc(network, k / 8)
    assert (found.vertices, found.score) == (sorted(vertices), pytest.approx(score))


@pytest.mark.parametrize("job", [*LOCAL, Aged()], ids=repr)
def test_local_hooks_spare_calls(job):
    found, expected = (pp.run(x, TAILED, compile=False) for x in (job, plain(job)))
    assert told(found) == told(expected)
    assert calls(found) < calls(expected)


def test_peeling_a_long_path_runs_few_vertices_in_each_round():
    result = pp.run(KCore(2), graph_from(nx.lollipop_graph(3, 500)), compile=False)
    assert result.vertices == [0, 1, 2]
    assert calls(result) < 500 * 500 / 5  # The plain rounds make over 500 * 500.


SLOW = [
    pytest.param(job, marks=pytest.mark.slow) for job in (*LOCAL, Aged()) if type(job) is not Ratio
]


@pytest.mark.parametrize("job", [Ratio(), *SLOW], ids=repr)
@pytest.mark.parametrize("partitions", [1, 3])
def test_compiled_code_sleeps_as_the_interpreter_does(job, partitions):
    engine = pp.Local(threads=2, partitions=partitions)
    found, expected = pp.run(job, GRAPH, engine, compile=True), pp.run(job, GRAPH, compile=False)
    assert (told(found), calls(found)) == (told(expected), calls(expected))


@pytest.mark.slow
@pytest.mark.parametrize("job", LOCAL, ids=repr)
def test_long_compiled_runs_agree_with_the_plain_rounds(job):
    graph = graph_from(network(2, 4000, 3 if isinstance(job, Hubs | Ratio) else 1.7))
    with batching():
        found = pp.run(job, graph, compile=True)
    with batching(False):
        assert told(found) == told(pp.run(plain(job), graph, compile=True))


@pytest.mark.slow
@pytest.mark.parametrize("job", [GreedyOQC(), Ratio()], ids=repr)
def test_a_long_run_goes_in_batches_with_a_cached_master(job, monkeypatch):
    graph = graph_from(network(2, 2000))
    with batching() as lengths, monkeypatch.context() as patch:
        patch.setattr(build_batches, "COMPILED_FOR_ONE_RUN_AFTER", math.inf)
        result = pp.run(job, graph, pp.Local(1), compile=True)
    assert sum(lengths) > 0.75 * result.supersteps


def test_vertices_sleep_on_ray(ray_engine):
    graph = graph_from(network(1, 40))
    found, expected = (pp.run(Ratio(), graph, x, compile=False) for x in (ray_engine, None))
    assert (told(found), calls(found)) == (told(expected), calls(expected))


class Rising(KCore):
    def score(self, rest):
        self.k += rest.num_vertices < 100
        return rest.num_edges / rest.num_vertices


class RisingInAHelper(KCore):
    def tighten(self):
        self.k = 3

    def score(self, rest):
        return rest.num_vertices > 100 or self.tighten() or 2


class Relative(KCore):
    def drops_out(self, v, rest):
        return v.degree < self.k + (rest.num_vertices < 100)


class RelativeInAHelper(KCore):
    def bound(self, rest):
        return self.k + (rest[0] < 100)

    def drops_out(self, v, rest):
        return v.degree < self.bound(rest)


class Shells(KCore):
    def drops_out(self, v, rest):
        return v.degree == self.least.value


class Late(KCore):
    def drops_out(self, v, rest):
        return v.degree < self.k + self.best_round


class Budgeted(KCore):
    budgets = ("k",)


class Counting(KCore):
    seen = (0,) * 120

    def prepare(self, graph):
        super().prepare(graph)
        self.seen = defaultdict(int)

    def drops_out(self, v, rest):
        return v.degree + self.seen[v.id] < self.k


class Noting(KCore):
    def drops_out(self, v, rest):
        SEEN.append(v.id)
        return v.degree < self.k


class Stepping(KCore):
    def drops_out(self, v, rest):
        return v.degree < self.k + pp.running_vertex().superstep // 6


class Either(GreedyOQC):
    def drops_out(self, v, rest):
        return v.id == self.weakest.value.id or rest.num_vertices < 50


class AnotherId(GreedyOQC):
    def aggregate(self, v):
        self.weakest.add(v.degree, v.id // 2 * 2)


class Rebinding(GreedyOQC):
    def drops_out(self, v, rest):
        v = self.weakest.value if v.degree == 2 else v
        return v.id == self.weakest.value.id


class Lagging(Smallest):
    total = pp.Sum(int)

    def aggregate(self, v):
        self.total.add(self.total.value + 1)


class Floats(Aged):
    years = pp.Sum(float)


class Persistent(Aged):
    years = pp.Sum(int, persistent=True)


class BothEnds(Widest):
    least = pp.Min(int)

    def aggregate(self, v):
        self.most.add(v.degree)
        self.least.add(v.degree)


OF_CORES = (Rising, RisingInAHelper, Relative, RelativeInAHelper, Shells, Late, Budgeted, Counting)
OTHERS = (DensestSubgraph, Either, AnotherId, Rebinding, Lagging, Floats, Persistent, BothEnds)


@pytest.mark.parametrize(
    "job", [*(x(2) for x in (*OF_CORES, Noting, Stepping)), *(x() for x in OTHERS)], ids=repr
)
def test_other_hooks_see_every_vertex_in_every_round(job):
    found, expected = (pp.run(x, GRAPH, compile=False) for x in (job, plain(job)))
    assert (told(found), calls(found)) == (told(expected), calls(expected))


def test_each_prepare_runs_as_python_orders_them():
    class Named:
        def prepare(self, graph):
            self.anchors = {0}

    class Renamed(Named):
        def prepare(self, graph):
            self.anchors = {5}

    class First(Named, Anchored):
        pass

    class Second(First, Renamed):
        pass

    path = graph_from(nx.path_graph(9))
    for job, anchor in ((First(2), 0), (Second(2), 5)):
        assert prepared(job, path).anchors == {anchor}


class Failing(GreedyOQC):
    def aggregate(self, v):
        self.weakest.add(v.degree, v.id)
        if v.id == 2 and v.degree == 0:
            raise ValueError(f"{v.id} is alone")


def test_an_error_comes_from_the_same_call():
    errors, graph = [], graph_from(nx.lollipop_graph(3, 60))
    for job in (Failing(), plain(Failing())):
        with pytest.raises(pp.PregelError, match="2 is alone") as error:
            pp.run(job, graph, compile=False)
        errors.append(str(error.value))
    assert errors[0] == errors[1]


@settings(max_examples=settings().max_examples // 3)
@given(st.sampled_from(LOCAL), st.integers(1, 40), local_engines, local_engines)
def test_a_run_is_cut_short_and_resumed_anywhere(tmp_path_factory, job, limit, before, after):
    folder, graph = tmp_path_factory.mktemp("checkpoints"), graph_from(network(3, 50))
    cut = stopped_after(limit, job, graph, engine=before, checkpoint=folder, compile=False)
    assert told(cut) == told(stopped_after(limit, plain(job), graph, compile=False))
    result = pp.run(job, graph, after, checkpoint=folder, compile=False)
    assert told(result) == told(pp.run(plain(job), graph, compile=False))


@pytest.mark.parametrize("name", ["GreedyOQC", "KCore"])
def test_a_released_checkpoint_keeps_its_records(name, tmp_path):
    with zipfile.ZipFile(ARCHIVE) as archive:
        archive.extractall(tmp_path, [x for x in archive.namelist() if x.startswith(f"{name}/")])
    job, graph = case(name)
    result, _ = resumed(job, graph, checkpoint=tmp_path / name, compile=False)
    assert told(result) == told(pp.run(plain(job), graph, compile=False))


SOURCE = """
from pregelpy.algorithms import KCore

class Core(KCore):
    def drops_out(self, v, rest):
        return v.degree < {}
"""


def loaded(path, bound):
    path.write_text(SOURCE.format(bound))
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Core(2)


@pytest.mark.parametrize("text", [SOURCE.format("2"), "", "def ("], ids=["other", "none", "broken"])
def test_source_that_is_not_what_runs_shows_nothing(text, tmp_path):
    job = loaded(tmp_path / "core.py", "2 + (rest.num_vertices < 100)")
    (tmp_path / "core.py").write_text(text)
    linecache.checkcache()
    assert calls(pp.run(job, GRAPH, compile=False)) == calls(
        pp.run(plain(job), GRAPH, compile=False)
    )


def test_sleepers_meet_a_hook_that_was_changed_before_resuming(tmp_path):
    shape = nx.lollipop_graph(4, 60)
    nx.add_cycle(shape, range(64, 100))
    options = {"checkpoint": tmp_path / "saved", "compile": False}
    stopped_after(20, loaded(tmp_path / "a.py", "2"), graph_from(shape), **options)
    with pytest.raises(pp.PregelError, match="Core cannot resume this checkpoint"):
        pp.run(loaded(tmp_path / "b.py", "rest.score"), graph_from(shape), **options)
    assert pp.run(loaded(tmp_path / "c.py", "3"), graph_from(shape), **options).vertices == [
        0,
        1,
        2,
        3,
    ]
