"""How jobs and parameters are spelt in the shell. It imports no job, so the Tab key is quick."""

import re

from pregelpy import algorithms

# Any other job's name follows from its class: `MaxClique` is `max-clique`.
_SHORT_NAMES = {
    "BreadthFirstSearch": "bfs",
    "ClusteringCoefficient": "clustering",
    "ConnectedComponents": "components",
    "GSpan": "gspan",
    "KatzCentrality": "katz",
    "MinimumSpanningForest": "spanning-forest",
    "PageRank": "pagerank",
    "StronglyConnectedComponents": "strong-components",
    "TriangleCount": "triangles",
}
_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def built_in_jobs() -> dict[str, str]:
    """The name of each job's class, by its name in the shell."""
    names = {_SHORT_NAMES.get(c, _WORD_START.sub("-", c).lower()): c for c in dir(algorithms)}
    return dict(sorted(names.items()))


def flag_of(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")
