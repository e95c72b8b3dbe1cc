"""Small graph databases for tests. A graph is `(labels, edges)`, and an edge `(i, j, label)`."""

import itertools
from random import Random

import networkx as nx
from hypothesis import strategies as st

import pregelpy as pp
from tests.oracles.gspan import canonical


def database_of(graphs):
    def convert(labels, edges):
        graph = nx.Graph()
        graph.add_nodes_from((vertex, {"label": label}) for vertex, label in enumerate(labels))
        graph.add_edges_from((i, j, {"label": label}) for i, j, label in edges)
        return graph

    return pp.read_graphs([convert(*graph) for graph in graphs])


def graphs_in(database):
    """The inverse of `database_of`, with sorted edges."""
    graphs, on_vertex, on_arc = [], database.vertex_labels, database.arc_labels
    for first, end in itertools.pairwise(database.starts.tolist()):
        edges = [
            (v - first, int(database.targets[arc]) - first, on_arc.names[on_arc.codes[arc]])
            for v in range(first, end)
            for arc in range(database.offsets[v], database.offsets[v + 1])
            if v < database.targets[arc]
        ]
        graphs.append(([on_vertex.names[code] for code in on_vertex.codes[first:end]], edges))
    return graphs


def plain(graph):
    """A NetworkX graph, with one label for everything."""
    graph = nx.convert_node_labels_to_integers(graph)
    return [0] * len(graph), [(i, j, 0) for i, j in graph.edges]


def molecules(count, most_in_branches=9):
    """Like molecules: mostly carbon, a ring of five or six atoms, and branches with rarer atoms."""
    random, graphs = Random(0), []
    for _ in range(count):
        ring = random.choice([5, 6, 6])
        labels = ["C"] * ring + random.choices("CCCNO", k=random.randint(2, most_in_branches))
        edges = [(i, i + 1, 1) for i in range(ring - 1)] + [(0, ring - 1, 2)]
        for atom in range(ring, len(labels)):
            ends = [end for edge in edges for end in edge[:2]]
            free = [x for x in range(atom) if ends.count(x) < (2 if labels[x] == "O" else 3)]
            edges.append((random.choice(free), atom, 1))
        graphs.append((labels, sorted(edges)))
    return graphs


def write_sdf(graphs, path):
    """RDKit writes the result of `molecules`."""
    from rdkit import Chem

    with Chem.SDWriter(str(path)) as writer:
        for labels, edges in graphs:
            molecule = Chem.RWMol()
            for label in labels:
                molecule.AddAtom(Chem.Atom(label))
            for i, j, order in edges:
                molecule.AddBond(i, j, Chem.BondType.values[order])
            Chem.SanitizeMol(molecule)
            writer.write(molecule)
    return path


def write_tudataset(graphs, classes, folder):
    parts = {"A": [], "edge_labels": [], "graph_indicator": [], "node_labels": []}
    for number, (labels, edges) in enumerate(graphs, 1):
        first = len(parts["node_labels"]) + 1
        for i, j, label in edges:
            parts["A"] += [f"{first + i}, {first + j}", f"{first + j}, {first + i}"]
            parts["edge_labels"] += [label, label]
        parts["graph_indicator"] += [number] * len(labels)
        parts["node_labels"] += map(ord, labels)
    for name, lines in (parts | {"graph_labels": classes}).items():
        (folder / f"DS_{name}.txt").write_text("".join(f"{line}\n" for line in lines))
    return folder


def by_form(result):
    """A result in the oracle's terms. Each pattern must be there once."""
    found = {canonical(p.labels, p.edges): p.graphs for p in result.patterns}
    assert len(found) == len(result.patterns) == result.count
    assert all(p.support == len(p.graphs) for p in result.patterns)
    return found


@st.composite
def small_databases(draw):
    """Few labels make symmetric graphs. Some graphs are disconnected, empty or alike."""
    random = draw(st.randoms(use_true_random=True))
    on_vertices, on_edges = draw(st.sampled_from([(1, 1), (2, 1), (1, 2), (2, 2), (3, 2)]))
    graphs = []
    for _ in range(draw(st.integers(1, 5))):
        size = random.choice([0, 2, 4, 5, 5, 6, 6, 6])
        pairs = list(itertools.combinations(range(size), 2))
        pairs = random.sample(pairs, min(len(pairs), random.randint(3, 8)))
        labels = [random.randrange(on_vertices) for _ in range(size)]
        edges = [(i, j, random.randrange(on_edges)) for i, j in pairs]
        graphs += [(labels, edges), (labels, edges[1:])][: random.randint(1, 2)]
    return graphs, draw(st.integers(1, min(3, len(graphs))))
