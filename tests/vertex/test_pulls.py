"""Pulls, scatters and pushes against NumPy, on graphs with enough arcs to be folded in fours."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.vertex.native import schedule
from tests.graphs import local_engines

COUNT = 60
SILENT, BROADCAST, TIMES, PLUS, RETIRE = range(5)
# Their sums and products are exact, so the order of the terms does not matter.
ORDINARY, EXTREME = [1.0, -2.0, 0.5, 3.0], [0.0, -0.0, math.inf, -math.inf]


class Summing(pp.VertexProgram[float, float]):
    actions: np.ndarray
    numbers: np.ndarray
    combiner = pp.Sum(float)

    def compute(self, v, messages):
        if v.superstep:
            v.value = messages[0]
        else:
            self.act(v, self.actions[v.id], float(self.numbers[v.id]))
        v.vote_to_halt()

    def act(self, v, action, number):
        v.value = 99.0
        if action == BROADCAST:
            v.send_to_neighbors(number)
        elif action == TIMES:
            for edge in v.edges:
                v.send(edge.target, number * edge.weight)
        elif action == PLUS:
            for edge in v.edges:
                v.send(edge.target, number + edge.weight)
        elif action == RETIRE:
            v.retire()


class Lowest(Summing):
    combiner = pp.Min(float)


def arcs_of(graph):
    sources, targets, weights = (column.to_numpy() for column in graph.edges().columns)
    back = (sources != targets) & (not graph.directed)
    pairs = (sources, targets), (targets, sources), (weights, weights)
    return [np.append(forth, other[back]) for forth, other in pairs]


def random_graph(random, weights, directed=False):
    """Its rows have from no arcs to dozens."""
    ends = (random.random((2, 250)) ** 3 * COUNT).astype(int)
    return pp.Graph.from_edges(
        *ends, random.choice(weights, 250), directed=directed, vertices=range(COUNT)
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("program", "fold"), [(Summing, np.sum), (Lowest, np.min)])
@given(
    seed=st.integers(0, 2**32),
    usual=st.sampled_from([BROADCAST, TIMES, PLUS]),
    others=st.sampled_from([[], [SILENT], [SILENT, RETIRE], [BROADCAST, TIMES, PLUS]]),
    extreme=st.booleans(),
    directed=st.booleans(),
    engine=local_engines,
)
def test_a_vertex_gets_the_fold_of_what_came_along_its_edges(
    program, fold, seed, usual, others, extreme, directed, engine
):
    random = np.random.default_rng(seed)
    choices = ORDINARY * 3 + EXTREME * extreme
    graph, numbers = random_graph(random, choices, directed), random.choice(choices, COUNT)
    actions = random.choice([usual] * 4 + others, COUNT)
    with mock.patch.object(schedule, "SPARSE_WORK", 0):
        found = pp.run(program(actions, numbers), graph, engine, compile=True).to_dict()
    sources, targets, weights = arcs_of(graph)
    sent, how = numbers[sources], actions[sources]
    sent = np.select([how == TIMES, how == PLUS], [sent * weights, sent + weights], sent)
    arrives = np.isin(how, [BROADCAST, TIMES, PLUS]) & (actions[targets] != RETIRE)
    inboxes = (sent[arrives & (targets == id)] for id in range(COUNT))
    np.testing.assert_equal(
        np.array([found[id] for id in range(COUNT)]),
        np.array([fold(inbox) if len(inbox) else 99.0 for inbox in inboxes]),
    )


@pytest.mark.parametrize(
    ("cls", "combiner", "fold", "numbers"),
    [
        (int, pp.Max(int), max, [-(2**63), -(2**63), -5, 2**63 - 1]),
        (np.uint8, pp.Min(np.uint8), min, [255, 255, 255, 3, 200]),
        (bool, pp.And(), all, [True, True, True, False]),
    ],
    ids=["max", "min", "and"],
)
def test_a_message_that_equals_the_identity_is_a_message(cls, combiner, fold, numbers):
    class Folding(pp.VertexProgram[tuple[int, cls], cls]):
        numbers: np.ndarray

        def compute(self, v, messages):
            if messages:
                v.value = 1, messages[0]
            elif v.id % 4:
                v.send_to_neighbors(self.numbers[v.id])
            v.vote_to_halt()

    Folding.combiner = combiner
    random = np.random.default_rng(1)
    graph, sent = random_graph(random, ORDINARY), random.choice(numbers, COUNT).astype(cls)
    with mock.patch.object(schedule, "SPARSE_WORK", 0):
        found = pp.run(Folding(sent), graph, pp.Local(2), compile=True).to_dict()
    sources, targets, _ = arcs_of(graph)
    inboxes = (sent[sources[(targets == id) & (sources % 4 > 0)]] for id in range(COUNT))
    assert found == {id: (1, fold(x)) if len(x) else (0, 0) for id, x in enumerate(inboxes)}
