import pytest

import pregelpy as pp
from pregelpy.engine.cluster.placement import Node, Request, spread

HEAD, SMALL, LARGE = Node("head", 0, 0), Node("small", 2, 0), Node("large", 8, 2)


def places(request, nodes=(HEAD, SMALL, LARGE)):
    return sorted(node.id for node in spread(list(nodes), request, "has"))


def test_by_default_each_node_with_cpus_gets_one_worker():
    assert places(Request(None, None)) == ["large", "small"]


def test_further_workers_go_where_they_get_most_cpus():
    assert places(Request(5, None)) == ["large"] * 4 + ["small"]


def test_nodes_that_lack_the_threads_or_gpus_are_passed_over():
    assert places(Request(None, 4)) == ["large"]
    assert places(Request(2, None, gpus=1)) == ["large", "large"]


def test_replacements_crowd_the_nodes_that_remain():
    assert places(Request(3, None, replacing=True), [HEAD, SMALL]) == ["small"] * 3


@pytest.mark.parametrize(
    ("request_", "wanted"),
    [
        (Request(11, None), "11 workers with 1 CPU each"),
        (Request(None, 16), "1 worker with 16 CPUs each"),
        (Request(3, 1, gpus=1), "3 workers with 1 CPU and 1 GPU each"),
    ],
)
def test_a_request_that_cannot_be_met_says_what_there_is(request_, wanted):
    with pytest.raises(pp.PregelError, match=f"{wanted}: .* has 10 CPUs and 2 GPUs on 3 nodes"):
        places(request_)
