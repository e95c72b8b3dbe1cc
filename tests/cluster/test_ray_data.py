"""Ray Data beside an engine whose workers hold every CPU of a Ray that it did not start."""

import pytest

from tests.cluster.network import Network

DRIVER = """
import gc, os, signal, warnings
import ray, pregelpy as pp
from pregelpy.engine.cluster import private
from pregelpy.engine.team import team_of
from tests.cluster.network import wait_until
from tests.faults import worker_pids
from tests.programs import Doubling

def held():
    gc.collect()
    return ray._private.worker.global_worker.core_worker.get_all_reference_counts()

def step(row):
    return {"source": row["id"], "target": row["id"] + 1}

private.start(2)
with pp.Ray(workers=1) as cluster:
    assert team_of(cluster).call(lambda host: os.environ["OMP_NUM_THREADS"]) == ["2"]
with pp.Ray(workers=2) as cluster:
    assert pp.run(Doubling(1), pp.Graph.grid(1, 2), cluster).to_dict() == {0: 0, 1: 2}
    wait_until(lambda: not ray.available_resources().get("CPU"), "the CPUs to be reserved", 20)
    graph = pp.Graph.from_ray(ray.data.range(40, override_num_blocks=4).map(step), engine=cluster)
    assert graph.vertices() == list(range(41))

    dataset = ray.data.range(9, override_num_blocks=3).map(step).materialize()
    blocks = {block.hex().encode() for block in dataset.to_arrow_refs()}
    graph = pp.Graph.from_ray(dataset, engine=cluster)
    del dataset
    assert blocks <= held().keys()
    os.kill(worker_pids(cluster)[1], signal.SIGKILL)
    with warnings.catch_warnings(record=True) as warned:
        rows = pp.run(Doubling(1), graph).to_ray().filter(lambda row: row["id"] > 6).take_all()
    assert any("going on with new workers" in str(warning.message) for warning in warned)
    assert sorted(row["value"] for row in rows) == [14, 16, 18]
    del graph, warned
    wait_until(lambda: not blocks & held().keys(), "the blocks to be freed", 30)
"""


@pytest.mark.slow
def test_lazy_datasets_run_and_their_blocks_last_as_long_as_the_graph():
    network = Network()
    try:
        network.add_host().run("python", "-c", DRIVER)
    finally:
        network.close()
