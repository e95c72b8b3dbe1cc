"""Deep values as messages, values, parameters and aggregates, on every engine."""

import sys

import pytest

import pregelpy as pp
from pregelpy.base.nesting import MAX_DEPTH
from tests.deep import flat, nested
from tests.programs import resumed, stopped_after

MIXED = ("tuple", "list", "dict", "record")


class Trail(pp.VertexProgram):
    def compute(self, v, messages):
        if messages or not v.id:
            trail = (v.id, messages[0] if messages else None)
            v.send_to_neighbors(trail)
            v.value = None if v.degree else trail
        v.vote_to_halt()


class HandOn(pp.VertexProgram):
    """Each vertex ends with the parameter and its predecessor's starting value."""

    extra: object = None

    def compute(self, v, messages):
        if messages:
            v.value = [self.extra, messages[0]]
        else:
            v.send_to_neighbors(v.value)
        if v.superstep:
            v.vote_to_halt()


class Ouroboros(pp.VertexProgram):
    sends: bool

    def compute(self, v, messages):
        v.value = [{}]
        v.value[0]["tail"] = (v.value,)
        if self.sends:
            v.send_to_neighbors(v.value)
        v.vote_to_halt()


class Echo(pp.PartitionProgram):
    whole_input = True

    def compute(self, worker):
        worker.emit(worker.exchange([worker.data] * worker.count)[0])
        worker.vote_to_halt()

    def receive(self, piece):
        self._piece = piece

    def make_result(self, result):
        return self._piece


@pytest.fixture(params=["threads", "partitions", "ray"])
def anywhere(request):
    if request.param == "ray":
        return request.getfixturevalue("ray_engine")
    return pp.Local(2, 1 if request.param == "threads" else 3)


def path(vertices):
    return pp.Graph.from_edges(range(vertices - 1), range(1, vertices))


def pair(*values):
    return pp.Graph.from_edges([0, 1], [1, 0], vertices=[0, 1], values=list(values))


def test_a_trail_grows_along_a_path_and_outlives_a_checkpoint(anywhere, tmp_path):
    stopped_after(250, Trail(), path(260), engine=anywhere, checkpoint=tmp_path)
    result, ran = resumed(Trail(), path(260), checkpoint=tmp_path)
    assert (flat(result.to_dict()[259]), ran[0]) == (flat(nested(260)), 250)


@pytest.mark.slow
def test_a_trail_grows_along_thousands_of_vertices():
    assert flat(pp.run(Trail(), path(2000)).to_dict()[1999]) == flat(nested(2000))


def test_deep_starting_values_and_parameters_reach_the_workers(anywhere):
    first, second, extra = {0: nested(3000, MIXED)}, {1: nested(2000)}, nested(1500, MIXED)
    values = pp.run(HandOn(extra), pair(first, second), anywhere).to_dict()
    assert flat(values) == flat({0: [extra, second], 1: [extra, first]})


def test_an_input_at_the_limit_goes_to_the_workers_and_comes_back(anywhere):
    value = nested(MAX_DEPTH, MIXED)
    assert flat(pp.run(Echo(), value, anywhere)) == flat(value)


def test_a_deep_starting_value_is_saved_with_its_graph(tmp_path):
    value = {0: nested(3000, MIXED)}
    pair(value, None).save(tmp_path)
    assert flat(pp.run(HandOn(), pp.read_graph(tmp_path)).to_dict()[1]) == flat([None, value])


def test_a_value_beyond_the_limit_is_refused(anywhere):
    with pytest.raises(pp.PregelError, match="nested more than 10,000 deep"):
        pp.run(HandOn(), pair(None, {0: nested(MAX_DEPTH + 100)}), anywhere)


@pytest.mark.parametrize("sends", [True, False])
def test_a_value_that_contains_itself_is_refused_with_its_vertex(anywhere, sends):
    with pytest.raises(pp.PregelError, match=r"vertex 0.*contains itself"):
        pp.run(Ouroboros(sends), path(2), anywhere)


def test_deep_starting_values_and_parameters_identify_a_checkpoint(tmp_path):
    job, graph = HandOn(nested(1500, MIXED)), pair({0: nested(1500)}, None)
    stopped_after(1, job, graph, checkpoint=tmp_path)
    assert resumed(job, graph, checkpoint=tmp_path)[1] == [1]
    with pytest.raises(pp.PregelError, match="its input differs"):
        pp.run(job, pair({0: nested(1500, core=1)}, None), checkpoint=tmp_path)


def test_a_deep_attribute_reaches_the_workers(anywhere):
    class Prepared(pp.VertexProgram):
        def prepare(self, graph):
            self.trail = nested(1500, MIXED)

        def compute(self, v, messages):
            v.value = self.trail
            v.vote_to_halt()

    assert flat(pp.run(Prepared(), path(2), anywhere).to_dict()[1]) == flat(nested(1500, MIXED))


def test_deep_values_are_reported_but_make_no_table_and_no_json(tmp_path):
    result = pp.run(HandOn(nested(1500)), pair(0, 1))
    assert "(1499, (1498, " in result.report()
    if sys.version_info < (3, 12):
        with pytest.raises(pp.PregelError, match="too deep for JSON"):
            result.write(tmp_path / "values.giraph")
    else:  # Its encoder goes deeper than the recursion limit.
        result.write(tmp_path / "values.giraph")
        assert (tmp_path / "values.giraph").read_text().replace(" ", "").count("[1499,[1498,") >= 1
    with pytest.raises(pp.PregelError, match=r"too deep for a table; to_dict\(\) has them"):
        result.to_arrow()
