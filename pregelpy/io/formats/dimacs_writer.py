"""Writing DIMACS text: `p sp` for a directed graph, and `p edge` for an undirected one."""

from pregelpy.io.files import File, writing
from pregelpy.io.output.export import Export

KEEPS = ("undirected", "weights", "isolated")


def write(file: File, graph: Export) -> None:
    numbers = graph.numbers(file)
    kind, tag = ("sp", "a ") if graph.directed else ("edge", "e ")
    with writing(file) as stream:
        stream.write(f"p {kind} {len(numbers)} {len(graph.sources)}\n".encode())
        stream.writelines(
            (graph.with_weights() if graph.directed else graph).edge_lines(numbers, tag)
        )
