"""A run is the same whether its supersteps go in batches or one by one."""

import builtins
import collections
import dataclasses
import functools
import heapq
import logging
import math
import random
import signal
import warnings
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import PageRank, ShortestPaths
from pregelpy.api.run import Display
from pregelpy.engine import loop
from pregelpy.patterns import GatherPattern, PhasePattern, TracingPattern
from pregelpy.vertex.compiler import build_batches
from tests.batches import batching
from tests.programs import resumed, stopped_after

LENGTH = 40
PATH = pp.Graph.from_edges(range(LENGTH - 1), range(1, LENGTH))
NEVER = -1


class Span(NamedTuple):
    low: float
    count: int


def widened(a, b):
    return Span(min(a.low, b.low), a.count + b.count)


class Walk(pp.VertexProgram[float, int]):
    """One vertex runs in each superstep. The parameters name supersteps in which more happens."""

    halts: int = NEVER
    cuts: int = NEVER
    wakes: int = NEVER
    adds: int = NEVER
    retypes: int = NEVER
    divides: int = NEVER
    fails: int = NEVER
    strays: int = NEVER
    cuts_edge: int = NEVER
    names: int = NEVER
    overflows: int = NEVER

    combiner = pp.Sum(int)
    total = pp.Sum(float, persistent=True)
    big = pp.Sum(int, persistent=True)
    odd = pp.Min(int)
    best = pp.ArgMax(float, persistent=True)
    span = pp.Reduce(widened, Span(math.inf, 0), persistent=True)
    vector = pp.Sum(pp.Vector[float, 2])
    seen = pp.Sum(list[int])
    scale = 0.5
    _pair = (0, 0.0)
    _last = 0.0

    def compute(self, v, messages):
        v.vote_to_halt()
        if not (messages or v.id == v.superstep == 0):
            return
        step = v.superstep
        v.value = self.scale * sum(messages) + self.total.value + self.odd.value % 7
        v.value /= step - self.fails
        self.total.add(0.1 * step)
        self.big.add(2**62 if 0 <= self.overflows <= step else 1)
        self.best.add(step % 11, v.id)
        self.span.add((-v.value, 1))
        self.vector.add((1.0, v.value))
        if step % 2:
            self.odd.add(step)
        if step == self.names:
            self.seen.add([v.id])
        if step == self.strays:
            v.send(1000, 1)
        if step == self.cuts_edge:
            v.remove_edge(v.id + 1)
        v.send_to_neighbors(step)

    def master_compute(self, master):
        step = master.superstep
        self.scale = 1 if step == self.retypes else self.span.value.count / (step - self.divides)
        self._pair = self._pair[0] + self.odd.is_empty, self._last
        self._last = self.total.value
        if step % 5 == 4:
            self.total.value = step
            master.status = f"{self.best.value.id} of {master.num_vertices}, {self._last:.2f}"
        if step == self.adds:
            self.total.add(100.0)
            self.total.add(0.3)
            self.odd.add(self.odd.identity % 5)
            self.best.add(50, step)
        if step == self.wakes:
            master.wake_all()
        if step == self.cuts:
            master.cut_short("enough")
        if step == self.halts:
            master.halt()

    def when_idle(self, master):
        self._when_idle = self._pair, self.scale, self.total.value, master.status

    def make_result(self, result):
        result.masters = {k: x for k, x in vars(self).items() if not isinstance(x, pp.Reducer)}
        return result


def seen_of(result):
    """The text tells an int from a float, and has every digit."""
    rows = [(x.superstep, x.active, x.messages, x.bytes, x.aggregators) for x in result.stats]
    assert all(0 < x.busy[0] <= x.time < 60 for x in result.stats)
    masters = sorted(getattr(result, "masters", {}).items())
    return repr((result.to_dict(), result.aggregators, result.supersteps, masters, rows))


