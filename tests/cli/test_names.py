"""The jobs' names in the shell."""

from pregelpy import algorithms
from pregelpy.cli.names import built_in_jobs

RELEASED = """
    bfs clustering components core-number densest-subgraph gorder graphlet-degrees graphlets
    greedy-oqc gspan k-core katz label-propagation largest-component max-clique max-value
    n-reachability pagerank random-walk-sample reachability shortest-paths spanning-forest
    strong-components triangles walk-order
"""


def test_each_job_has_a_name_of_its_own_and_released_names_stay():
    assert sorted(built_in_jobs().values()) == algorithms.__all__
    assert set(RELEASED.split()) <= built_in_jobs().keys()
