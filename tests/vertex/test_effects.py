"""What a program does is recorded as it compiles, however its code is spelt."""

import os
import subprocess
import sys

import numba
import pytest

import pregelpy as pp
from pregelpy.algorithms import PageRank
from pregelpy.vertex.compiler.build import compile_program
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.spec import ProgramSpec
from tests.graphs import edges_of, graph_of
from tests.programs import stopped_after

both_paths = pytest.mark.parametrize("compile", [True, False], ids=["compiled", "interpreted"])
# The ids have gaps, so that `send` needs the sorted ids.
GRAPH = "0>30:2 10>30:3 30>0:4"
IN_DEGREE = "in_" + "degree"


class Indirect(pp.VertexProgram[float, int]):
    """No attribute of `v` that needs an array of its own is a name in its bytecode."""

    def compute(self, v, messages):
        total = getattr(v, IN_DEGREE) * 100.0 + sum(messages)
        for edge in getattr(v, "in_edges"):  # noqa: B009
            total += getattr(edge, "weight")  # noqa: B009
        if v.superstep == 0:
            getattr(v, "send")(10, 1000)  # noqa: B009
        else:
            v.vote_to_halt()
        v.value = total


INDIRECT = {0: 104, 10: 3000, 30: 205}


@both_paths
def test_getattr_reaches_arrays_that_are_built(engine, compile):
    assert pp.run(Indirect(), graph_of(GRAPH), engine, compile).to_dict() == INDIRECT


def test_code_from_the_disk_cache_has_its_effects(tmp_path):
    script = (
        "import pregelpy as pp; from tests.vertex.test_effects import *;"
        "print(pp.run(Indirect(), graph_of(GRAPH), compile=True).to_dict() == INDIRECT)"
    )
    environment = os.environ | {"PREGELPY_CACHE_DIR": str(tmp_path)}
    entries = []
    for _ in range(2):
        assert subprocess.check_output([sys.executable, "-c", script], env=environment) == b"True\n"
        entries.append({path.name: path.stat().st_ino for path in tmp_path.iterdir()})
    assert entries[0] == entries[1] != {}


class Misleading(pp.VertexProgram[int, int]):
    """It uses the names of effects that it does not have."""

    in_edges: int = 2
    send: int = 3
    degree = pp.Sum(int)

    def compute(self, v, messages):
        numbers = [1, self.in_edges, self.send, v.degree]
        numbers.remove(1)
        v.value = sum(numbers)
        v.vote_to_halt()


def effects_of(program):
    spec = ProgramSpec(program)
    return compile_program(spec, Placement(spec)).effects._asdict()


def test_only_what_is_done_is_recorded():
    misleading, indirect = effects_of(Misleading()), effects_of(Indirect())
    assert misleading.pop("members") == {"in_edges", "send"}
    assert [name for name, done in misleading.items() if done] == ["assigns_value", "allocates"]
    assert {name for name, done in indirect.items() if done is True} == {
        "assigns_value", "reads_in_edges", "walks_in_edges", "reads_in_weights", "sends",
    }  # fmt: skip


@both_paths
def test_removing_from_a_list_changes_no_graph(compile):
    result = pp.run(Misleading(), graph_of("0>1"), compile=compile)
    assert result.to_dict() == {0: 6, 1: 5}
    with pytest.raises(pp.PregelError, match="neither selects vertices nor changes the graph"):
        result.graph  # noqa: B018
    with pytest.raises(pp.ParameterError, match="yields no graph"):
        Misleading() | PageRank()


class Leaves(pp.VertexProgram[None, None]):
    id: int

    def compute(self, v, messages):
        alias = v
        if v.id == self.id:
            alias.remove()
        v.vote_to_halt()


@both_paths
@pytest.mark.parametrize(("id", "left"), [(2, [(0, 1)]), (9, [(0, 1), (1, 2)])])
def test_a_program_that_can_mutate_has_a_graph_whether_or_not_it_did(id, left, compile):
    result = pp.run(Leaves(id) | Leaves(9), graph_of("0>1 1>2"), compile=compile)
    assert edges_of(result.graph) == left