def outcome(job, graph=PATH, watches=False, **options):
    calls = []
    if watches:
        options["progress"] = lambda *call: calls.append(call)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            seen = seen_of(pp.run(job, graph, pp.Local(2), compile=True, **options))
        except pp.PregelError as error:
            seen = str(error)
    return seen, calls, [str(x.message) for x in caught]


def batched_supersteps(*arguments, **options):
    """Asserts that batches change nothing."""
    with batching(False):
        expected = outcome(*arguments, **options)
    with batching() as lengths:
        assert outcome(*arguments, **options) == expected
    return sum(lengths)


EVENTS = [name for name, x in vars(Walk).items() if x is NEVER]


@pytest.mark.parametrize("event", EVENTS)
def test_what_only_python_can_do_ends_a_batch_and_the_next_goes_on(event):
    batched = batched_supersteps(Walk(**{event: 20}), watches=True)
    goes_on = event in ("wakes", "adds", "retypes", "names", "cuts_edge")
    assert batched >= (LENGTH - 6 if goes_on else 17)


@given(
    st.dictionaries(st.sampled_from(EVENTS), st.integers(0, LENGTH), max_size=4),
    st.booleans(),
    st.none() | st.integers(0, LENGTH),
)
def test_events_in_any_supersteps(events, watches, limit):
    batched_supersteps(Walk(**events), watches=watches, max_supersteps=limit)


@pytest.mark.parametrize(("before", "after"), [(True, True), (True, False), (False, True)])
def test_a_checkpoint_resumes_with_or_without_batches(before, after, tmp_path):
    with batching(False):
        expected = seen_of(pp.run(Walk(), PATH))
    with batching(before) as lengths:
        stopped_after(23, Walk(), PATH, checkpoint=tmp_path, checkpoint_every=7)
    assert sorted(int(x.name.split("-")[1]) for x in tmp_path.iterdir()) == [21, 23]
    with batching(after) as more:
        assert seen_of(pp.run(Walk(), PATH, checkpoint=tmp_path, checkpoint_every=7)) == expected
    assert max(lengths + more) == 7


def test_ctrl_c_from_progress_leaves_the_checkpoint_of_that_superstep(tmp_path):
    def press(superstep, *_):
        if superstep == 17:
            signal.raise_signal(signal.SIGINT)

    with batching():
        with pytest.raises(KeyboardInterrupt):
            pp.run(Walk(), PATH, checkpoint=tmp_path, progress=press)
        assert resumed(Walk(), PATH, checkpoint=tmp_path)[1][0] == 18


def test_an_error_of_progress_comes_before_that_of_a_later_superstep():
    told = []

    def refuse(superstep, *_):
        told.append(superstep)
        if superstep == 17:
            raise LookupError

    with batching() as lengths, pytest.raises(LookupError):
        pp.run(Walk(fails=20), PATH, progress=refuse)
    assert told == list(range(18))
    assert sum(lengths) > 17


def test_a_display_is_told_of_the_last_superstep_of_each_batch(tmp_path):
    shown, each = [], outcome(Walk(), watches=True)[1]
    display = Display(lambda *call: shown.append(call))
    with batching():
        pp.run(Walk(), PATH, checkpoint=tmp_path, checkpoint_every=5, progress=display)
    assert set(each[4::5]) <= set(shown) <= set(each)
    assert len(shown) < LENGTH / 2


class Forever(pp.VertexProgram[int, None]):
    stoppable = True

    def compute(self, v, messages):
        v.value += 1


def test_ctrl_c_stops_a_run_that_would_never_leave_its_batch(monkeypatch):
    monkeypatch.setattr(loop, "_BATCH_SECONDS", 1e-5)
    display = Display(lambda step, *_: step > 5 and signal.raise_signal(signal.SIGINT))
    with batching() as lengths, pytest.warns(match="interrupted"):
        result = pp.run(Forever(), PATH, progress=display)
    assert 0 < max(lengths) < 10_000
    assert set(result.to_dict().values()) == {result.supersteps}


