"""All directed cycles up to a given length, each listed at its lowest vertex.

After Rocha and Thatte (2015): vertices pass on the sequences that they receive, with their own id.
"""

import networkx as nx

import pregelpy as pp

Path = tuple[int, ...]


class ShortCycles(pp.VertexProgram[set[Path], list[Path]]):
    max_length: int = 5

    def compute(self, v, messages):
        onward = []
        if v.superstep == 0:
            v.value = set()
            onward.append((v.id,))
        for paths in messages:
            for path in paths:
                first, *rest = path
                if first == v.id:
                    v.value.add(path)
                elif first < v.id and v.id not in rest and len(path) < self.max_length:
                    onward.append(path + (v.id,))  # noqa: RUF005
        if onward:
            v.send_to_neighbors(onward)
        v.vote_to_halt()


def _network(scale):
    return nx.gnm_random_graph(200 * scale, 650 * scale, seed=28, directed=True)


def case(scale: int):
    return ShortCycles(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    expected = {u: set() for u in g}
    for cycle in nx.simple_cycles(g, length_bound=5):
        start = cycle.index(min(cycle))
        expected[cycle[start]].add(tuple(cycle[start:] + cycle[:start]))
    assert any(expected.values())
    assert values == expected