@numba.njit
def assign_degree(v):
    v.degree = 0


@pytest.mark.filterwarnings("ignore::pregelpy.PregelWarning")
def test_a_jitted_helper_cannot_assign_the_engines_fields():
    class Meddles(pp.VertexProgram[int, int]):
        def compute(self, v, messages):
            assign_degree(v)
            v.vote_to_halt()

    with pytest.raises(pp.PregelError, match=r"AttributeError.*no setter"):
        pp.run(Meddles(), graph_of("0>1"))


def test_an_attribute_that_the_master_assigns_reaches_a_partition_program(engine, tmp_path):
    class Watches(pp.PartitionProgram):
        def master_compute(self, master):
            if master.superstep == 1:
                self.level = 5

        def compute(self, worker):
            if worker.index == 0:
                worker.emit(dict(worker.assigned))
            if worker.superstep == 2:
                worker.vote_to_halt()

        def save(self, worker):
            return None

        def restore(self, worker, states):
            pass

        def finish(self, worker):
            worker.set_graph(worker.data)

        def receive(self, piece):
            seen.append(piece)

    seen = []
    result = pp.run(Watches(), graph_of("a>b b>c"), engine)
    assert seen == [{}, {"level": 5}, {}]
    assert edges_of(result.graph) == [("a", "b"), ("b", "c")]
    seen.clear()
    stopped_after(1, Watches(), graph_of("a>b"), checkpoint=tmp_path)
    pp.run(Watches(), graph_of("a>b"), engine, checkpoint=tmp_path)
    assert seen == [{}, {"level": 5}, {}]


@pytest.mark.parametrize(("whole", "problem"), [(True, "whole_input"), (False, "every worker")])
def test_a_graph_is_set_by_every_worker_for_its_own_shard(whole, problem):
    class Sets(pp.PartitionProgram):
        whole_input = whole
        message_type = int  # It is no vertex program for having this name.

        def compute(self, worker):
            worker.vote_to_halt()

        def finish(self, worker):
            if worker.index == 0:
                worker.set_graph(worker.data)

    with pytest.raises(pp.PregelError, match=problem):
        pp.run(Sets() | PageRank(), graph_of("0>1"), pp.Local(2, 2))


@numba.njit
def cut_first_edge(v):
    v.remove_edge(1)


class Delegates(pp.VertexProgram[None, None]):
    def compute(self, v, messages):
        cut_first_edge(v)
        v.vote_to_halt()


class LeavesIndirectly(pp.VertexProgram[None, None]):
    def compute(self, v, messages):
        getattr(v, "remove_edge")(1)  # noqa: B009
        v.vote_to_halt()


@pytest.mark.parametrize("job", [Delegates, LeavesIndirectly])
def test_a_pipeline_sees_an_indirect_mutation(job):
    assert edges_of(pp.run(job() | Leaves(9), graph_of("0>1 1>2")).graph) == [(1, 2)]


class CombinesByTheMaster(pp.VertexProgram[int, int]):
    late: bool
    bonus = 0
    calls = pp.Sum(int)
    combiner = "add"

    def add(self, a, b):
        return a + b + self.bonus + self.calls.value

    def compute(self, v, messages):
        v.value += sum(messages)
        self.calls.add(10 * (v.superstep == 0))
        if v.superstep == (2 if self.late else 0):
            v.send(2, 1)
        if v.superstep >= 2:
            v.vote_to_halt()

    def master_compute(self, master):
        self.bonus = 100 * (master.superstep > 0)


def test_a_combiner_reads_what_holds_when_its_messages_are_read(engine):
    graph = graph_of("0>2 1>2")
    with pytest.warns(pp.PregelWarning, match="combiner reads changed"):
        assert pp.run(CombinesByTheMaster(False), graph, engine).to_dict()[2] == 3 + 2 * 130
    assert pp.run(CombinesByTheMaster(True), graph, engine, compile=True).to_dict()[2] == 203