def test_a_long_run_goes_into_batches_and_a_short_one_compiles_nothing(monkeypatch):
    wanted = []
    build = build_batches.loop_kernel
    monkeypatch.setattr(build_batches, "loop_kernel", lambda x: wanted.append(x) or build(x))
    stopped_after(90, Forever(), PATH)
    assert wanted == []
    singly = []
    superstep = loop.Loop._superstep
    monkeypatch.setattr(loop.Loop, "_superstep", lambda x: singly.append(1) or superstep(x))
    result = stopped_after(40_000, Forever(), PATH)
    assert [x.superstep for x in result.stats] == list(range(40_000))
    assert len(singly) <= build_batches.COMPILED_AFTER * 2


class Plain(pp.VertexProgram[int, int]):
    count = pp.Sum(int, persistent=True)

    def compute(self, v, messages):
        if messages or v.id == v.superstep == 0:
            v.value = self.count.value
            self.count.add(1)
            v.send_to_neighbors(1)
        v.vote_to_halt()


LOG, STOP, LOGGER = [], 30, logging.getLogger(__name__)


class WithEffects(Plain):
    def master_compute(self, master):
        self.count.value += 1
        match master.superstep % 16:
            case 3:
                print("at", master.superstep)
            case 6:
                LOG.append(master.superstep)
            case 9:
                random.seed(master.superstep)
            case 12:
                self.count.value += random.randrange(100)
            case 15:
                LOGGER.warning("%s", isinstance(self.count, pp.Reducer))


def test_a_masters_effects_happen_once_each_and_do_not_keep_its_code_from_the_cache(capsys, caplog):
    LOG.clear()
    assert batched_supersteps(WithEffects()) >= 20
    assert caplog.messages == ["True"] * 4
    assert capsys.readouterr().out == "at 3\nat 19\nat 35\n" * 2
    assert LOG == [6, 22, 38] * 2


@dataclasses.dataclass
class Tally:
    count: int


@functools.cache
def first_seen(program):
    return program.count.value


class ChangesInPlace(Plain):
    limits = (3, 4)

    def prepare(self, graph):
        self._heap, self._tally, self._nested = [5, 9], Tally(0), {"a": [1]}
        self._counts, self._array = collections.defaultdict(int, {0: 0}), np.zeros(2)

    def master_compute(self, master):
        step, write = master.superstep, builtins.print
        self.count.value += self._heap[0] + self._tally.count + len(self._counts)
        self.count.value += len(self._nested["a"]) + self.limits[step % 2]
        match step:
            case 3:
                heapq.heappush(self._heap, 1)
            case 6:
                self._tally.count += 1
            case 9:
                self.count.value += self._counts[step]
            case 12:
                self._nested["a"].append(2)
            case 15:
                self._array[0] = 1
            case 18:
                write(step)
            case 21 | 24:
                self.count.value += first_seen(self)
            case 27:
                self.count.value += int(self._array.sum()) + 2**70 // 2**69
            case 30:
                self.limits = 7, 8
            case 33:
                self.fresh = 1
        self.count.value += hasattr(self, "fresh")


def test_what_a_master_changes_in_place_is_changed(capsys):
    assert batched_supersteps(ChangesInPlace()) >= 20
    assert capsys.readouterr().out == "18\n" * 2


class Rounds(Forever):
    formula: str
    found = pp.Sum(float)

    def master_compute(self, master):
        step = master.superstep
        if self.formula == "gamma":
            self.found.add(math.gamma(1.1 + step / 7))
        elif self.formula == "lgamma":
            self.found.add(math.lgamma(1.1 + step / 7))
        else:
            self.found.add((2**53 + 12_345 * (step - 10)) / (3 + step))
        if step == 80:
            master.halt()


@pytest.mark.parametrize("formula", ["gamma", "lgamma", "quotient of large ints"])
def test_a_master_rounds_as_python_does(formula):
    batched_supersteps(Rounds(formula))


class ReadsGlobal(Plain):
    def master_compute(self, master):
        if master.superstep == 10:
            globals()["STOP"] = 20
        if master.superstep >= STOP:
            master.halt()


