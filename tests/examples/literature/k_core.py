"""Each vertex's core number, by lowering an estimate until the neighbours' estimates support it.

Montresor, De Pellegrini and Miorandi, "Distributed k-core decomposition".
"""

import networkx as nx

import pregelpy as pp


def h_index(numbers):
    ranked = sorted(numbers, reverse=True)
    return sum(1 for rank, number in enumerate(ranked, start=1) if number >= rank)


class KCore(pp.VertexProgram[int, tuple[int, int]]):
    view = "simple"
    memo_type = dict[int, int]

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = v.degree
            v.memo = {}
            v.send_to_neighbors((v.id, v.value))
        else:
            v.memo.update(messages)
            core = h_index(v.memo.values())
            if core < v.value:
                v.value = core
                for neighbour, estimate in v.memo.items():
                    if estimate > core:
                        v.send(neighbour, (v.id, core))
        v.vote_to_halt()


def _network(scale):
    return nx.gnm_random_graph(200 * scale, 700 * scale, seed=2)


def case(scale: int):
    return KCore(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    assert values == nx.core_number(_network(scale))
