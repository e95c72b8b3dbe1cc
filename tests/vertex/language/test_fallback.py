"""Programs that lean on the interpreter keep their answers, and are told why they are slow."""

import inspect

import pytest

import pregelpy as pp

GRAPH = pp.Graph.from_edges([0, 1], [1, 2])
SEEN, TABLE, ROUND = [], {}, 0


@pytest.fixture(autouse=True)
def fresh_globals(monkeypatch):
    for name, value in {"SEEN": [], "TABLE": {"round": 0}, "ROUND": 0}.items():
        monkeypatch.setitem(globals(), name, value)


class Once(pp.VertexProgram[list[int], int]):
    def master_compute(self, master):
        if master.superstep == 1:
            master.halt()


class LargeInt(Once):
    def compute(self, v, messages):
        v.value = [3 ** (39 + v.id)]


class FloatAmongInts(Once):
    def compute(self, v, messages):
        v.value = [v.id / 2]


class ChangesGlobal(Once):
    def compute(self, v, messages):
        SEEN.append(v.id)
        v.value = [len(SEEN)]


class AssignsGlobal(Once):
    def compute(self, v, messages):
        global ROUND
        ROUND += 1
        v.value = [ROUND]


class AssignsAttribute(Once):
    calls = 0

    def compute(self, v, messages):
        self.calls += 1
        v.value = [self.calls]


class ChangesAttribute(Once):
    def prepare(self, graph):
        self.cache = {}

    def compute(self, v, messages):
        self.cache[v.id] = 1
        v.value = [len(self.cache)]


class MasterAssignsGlobal(pp.VertexProgram[list[int], int]):
    def compute(self, v, messages):
        v.value = [*(v.value or []), ROUND]

    def master_compute(self, master):
        global ROUND
        ROUND += 1
        if master.superstep == 2:
            master.halt()


class Catches(Once):
    def compute(self, v, messages):
        try:
            v.value = [{1: 5}[v.id]]
        except KeyError:
            v.value = []


def depth(n):
    return depth(n - 1) + 1 if n else 0


class Recurses(Once):
    def compute(self, v, messages):
        v.value = [depth(v.id)]


COUNTED = [[1], [2], [3]]
#: The values, the text of the line that is blamed, and whether that is known before the run.
CASES = {
    LargeInt: ([[3**39], [3**40], [3**41]], "3 **", False),
    FloatAmongInts: ([[0.0], [0.5], [1.0]], "v.id / 2", True),
    ChangesGlobal: (COUNTED, "SEEN.append", False),
    AssignsGlobal: (COUNTED, "ROUND += 1", True),
    AssignsAttribute: (COUNTED, "self.calls += 1", True),
    ChangesAttribute: (COUNTED, "self.cache[v.id]", False),
    MasterAssignsGlobal: ([[1, 2]] * 3, "ROUND += 1", True),
    Catches: ([[], [5], []], "", True),
    Recurses: ([[0], [1], [2]], "depth(n - 1)", True),
}


@pytest.mark.parametrize("program", CASES)
def test_it_gives_pythons_answer_after_one_warning_with_the_line_and_advice(program):
    values, text, _ = CASES[program]
    with pytest.warns(pp.PregelWarning) as caught:
        result = pp.run(program(), GRAPH)
    assert not result.compiled and list(result.to_dict().values()) == values
    (warning,) = (str(x.message) for x in caught)
    assert f"{__file__}, line " in warning and text in warning and "instead: " in warning


@pytest.mark.parametrize("program", [x for x, case in CASES.items() if case[2]])
def test_explain_gives_the_same_reason(program):
    (reason,) = pp.explain(program()).reasons
    assert CASES[program][1] in reason.text and reason.advice


class TwoReasons(Once):
    def compute(self, v, messages):
        if v.id:
            self.last = v.id
        else:
            v.value = [depth(v.id)]


def test_explain_gives_each_reason():
    texts = {reason.text for reason in pp.explain(TwoReasons()).reasons}
    assert texts == {"self.last = v.id", inspect.getsource(depth).splitlines()[1].strip()}


class MasterChangesGlobal(pp.VertexProgram[list[int], int]):
    def compute(self, v, messages):
        v.value = [*(v.value or []), TABLE["round"]]

    def master_compute(self, master):
        TABLE["round"] += 1
        if master.superstep == 3:
            master.halt()


def test_compiled_code_sees_a_dict_that_the_master_changes():
    assert pp.run(MasterChangesGlobal(), GRAPH, compile=True).to_dict()[0] == [1, 2, 3]