def test_a_master_sees_a_global_that_is_bound_anew(monkeypatch):
    monkeypatch.setitem(globals(), "STOP", 30)
    with batching() as lengths:
        assert pp.run(ReadsGlobal(), PATH).supersteps == 20
    assert sum(lengths) >= 8


def test_a_master_sees_at_once_what_progress_assigns(monkeypatch):
    monkeypatch.setitem(globals(), "STOP", 30)
    with batching():
        stop = lambda step, *_: step == 4 and globals().update(STOP=0)  # noqa: E731
        assert pp.run(ReadsGlobal(), PATH, progress=stop).supersteps == 5


class Trail(pp.VertexProgram[list[int], list[int]]):
    def compute(self, v, messages):
        if messages or v.id == v.superstep == 0:
            v.value = [x for trail in messages for x in trail] + [v.id] * 300
            for edge in v.edges:
                v.send(edge.target, v.value)
        v.vote_to_halt()


def test_messages_that_hold_lists_outlast_the_turning_of_their_arenas():
    assert batched_supersteps(Trail()) >= 15


class Doubling(pp.VertexProgram[int, int]):
    combiner = pp.Sum(int)

    def compute(self, v, messages):
        v.value = sum(messages) or 1
        v.send_to_neighbors(v.value)


def test_a_combiner_that_overflows_in_a_batch_gives_the_same_error():
    ring = pp.Graph.from_edges([0, 1, 2], [1, 2, 0], directed=False)
    assert batched_supersteps(Doubling(), ring, watches=True) >= 60


class Near(TracingPattern[int]):
    unreached = 1000
    farthest = pp.Max(int, persistent=True)
    turns = 0

    def initial_value(self, v):
        return 0 if v.id == 0 else 1000

    def merge(self, a, b):
        return min(a, b)

    def message(self, v, edge):
        return v.value + 1

    def aggregate(self, v):
        self.farthest.add(v.value % 1000)

    def finished(self):
        return self.farthest.value >= 15

    def master_compute(self, master):
        self.turns += 1


class Spread(GatherPattern[float]):
    def initial_value(self, v):
        return float(v.id == 0)

    def update(self, v, gathered):
        return max(v.value, 0.9 * sum(gathered))


class Twice(PhasePattern[int, int]):
    phases = ("walk", "again")

    def walk(self, v, messages):
        if messages or v.id == 0:
            v.value += self.step(v)
            v.send_to_neighbors(1)

    again = walk


@pytest.mark.parametrize("job", [Near(), Spread(), Twice(), PageRank(iterations=30)], ids=repr)
def test_the_masters_of_patterns_compile(job):
    assert batched_supersteps(job) >= 25


def test_shortest_paths_in_batches_are_those_of_networkx():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    weights = np.random.default_rng(0).integers(1, 100, grid.number_of_edges()).tolist()
    nx.set_edge_attributes(grid, dict(zip(grid.edges, weights, strict=True)), "weight")
    graph = pp.Graph.from_edges(*zip(*grid.edges, strict=True), weights, directed=False)
    assert batched_supersteps(ShortestPaths(0), graph, watches=True) >= 50
    with batching():
        found = pp.run(ShortestPaths(0), graph).to_dict()
    assert found == nx.single_source_dijkstra_path_length(grid, 0)


class Waves(pp.VertexProgram[int, int]):
    """A walk along a path, which wakes a large star in its middle."""

    def compute(self, v, messages):
        if messages or v.id == v.superstep == 0:
            v.value = v.superstep
            v.send_to_neighbors(1)
        v.vote_to_halt()


def test_a_dense_superstep_comes_between_batches():
    leaves = np.arange(LENGTH, 70_000)
    sources = np.concatenate([np.arange(LENGTH - 1), np.full(len(leaves), 20)])
    star = pp.Graph.from_edges(sources, np.concatenate([np.arange(1, LENGTH), leaves]))
    assert LENGTH - 8 <= batched_supersteps(Waves(), star, watches=True) < LENGTH - 2
