"""Two-hop distance labels by pruned landmark labelling (Akiba, Iwata and Yoshida, 2013).

Landmarks are searched one after another, by falling degree. A search stops wherever the labels
so far give the distance already.
"""

import math

import networkx as nx

import pregelpy as pp

Label = dict[int, int]


def query(a: Label, b: Label) -> float:
    return min((a[hub] + b[hub] for hub in a.keys() & b.keys()), default=math.inf)


class PrunedLandmarks(pp.VertexProgram[Label, tuple[int, Label]]):
    landmarks: list[pp.VertexId]
    combiner = "nearer"
    current = 0

    def nearer(self, a, b):
        return a if a[0] <= b[0] else b

    def when_idle(self, master):
        self.current += 1
        if self.current < len(self.landmarks):
            master.wake_all()

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = {}
        root = self.landmarks[self.current]
        if root not in v.value:
            if v.id == root:
                v.value[root] = 0
                v.send_to_neighbors((1, v.value))
            elif messages:
                distance, root_label = messages[0]
                if distance < query(root_label, v.value):
                    v.value[root] = distance
                    v.send_to_neighbors((distance + 1, root_label))
        v.vote_to_halt()


def _network(scale):
    network = nx.barabasi_albert_graph(200 * scale, 2, seed=15)
    return network, sorted(network, key=network.degree, reverse=True)[:12]


def case(scale: int):
    network, landmarks = _network(scale)
    return PrunedLandmarks(landmarks=landmarks), pp.Graph.from_networkx(network)


def check(scale, values: dict) -> None:
    """A landmark is in a label exactly if no earlier landmark lies on a shortest path to it."""
    g, landmarks = _network(scale)
    d = {hub: nx.single_source_shortest_path_length(g, hub) for hub in landmarks}
    assert values.keys() == set(g)
    for u, label in values.items():
        assert label == {
            hub: d[hub][u]
            for i, hub in enumerate(landmarks)
            if all(d[other][hub] + d[other][u] > d[hub][u] for other in landmarks[:i])
        }
