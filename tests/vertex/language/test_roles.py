"""Each type as value, memo, message, combiner's operand, aggregator, parameter and attribute."""

import copy
import functools
import pickle
from collections import defaultdict

import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from tests.programs import resumed, stopped_after
from tests.vertex.language.samples import PRIME, SAMPLES

SIZE, SUPERSTEPS = 40, 7
EDGES = sorted({(u, (u * k + 1) % SIZE) for u in range(SIZE) for k in (1, 3, 7)})
# Each type takes seconds to compile, so one stands for all in a quick run.
each_type = pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x != "nested")) for x in SAMPLES]
)


def graph(name=int):
    return pp.Graph.from_edges([name(u) for u, _ in EDGES], [name(w) for _, w in EDGES])


@functools.cache
def job_of(name):
    declared, make, change, digest = SAMPLES[name]
    constant = make(11)

    def larger(a, b):
        return a if digest(a) >= digest(b) else b

    class Roles(pp.VertexProgram[declared, declared]):
        memo_type = declared
        given: declared
        combiner = "merge"
        largest = pp.Reduce(larger, make(0))
        chosen = None

        def merge(self, a, b):
            return larger(a, b)

        def compute(self, v, messages):
            if v.superstep == 0:
                v.value, v.memo = make(v.id), make(v.id + 1)
            n = digest(self.given) + digest(constant) + digest(self.largest.value) + digest(v.memo)
            n += 0 if self.chosen is None else digest(self.chosen)
            for message in messages:
                n += digest(change(message, v.id))
            if (v.id + v.superstep) % 3:
                v.send_to_neighbors(v.value)
                v.send(v.id // 2, v.memo)
                self.largest.add(v.value)
                v.value, v.memo = change(v.memo, v.id), change(v.value, n % PRIME)

        def master_compute(self, master):
            if master.superstep >= 2:
                self.chosen = make(master.superstep)
            if master.superstep == SUPERSTEPS:
                master.halt()

    return Roles(given=make(5))


@functools.cache
def expected_of(name):
    """The same rounds as a plain loop, which copies everything that it hands on."""
    _, make, change, digest = SAMPLES[name]
    values, memos = [make(u) for u in range(SIZE)], [make(u + 1) for u in range(SIZE)]
    inbox, largest = {}, digest(make(0))
    for superstep in range(SUPERSTEPS):
        shared = digest(make(5)) + digest(make(11)) + largest
        shared += digest(make(superstep)) if superstep >= 2 else 0
        sent, largest = defaultdict(list), digest(make(0))
        for u in range(SIZE):
            n = shared + digest(memos[u])
            n += digest(change(max(inbox[u], key=digest), u)) if u in inbox else 0
            if (u + superstep) % 3:
                for target in (w for source, w in EDGES if source == u):
                    sent[target].append(copy.deepcopy(values[u]))
                sent[u // 2].append(copy.deepcopy(memos[u]))
                largest = max(largest, digest(values[u]))
                values[u], memos[u] = change(memos[u], u), change(values[u], n % PRIME)
        inbox = sent
    return dict(enumerate(values))


def check(result, name):
    values, expected, digest = result.to_dict(), expected_of(name), SAMPLES[name].digest
    assert values == expected
    # Equality overlooks the order of a dict and its class.
    assert [(type(x), digest(x)) for x in values.values()] == [
        (type(x), digest(x)) for x in expected.values()
    ]


@each_type
def test_threads_and_partitions_give_the_plain_loops_answer(name, engine):
    check(pp.run(job_of(name), graph(), engine, compile=True), name)


@pytest.mark.slow
@each_type
def test_ray_gives_the_plain_loops_answer(name, ray_engine):
    check(pp.run(job_of(name), graph(), ray_engine, compile=True), name)


@each_type
@pytest.mark.parametrize(("before", "after"), [(True, False), (False, True), (True, True)])
def test_a_checkpoint_resumes_on_either_path_with_other_partitions(name, before, after, tmp_path):
    job, options = job_of(name), {"checkpoint": tmp_path}
    stopped_after(4, job, graph(), engine=pp.Local(2, 3), compile=before, **options)
    result, ran = resumed(job, graph(), engine=pp.Local(2, 2), compile=after, **options)
    assert ran[0] == 4
    check(result, name)


@each_type
def test_every_form_of_the_result_has_the_values_under_string_ids(name, tmp_path):
    named = graph("v{:02}".format)
    result, interpreted = (pp.run(job_of(name), named, compile=x) for x in (True, False))
    expected = {f"v{u:02}": value for u, value in expected_of(name).items()}
    assert result.to_dict() == pickle.loads(pickle.dumps(result)).to_dict() == expected
    table = result.to_arrow()
    assert table.schema == interpreted.to_arrow().schema
    assert list(result.to_pandas().columns) == list(interpreted.to_pandas().columns)
    result.write(tmp_path / "values.parquet")
    assert pq.read_table(tmp_path / "values.parquet").to_pylist() == table.to_pylist()
    if "set" not in name and name != "dataclass":  # The order of a set is unspecified.
        assert table.equals(interpreted.to_arrow())
